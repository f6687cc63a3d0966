"""From sensors to a health index."""
