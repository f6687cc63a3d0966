"""Remaining lives of known shape, and a store filled with them."""

import numpy as np

from wearcast.prognostics.remaining_life import LEVELS
from wearcast_services.store import schema


def uniform(low, high):
    return low + (high - low) * LEVELS


def quantiles_of(distribution):
    return distribution.ppf(np.clip(LEVELS, 0, 0.9995))


def fill_store(store, components, assets=None):
    """Write assessed components directly. Each is a dict of columns; ``assets`` has more, by name."""
    blank = {c.name: 0 for c in schema.components.columns if not c.nullable}
    blank |= {"component": "seal", "type": "seal", "status": "running", "age": 100.0}
    rows = [
        blank | row | {"quantiles": row["quantiles"].astype("<f4").tobytes() if "quantiles" in row else None}
        for row in components
    ]
    usual = {c.name: 0 for c in schema.assets.columns if not c.nullable}
    usual |= {"usage": 100.0, "usage_per_day": 1.0, "retired": False, "last_event_at": None}
    names = dict.fromkeys(row["asset"] for row in rows)
    with store.write() as connection:
        connection.execute(schema.components.insert(), rows)
        connection.execute(
            schema.assets.insert(), [usual | {"asset": name} | (assets or {}).get(name, {}) for name in names]
        )
