"""Dates and times in a table."""
