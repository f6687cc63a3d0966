"""Which of a batch's events go into the log: not the duplicates, and none past a limit."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import msgspec
from msgspec.structs import replace
from sqlalchemy import Connection

from wearcast.io import limits
from wearcast_services.engine.fleet import Fleet
from wearcast_services.engine.state.asset import AssetState
from wearcast_services.engine.state.components import objection
from wearcast_services.engine.state.duplicates import is_among, moves_on, novel, suspects
from wearcast_services.events.decoding import Decoded, rejection
from wearcast_services.events.types import SIGNALS, Event, Rejection
from wearcast_services.store.history import log


class Admitted(NamedTuple):
    """``events`` are to be folded. ``too_late`` readings are older than the log's retention."""

    events: dict[str, list[Event]]
    refused: list[tuple[Event, str]]
    too_late: int


def admit(
    connection: Connection,
    batch: Mapping[str, list[Event]],
    states: Mapping[str, AssetState],
    fleet: Fleet,
    room: int,
) -> Admitted:
    """``room`` is the number of new assets that the fleet can still take."""
    allowed: dict[str, list[Event]] = {}
    admitted: dict[str, list[Event]] = {}
    refused: list[tuple[Event, str]] = []
    for asset, events in batch.items():
        state = states[asset]
        if state.rules and moves_on(state, events):
            admitted[asset] = events
            continue
        if not all(isinstance(event, SIGNALS) for event in events):
            objections = [(event, objection(event, state, fleet)) for event in events]
            refused += [(event, why) for event, why in objections if why]
            events = [event for event, why in objections if not why]
        if not state.rules and (room := room - 1) < 0:
            refused += [(event, f"a fleet may have at most {limits.ASSETS:,} assets") for event in events]
        elif len(state.components) + len(events) > limits.COMPONENTS_PER_ASSET:
            allowed[asset] = _within_component_limit(state, events, refused)
        else:
            allowed[asset] = events
    unclaimed = log.claim_ids(connection, [e.id for es in allowed.values() for e in es if e.id is not None])
    too_late = 0
    for asset, events in allowed.items():
        state = states[asset]
        events = [event for event in events if event.id is None or _take(unclaimed, event.id)]
        doubtful = suspects(state, events)
        if doubtful:
            logged, pruned = log.signals_near(connection, doubtful)
            # Whether one of these was already counted can no longer be told.
            unknowable = {id(signal) for signal in doubtful if is_among(signal, pruned)}
            too_late += len(unknowable)
            events = novel(state, [event for event in events if id(event) not in unknowable], logged)
        elif len(events) > 1 or (events and not isinstance(events[0], SIGNALS)):
            events = novel(state, events, ())
        if events:
            admitted[asset] = events
    return Admitted(admitted, refused, too_late)


def with_refusals(decoded: Decoded, refused: Sequence[tuple[Event, str]], source: str) -> list[Rejection]:
    """The batch's malformed events and its refused ones, in order."""
    if not refused:
        return decoded.rejections
    lines = {id(event): line for event, line in zip(decoded.events, decoded.lines, strict=True)}
    more = [rejection(lines[id(event)], why, msgspec.json.encode(event)) for event, why in refused]
    return sorted(
        [*decoded.rejections, *(replace(item, source=source) for item in more)], key=lambda r: r.line
    )


def _take(unclaimed: set[str], id_: str) -> bool:
    found = id_ in unclaimed
    unclaimed.discard(id_)
    return found


def _within_component_limit(
    state: AssetState, events: Sequence[Event], refused: list[tuple[Event, str]]
) -> list[Event]:
    names, kept = set(state.components), []
    for event in events:
        if event.component is not None and event.component not in names and not isinstance(event, SIGNALS):
            if len(names) >= limits.COMPONENTS_PER_ASSET:
                refused.append(
                    (event, f"an asset may have at most {limits.COMPONENTS_PER_ASSET:,} components")
                )
                continue
            names.add(event.component)
        kept.append(event)
    return kept
