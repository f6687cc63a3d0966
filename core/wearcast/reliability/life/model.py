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
    """The posterior from ``fit_life``, as equally likely draws. It answers as ``WeibullLife`` does.

    Its answers are for a unit whose covariates are ``conditions``; ``at`` gives those for others.
    ``slopes`` has, for each covariate, draws of the change in log life for one unit more of it.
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
        """The same model at these values of some or all of its covariates."""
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
        few = self.failures < 2 + len(self.slopes)
        return few or max(self.shape_prior_share, self.scale_prior_share) > 0.5

    @property
    def shape(self) -> Summary:
        """The Weibull's β, or the lognormal's 1 / σ."""
        return summarise(self.shapes)

    @property
    def sigma(self) -> Summary:
        """One over the shape: a lognormal's deviation of log life."""
        return summarise(1 / self.shapes)

    @property
    def scale(self) -> Summary:
        """The Weibull's η, the lognormal's median, or the exponential's mean."""
        return summarise(finite_exp(self.log_scales))

    @property
    def effects(self) -> dict[str, Summary]:
        """The change in log life for one unit more of each covariate."""
        return {name: summarise(draws) for name, draws in self.slopes.items()}

    @property
    def mean_life(self) -> Summary:
        return summarise(finite_exp(self.log_scales + self._family.log_mean(self.shapes)))

    def life_by(self, fraction: float) -> Summary:
        """The age by which this fraction of units have failed: 0.1 gives the B10 life."""
        require_open_probability(fraction=fraction)
        z = self._family.quantile(np.array(fraction))
        return summarise(finite_exp(self.log_scales + z / self.shapes))

    def survival(self, ages: ArrayLike) -> Floats:
        """Rows of (mean, p05, p50, p95) of the chance that a new unit reaches each age."""
        return summary_rows(np.exp(self._log_survival(column("age", ages))))

    def hazard(self, ages: ArrayLike) -> Floats:
        """Rows of (mean, p05, p50, p95) of the failures per unit of usage among survivors of each age."""
        x = np.log(np.maximum(column("age", ages), 1e-100))[:, None]
        log = self._family.log_hazard(self.shapes * (x - self.log_scales))
        return summary_rows(finite_exp(log + np.log(self.shapes) - x))

    def mission_reliability(self, ages: ArrayLike, mission: float) -> Floats:
        """Rows of (mean, p05, p50, p95) of the chance that a unit of each age lasts ``mission`` more."""
        require_positive(mission=mission)
        now = column("age", ages)
        return summary_rows(np.exp(self._log_lasting(now, now + mission)))

    def remaining_life(self, ages: ArrayLike, levels: ArrayLike = SUMMARY_LEVELS) -> Floats:
        """For each age, a row of quantiles of the usage left. The level 1 gives the 0.999 quantile."""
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
