"""A type's lives in the store, with their alarms and attributes, and when each ended."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wearcast.prognostics.history import History, Unit
from wearcast_services.engine.monitors.base import TypeRecord
from wearcast_services.engine.state.histories import life_name

_MOST_VALUES = 30_000_000  # in memory at once
_FEWEST_ROWS = 200  # that thinning leaves a life


class DatedLives(NamedTuple):
    """``ended`` has, by name, the end of each life that is over: its time in hours if known, and usage."""

    history: History
    ended: dict[str, tuple[float, float]]


def dated_lives(record: TypeRecord, most_assets: int = 2000) -> DatedLives:
    """Of a larger fleet, an even sample of the assets. Dense readings are thinned, so memory is bounded."""
    members, ended, parts = record.members(), {}, []
    assets = sorted(members)[:: -(-len(members) // most_assets) or 1]
    for past in record.pasts(assets):
        state = past.state
        times = {state.scale.place(event): event.hours for event in state.ledger if event.time}
        for name in (name for name in members[state.name] if name in state.components):
            sensors = past.sensors(name)
            units = past.lives(name, sensors, with_context=True)
            parts.append(History(tuple(sensors), _thinned(units, _MOST_VALUES // len(assets))))
            for life in state.components[name].record.lives:
                if life.stop is not None:
                    known_as = life_name(state.name, name, life.start, life.stop, life.failed_at is not None)
                    ended[known_as] = times.get(life.stop) or -math.inf, life.stop
    names = tuple(dict.fromkeys(sensor for part in parts for sensor in part.sensors))
    return DatedLives(
        History(names, tuple(u for part in parts for u in part.with_sensors(names).units)), ended
    )


def _thinned(units: Sequence[Unit], room: int) -> tuple[Unit, ...]:
    stride, thinned = -(-sum(unit.values.size for unit in units) // room), []
    for unit in units:
        if (step := min(stride, len(unit.usage) // _FEWEST_ROWS)) > 1:
            rows = np.arange(len(unit.usage) - 1, -1, -step)[::-1]
            unit = replace(unit, usage=unit.usage[rows], values=unit.values[rows])
        thinned.append(unit)
    return tuple(thinned)
