"""What a fleet tells Wearcast, and how it is read from JSON."""
