"""Results as tables, JSON and gauges."""
