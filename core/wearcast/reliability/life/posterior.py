"""What a Weibull posterior says about survival, missions and remaining life.

Hazards are taken over equally likely (shape, log scale) points, in logs so that nothing overflows.
"""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from scipy.interpolate import CubicSpline, PchipInterpolator, RectBivariateSpline

from wearcast._display import shown
from wearcast._errors import require_positive
from wearcast._summary import SUMMARY_LEVELS, Summary
from wearcast._types import Floats
from wearcast.reliability.checks import column, require_open_probability
from wearcast.reliability.life.fitted import FittedLife
from wearcast.reliability.numerics import through_lattice

SCORES = np.linspace(-4.5, 4.5, 21)
_LAST_LEVEL = 0.999  # stands for the level 1, whose quantile is infinite
_MOST_KEPT = 10_000
_PILOT_LEVELS = special.expit(np.linspace(-10, 10, 32))
_LOG_LIMIT = 600.0


@shown
@dataclass(frozen=True, eq=False)
class WeibullLife(FittedLife):
    """A Weibull life distribution and its uncertainty, from `fit_weibull`.

    The posterior is kept as a smooth map from two standard normal scores, so its answers have no sampling
    noise.

    Attributes
    ----------
    log_shapes : ndarray
        The log of the shape at each first score.
    log_hazards : ndarray
        The log of the cumulative hazard at ``reference``, at each pair of scores.
    reference : float
        The longest age that was watched, in units of usage.
    failures : float
        The number of units that failed.
    units : float
        The number of units.
    shape_prior_share : float
        How much of what is known of the shape comes from the prior. It is the posterior's variance over the
        prior's, on a log scale, and so is 1 if the data taught nothing.
    scale_prior_share : float
        The same for the scale.
    prior_conflict : tuple of str
        The parameters, "shape" or "scale", whose prior the data contradict.

    Examples
    --------
    >>> from wearcast.reliability import fit_weibull
    >>> life = fit_weibull([410, 620, 750, 880, 900], failed=[1, 1, 1, 1, 0], count=[2, 5, 6, 4, 3])
    >>> round(life.life_by(0.1).p50, -1)  # the B10 life
    510.0
    >>> life.mission_reliability([0, 700], mission=100)[:, 0].round(1)
    array([1. , 0.6])
    """

    log_shapes: Floats
    log_hazards: Floats
    reference: float
    failures: float
    units: float
    shape_prior_share: float
    scale_prior_share: float
    prior_conflict: tuple[str, ...] = ()

    @property
    def prior_dominates(self) -> bool:
        """Whether the prior says more than the data do, so that the answers should be read with care."""
        return self.failures < 2 or max(self.shape_prior_share, self.scale_prior_share) > 0.5

    @property
    def shape(self) -> Summary:
        """The shape β. Above 1 the units wear out, and below 1 they fail young."""
        return summarise(self._points[0])

    @property
    def scale(self) -> Summary:
        """The scale η, which is the age by which 63.2 % have failed."""
        return self.life_by(1 - 1 / math.e)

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
        shapes, log_scales = self._points
        return summarise(finite_exp(log_scales + math.log(-math.log1p(-fraction)) / shapes))

    @property
    def mean_life(self) -> Summary:
        """The mean life, in units of usage."""
        shapes, log_scales = self._points
        return summarise(finite_exp(log_scales + special.gammaln(1 + 1 / shapes)))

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
        shapes, log_scales = self._points
        x = self._log_ages(ages)[:, None]
        return summary_rows(finite_exp(np.log(shapes) + shapes * (x - log_scales) - x))

    def draws(self, count: int, seed: int = 0) -> tuple[Floats, Floats]:
        """Draw parameters from the posterior, for a simulation of your own.

        Parameters
        ----------
        count : int
            The number of independent draws.
        seed : int
            The seed of the random numbers. The same seed gives the same result.

        Returns
        -------
        shapes : ndarray, shape (count,)
            The shapes.
        scales : ndarray, shape (count,)
            The scales that go with them, in units of usage.
        """
        shapes, log_scales = self._map(*np.random.default_rng(seed).standard_normal((2, count)))
        return shapes, finite_exp(log_scales)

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
        usage = column("age", ages)
        shapes, log_scales = self._points
        rows = np.ones((len(usage), 4))
        rows[usage > 0] = self._reliability(
            None, lambda x: shapes * (x - log_scales), np.log(usage[usage > 0])
        )
        return rows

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
        return self._reliability(
            mission, lambda x: log_mission_hazard(*self._points, x, math.log(mission)), self._log_ages(ages)
        )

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
        last = wanted[wanted < 1].max(initial=_LAST_LEVEL)
        targets = np.log(-np.log1p(-np.clip(wanted, 1e-12, last)))
        log_lives = self._over_ages(
            targets.tobytes(),
            lambda x: log_remaining(*self._few_points, x, targets),
            self._log_ages(ages),
            len(targets),
            2,
        )
        lives = np.where(wanted > 0, finite_exp(log_lives), 0.0)
        order = np.argsort(wanted)
        lives[:, order] = np.maximum.accumulate(lives[:, order], axis=1)
        return lives

    def _reliability(
        self, mission: float | None, log_hazard: Callable[[float], Floats], log_ages: Floats
    ) -> Floats:
        def summary(log_age: float) -> Floats:
            hazards = np.sort(log_hazard(log_age))
            places = (1 - np.array(SUMMARY_LEVELS)) * len(hazards)
            return np.append(log_mean_hazard(hazards[None]), hazards[places.astype(int)])

        hazards = self._over_ages(mission, summary, log_ages, 4, 1)
        rows = np.exp(-finite_exp(hazards))
        rows[:, 1:].sort(axis=1)
        return rows

    def _log_ages(self, ages: ArrayLike) -> Floats:
        log: Floats = np.log(np.maximum(column("age", ages), self.reference * 1e-100))
        return log

    def _over_ages(
        self, question: Hashable, answer: Callable[[float], Floats], log_ages: Floats, width: int, steps: int
    ) -> Floats:
        """Interpolates between answers at even steps of log age, which are kept for the next call."""
        known = self._answers

        def row(log_age: float) -> Floats:
            if (found := known.get((question, log_age))) is None:
                if len(known) > _MOST_KEPT:
                    known.clear()
                found = known[question, log_age] = answer(log_age)
            return found

        step = steps * min(
            0.1, 0.4 / math.exp(self.log_shapes[len(SCORES) // 2])
        )  # less for a steep wear-out
        return through_lattice(
            lambda x, _: np.array([row(age) for age in x]).reshape(len(x), width), log_ages, step
        )

    @cached_property
    def _answers(self) -> dict[tuple[Hashable, float], Floats]:
        return {}

    def _map(self, first: Floats, second: Floats) -> tuple[Floats, Floats]:
        first, second = np.clip([first, second], SCORES[0], SCORES[-1])
        # Both tables go through the same spline, so that a tight relation between them survives.
        shapes = CubicSpline(SCORES, np.exp(self.log_shapes))(first)
        hazards = RectBivariateSpline(SCORES, SCORES, self.log_hazards).ev(first, second)
        return shapes, math.log(self.reference) - hazards / shapes

    def _lattice(self, count: int, stride: int) -> tuple[Floats, Floats]:
        """Equally likely (shapes, log scales). The arguments are neighbouring Fibonacci numbers."""
        return self._map(*_even_scores(count, stride))

    @cached_property
    def _points(self) -> tuple[Floats, Floats]:
        return self._lattice(4181, 2584)

    @cached_property
    def _few_points(self) -> tuple[Floats, Floats]:
        return self._lattice(610, 377)


def _even_scores(count: int, stride: int) -> Floats:
    """A Fibonacci lattice: pairs of normal scores that cover the plane far more evenly than draws do."""
    index = np.arange(count)
    scores: Floats = special.ndtri((np.array([index, index * stride % count]) + 0.5) / count)
    return scores


def summarise(values: Floats) -> Summary:
    return Summary(float(values.mean()), *np.quantile(values, SUMMARY_LEVELS, method="hazen").tolist())


def summary_rows(values: Floats) -> Floats:
    """(mean, p05, p50, p95) of each row."""
    return np.column_stack([values.mean(axis=1), *np.quantile(values, SUMMARY_LEVELS, 1, method="hazen")])


def log_mission_hazard(
    shapes: Floats, log_scales: Floats, log_age: Floats | float, log_mission: Floats | float
) -> Floats:
    """The log of the hazard met during a mission, exact even when the mission is tiny beside the age."""
    growth = np.logaddexp(0, np.maximum(log_mission - log_age, -_LOG_LIMIT))
    log: Floats = shapes * (log_age + growth - log_scales) + np.log(-np.expm1(-shapes * growth))
    return log


def log_mean_hazard(log_hazards: Floats) -> Floats:
    """For each row, log(−log(mean reliability)), with its digits kept near both 0 and 1."""
    hazards = finite_exp(log_hazards)
    least = hazards.min(axis=1, keepdims=True)
    log: Floats = np.log(least[:, 0] - np.log1p(np.expm1(least - hazards).mean(axis=1)))
    return log


def finite_exp(log: Floats) -> Floats:
    return np.exp(np.clip(log, -_LOG_LIMIT, _LOG_LIMIT))


def log_remaining(shapes: Floats, log_scales: Floats, log_age: float, targets: Floats) -> Floats:
    """The log of the further usage at which the log predictive hazard reaches each of ``targets``.

    The hazard is computed at pilot usages that span the points' own lives, and then inverted.
    """
    spent = shapes * (log_age - log_scales)
    added = np.log(-np.log1p(-_PILOT_LEVELS))[:, None]
    growth = np.logaddexp(0, np.maximum(added - spent, -_LOG_LIMIT)) / shapes
    lives = np.sort(log_age + growth + np.log(-np.expm1(-growth)), axis=1)
    pilots = lives[np.arange(len(lives)), (_PILOT_LEVELS * len(shapes)).astype(int)]
    hazards = log_mean_hazard(log_mission_hazard(shapes, log_scales, log_age, pilots[:, None]))
    rising = np.diff(np.maximum.accumulate(hazards), prepend=-np.inf) > 1e-9
    hazards, pilots = hazards[rising], pilots[rising]
    if len(pilots) < 2:  # so far past its life that none is left
        return np.full(len(targets), pilots[0])
    inside = np.clip(targets, hazards[0], hazards[-1])
    slope = (pilots[1] - pilots[0]) / (hazards[1] - hazards[0])
    log: Floats = PchipInterpolator(hazards, pilots)(inside) + slope * np.minimum(targets - inside, 0)
    return log
