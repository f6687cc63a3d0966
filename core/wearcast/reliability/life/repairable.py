"""Machines that are repaired and go on: the mean cumulative function, and the power-law process."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from wearcast._display import shown
from wearcast._errors import InputError, require_positive
from wearcast._summary import Summary
from wearcast._tables import Tabular, frame, is_table
from wearcast._types import Axes, DataFrame, Figure, Floats, Ints
from wearcast.reliability.checks import MOST_COUNTED, column, refuse
from wearcast.reliability.life.data import LifeData
from wearcast.reliability.life.nonparametric import at_risk
from wearcast.reliability.life.posterior import WeibullLife, finite_exp, log_mission_hazard, summarise
from wearcast.reliability.life.prior import Z95, WeibullPrior
from wearcast.reliability.life.weibull import Likelihood, most_likely, posterior_of

MOST_POINTS = 500


@shown
@dataclass(frozen=True, eq=False)
class Repairs:
    """``mean_cumulative`` has rows of (age, failures a machine by then, p05, p95), with no model assumed.

    In ``process`` a machine expects (age / scale) ^ shape failures, so its ``hazard`` is their rate. A shape
    above 1 means that they come ever faster. ``maximum_likelihood`` is the classical (shape, scale).
    """

    machines: int
    failures: float
    exposure: float
    mean_cumulative: Floats = field(repr=False)
    process: WeibullLife = field(repr=False)
    maximum_likelihood: tuple[float, float] | None

    def expected_failures(self, age: float, mission: float) -> Summary:
        """The mean number that a machine of this age has in ``mission`` more usage."""
        require_positive(mission=mission)
        log_age = float(self.process._log_ages(age)[0])
        return summarise(finite_exp(log_mission_hazard(*self.process._points, log_age, np.log(mission))))

    def to_frame(self) -> DataFrame:
        return frame(dict(zip(("usage", "mean", "p05", "p95"), self.mean_cumulative.T, strict=True)), "usage")

    def plot(self, ax: Axes | None = None, *, unit: str = "usage") -> Figure:
        from wearcast.plot.life import mean_cumulative_plot

        return mean_cumulative_plot(self, unit, ax)

    def _facts(self) -> dict[str, object]:
        totals = {name: getattr(self, name) for name in ("machines", "failures", "exposure")}
        return totals | {"shape": self.process.shape, "prior_dominates": self.process.prior_dominates or None}


def fit_repairs(
    machine: ArrayLike | Tabular,
    usage: ArrayLike | None = None,
    failures: ArrayLike | None = None,
    entry: ArrayLike = 0,
    prior: WeibullPrior | None = None,
) -> Repairs:
    """Each row says that a ``machine`` had so many ``failures`` at the age ``usage``.

    A machine is watched from its least ``entry`` to its last row, so give a row with no failures where
    the watch ended.

    >>> fit = fit_repairs(["a", "a", "a", "b"], usage=[200, 500, 700, 650], failures=[1, 1, 0, 0])
    >>> fit.exposure, fit.mean_cumulative[:, 1].tolist()
    (1350.0, [0.5, 1.0])
    """
    if is_table(machine) and usage is None and failures is None and np.array_equal(entry, 0):
        from wearcast.io.evidence import naming_lines
        from wearcast.io.failure_log import read_failure_log
        from wearcast.io.frames import table_of

        with table_of(machine) as table:
            log = read_failure_log(table)
            with naming_lines(table, names=log.names):
                return fit_repairs(*log, prior)
    if is_table(machine) or usage is None or failures is None:
        raise InputError("give either one table, or machine, usage and failures with an entry for each row")
    machine = np.asarray(machine)
    ages = column("usage", usage)
    counts, entries = column("failures", failures, len(ages), MOST_COUNTED), column("entry", entry, len(ages))
    if np.shape(machine) != ages.shape:
        raise InputError("machine must be one name for each row")
    names, which = np.unique(np.asarray(machine).astype(str), return_inverse=True)
    starts, ends = np.full(len(names), np.inf), np.zeros(len(names))
    np.minimum.at(starts, which, entries)
    np.maximum.at(ends, which, ages)
    refuse(ages < starts[which], "entry must not be later than usage")
    refuse((counts > 0) & (ages == starts[which]), "a failure needs some usage (after its entry, if any)")
    watches = LifeData.of(ends, 0, 1, starts)
    likelihood = Likelihood(watches, ages, counts)
    if likelihood.failures:
        likelihood.powers = (0.5, 0.0)  # the count is Poisson, however many failures there are
    failed = counts > 0
    return Repairs(
        len(names),
        likelihood.failures,
        float((ends - starts).sum()),
        _mean_cumulative(watches, which[failed], ages[failed], counts[failed]),
        posterior_of(likelihood, prior),
        most_likely(likelihood),
    )


def _mean_cumulative(watches: LifeData, which: Ints, ages: Floats, counts: Floats) -> Floats:
    """Nelson's estimate, at no more than ``MOST_POINTS`` of the ages.

    Lawless and Nadeau's variance allows for machines that differ. It is 0 for a lone machine and too small
    for a few, so the Poisson variance is its floor.
    """
    points, place = np.unique(ages, return_inverse=True)
    watched = at_risk(watches, points)
    steps = np.bincount(place, counts, len(points)) / watched
    means, drift = np.cumsum(steps), np.append(0, np.cumsum(steps / watched))
    first, last = (np.searchsorted(points, marks, side="right") for marks in (watches.entry, watches.usage))
    rows = []
    for point in np.unique(
        np.linspace(0, len(points) - 1, min(len(points), MOST_POINTS)).round().astype(int)
    ):
        own = np.bincount(which, counts / watched[place] * (place <= point), len(first))
        excess = own - drift[np.minimum(last, point + 1)] + drift[np.minimum(first, point + 1)]
        factor = np.exp(Z95 * np.sqrt(max(excess @ excess, drift[point + 1])) / means[point])
        rows.append((points[point], means[point], means[point] / factor, means[point] * factor))
    return np.array(rows).reshape(-1, 4)
