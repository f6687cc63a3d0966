"""Accelerated-life models for any censoring: log life is linear in the covariates.

The parameters are θ = (log β, a, g…), with z = β (log t − c) + a + g·x for standardised covariates x and
c the mean log age at failure. In these the posterior is close to normal, so its mode and curvature make a
good proposal for importance sampling, and with many failures they are the posterior.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from wearcast._display import attach, shown
from wearcast._errors import InputError
from wearcast._tables import Tabular, rows_frame
from wearcast._types import Bools, DataFrame, Floats
from wearcast.reliability.checks import refuse
from wearcast.reliability.life.data import LifeData, as_lives
from wearcast.reliability.life.families import DISTRIBUTIONS, Distribution, family_of
from wearcast.reliability.life.model import LifeModel
from wearcast.reliability.life.prior import (
    DATA_ALONE,
    LEAST_SHAPE,
    MOST_SHAPE,
    WeibullPrior,
    contradicts,
    default_prior,
    prior_share,
    reference_powers,
)

MOST_COVARIATES = 20
_DRAWS = 4096
_FREEDOM = 5  # of the proposal's t distribution
_ALWAYS_SAMPLED = 1000  # rows
_NEARLY_NORMAL = 0.1  # the most by which the log density may miss a parabola, two deviations out
_CELLS = 500_000
_NARROW = 1e-6  # an interval shorter than this share of its age is a point


class _Rows(NamedTuple):
    """z is β · ``log_age`` + ``design`` @ (a, g…)."""

    log_age: Floats
    design: Floats
    units: Floats

    def z(self, thetas: Floats) -> Floats:
        z: Floats = np.exp(thetas[:, :1]) * self.log_age + thetas[:, 1:] @ self.design.T
        return z

    def jacobian(self, theta: Floats) -> Floats:
        return np.column_stack([math.exp(theta[0]) * self.log_age, self.design])


class _Likelihood:
    """Survival from entry to the last age known good, times a hazard or the chance of an interval."""

    def __init__(
        self, lives: LifeData, covariates: Mapping[str, ArrayLike], distribution: Distribution
    ) -> None:
        self.family, self.names = family_of(distribution), list(covariates)
        x = _covariate_matrix(covariates, len(lives.usage))[lives.watched]
        lives = lives.rows(lives.watched)
        if not lives.failures:
            raise InputError(
                "with no failure only a Weibull or exponential with no covariates can be bounded"
            )
        failed, weights = lives.failed == 1, lives.failed * lives.count
        self.failures, self.units = lives.failures, float(lives.count.sum())
        self.centre = float(weights @ np.log(lives.midpoints)) / self.failures
        self.means = lives.count @ x / self.units
        self.middle, self.spreads = weights @ x / self.failures, x.std(axis=0)
        design = np.column_stack(
            [np.ones(len(x)), (x - self.middle) / np.where(self.spreads, self.spreads, 1)]
        )
        _require_estimable(design[failed], self.names)
        self.free = np.arange(distribution == "exponential", 1 + design.shape[1])

        def rows(ages: Floats, kept: Bools) -> _Rows:
            return _Rows(np.log(ages[kept]) - self.centre, design[kept], lives.count[kept])

        between = lives.last_good < lives.usage * (1 - _NARROW)
        self.survived, self.entered = (
            rows(lives.last_good, lives.last_good > 0),
            rows(lives.entry, lives.entry > 0),
        )
        self.exact, self.found = rows(lives.usage, failed & ~between), rows(lives.usage, between)
        self.bounded = lives.last_good[between] > 0  # the others are censored on the left
        self.before = rows(np.where(lives.last_good > 0, lives.last_good, lives.usage), between)
        self.size = len(x)

    def values(self, thetas: Floats) -> tuple[Floats, Floats]:
        """For each row of parameters: the log likelihood, and the expected number of failures."""
        step = max(_CELLS // self.size, 1)
        with np.errstate(all="ignore"):
            parts = [self._values(thetas[start : start + step]) for start in range(0, len(thetas), step)]
        log, expected = np.concatenate(parts, axis=1)
        return np.where(np.isnan(log), -np.inf, log), expected

    def _values(self, thetas: Floats) -> Floats:
        survival, exact = self.family.log_survival, self.exact
        log = survival(self.survived.z(thetas)) @ self.survived.units
        log -= survival(self.entered.z(thetas)) @ self.entered.units
        gap = survival(self.before.z(thetas)) * self.bounded - survival(self.found.z(thetas))
        chance = -np.expm1(-gap)
        expected = chance @ self.found.units / 2 - log
        log += np.log(chance) @ self.found.units + self.family.log_hazard(exact.z(thetas)) @ exact.units
        log += (thetas[:, 0] - self.centre) * exact.units.sum() - exact.log_age @ exact.units
        return np.array([log, expected])

    def slopes(self, theta: Floats) -> tuple[Floats, Floats]:
        """The gradient and the Hessian of the log likelihood."""
        gradient, hessian = np.zeros(len(theta)), np.zeros((len(theta), len(theta)))

        def hazards(rows: _Rows) -> tuple[Floats, Floats, Floats, Floats]:
            z = rows.z(theta[None])[0]
            hazard = np.exp(self.family.log_hazard(z))
            return z, hazard, *self.family.hazard_slopes(z, hazard)

        def add(rows: _Rows, first: Floats, second: Floats) -> Floats:
            jacobian = rows.jacobian(theta)
            own = (rows.units * first) @ jacobian
            gradient[:] += own
            hessian[:] += jacobian.T @ (jacobian * (rows.units * second)[:, None])
            hessian[0, 0] += own[0]
            return jacobian

        for rows, sign in (self.survived, -1), (self.entered, 1):
            _, hazard, slope, _ = hazards(rows)
            add(rows, sign * hazard, sign * hazard * slope)
        add(self.exact, *hazards(self.exact)[2:])
        gradient[0] += self.exact.units.sum()
        (low, early, early_slope, _), (high, late, late_slope, _) = hazards(self.before), hazards(self.found)
        gap = self.family.log_survival(low) * self.bounded - self.family.log_survival(high)
        early, odds = early * self.bounded, 1 / np.expm1(np.clip(gap, 1e-150, 600))
        bend = -odds * (1 + odds)
        upper = add(self.found, odds * late, bend * late**2 + odds * late * late_slope)
        lower = add(self.before, -odds * early, bend * early**2 - odds * early * early_slope)
        cross = upper.T @ (lower * (-bend * early * late * self.found.units)[:, None])
        return gradient, hessian + cross + cross.T

    def log_scales(self, thetas: Floats) -> Floats:
        """At the units' mean covariates."""
        z = thetas[:, 1] + thetas[:, 2:] @ ((self.means - self.middle) / self.spreads)
        log: Floats = self.centre - z / np.exp(thetas[:, 0])
        return log

    def effects(self, thetas: Floats) -> dict[str, Floats]:
        return dict(zip(self.names, (-thetas[:, 2:] / self.spreads / np.exp(thetas[:, :1])).T, strict=True))

    def whole(self, free: Floats) -> Floats:
        """Rows of all the parameters: an exponential's log shape is 0."""
        return np.pad(np.atleast_2d(free), ((0, 0), (self.free[0], 0)))


