"""The chance of failing soon, from sensors, alarm codes, attributes and age."""
