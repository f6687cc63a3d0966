"""Remaining life by similarity, as published."""
