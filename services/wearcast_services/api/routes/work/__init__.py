"""The routes that a planner works with."""
