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
    """How the failures of repairable machines build up with age, from `fit_repairs`.

    Attributes
    ----------
    machines : int
        The number of machines.
    failures : float
        Their number of failures.
    exposure : float
        The total usage for which they were watched.
    mean_cumulative : ndarray, shape (ages, 4)
        Rows of an age, the failures that a machine has had by then, and the p05 and p95 of that. No model is
        assumed.
    process : WeibullLife
        The power-law process, in which a machine expects (age / scale) ^ shape failures. Its ``hazard`` is
        their rate, and a shape above 1 means that they come ever faster.
    maximum_likelihood : (float, float) or None
        The classical shape and scale of that process, if there is a maximum.

    Examples
    --------
    >>> from wearcast.reliability import fit_repairs
    >>> fit = fit_repairs(["a", "a", "a", "b"], usage=[200, 500, 700, 650], failures=[1, 1, 0, 0])
    >>> fit.to_frame()["mean"].to_dict()
    {200.0: 0.5, 500.0: 1.0}
    """

    machines: int
    failures: float
    exposure: float
    mean_cumulative: Floats = field(repr=False)
    process: WeibullLife = field(repr=False)
    maximum_likelihood: tuple[float, float] | None

    def expected_failures(self, age: float, mission: float) -> Summary:
        """Give the mean number of failures that a machine will have in some further usage.

        Parameters
        ----------
        age : float
            The machine's age now, in units of usage.
        mission : float
            The further usage.

        Returns
        -------
        Summary
            The mean number and its uncertainty.
        """
        require_positive(mission=mission)
        log_age = float(self.process._log_ages(age)[0])
        return summarise(finite_exp(log_mission_hazard(*self.process._points, log_age, np.log(mission))))

    def to_frame(self) -> DataFrame:
        """Give the mean cumulative function.

        Returns
        -------
        DataFrame
            Indexed by usage, the ``mean`` number of failures that a machine has had, with its ``p05`` and
            ``p95``.
        """
        return frame(dict(zip(("usage", "mean", "p05", "p95"), self.mean_cumulative.T, strict=True)), "usage")

    def plot(self, ax: Axes | None = None, *, unit: str = "usage") -> Figure:
        """Draw the failures that a machine has had by each age, and the power-law process fitted to them.

        Parameters
        ----------
        ax : matplotlib.axes.Axes
            The axes to draw on. By default a new figure is made.
        unit : str
            The unit of age, such as "hours", which labels the axis.

        Returns
        -------
        matplotlib.figure.Figure
            The picture. A notebook shows it, and its ``savefig`` writes it to a file.
        """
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
    """Fit the failures of machines that are repaired and go on, to see whether they come ever faster.

    A machine is watched from its least ``entry`` to its last row, so give it a row with no failure where the
    watch ended.

    Parameters
    ----------
    machine : array_like, DataFrame or path
        The machine of each row. A table may stand here alone, with the columns ``asset``, ``usage`` and
        ``failed``, and perhaps ``count`` and ``entry``.
    usage : array_like, shape (rows,)
        The machine's age at each row.
    failures : array_like, shape (rows,)
        How many failures it had at that age.
    entry : array_like
        The age at which its watch began.
    prior : WeibullPrior
        What is believed beforehand of the process's shape and scale.

    Returns
    -------
    Repairs
        The mean cumulative function and the power-law process.

    Raises
    ------
    InputError
        If the columns differ in length, or a row's ages are impossible.

    Examples
    --------
    >>> import pandas as pd
    >>> from wearcast.reliability import fit_repairs
    >>> log = pd.DataFrame({"asset": list("aaab"), "usage": [200, 500, 700, 650], "failed": [1, 1, 0, 0]})
    >>> fit = fit_repairs(log)
    >>> fit.machines, fit.failures, fit.exposure
    (2, 2.0, 1350.0)
    """
    if is_table(machine) and usage is None and failures is None and np.array_equal(entry, 0):
        from wearcast.io.evidence import naming_lines
        from wearcast.io.failure_log import read_failure_log
        from wearcast.io.library.frames import table_of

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
