"""Failure rates, alone and pooled."""
