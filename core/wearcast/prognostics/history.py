"""Sensor histories of a set of units."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from wearcast._cells import Cells
from wearcast._display import shown
from wearcast._errors import InputError
from wearcast._flags import as_flags
from wearcast._tables import Tabular, frame, rows_frame
from wearcast._types import DataFrame, Figure, Floats
from wearcast.io.limits import LARGEST_VALUE
from wearcast.monitoring.rows import align, new_alignment
from wearcast.monitoring.silence import USAGE, new_sensor_log, note_values, silent


@shown
@dataclass(frozen=True, eq=False)
class Unit:
    """One life of one machine or part, as a row of readings at each usage.

    Parameters
    ----------
    name : str
        Its name, which no other unit of a history may have.
    usage : ndarray, shape (rows,)
        Its age at each row, in rising order, in any one unit such as hours or cycles.
    values : ndarray, shape (rows, sensors)
        The readings, with NaN for a missing one.
    failed : bool
        Whether the life ended in failure. If not, it is censored: all we know is that it lasted so long.
    end : float
        The usage at which the life ended, if that is after the last row.
    hours : ndarray, shape (rows,)
        The rows' times in hours since 1970, which tell scans apart where the meter is too coarse to.
    alarms : mapping of str to ndarray
        For each alarm code, the usages at which it was raised, in rising order.
    attributes : mapping of str to str or float
        Facts about the machine, such as its model.

    Examples
    --------
    >>> import numpy as np
    >>> from wearcast.prognostics import Unit
    >>> unit = Unit("pump-1", np.array([10.0, 20.0, 30.0]), np.array([[2.1], [2.4], [3.9]]))
    >>> unit.until(25)
    Unit(name='pump-1', rows=2, life=20, failed=False)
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
        """The usage at which the life ended, or which it has reached so far."""
        return float(self.usage[-1]) if self.end is None else self.end

    def until(self, usage: float) -> "Unit":
        """Give what was known of the unit at an earlier usage.

        Parameters
        ----------
        usage : float
            The usage to stop at. The first row is kept in any case.

        Returns
        -------
        Unit
            The unit as it was then, when it had not failed.
        """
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

    def _facts(self) -> dict[str, object]:
        return {
            "name": self.name,
            "rows": len(self.usage),
            "life": self.life if len(self.usage) else self.end,
            "failed": self.failed,
        }


