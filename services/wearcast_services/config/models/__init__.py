"""Keys that describe a physical model, in fleet.toml and in the files of ``system`` and ``design``."""
