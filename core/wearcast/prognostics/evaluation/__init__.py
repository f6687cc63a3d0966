"""Measuring how good predictions are."""
