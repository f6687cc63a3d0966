"""A worker: Faust reads the topics, and one thread writes the store."""
