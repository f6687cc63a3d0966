"""Choosing the sensors that tell them apart at least cost."""
