"""Background jobs that learn by component type, and the model registry that they publish to."""
