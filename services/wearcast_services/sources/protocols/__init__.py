"""The sources themselves, a module for each protocol."""
