"""Life data: how long units were watched, and what is known of their ends."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wearcast._display import shown
from wearcast._errors import InputError
from wearcast._tables import Tabular, frame
from wearcast._types import Bools, DataFrame, Floats
from wearcast.reliability.checks import MOST_COUNTED, column, refuse


@shown
@dataclass(frozen=True, eq=False)
class LifeData:
    """How long units were watched, and what is known of their ends.

    `wearcast.io.read_lives` makes one from a table, and `LifeData.of` from arrays. Each attribute has an
    entry for each row, and all ages are in one unit.

    Attributes
    ----------
    usage : ndarray
        The age at failure, or the age that the units had reached.
    failed : ndarray
        1 if the units had failed by then, and 0 if they were still sound (a suspension).
    count : ndarray
        How many units the row stands for.
    entry : ndarray
        The age at which their watch began.
    last_good : ndarray
        The last age at which they were known to be sound. It equals ``usage`` unless an inspection found the
        failure.

    Examples
    --------
    >>> from wearcast.reliability import LifeData
    >>> LifeData.of(usage=[500, 1000, 1000], failed=[1, 1, 0], count=[2, 5, 33], last_good=500)
    LifeData(units=40, failures=7, longest=1000)
    """

    usage: Floats
    failed: Floats
    count: Floats
    entry: Floats
    last_good: Floats

    @classmethod
    def of(
        cls,
        usage: ArrayLike,
        failed: ArrayLike,
        count: ArrayLike = 1,
        entry: ArrayLike = 0,
        last_good: ArrayLike | None = None,
    ) -> "LifeData":
        """Make life data from columns, and check them. A single number stands for every row.

        Parameters
        ----------
        usage : array_like, shape (rows,)
            The age at failure, or the age that the units had reached.
        failed : array_like of bool
            Whether they had failed by then.
        count : array_like
            How many units the row stands for.
        entry : array_like
            The age at which their watch began.
        last_good : array_like
            For a failure that an inspection found, the age at the inspection before, or 0 if there was none.
            It is NaN for a failure whose age is known.

        Returns
        -------
        LifeData
            The lives.

        Raises
        ------
        InputError
            If a number is negative or not finite, or a row's ages are out of order. The message names the
            row.
        """
        ends = column("usage", usage)
        flags = column("failed", failed, len(ends))
        counts = column("count", count, len(ends), MOST_COUNTED)
        starts = column("entry", entry, len(ends))
        refuse((flags != 0) & (flags != 1), "failed must be 0 or 1", flags)
        refuse(starts > ends, "entry must not be later than usage")
        refuse(
            (flags * counts > 0) & (ends == starts), "a failure needs some usage (after its entry, if any)"
        )
        if last_good is None:
            return cls(ends, flags, counts, starts, ends)
        given = np.asarray(last_good, dtype=float)
        seen = column("last_good", np.where(np.isnan(given), 0, given), len(ends))
        refuse(seen > ends, "last_good must not be later than usage")
        seen = np.where(np.isnan(given) | (flags == 0), ends, np.maximum(seen, starts))
        return cls(ends, flags, counts, starts, seen)

    @property
    def failures(self) -> float:
        """The number of units that failed."""
        return float(self.failed @ self.count)

    @property
    def watched(self) -> Bools:
        """For each row, whether it says anything: it has some units, and they were watched for some usage."""
        return (self.usage > self.entry) & (self.count > 0)

    @property
    def has_intervals(self) -> bool:
        """Whether any failure is known only to lie between two ages."""
        return bool((self.last_good < self.usage).any())

    @property
    def midpoints(self) -> Floats:
        """For each row, the age halfway between ``last_good`` and ``usage``."""
        return (self.last_good + self.usage) / 2

    def rows(self, kept: Bools) -> "LifeData":
        """Take some of the rows.

        Parameters
        ----------
        kept : ndarray of bool, shape (rows,)
            Which rows to keep.

        Returns
        -------
        LifeData
            Those rows.
        """
        return LifeData(*(getattr(self, field.name)[kept] for field in fields(self)))

    def only(self, mode: Bools) -> "LifeData":
        """Look at one of several competing modes of failure, by making the other failures suspensions.

        A unit that another mode took between two inspections is suspended halfway between them.

        Parameters
        ----------
        mode : ndarray of bool, shape (rows,)
            Which rows are failures of this mode.

        Returns
        -------
        LifeData
            The same units, with only this mode's failures.
        """
        other = (self.failed == 1) & ~mode
        usage = np.where(other, self.midpoints, self.usage)
        last_good = np.where(other, usage, self.last_good)
        return replace(self, usage=usage, failed=np.where(other, 0.0, self.failed), last_good=last_good)

    def to_frame(self) -> DataFrame:
        """Give the rows as a table, which the fitting functions can also take.

        Returns
        -------
        DataFrame
            The columns ``usage``, ``failed``, ``count`` and ``entry``, and ``last_good`` if there are
            intervals.
        """
        columns = {name: getattr(self, name) for name in ("usage", "failed", "count", "entry")}
        if self.has_intervals:
            columns["last_good"] = np.where(self.last_good < self.usage, self.last_good, np.nan)
        return frame(columns)

    def _facts(self) -> dict[str, object]:
        return {"units": self.count.sum(), "failures": self.failures, "longest": self.usage.max(initial=0)}


def as_lives(
    given: LifeData | Tabular, covariates: Mapping[str, ArrayLike] | Sequence[str] | None = None
) -> tuple[LifeData, dict[str, Any]]:
    """The lives, and the covariates, for which a table may have columns."""
    if not isinstance(given, LifeData):
        from wearcast.io.library.readers import lives_of

        return lives_of(given, covariates)
    if covariates is not None and not hasattr(covariates, "keys") and len(covariates):
        raise InputError("covariates can be named as columns only if the lives are given as a table")
    return given, {} if covariates is None else dict(covariates)  # type: ignore[arg-type]
