"""Telling health states apart."""
