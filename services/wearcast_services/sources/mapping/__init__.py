"""From what a plant sends to events: tags, JSON paths, qualities, units and times."""
