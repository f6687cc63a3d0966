"""Replaying a history through the service, to see what its alerts would have been worth."""
