"""Importing files: from dropping them in, through one question at a time, to a watched fleet."""
