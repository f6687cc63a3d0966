"""Watching a machine's signals."""
