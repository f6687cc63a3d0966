"""The fleet's maintenance plan."""