def _covariate_matrix(covariates: Mapping[str, ArrayLike], rows: int) -> Floats:
    if len(covariates) > MOST_COVARIATES:
        raise InputError(f"a life model takes at most {MOST_COVARIATES} covariates, not {len(covariates)}")
    matrix = np.empty((rows, len(covariates)))
    for place, (name, values) in enumerate(covariates.items()):
        try:
            matrix[:, place] = np.asarray(values, dtype=float)
        except (TypeError, ValueError):
            raise InputError(f"{name} must be one number for each row") from None
        refuse(~(np.abs(matrix[:, place]) < 1e60), f"{name} must be a finite number", matrix[:, place])
    return matrix


def _require_estimable(design: Floats, names: list[str]) -> None:
    """Otherwise the data bound an effect on one side only, and any figure for it would be the prior's."""
    products = design.T @ design
    for size, name in enumerate(names, 2):
        if np.linalg.matrix_rank(products[:size, :size], tol=1e-9 * len(design)) < size:
            raise InputError(
                f"the effect of {name} can't be estimated: among the units that failed it doesn't vary, "
                "or varies only with the other covariates"
            )


def _mode(lives: _Likelihood, log_prior: Callable[[Floats], Floats]) -> tuple[Floats, Floats]:
    """The free parameters at the peak, and the Hessian of minus the log density there."""
    free, size = lives.free, len(lives.free)
    known: dict[bytes, tuple[Floats, Floats]] = {}

    def cost(point: Floats) -> float:
        theta = lives.whole(point)
        return min(-float(lives.values(theta)[0][0] + log_prior(theta)[0]) / lives.failures, 1e300)

    def slopes(point: Floats) -> tuple[Floats, Floats]:
        if point.tobytes() not in known:
            with np.errstate(all="ignore"):
                gradient, hessian = lives.slopes(lives.whole(point)[0])
            steps = 1e-4 * np.eye(size)  # the prior is cheap, so differences will do for it

            def rise(at: Floats) -> Floats:
                return (log_prior(lives.whole(at + steps)) - log_prior(lives.whole(at - steps))) / 2e-4

            bend = np.array([rise(point + step) - rise(point - step) for step in steps]) / 2e-4
            both = gradient[free] + rise(point), hessian[np.ix_(free, free)] + bend
            first, second = (
                np.nan_to_num(-each / lives.failures, posinf=0, neginf=0).clip(-1e100, 1e100) for each in both
            )
            known[point.tobytes()] = first, second
        return known[point.tobytes()]

    start = np.zeros(free[-1] + 1)
    start[1] = lives.family.quantile(np.array(min(lives.failures / lives.units, 0.5)))
    peak = optimize.minimize(
        cost,
        start[free],
        jac=lambda point: slopes(point)[0],
        hess=lambda point: slopes(point)[1],
        method="trust-exact",
        options={"gtol": 1e-7, "maxiter": 100, "max_trust_radius": 4.0},
    ).x
    return peak, slopes(peak)[1] * lives.failures


