"""Kafka: the topics, sending to them, and the workers that read them."""
