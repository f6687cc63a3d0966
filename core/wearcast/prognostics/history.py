"""Sensor histories of a set of units."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from wearcast._cells import Cells
from wearcast._errors import InputError
from wearcast._flags import as_flags
from wearcast._types import Floats
from wearcast.monitoring.rows import align, new_alignment
from wearcast.monitoring.silence import USAGE, new_sensor_log, note_values, silent

_LARGEST_VALUE = 1e30  # historians write the largest float for "no value"


@dataclass(frozen=True, eq=False)
class Unit:
    """One life: a row of ``values`` at each ``usage``, in order, with NaN for a missing sensor.

    The life ends at ``end``, or else at the last row. It is censored unless ``failed``.
    ``hours`` are the rows' times, which tell scans apart where the meter is too coarse to.
    ``alarms`` has, for each code, the usages at which it was raised, in order. ``attributes`` are facts
    about the machine, such as its model.
    """

    name: str
    usage: Floats
    values: Floats
    failed: bool = True
    end: float | None = None
    hours: Floats | None = None
    alarms: Mapping[str, Floats] = field(default_factory=dict)
    attributes: Mapping[str, str | float] = field(default_factory=dict)

    @property
    def life(self) -> float:
        return float(self.usage[-1]) if self.end is None else self.end

    def until(self, usage: float) -> "Unit":
        """What was known of the unit at that usage."""
        rows = max(1, int(np.searchsorted(self.usage, usage, side="right")))
        hours = None if self.hours is None else self.hours[:rows]
        alarms = {code: raised[raised <= usage] for code, raised in self.alarms.items()}
        latest = max((float(raised[-1]) for raised in alarms.values() if len(raised)), default=0.0)
        end = latest if alarms and latest > self.usage[rows - 1] else None
        return Unit(
            self.name, self.usage[:rows], self.values[:rows], False, end, hours, alarms, self.attributes
        )

    def _in_rows(self, *, distinct: bool = False) -> "Unit":
        """With the tags that were read together in one row; see ``monitoring.rows``."""
        if not np.isnan(self.values).any():
            return self
        usage, width = np.array(self.usage, float), self.values.shape[1]
        positions = usage if self.hours is None else np.array(self.hours, float)
        state, cells = new_alignment(width), Cells.of(np.asarray(self.values, float))
        rows = align(state, positions, usage, cells, np.arange(width), last=True, distinct=distinct)
        if not len(rows.usages):
            return self
        return replace(self, usage=rows.usages, values=rows.values, end=self.life, hours=None)

    def _silences(self) -> dict[int, float]:
        """By column, the usage since each sensor that has fallen silent was last heard."""
        if not np.isnan(self.values[-1:]).any():
            return {}
        usage, width = np.array(self.usage, float), self.values.shape[1]
        hours = np.full(len(usage), np.nan) if self.hours is None else np.array(self.hours, float)
        log = new_sensor_log(width)
        note_values(log, hours, usage, Cells.of(np.asarray(self.values, float)), np.arange(width))
        passed = self.life - log[1:, USAGE]
        return {
            column: float(passed[column]) for column in np.flatnonzero(silent(log) & (passed > 0)).tolist()
        }


@dataclass(frozen=True, eq=False)
class History:
    """Units that share a list of sensors."""

    sensors: tuple[str, ...]
    units: tuple[Unit, ...]

    @classmethod
    def from_rows(
        cls,
        asset: ArrayLike,
        usage: ArrayLike,
        values: ArrayLike,
        sensors: Sequence[str],
        failed: ArrayLike | None = None,
    ) -> "History":
        """Group rows, in any order, into units. A unit is censored if ``failed`` is 0 in all its rows."""
        names = np.asarray(asset).astype(str)
        usages = np.asarray(usage, dtype=float)
        table = np.asarray(values, dtype=float)
        if table.ndim == 1 and len(sensors) == 1:
            table = table[:, None]
        if names.shape != usages.shape or table.shape != (len(usages), len(sensors)):
            raise InputError("asset, usage and values need one entry a row, and values one column a sensor")
        if not (np.isfinite(usages) & (usages >= 0)).all():
            raise InputError("usage must be a finite number, zero or more, in every row")
        table = np.where(np.abs(table) < _LARGEST_VALUE, table, np.nan)
        flags = np.ones(len(usages), bool) if failed is None else as_flags("failed", failed, len(usages))
        distinct, first_row, which = np.unique(names, return_index=True, return_inverse=True)
        groups = np.split(np.lexsort((usages, which)), np.cumsum(np.bincount(which))[:-1])
        units = (
            Unit(str(distinct[i]), usages[groups[i]], table[groups[i]], bool(flags[groups[i]].any()))
            for i in np.argsort(first_row)
        )
        return cls(tuple(sensors), tuple(units))

    def column(self, sensor: str) -> int:
        """Its place, or else that of a sensor that differs only in letter case, or else −1."""
        if sensor in self.sensors:
            return self.sensors.index(sensor)
        return next((i for i, name in enumerate(self.sensors) if name.casefold() == sensor.casefold()), -1)

    def with_sensors(self, sensors: Sequence[str]) -> "History":
        """The same units with exactly these sensors; one that wasn't recorded is missing throughout."""
        columns = [self.column(name) for name in sensors]
        units = (
            replace(unit, values=np.column_stack([unit.values, np.full(len(unit.usage), np.nan)])[:, columns])
            for unit in self.units
        )
        return History(tuple(sensors), tuple(units))

    def _in_rows(self) -> "History":
        return History(self.sensors, tuple(unit._in_rows() for unit in self.units))
