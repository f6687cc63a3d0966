"""Remaining life from the trend of a physical index."""
