"""The user's own posterior, by slice sampling (Neal 2003) along directions learnt in warm-up.

Convergence is judged by rank-normalised split R̂ and the effective sample size (Vehtari, Gelman, Simpson,
Carpenter and Bürkner 2021).
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from wearcast._display import shown
from wearcast._errors import InputError
from wearcast._summary import SUMMARY_LEVELS, Summary
from wearcast._tables import rows_frame
from wearcast._types import DataFrame, Floats

_WARM_UP = (10, 10, 10, 20, 50, 100, 200)  # sweeps between adaptations
_MOST_STEPS = 30


@shown
@dataclass(frozen=True, slots=True, eq=False)
class Chains:
    """Draws from a posterior, from `sample_posterior`, with the checks on them.

    Attributes
    ----------
    draws : dict of str to ndarray, shape (chains, draws)
        Each parameter's draws.
    r_hat : dict of str to float
        How well the chains agree about each parameter. It should be below 1.01.
    effective_size : dict of str to float
        How many independent draws would say as much. It should be 400 or more.

    Examples
    --------
    >>> from wearcast.reliability import sample_posterior
    >>> chains = sample_posterior(lambda x: -x * x / 2, {"x": 0.0}, draws=100, chains=2)
    >>> chains.draws["x"].shape, chains.converged  # too few draws to rely on
    ((2, 100), False)
    """

    draws: dict[str, Floats]
    r_hat: dict[str, float]
    effective_size: dict[str, float]

    @property
    def converged(self) -> bool:
        """Whether every parameter passes both checks. If not, don't rely on the draws."""
        return all(self.r_hat[name] < 1.01 and self.effective_size[name] >= 400 for name in self.draws)

    def summary(self, name: str) -> Summary:
        """Sum up one parameter's posterior.

        Parameters
        ----------
        name : str
            The parameter.

        Returns
        -------
        Summary
            Its mean, median and 90 % interval.
        """
        return Summary(
            float(self.draws[name].mean()), *np.quantile(self.draws[name], SUMMARY_LEVELS).tolist()
        )

    def to_frame(self) -> DataFrame:
        """Give a row for each parameter.

        Returns
        -------
        DataFrame
            The ``mean``, ``p05``, ``p50``, ``p95``, ``r_hat`` and ``effective_size``.
        """
        table = rows_frame({name: self.summary(name) for name in self.draws}, "parameter")
        return table.assign(
            r_hat=table.index.map(self.r_hat), effective_size=table.index.map(self.effective_size)
        )

    def _facts(self) -> dict[str, object]:
        return {"means": {name: own.mean() for name, own in self.draws.items()}, "converged": self.converged}


def sample_posterior(
    log_density: Callable[..., float],
    start: Mapping[str, float],
    bounds: Mapping[str, tuple[float, float]] | None = None,
    *,
    draws: int = 1000,
    chains: int = 4,
    seed: int = 0,
) -> Chains:
    """Draw from the posterior of a model of your own, by slice sampling. No gradient or tuning is needed.

    Parameters
    ----------
    log_density : callable
        Takes the parameters as keywords, and returns the log likelihood plus the log prior, up to a constant.
    start : mapping of str to float
        A plausible value of each parameter.
    bounds : mapping of str to (float, float)
        The lower and upper limits of the parameters that have any. A limit may be infinite.
    draws : int
        The number of draws in each chain after its warm-up, 20 or more.
    chains : int
        The number of chains, 2 or more.
    seed : int
        The seed of the random numbers. The same seed gives the same result.

    Returns
    -------
    Chains
        The draws. Look at ``converged`` before you use them.

    Raises
    ------
    InputError
        If a start is outside its bounds, or the log density is not finite there.

    Examples
    --------
    >>> import math
    >>> from wearcast.reliability import sample_posterior
    >>> def log_density(r):  # 12 trials passed and 3 failed
    ...     return 12 * math.log(r) + 3 * math.log(1 - r)
    >>> chains = sample_posterior(log_density, start={"r": 0.5}, bounds={"r": (0, 1)})
    >>> chains.converged, round(chains.summary("r").mean, 1)
    (True, 0.8)
    """
    if draws < 20 or chains < 2 or not start:
        raise InputError("sampling needs a parameter, 2 chains and 20 draws at least")
    if unknown := set(bounds or ()) - set(start):
        raise InputError(f"{min(unknown)} has bounds but no start")
    axes = {name: _Axis(*(bounds or {}).get(name, (-math.inf, math.inf))) for name in start}
    for name, axis in axes.items():
        if not axis.low < start[name] < axis.high:
            raise InputError(f"{name} must start strictly between {axis.low:g} and {axis.high:g}")

    def density(point: Floats) -> float:
        values, stretch = {}, 0.0
        for (name, axis), free in zip(axes.items(), point.tolist(), strict=True):
            values[name], log_slope = axis.bound(free)
            stretch += log_slope
            if not (axis.low < values[name] < axis.high and abs(free) < 1e100):
                return -math.inf
        try:
            log = float(log_density(**values)) + stretch
        except ArithmeticError:  # an overflow, far out in a tail
            return -math.inf
        return log if math.isfinite(log) else -math.inf

    origin = np.array([axis.free(start[name]) for name, axis in axes.items()])
    with np.errstate(all="ignore"):
        if density(origin) == -math.inf:
            raise InputError("the log density must be finite at the start")
        paths = _run(density, origin, chains, draws, np.random.default_rng(seed))
    bound = {
        name: np.array([[axis.bound(free)[0] for free in path] for path in paths[:, :, place].tolist()])
        for place, (name, axis) in enumerate(axes.items())
    }
    return Chains(
        bound, {n: r_hat(v) for n, v in bound.items()}, {n: effective_size(v) for n, v in bound.items()}
    )


