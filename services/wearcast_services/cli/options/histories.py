"""A sensor history as the service would see it, with the config's renamed sensors and changed units."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np

from wearcast.io.history import read_history
from wearcast.io.options import ReadOptions
from wearcast.prognostics import History, Unit
from wearcast_services.config.loading import load_config
from wearcast_services.config.sensors import SensorRule


def load_history(
    path: Path,
    options: ReadOptions,
    *,
    running: bool = False,
    ongoing: bool = False,
    alarms: Sequence[Path] = (),
    equipment: Sequence[Path] = (),
) -> History:
    """``running`` units are to be assessed, and ``ongoing`` ones take alarms after their last row too."""

    def context(history: History) -> History:
        from wearcast_services.sources.files.context import with_context

        paths = [*((path, "alarm") for path in alarms), *((path, "describe") for path in equipment)]
        return with_context(history, paths, options, ongoing=ongoing)

    rules = load_config(options.config_path).sensors if options.config_path else ()
    dated = any(isinstance(bound, datetime) for rule in rules for bound in (rule.since, rule.until))
    history = read_history(
        path,
        options,
        running=running,
        timed=dated or bool(alarms),
        context=context if alarms or equipment else None,
    )
    for rule in rules:
        if history.column(rule.sent_as) >= 0:
            history = history.with_sensors([*history.sensors, *[rule.name] * (history.column(rule.name) < 0)])
            columns = history.column(rule.sent_as), history.column(rule.name)
            history = History(history.sensors, tuple(_ruled(unit, rule, *columns) for unit in history.units))
    return history


def _ruled(unit: Unit, rule: SensorRule, sent: int, named: int) -> Unit:
    if not rule.matches(unit.name):
        return unit
    hours, values = np.full(len(unit.usage), np.nan) if unit.hours is None else unit.hours, unit.values.copy()
    rows = rule.covers(hours, unit.usage) & ~np.isnan(values[:, sent])
    values[rows, sent] = np.nan
    values[rows, named] = rule.convert(unit.values[rows, sent])
    return replace(unit, values=values)
