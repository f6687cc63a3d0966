"""Which components an asset has, and each one's record, derived from the ledger."""

import math
from collections import defaultdict

from wearcast_services.engine.fleet import Fleet
from wearcast_services.engine.ledger import derive_record, standing
from wearcast_services.engine.state import AssetState, Component
from wearcast_services.events.types import Install, LedgerEvent, MeterReset, Retire

WHOLE_MACHINE = "machine"
"""The component of an event that names none, on an asset that doesn't declare exactly one."""


def component_of(event: LedgerEvent, declared: dict[str, str]) -> str | None:
    """None for an event about the whole asset."""
    if isinstance(event, MeterReset) or (event.component is None and isinstance(event, Install | Retire)):
        return None
    return event.component or (next(iter(declared)) if len(declared) == 1 else WHOLE_MACHINE)


def derive_components(state: AssetState, fleet: Fleet) -> None:
    declared = fleet.asset_type(state.type).component_types
    start = fleet.config.records_start
    recorded_from = -math.inf if start is None else state.meter.place(None, start.timestamp() / 3600)
    if state.meter.earliest == math.inf or (start and start.timestamp() / 3600 <= state.meter.earliest):
        recorded_from = -math.inf
    placed: dict[str | None, list[tuple[float, LedgerEvent]]] = defaultdict(list)
    for event in standing(state.ledger):
        placed[component_of(event, declared)].append((state.meter.place(event.usage, event.hours), event))
    shared = placed.pop(None, [])
    components = {}
    for name in [] if state.empty else sorted({*declared, *filter(None, placed)}):
        record = derive_record([*placed[name], *shared], state.first, recorded_from)
        tracks = state.components[name].tracks if name in state.components else {}
        components[name] = Component(declared.get(name, name), record, tracks)
    state.components = components
    state.retired = derive_record(shared, state.first, recorded_from).status == "retired" and all(
        component.record.status == "retired" for component in components.values()
    )
    state.records_changed = True
