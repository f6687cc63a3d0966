"""Remaining-life models that learn from the store's own lives."""

import time
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from sqlalchemy import Connection

from wearcast import InputError
from wearcast.prognostics.history import History, Unit
from wearcast.prognostics.model import RulModel
from wearcast.prognostics.storage import model_to_bytes
from wearcast_services.engine.fleet import Fleet
from wearcast_services.engine.state.asset import AssetState
from wearcast_services.engine.state.histories import (
    is_running,
    life_name,
    life_units,
    logged_sensors,
    part_of,
)
from wearcast_services.engine.state.replay import Log
from wearcast_services.retrying import Backoff
from wearcast_services.runtime.learning.registry import MODEL, TRAINED, ModelRegistry, is_due
from wearcast_services.store import versions
from wearcast_services.store.bulk import in_groups
from wearcast_services.store.database import Store
from wearcast_services.store.fleet import lives
from wearcast_services.store.fleet.queries import count_components, type_totals
from wearcast_services.store.fleet.states import load_states
from wearcast_services.store.history import log

_LIVES_AT_ONCE = 100
_WHOLE_SHARE = 0.85


def logged_assets(connection: Connection, names: Sequence[str]) -> Iterator[tuple[AssetState, Log]]:
    for group in in_groups(names):
        for state, _ in load_states(connection, group).values():
            yield state, partial(log.read_signals, connection, state.name)


def stored_history(store: Store, type_name: str) -> History:
    """Every life of the type that has logged readings. Those still running are censored."""
    fleet = ModelRegistry(store).fleet
    with store.read() as connection:
        members: dict[str, list[str]] = {}
        for row in lives.members(connection, type_name):
            members.setdefault(row.asset, []).append(row.component)
        if not members:
            known = ", ".join(type_totals(connection)) or "none yet"
            raise InputError(f"{store.name} has no component of type {type_name!r}; its types are: {known}")
        found = (logged_sensors(*asset, fleet) for asset in logged_assets(connection, list(members)))
        sensors = tuple(dict.fromkeys(name for names in found for name in names))
        units = _units(connection, fleet, members, sensors)
    if not units:
        raise InputError(f"{store.name} has no readings of any {type_name!r} to learn from")
    return History(sensors, tuple(units))


def publish_model(store: Store, type_name: str, model: RulModel, note: str) -> int:
    """Running services and workers take it up within seconds. Returns its version."""
    with store.write() as connection:
        body = model_to_bytes(model)
        return versions.publish(
            connection, type_name, MODEL, body, origin=TRAINED, note=note, now=time.time()
        )


def _units(
    connection: Connection, fleet: Fleet, members: Mapping[str, Collection[str]], sensors: Sequence[str]
) -> list[Unit]:
    return [
        unit
        for state, asset_log in logged_assets(connection, sorted(members))
        for component in sorted(members[state.name])
        if component in state.components
        for unit in life_units(state, component, asset_log, fleet, sensors)
    ]


class LibraryLearner:
    """Adds each completed life to its type's model, and takes out one that was retracted or corrected."""

    def __init__(self) -> None:
        self._retries = Backoff()

    def __call__(self, store: Store, fleet: Fleet) -> None:
        for name, known in fleet.types.items():
            if known.model is not None and known.settings.learn:
                self._keep(store, fleet, name, known.model)

    def _keep(self, store: Store, fleet: Fleet, type_name: str, model: RulModel) -> None:
        with store.read() as connection:
            if not is_due(connection, type_name, MODEL, None, count_components(connection)):
                return
            rows = lives.ended_lives(connection, type_name)
            ended = {life_name(r.asset, r.component, r.start, r.stop, r.failed): r for r in rows}
            library = set(model.library)
            wanted = self._retries.due(name for name in ended if name not in library)[:_LIVES_AT_ONCE]
            members: dict[str, set[str]] = {}
            for name in wanted:
                members.setdefault(ended[name].asset, set()).add(ended[name].component)
            units = [u for u in _units(connection, fleet, members, model.sensors) if u.name in wanted]
            outdated = _outdated(connection, type_name, library, ended)
        for name in wanted:
            self._retries.postpone(name)
        # Readings can be far behind the work order, and a life learned without its end would mislead.
        whole = tuple(unit for unit in units if unit.usage[-1] >= _WHOLE_SHARE * unit.life)
        if not whole and not outdated:
            return
        learned = model.with_lives(History(model.sensors, whole)).without_lives(outdated)
        added, removed = set(learned.library) - library, library - set(learned.library)
        if not added and not removed:
            return
        body, note = (
            model_to_bytes(learned),
            f"learned in service: {len(added)} lives added, {len(removed)} taken out",
        )
        with store.write() as connection:
            # Unless somebody has published a model of their own in the meantime.
            parent = versions.entries(connection, type_name, MODEL)[0]
            if parent.version == fleet.models(type_name).model_version:
                versions.publish(
                    connection, type_name, MODEL, body, origin=parent.origin, note=note, now=time.time()
                )


def _outdated(
    connection: Connection, type_name: str, library: set[str], ended: Mapping[str, Any]
) -> set[str]:
    """Lives of this store's components that the record no longer has as the library does."""
    strays = {name: part for name in library - set(ended) if (part := part_of(name))}
    if not strays:
        return set()
    ours = {f"{row.asset}/{row.component}" for row in lives.members(connection, type_name)}
    superseded = {life_name(r.asset, r.component, r.start) for name, r in ended.items() if name in library}
    return {
        name for name, part in strays.items() if part in ours and (name in superseded or not is_running(name))
    }
