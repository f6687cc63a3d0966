"""An asset's state, and how events change it."""
