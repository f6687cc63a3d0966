"""For a notebook: a fleet's tables as lives. It takes the service's engine, so the core can't offer it."""

from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from wearcast import InputError
from wearcast._tables import Tabular
from wearcast.io.history import read_history
from wearcast.io.library.frames import opened, options_of
from wearcast.io.library.readers import in_service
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
    """Read a fleet's telemetry together with its work orders, alarms and list of equipment.

    This is what ``wearcast train`` reads with ``--work-orders``, ``--alarms`` and ``--equipment``. Each of
    the three may also be a list of tables.

    Parameters
    ----------
    readings : DataFrame or path
        The telemetry, as for `wearcast.io.read_history`.
    work_orders : DataFrame or path
        Failures and replacements, at which the telemetry is cut into lives. Without them each asset's rows
        are one life.
    component : str
        The component whose lives are wanted, if the work orders name several.
    alarms : DataFrame or path
        A log of alarm or error codes, each with its asset and its time or usage.
    equipment : DataFrame or path
        A row of attributes, such as the model, for each asset.
    running : bool
        If true, only the parts that are now in service are given, ready for ``predict``.
    **options
        How to read the table, where the guess is wrong. Each is a key of the config's ``[[files]]``, such as
        ``columns={"asset": "Machine"}``, ``ignore_columns``, ``asset``, ``sheet``, ``date_order``,
        ``timezone``, ``decimal`` or ``missing_values``.

    Returns
    -------
    History
        The lives. Usage is the part's age, which starts again at each replacement.

    Raises
    ------
    InputError
        If a table can't be understood, or the tables have no asset in common.

    Examples
    --------
    >>> import pandas as pd
    >>> from wearcast_services.tables import read_fleet
    >>> readings = pd.DataFrame({"asset": "pump-1", "usage": range(1, 101), "heat": 60.0})
    >>> orders = pd.DataFrame({"asset": "pump-1", "usage": [70], "component": "seal", "type": "failure"})
    >>> history = read_fleet(readings, work_orders=orders, events={"failure": "failure+replacement"})
    >>> [(unit.life, unit.failed) for unit in history.units]
    [(70.0, True), (30.0, False)]
    """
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
            context = partial(with_context, paths=[*told.items()], options=settings, ongoing=running)
            history = read_history(path, settings, running=running, timed=alarms is not None, context=context)
            return in_service(history) if running else history
        history = cut_lives(path, orders, component, settings, told)
    if not running:
        return history
    present = (replace(unit, name=str(part_of(unit.name))) for unit in history.units if is_running(unit.name))
    return History(history.sensors, tuple(present))
