"""Kafka: sending events to it, and the workers that run the engine from it."""
