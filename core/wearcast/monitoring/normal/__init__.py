"""Normal behaviour: what a machine's sensors should read for its load and weather, and when they don't."""
