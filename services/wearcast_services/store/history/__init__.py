"""What was received: the log, the samples and the rejected events."""
