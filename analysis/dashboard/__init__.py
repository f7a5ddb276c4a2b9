"""Serving the dashboard, and what its page needs from the equations, ensembles and reports."""
