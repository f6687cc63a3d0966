"""What draws from a life model's posterior say about survival, missions and remaining life."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from wearcast._display import attach, shown
from wearcast._errors import InputError, require_positive
from wearcast._summary import SUMMARY_LEVELS, Summary
from wearcast._types import Floats
from wearcast.reliability.checks import column, require_open_probability
from wearcast.reliability.life.families import Distribution, Family, family_of
from wearcast.reliability.life.fitted import FittedLife
from wearcast.reliability.life.posterior import finite_exp, summarise, summary_rows

_MOST_MIXED = 512
_SPAN = np.linspace(-40, 40, 1601)  # of the log of the usage left, about the scale


@shown
@dataclass(frozen=True, eq=False)
class LifeModel(FittedLife):
    """A life distribution and its uncertainty, from `fit_life`.

    It is kept as equally likely draws from the posterior, and answers as `WeibullLife` does. Its answers are
    for a unit whose covariates are ``conditions``, and ``at`` gives those for others.

    Attributes
    ----------
    distribution : str
        "weibull", "lognormal" or "exponential".
    shapes : ndarray, shape (draws,)
        Draws of the shape.
    log_scales : ndarray, shape (draws,)
        Draws of the log of the scale.
    slopes : dict of str to ndarray
        For each covariate, draws of the change in log life for one unit more of it.
    conditions : dict of str to float
        The value of each covariate that the answers are for. At first it is the units' mean.
    failures : float
        The number of units that failed.
    units : float
        The number of units.
    shape_prior_share : float
        How much of what is known of the shape comes from the prior, from 0 to 1.
    scale_prior_share : float
        The same for the scale.
    prior_conflict : tuple of str
        The parameters, "shape" or "scale", whose prior the data contradict.

    Examples
    --------
    >>> from wearcast.reliability import LifeData, fit_life
    >>> model = fit_life(LifeData.of([410, 620, 750, 880, 900], failed=[1, 1, 1, 1, 0]), "lognormal")
    >>> model.to_frame().index.tolist()
    ['sigma', 'scale', 'b10', 'b50', 'mean_life']
    >>> round(float(model.survival([600])[0, 0]), 1)  # the mean chance of reaching 600
    0.6
    """

    distribution: Distribution
    shapes: Floats = field(repr=False)
    log_scales: Floats = field(repr=False)
    slopes: dict[str, Floats] = field(repr=False)
    conditions: dict[str, float]
    failures: float
    units: float
    shape_prior_share: float = 0.0
    scale_prior_share: float = 0.0
    prior_conflict: tuple[str, ...] = ()

    def at(self, conditions: Mapping[str, float]) -> "LifeModel":
        """Move the model to other conditions.

        Parameters
        ----------
        conditions : mapping of str to float
            New values of some or all of its covariates.

        Returns
        -------
        LifeModel
            The same model, answering for a unit in those conditions.

        Raises
        ------
        InputError
            If a name is no covariate, or a value is not finite.
        """
        if unknown := sorted(conditions.keys() - self.slopes.keys()):
            raise InputError(f"the model has no covariate {unknown[0]!r}; it has {list(self.slopes)}")
        if not all(map(math.isfinite, conditions.values())):
            raise InputError("a covariate's value must be a finite number")
        shift = sum(self.slopes[name] * (value - self.conditions[name]) for name, value in conditions.items())
        moved = replace(
            self, log_scales=self.log_scales + shift, conditions={**self.conditions, **conditions}
        )
        return attach(moved, _lives=self._lives, _covariates=self._covariates)

    @property
    def prior_dominates(self) -> bool:
        """Whether the prior says more than the data do, so that the answers should be read with care."""
        few = self.failures < 2 + len(self.slopes)
        return few or max(self.shape_prior_share, self.scale_prior_share) > 0.5

    @property
    def shape(self) -> Summary:
        """The Weibull's β, of which more than 1 means wear-out, or the lognormal's 1 / σ."""
        return summarise(self.shapes)

    @property
    def sigma(self) -> Summary:
        """One over the shape, which for a lognormal is the standard deviation of log life."""
        return summarise(1 / self.shapes)

    @property
    def scale(self) -> Summary:
        """The Weibull's η, the lognormal's median, or the exponential's mean, in units of usage."""
        return summarise(finite_exp(self.log_scales))

    @property
    def effects(self) -> dict[str, Summary]:
        """The change in log life for one unit more of each covariate."""
        return {name: summarise(draws) for name, draws in self.slopes.items()}

    @property
    def mean_life(self) -> Summary:
        """The mean life, in units of usage."""
        return summarise(finite_exp(self.log_scales + self._family.log_mean(self.shapes)))

    def life_by(self, fraction: float) -> Summary:
        """Give the age by which a fraction of the units have failed.

        Parameters
        ----------
        fraction : float
            The fraction, above 0 and below 1. The B10 life is that for 0.1.

        Returns
        -------
        Summary
            The age and its uncertainty, in units of usage.
        """
        require_open_probability(fraction=fraction)
        z = self._family.quantile(np.array(fraction))
        return summarise(finite_exp(self.log_scales + z / self.shapes))

    def survival(self, ages: ArrayLike) -> Floats:
        """Give the chance that a new unit reaches each age.

        Parameters
        ----------
        ages : array_like, shape (ages,)
            Ages, in the unit of the lives that were fitted.

        Returns
        -------
        ndarray, shape (ages, 4)
            For each age, the mean, p05, p50 and p95.
        """
        return summary_rows(np.exp(self._log_survival(column("age", ages))))

    def hazard(self, ages: ArrayLike) -> Floats:
        """Give the failures per unit of usage among the units that reach each age.

        Parameters
        ----------
        ages : array_like, shape (ages,)
            Ages, in the unit of the lives that were fitted.

        Returns
        -------
        ndarray, shape (ages, 4)
            For each age, the mean, p05, p50 and p95.
        """
        x = np.log(np.maximum(column("age", ages), 1e-100))[:, None]
        log = self._family.log_hazard(self.shapes * (x - self.log_scales))
        return summary_rows(finite_exp(log + np.log(self.shapes) - x))

    def mission_reliability(self, ages: ArrayLike, mission: float) -> Floats:
        """Give the chance that a unit of each age lasts for a mission.

        Parameters
        ----------
        ages : array_like, shape (ages,)
            Ages, in the unit of the lives that were fitted.
        mission : float
            The further usage that it has to last.

        Returns
        -------
        ndarray, shape (ages, 4)
            For each age, the mean, p05, p50 and p95.
        """
        require_positive(mission=mission)
        now = column("age", ages)
        return summary_rows(np.exp(self._log_lasting(now, now + mission)))

    def remaining_life(self, ages: ArrayLike, levels: ArrayLike = SUMMARY_LEVELS) -> Floats:
        """Give the usage that is left to a unit of each age.

        Parameters
        ----------
        ages : array_like, shape (ages,)
            Ages, in the unit of the lives that were fitted.
        levels : array_like, shape (levels,)
            The probabilities of the quantiles that are wanted. The level 1 gives the 0.999 quantile.

        Returns
        -------
        ndarray, shape (ages, levels)
            The quantiles of the usage left.
        """
        wanted = column("level", levels, largest=1)
        wanted = np.minimum(wanted, wanted[wanted < 1].max(initial=0.999))
        step = max(len(self.shapes) // _MOST_MIXED, 1)
        spread = np.argsort(self.log_scales)[step // 2 :: step]
        few = replace(self, shapes=self.shapes[spread], log_scales=self.log_scales[spread])
        rows = [few._left(age, wanted) for age in column("age", ages).tolist()]
        return np.array(rows).reshape(-1, len(wanted))

    def _left(self, age: float, levels: Floats) -> Floats:
        logs = np.median(self.log_scales) + _SPAN
        for _ in range(2):  # the second pass spans only the levels that are wanted
            grid = logs
            ended = 1 - np.exp(self._log_lasting(np.array([age]), age + finite_exp(grid))).mean(axis=1)
            first, last = np.searchsorted(
                ended, [levels[levels > 0].min(initial=0.5), levels.max(initial=0.5)]
            )
            logs = np.linspace(grid[max(first - 1, 0)], grid[min(last, len(grid) - 1)], len(grid))
        return np.where(levels > 0, finite_exp(np.interp(levels, ended, grid)), 0.0)

    @property
    def _family(self) -> Family:
        return family_of(self.distribution)

    def _log_survival(self, ages: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return self._family.log_survival(self.shapes * (np.log(ages)[:, None] - self.log_scales))

    def _log_lasting(self, now: Floats, then: Floats) -> Floats:
        before = self._log_survival(now)
        return np.where(before < -1e100, -np.inf, self._log_survival(then) - before)
