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
    """Each row is ``count`` units that were watched from the age ``entry`` to the age ``usage``.

    Where ``failed`` is 1, they failed after ``last_good`` and by ``usage``. Make one with ``LifeData.of``.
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
        """Checks the columns, which share one unit of usage. A single number stands for every row.

        ``last_good`` is NaN for a failure whose age is known, and 0 for one found at the first inspection.

        >>> LifeData.of(usage=[500, 1000, 1000], failed=[1, 1, 0], count=[2, 5, 33], last_good=500).failures
        7.0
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
        return float(self.failed @ self.count)

    @property
    def watched(self) -> Bools:
        """The rows that say anything."""
        return (self.usage > self.entry) & (self.count > 0)

    @property
    def has_intervals(self) -> bool:
        return bool((self.last_good < self.usage).any())

    @property
    def midpoints(self) -> Floats:
        return (self.last_good + self.usage) / 2

    def rows(self, kept: Bools) -> "LifeData":
        return LifeData(*(getattr(self, field.name)[kept] for field in fields(self)))

    def only(self, mode: Bools) -> "LifeData":
        """For one of several competing risks, whose rows are ``mode``: other failures become suspensions.

        A unit that another mode took between two inspections is suspended halfway between them.
        """
        other = (self.failed == 1) & ~mode
        usage = np.where(other, self.midpoints, self.usage)
        last_good = np.where(other, usage, self.last_good)
        return replace(self, usage=usage, failed=np.where(other, 0.0, self.failed), last_good=last_good)

    def to_frame(self) -> DataFrame:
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
        from wearcast.io.library import lives_of

        return lives_of(given, covariates)
    if covariates is not None and not hasattr(covariates, "keys") and len(covariates):
        raise InputError("covariates can be named as columns only if the lives are given as a table")
    return given, {} if covariates is None else dict(covariates)  # type: ignore[arg-type]
