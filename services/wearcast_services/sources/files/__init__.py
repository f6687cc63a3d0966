"""Events from tables, and a first config from what the tables hold."""