@dataclass(frozen=True, slots=True)
class _Axis:
    """Maps a bounded parameter to the whole line, so that a rate of 1e-9 is as easy as one of 1."""

    low: float
    high: float

    def free(self, value: float) -> float:
        if self.low == -math.inf:
            return value if self.high == math.inf else math.log(self.high - value)
        return math.log(value - self.low) - (0 if self.high == math.inf else math.log(self.high - value))

    def bound(self, free: float) -> tuple[float, float]:
        """The parameter, and the log of its derivative up to a constant."""
        if self.low == -math.inf and self.high == math.inf:
            return free, 0.0
        grown = math.exp(free) if free < 700 else math.inf
        if self.low == -math.inf:
            return self.high - grown, free
        if self.high == math.inf:
            return self.low + grown, free
        return self.low + (self.high - self.low) * grown / (1 + grown), free - 2 * math.log1p(grown)


def _run(
    density: Callable[[Floats], float], origin: Floats, chains: int, draws: int, rng: np.random.Generator
) -> Floats:
    # R̂ can only see a chain that is stuck if the chains start apart.
    offsets = 2 * rng.standard_normal((chains, len(origin)))
    points = [origin + offset if density(origin + offset) > -math.inf else origin for offset in offsets]
    directions = np.eye(len(origin))
    for sweeps in _WARM_UP:
        paths = np.array([_walk(density, point, directions, sweeps, rng) for point in points])
        points = list(paths[:, -1])
        late = paths[:, sweeps // 2 :]
        moves = (late - late.mean(axis=1, keepdims=True)).reshape(-1, len(origin))
        deviations = np.maximum(moves.std(axis=0), 1e-150)
        correlation = (moves / deviations).T @ (moves / deviations) / len(moves)
        directions = 3 * np.linalg.cholesky(correlation + np.eye(len(origin)) / len(moves)).T * deviations
    return np.array([_walk(density, point, directions, draws, rng) for point in points])


def _walk(
    density: Callable[[Floats], float],
    point: Floats,
    directions: Floats,
    sweeps: int,
    rng: np.random.Generator,
) -> Floats:
    path, height = np.empty((sweeps, len(point))), density(point)
    for sweep in range(sweeps):
        for direction in directions:
            level = height - rng.standard_exponential()
            left = -rng.random()
            right = left + 1
            leftward = int(_MOST_STEPS * rng.random())
            for _ in range(leftward):
                if density(point + left * direction) < level:
                    break
                left -= 1
            for _ in range(_MOST_STEPS - 1 - leftward):
                if density(point + right * direction) < level:
                    break
                right += 1
            for _ in range(200):  # only a density that is not a function of its arguments runs out
                step = left + (right - left) * rng.random()
                if (proposed := density(point + step * direction)) >= level:
                    point, height = point + step * direction, proposed
                    break
                left, right = (step, right) if step < 0 else (left, step)
        path[sweep] = point
    return path


def r_hat(draws: Floats) -> float:
    """For draws of shape (chains, length): 1 if the chains agree in both location and spread."""
    folded = np.abs(draws - np.median(draws))
    return max(_variances(_scores(_halves(values)))[2] for values in (draws, folded))


def effective_size(draws: Floats) -> float:
    """How many independent draws would locate the bulk and both 5 % tails as well as these do."""
    halves = _halves(draws)
    tails = [(halves <= edge).astype(np.float64) for edge in np.quantile(draws, [0.05, 0.95])]
    return min(_effective_size(values) for values in (_scores(halves), *tails))


def _halves(draws: Floats) -> Floats:
    half = draws.shape[1] // 2
    return np.concatenate([draws[:, :half], draws[:, -half:]])


def _scores(draws: Floats) -> Floats:
    ordered = np.sort(draws, axis=None)
    ranks = (np.searchsorted(ordered, draws, "left") + np.searchsorted(ordered, draws, "right") + 1) / 2
    scores: Floats = special.ndtri((ranks - 3 / 8) / (draws.size + 1 / 4))
    return scores


def _variances(chains: Floats) -> tuple[float, float, float]:
    """The variance within chains, that over all of them, and the root of their ratio."""
    within = float(chains.var(axis=1, ddof=1).mean())
    overall = within * (1 - 1 / chains.shape[1]) + float(chains.mean(axis=1).var(ddof=1))
    return within, overall, math.sqrt(overall / within) if within > 0 else math.inf


def _effective_size(chains: Floats) -> float:
    length = chains.shape[1]
    within, overall, _ = _variances(chains)
    if within == 0:
        return 0.0
    spectrum = np.abs(np.fft.rfft(chains - chains.mean(axis=1, keepdims=True), 2 * length)) ** 2
    covariances = np.fft.irfft(spectrum)[:, :length].mean(axis=0) / (length - 1)
    correlations = 1 - (within - covariances) / overall
    # Geyer's rule: add pairs of correlations for as long as they are positive, and never let them rise.
    pairs = correlations[: length // 2 * 2].reshape(-1, 2).sum(axis=1)
    time = 2 * float(np.maximum(np.minimum.accumulate(pairs), 0).sum()) - 1
    return chains.size / max(time, 1 / math.log10(chains.size))
