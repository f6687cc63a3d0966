"""Running the engine against the store. The embedded service and the Kafka workers share all of it."""
