"""Which components an asset has, and each one's record, derived from the ledger."""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from zlib import crc32

import msgspec
import numpy as np

from wearcast import InputError
from wearcast.monitoring.usage import Point
from wearcast_services.config.component_type import ComponentType
from wearcast_services.config.models.limit_state import LimitStateSettings
from wearcast_services.engine.fleet import Fleet
from wearcast_services.engine.population import source_of
from wearcast_services.engine.state.asset import AssetState, Component
from wearcast_services.engine.state.ledger import derive_record
from wearcast_services.events.types import (
    SIGNALS,
    Describe,
    Event,
    Evidence,
    Install,
    LedgerEvent,
    Measurement,
    MeterReset,
    Retire,
    Retract,
    Trial,
)

WHOLE_MACHINE = "machine"
"""The component of an event that names none, on an asset that doesn't declare exactly one."""


def component_of(event: LedgerEvent, declared: dict[str, str]) -> str | None:
    """None for an event about the whole asset."""
    if isinstance(event, MeterReset | Describe) or (
        event.component is None and isinstance(event, Install | Retire)
    ):
        return None
    return event.component or (next(iter(declared)) if len(declared) == 1 else WHOLE_MACHINE)


def derive_components(state: AssetState, ledger: Sequence[LedgerEvent], read: Point, fleet: Fleet) -> None:
    """``ledger`` has the events that stand, and ``read`` the least and the greatest usage of the readings."""
    scale, start, end = state.scale, fleet.config.records_start, fleet.config.records_end
    events = [(usage, event) for event in ledger if (usage := scale.place(event)) is not None]
    usages = [usage for usage, _ in events]
    state.first, state.latest = min([read[0], *usages]), max([read[1], *usages])
    if end is not None and scale.on_calendar and not state.empty and scale.earliest < math.inf:
        # A healthy machine has no work orders, yet it ran for as long as the records did.
        state.latest = max(state.latest, scale.at(end.timestamp() / 3600))
        installed = any(isinstance(event, Install) and usage == state.first for usage, event in events)
        if start is not None and not installed and read[0] == math.inf:
            state.first = min(state.first, scale.at(start.timestamp() / 3600))
    recorded_from = -math.inf
    if start is not None and start.timestamp() / 3600 > scale.earliest:
        recorded_from = scale.at(start.timestamp() / 3600)
    places = crc32(np.array([state.first, recorded_from, *usages]).tobytes())
    if (derived_from := f"{fleet.rules_key} {len(state.ledger)} {places:x}") == state.derived_from:
        return
    declared = fleet.asset_type(state.type).component_types
    placed: dict[str | None, list[tuple[float, LedgerEvent]]] = defaultdict(list)
    for usage, event in events:
        name = component_of(event, declared)
        if isinstance(event, Measurement) and name is not None:
            event = _as_trial(event, fleet.config.component_type(declared.get(name, name)))
        placed[name].append((usage, event))
    shared = placed.pop(None, [])
    state.components = {
        name: Component(
            declared.get(name, name), derive_record([*placed[name], *shared], state.first, recorded_from)
        )
        for name in ([] if state.empty else sorted({*declared, *filter(None, placed)}))
    }
    state.retired = derive_record(shared, state.first, recorded_from).status == "retired" and all(
        component.record.status == "retired" for component in state.components.values()
    )
    state.derived_from, state.records_changed = derived_from, True


def _as_trial(event: Measurement, settings: ComponentType) -> Measurement | Trial:
    """One that the present config can't judge stays in the ledger, and counts for nothing."""
    try:
        passed = pass_probability(event, settings)
    except InputError:
        passed = None
    return event if passed is None else Trial(asset=event.asset, trials=1, failures=1 - passed)


def objection(event: Event, state: AssetState, fleet: Fleet) -> str | None:
    """Why a well-formed event can't be used for this asset and config, if it can't."""
    undated = event.time is None and not isinstance(event, (*SIGNALS, Retract, Describe))
    if undated and state.scale.course.resets and event not in state.ledger:
        return "this asset's meter has been reset, so the event needs `time` to say which meter it quotes"
    try:
        if isinstance(event, Evidence):
            source_of(event)
        elif isinstance(event, Measurement):
            declared = fleet.asset_type(fleet.asset_type_of(event.asset)).component_types
            name = component_of(event, declared) or ""
            pass_probability(event, fleet.config.component_type(declared.get(name, name)))
    except ValueError as error:
        return str(error)
    return None


def pass_probability(event: Measurement, settings: ComponentType) -> float | None:
    """None if the type has nothing to hold it to. InputError if it lacks a value that is needed."""
    values = {name: value for name, value in event.values.items() if value is not None}
    chances = [
        limit.pass_probability(values[name]) for name, limit in settings.limits.items() if name in values
    ]
    if settings.limit_state is not None:
        chances.append(_through_limit_state(msgspec.json.encode(settings.limit_state), tuple(values.items())))
    if settings.limits and not chances:
        raise InputError(f"a measurement of this component needs a value for {' or '.join(settings.limits)}")
    return math.prod(chances) if chances else None


@lru_cache(2**16)  # a record is derived anew with each life-cycle event, and this takes milliseconds
def _through_limit_state(settings: bytes, values: tuple[tuple[str, float], ...]) -> float:
    return msgspec.json.decode(settings, type=LimitStateSettings).pass_probability(dict(values))