def _draws(lives: _Likelihood, prior: WeibullPrior) -> Floats:
    """Equally likely rows of parameters."""
    power, complete = reference_powers(lives.failures, lives.units)
    power *= prior.scale is None
    tilt = complete * len(lives.names) + (complete if prior.scale is None else 1)

    def log_prior(thetas: Floats) -> Floats:
        mean, deviation = prior.log_normal("shape")
        log = -(((thetas[:, 0] - mean) / deviation) ** 2) / 2 - tilt * thetas[:, 0]
        if prior.scale is not None:
            mean, deviation = prior.log_normal("scale")
            log -= ((lives.log_scales(thetas) - mean) / deviation) ** 2 / 2
        return log

    def log_density(points: Floats, power: float) -> Floats:
        thetas = lives.whole(points)
        possible = (thetas[:, 0] > math.log(LEAST_SHAPE)) & (thetas[:, 0] < math.log(MOST_SHAPE))
        thetas[~possible, 0] = 0
        log, expected = lives.values(thetas)
        log += log_prior(thetas) + power * np.log(np.nan_to_num(expected).clip(1e-300))
        return np.where(possible, log, -np.inf)

    centre, hessian = _mode(lives, log_prior)
    curvatures, axes = np.linalg.eigh(hessian)
    root = (axes / np.sqrt(np.maximum(curvatures, 0.01))).T
    from scipy.stats import qmc  # half a second, which every command and service would pay at its start

    even = qmc.Sobol(len(centre) + 1, seed=0).random(_DRAWS).clip(1e-9, 1 - 1e-9)
    normal = special.ndtri(even[:, :-1])
    if lives.size > _ALWAYS_SAMPLED and curvatures.min() > 0:
        covariance = root.T @ root
        probes = 2 * np.vstack([root, covariance / np.sqrt(np.diag(covariance))[:, None]])
        peak, *around = log_density(centre + np.vstack([0 * centre, probes, -probes]), 0)
        if np.abs(peak - np.array(around) - 2).max() < _NEARLY_NORMAL:
            return lives.whole(centre + normal @ root)
    heavy = normal / np.sqrt(special.chdtri(_FREEDOM, even[:, -1:]) / _FREEDOM)
    log_proposal = -(_FREEDOM + len(centre)) / 2 * np.log1p((heavy**2).sum(axis=1) / _FREEDOM)
    for _ in range(6):
        points = centre + heavy @ root
        log = log_density(points, power) - log_proposal
        if not np.isfinite(log.max()):
            break
        weights = special.softmax(log)
        if (effective := 1 / (weights @ weights)) > _DRAWS / 2:
            break
        centre = weights @ points
        spread = (points - centre).T @ ((points - centre) * weights[:, None])
        root = np.linalg.cholesky(spread + root.T @ root / effective).T
    if not np.isfinite(log.max()) or effective < _DRAWS / 40:
        raise InputError("these lives are too few or too alike to settle this model; try a simpler one")
    order = np.argsort(points[:, 0])
    chosen = np.searchsorted(np.cumsum(weights[order]), (np.arange(_DRAWS) + 0.5) / _DRAWS)
    return lives.whole(points[order[chosen]])