@shown
@dataclass(frozen=True, eq=False)
class History:
    """The lives of several units that have the same sensors.

    `wearcast.io.read_history` makes one from a table, and `History.from_rows` from arrays.

    Parameters
    ----------
    sensors : tuple of str
        The names of the columns of each unit's ``values``.
    units : tuple of Unit
        The lives.

    Examples
    --------
    >>> from wearcast.prognostics import History
    >>> history = History.from_rows(["a", "a", "b"], [1, 2, 1], [2.1, 2.4, 2.0], ["vibration"])
    >>> history
    History(units=2, failed=2, rows=3, sensors=['vibration'])
    >>> history.units[0].life
    2.0
    """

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
        """Group rows, which may be in any order, into units.

        Parameters
        ----------
        asset : array_like, shape (rows,)
            The name of each row's unit.
        usage : array_like, shape (rows,)
            The unit's age at each row.
        values : array_like, shape (rows, sensors)
            The readings, with NaN for a missing one.
        sensors : sequence of str
            The names of the columns of ``values``.
        failed : array_like of bool, shape (rows,)
            A unit is censored if this is false in all its rows. By default every unit failed at its last row.

        Returns
        -------
        History
            The units, in the order in which they first appear.

        Raises
        ------
        InputError
            If the shapes don't agree, or a usage is negative or not finite.
        """
        names = np.asarray(asset).astype(str)
        usages = np.asarray(usage, dtype=float)
        table = np.asarray(values, dtype=float)
        if table.ndim == 1 and len(sensors) == 1:
            table = table[:, None]
        if names.shape != usages.shape or table.shape != (len(usages), len(sensors)):
            raise InputError("asset, usage and values need one entry a row, and values one column a sensor")
        if not (np.isfinite(usages) & (usages >= 0)).all():
            raise InputError("usage must be a finite number, zero or more, in every row")
        table = np.where(np.abs(table) < LARGEST_VALUE, table, np.nan)
        flags = np.ones(len(usages), bool) if failed is None else as_flags("failed", failed, len(usages))
        distinct, first_row, which = np.unique(names, return_index=True, return_inverse=True)
        groups = np.split(np.lexsort((usages, which)), np.cumsum(np.bincount(which))[:-1])
        units = (
            Unit(str(distinct[i]), usages[groups[i]], table[groups[i]], bool(flags[groups[i]].any()))
            for i in np.argsort(first_row)
        )
        return cls(tuple(sensors), tuple(units))

    def column(self, sensor: str) -> int:
        """Find a sensor among the columns.

        Parameters
        ----------
        sensor : str
            Its name. Letter case counts only if two sensors differ in nothing else.

        Returns
        -------
        int
            Its place in ``sensors``, or −1 if there is none.
        """
        if sensor in self.sensors:
            return self.sensors.index(sensor)
        return next((i for i, name in enumerate(self.sensors) if name.casefold() == sensor.casefold()), -1)

    def with_sensors(self, sensors: Sequence[str]) -> "History":
        """Keep, add or reorder sensors.

        Parameters
        ----------
        sensors : sequence of str
            The sensors that are wanted. One that wasn't recorded is missing throughout.

        Returns
        -------
        History
            The same units with exactly these sensors.
        """
        columns = [self.column(name) for name in sensors]
        units = (
            replace(unit, values=np.column_stack([unit.values, np.full(len(unit.usage), np.nan)])[:, columns])
            for unit in self.units
        )
        return History(tuple(sensors), tuple(units))

    def to_frame(self) -> DataFrame:
        """Give all the readings as one table.

        Returns
        -------
        DataFrame
            The columns ``asset``, ``usage``, one for each sensor, and ``failed``. The units' times, alarms
            and attributes are not in it, and nor is an ``end`` after the last row.
        """
        units, sizes = self.units, [len(unit.usage) for unit in self.units]
        values = np.concatenate([np.empty((0, len(self.sensors))), *(unit.values for unit in units)])
        return frame(
            {
                "asset": np.repeat([unit.name for unit in units], sizes),
                "usage": np.concatenate([[], *(unit.usage for unit in units)]),
                **dict(zip(self.sensors, values.T, strict=True)),
                "failed": np.repeat([unit.failed for unit in units], sizes),
            }
        )

    def plot(self, sensors: Sequence[str] | None = None) -> Figure:
        """Draw each sensor against usage, with a line for each of up to 30 units.

        Parameters
        ----------
        sensors : sequence of str
            The sensors to draw. By default, the first 12 that vary.

        Returns
        -------
        matplotlib.figure.Figure
            The picture. A notebook shows it, and its ``savefig`` writes it to a file.
        """
        from wearcast.plot.prognostics import history_plot

        return history_plot(self, sensors)

    def _in_rows(self) -> "History":
        return History(self.sensors, tuple(unit._in_rows() for unit in self.units))

    def _facts(self) -> dict[str, object]:
        return {
            "units": len(self.units),
            "failed": sum(bool(unit.failed) for unit in self.units),
            "rows": sum(len(unit.usage) for unit in self.units),
            "sensors": self.sensors,
        }

    def _overview(self) -> DataFrame:
        return rows_frame({unit.name: unit._facts() for unit in self.units}, "asset").iloc[:, 1:]


def as_history(given: History | Tabular, what: str = "the frame", *, running: bool = False) -> History:
    """Messages call a DataFrame ``what``. How the lives of ``running`` units ended isn't asked."""
    if isinstance(given, History):
        return given
    from wearcast.io.library.readers import history_of

    return history_of(given, what, running=running)
