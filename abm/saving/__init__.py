"""Saving a model, opening it again, and branching it."""
