"""Findings in words and small tables, the same in the terminal as in the report."""
