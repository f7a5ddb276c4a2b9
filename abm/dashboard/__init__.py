"""The parts of the page that `abm.app` puts together."""
