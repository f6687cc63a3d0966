"""The fleet config: its shape, and how it is read from TOML."""