def fit_life(
    lives: LifeData | Tabular,
    distribution: Distribution = "weibull",
    covariates: Mapping[str, ArrayLike] | Sequence[str] | None = None,
    prior: WeibullPrior | None = None,
) -> LifeModel:
    """Fit a life distribution to lives with any censoring, and perhaps with covariates.

    It takes at least one failure. With none, `fit_weibull` can still bound the life.

    Parameters
    ----------
    lives : LifeData, DataFrame or path
        The lives. A table has the columns ``usage`` and ``failed``, and perhaps ``count``, ``entry`` and
        ``last_good``, as for `wearcast.io.read_lives`.
    distribution : {"weibull", "lognormal", "exponential"}
        The distribution. `compare_distributions` says which the data prefer.
    covariates : list of str, or mapping of str to array_like
        What life depends on: the names of a table's columns, or a number for each row under each name. Log
        life is linear in them, so give 1 / kelvin for Arrhenius' law and the log of a load for a power law. A
        column of text becomes a term of 0 or 1, named as in ``"site=north"``, for each value but the first.
    prior : WeibullPrior
        What is believed beforehand. A scale is for the units' mean covariates. The default is weak.

    Returns
    -------
    LifeModel
        The posterior, at the units' mean covariates.

    Raises
    ------
    InputError
        If no unit failed, or the lives are too few or too alike to settle the model.

    Examples
    --------
    >>> import pandas as pd
    >>> from wearcast.reliability import fit_life
    >>> hours = [900, 1300, 1700, 2000, 210, 330, 380, 520]
    >>> lives = pd.DataFrame({"usage": hours, "failed": 1, "hot": [0, 0, 0, 0, 1, 1, 1, 1]})
    >>> model = fit_life(lives, covariates=["hot"])
    >>> model.effects["hot"].p95 < 0  # heat surely shortens life
    True
    >>> round(model.at({"hot": 1}).life_by(0.5).p50, -2)
    400.0
    """
    lives, covariates = as_lives(lives, covariates)
    likelihood, belief = _Likelihood(lives, covariates, distribution), prior or default_prior(lives.failures)
    thetas = _draws(likelihood, belief)
    log_scales, stated = likelihood.log_scales(thetas), belief.scale is not None
    against: dict[str, Floats] = {}
    if distribution != "exponential" and likelihood.failures >= 2:
        alone = (thetas if prior is None else _draws(likelihood, DATA_ALONE))[:, 0]
        against |= {"shape": alone} if contradicts(belief, "shape", alone) else {}
    if stated:
        alone = likelihood.log_scales(_draws(likelihood, replace(belief, scale=None)))
        against |= {"scale": alone} if contradicts(belief, "scale", alone) else {}
    at_bound = np.quantile(thetas[:, 0], 0.95) > math.log(MOST_SHAPE / 2)
    model = LifeModel(
        distribution,
        np.exp(thetas[:, 0]),
        log_scales,
        likelihood.effects(thetas),
        dict(zip(likelihood.names, likelihood.means.tolist(), strict=True)),
        likelihood.failures,
        likelihood.units,
        1.0 if at_bound else prior_share(belief, "shape", thetas[:, 0], against.get("shape")),
        prior_share(belief, "scale", log_scales, against.get("scale")) if stated else 0.0,
        tuple(against),
    )
    given = {name: np.asarray(values, float) for name, values in covariates.items()}
    return attach(model, _lives=lives, _covariates=given)


@shown
@dataclass(frozen=True, slots=True)
class BestFit:
    """One distribution's maximum likelihood fit, from `compare_distributions`.

    Attributes
    ----------
    distribution : str
        "weibull", "lognormal" or "exponential".
    shape : float
        The Weibull's β, or the lognormal's 1 / σ.
    scale : float
        The scale at the units' mean covariates, in units of usage.
    effects : dict of str to float
        The change in log life for one unit more of each covariate.
    log_likelihood : float
        The log likelihood at its maximum.
    aic : float
        Akaike's information criterion. Lower is better, and a gap of 6 is clear.
    weight : float
        Akaike's weight, which is this fit's share of the support among those compared.

    Examples
    --------
    >>> from wearcast.reliability import LifeData, compare_distributions
    >>> best = compare_distributions(LifeData.of([610, 820, 900, 950, 1010, 1040], failed=1))[0]
    >>> best.distribution, round(best.shape, 1), round(best.scale)
    ('weibull', 8.4, 946)
    """

    distribution: Distribution
    shape: float
    scale: float
    effects: dict[str, float]
    log_likelihood: float
    aic: float
    weight: float = 1.0


