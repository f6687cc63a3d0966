"""Telling people that a case has opened or closed."""
