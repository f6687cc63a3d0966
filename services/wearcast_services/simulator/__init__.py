"""A seeded, simulated fleet of pumps and fans, for the demo and for trying a deployment."""