@shown
class Comparison(list[BestFit]):
    """What `compare_distributions` gives: a list of `BestFit`, with the best first.

    Examples
    --------
    >>> from wearcast.reliability import LifeData, compare_distributions
    >>> fits = compare_distributions(LifeData.of([610, 820, 900, 950, 1010, 1040], failed=1))
    >>> fits.to_frame().weight.round(2).to_dict()
    {'weibull': 0.74, 'lognormal': 0.26, 'exponential': 0.0}
    """

    def to_frame(self) -> DataFrame:
        """Give a row for each distribution.

        Returns
        -------
        DataFrame
            The ``weight``, ``aic``, ``log_likelihood``, ``shape`` and ``scale``, and each covariate's effect.
        """
        names = ("weight", "aic", "log_likelihood", "shape", "scale")
        rows = {
            fit.distribution: {name: getattr(fit, name) for name in names}
            | {f"effect of {term}": effect for term, effect in fit.effects.items()}
            for fit in self
        }
        return rows_frame(rows, "distribution")

    def _facts(self) -> dict[str, object]:
        return {"weights": {fit.distribution: fit.weight for fit in self}}


def compare_distributions(
    lives: LifeData | Tabular, covariates: Mapping[str, ArrayLike] | Sequence[str] | None = None
) -> Comparison:
    """Fit the Weibull, the lognormal and the exponential by maximum likelihood, and rank them by AIC.

    Parameters
    ----------
    lives : LifeData, DataFrame or path
        The lives. A table has the columns ``usage`` and ``failed``, and perhaps ``count``, ``entry`` and
        ``last_good``, as for `wearcast.io.read_lives`.
    covariates : list of str, or mapping of str to array_like
        What life depends on: the names of a table's columns, or a number for each row under each name. Log
        life is linear in them, so give 1 / kelvin for Arrhenius' law and the log of a load for a power law. A
        column of text becomes a term of 0 or 1, named as in ``"site=north"``, for each value but the first.

    Returns
    -------
    Comparison
        A list of the fits, with the best first. One that has no maximum is left out, so with no failures it
        is empty.

    Raises
    ------
    InputError
        If the table can't be understood, or a covariate's effect can't be estimated.

    Examples
    --------
    >>> from wearcast.reliability import LifeData, compare_distributions
    >>> fits = compare_distributions(LifeData.of([610, 820, 900, 950, 1010, 1040], failed=1))
    >>> [fit.distribution for fit in fits]
    ['weibull', 'lognormal', 'exponential']
    """
    lives, covariates = as_lives(lives, covariates)
    found = (_best_fit(lives, covariates, name) for name in DISTRIBUTIONS if lives.failures)
    fits = sorted(filter(None, found), key=lambda fit: fit.aic)
    support = [math.exp((fits[0].aic - fit.aic) / 2) for fit in fits]
    return Comparison(replace(fit, weight=own / sum(support)) for fit, own in zip(fits, support, strict=True))


def _best_fit(lives: LifeData, covariates: Mapping[str, ArrayLike], name: Distribution) -> BestFit | None:
    likelihood = _Likelihood(lives, covariates, name)
    peak, hessian = _mode(likelihood, lambda thetas: np.zeros(len(thetas)))
    theta = likelihood.whole(peak)
    inside = math.log(LEAST_SHAPE) < theta[0, 0] < math.log(MOST_SHAPE)
    if not inside or np.linalg.eigvalsh(hessian).min() < 1e-4 * min(likelihood.failures, 1):
        return None
    log, log_scale = float(likelihood.values(theta)[0][0]), float(likelihood.log_scales(theta)[0])
    effects = {name: float(slopes[0]) for name, slopes in likelihood.effects(theta).items()}
    if log_scale > 700:
        return None
    return BestFit(name, math.exp(theta[0, 0]), math.exp(log_scale), effects, log, 2 * (len(peak) - log))
