"""For a notebook: a fleet's tables as lives. It takes the service's engine, so the core can't offer it."""

from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from wearcast import InputError
from wearcast._tables import Tabular
from wearcast.io.frames import opened, options_of
from wearcast.io.history import read_history
from wearcast.prognostics import History
from wearcast_services.engine.state.histories import is_running, part_of
from wearcast_services.sources.files.context import with_context
from wearcast_services.sources.files.lives import cut_lives

__all__ = ["read_fleet"]


def read_fleet(
    readings: Tabular,
    *,
    work_orders: Tabular | list[Tabular] | None = None,
    component: str | None = None,
    alarms: Tabular | list[Tabular] | None = None,
    equipment: Tabular | list[Tabular] | None = None,
    running: bool = False,
    **options: Any,
) -> History:
    if component is not None and work_orders is None:
        raise InputError("component goes with work_orders, which say when it was replaced")
    settings = options_of(options)
    with ExitStack() as stack:

        def files(given: Tabular | list[Tabular] | None, what: str) -> list[Path]:
            sources = given if isinstance(given, list | tuple) else [] if given is None else [given]
            return [stack.enter_context(opened(source, f"the {what} frame"))[0] for source in sources]

        (path,), orders = files([readings], "readings"), files(work_orders, "work orders")
        told = dict.fromkeys(files(alarms, "alarms"), "alarm")
        told |= dict.fromkeys(files(equipment, "equipment"), "describe")
        if not orders:
            return with_context(read_history(path, settings, running=running), list(told.items()), settings)
        history = cut_lives(path, orders, component, settings, told)
    if not running:
        return history
    in_service = (
        replace(unit, name=str(part_of(unit.name))) for unit in history.units if is_running(unit.name)
    )
    return History(history.sensors, tuple(in_service))
