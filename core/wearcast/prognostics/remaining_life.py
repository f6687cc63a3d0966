"""The distribution of remaining useful life (RUL)."""

from dataclasses import asdict, dataclass

import numpy as np

from wearcast._display import shown
from wearcast._errors import require_non_negative, require_probability
from wearcast._jit import kernel
from wearcast._summary import SUMMARY_LEVELS, Summary
from wearcast._tables import frame
from wearcast._types import Axes, DataFrame, Figure, Floats

_LOWER_HALF = np.array([0, 0.002, 0.005, 0.01, 0.02, 0.035, 0.05, 0.075, *np.linspace(0.1, 0.45, 8)])
LEVELS: Floats = np.concatenate([_LOWER_HALF, [0.5], 1 - _LOWER_HALF[::-1]]).round(3)
"""Probabilities at which a distribution is kept: dense in the tails, where decisions are made.

Stores hold quantiles at these levels, so changing them changes the store's format.
"""

INNER_LEVELS: Floats = np.clip(LEVELS, 0.0005, 0.9995)
"""Where to read an unbounded distribution for those levels."""

OLDER = "older than any unit in the library"

_SUMMARY_COLUMNS = np.searchsorted(LEVELS, SUMMARY_LEVELS)
_TRAPEZOID = np.convolve(np.diff(LEVELS), [0.5, 0.5])


@shown
@dataclass(frozen=True, eq=False, slots=True)
class RemainingLife:
    """The distribution of the usage that one unit has left before it fails (its RUL).

    Attributes
    ----------
    quantiles : ndarray, shape (33,)
        The usage left at fixed levels of probability, with straight lines between them. ``to_frame()`` shows
        the levels.
    basis : str
        What the answer rests on, such as "similarity" or "age".
    health : float or None
        The health index, which runs from about 1 when new to 0 at failure.
    warnings : tuple of str
        Reasons to trust the answer less.

    Examples
    --------
    >>> import numpy as np
    >>> from wearcast.prognostics import RemainingLife
    >>> life = RemainingLife(np.linspace(40, 72, 33), basis="similarity")  # as from predict
    >>> life.quantile(0.5), life.failure_within(56)
    (56.0, 0.5)
    """

    quantiles: Floats
    basis: str
    health: float | None = None
    warnings: tuple[str, ...] = ()

    def summary(self) -> Summary:
        """Sum the distribution up.

        Returns
        -------
        Summary
            The mean, median and 90 % interval of the usage left.
        """
        return Summary(*rul_summaries(self.quantiles[None])[0].tolist())

    def quantile(self, level: float) -> float:
        """Give the further usage within which the unit fails with a given probability.

        Parameters
        ----------
        level : float
            The probability, from 0 to 1. The unit is 95 % sure to outlast the answer for 0.05.

        Returns
        -------
        float
            The further usage.
        """
        require_probability(level=level)
        return float(np.interp(level, LEVELS, self.quantiles))

    def failure_within(self, horizon: float) -> float:
        """Give the chance of failing within some further usage.

        Parameters
        ----------
        horizon : float
            The further usage, zero or more.

        Returns
        -------
        float
            The probability, from 0 to 1.
        """
        require_non_negative(horizon=horizon)
        return float(failure_probabilities(self.quantiles[None], horizon)[0])

    def capped_mean(self, cap: float) -> float:
        """Give the mean remaining life with long lives capped, as published benchmarks score it.

        Parameters
        ----------
        cap : float
            Any life beyond this much usage counts as this much.

        Returns
        -------
        float
            The mean of min(RUL, cap).
        """
        levels = np.sort(np.append(LEVELS, self.failure_within(cap)))
        return float(np.trapezoid(np.minimum(np.interp(levels, LEVELS, self.quantiles), cap), levels))

    def to_frame(self) -> DataFrame:
        """Give the whole distribution.

        Returns
        -------
        DataFrame
            The ``quantile`` of the usage left, indexed by its level of probability.
        """
        return frame({"level": LEVELS, "quantile": self.quantiles}, "level")

    def plot(self, ax: Axes | None = None) -> Figure:
        """Draw the chance of having failed against further usage.

        Parameters
        ----------
        ax : matplotlib.axes.Axes
            The axes to draw on. By default a new figure is made.

        Returns
        -------
        matplotlib.figure.Figure
            The picture. A notebook shows it, and its ``savefig`` writes it to a file.
        """
        from wearcast.plot.prognostics import remaining_life_plot

        return remaining_life_plot(self, ax)

    def _facts(self) -> dict[str, object]:
        return asdict(self.summary()) | {
            "basis": self.basis,
            "health": self.health,
            "warnings": self.warnings,
        }

    _overview = None  # the facts say it all


def rul_summaries(quantiles: Floats) -> Floats:
    """Rows of (mean, p05, p50, p95) for rows of quantiles."""
    return np.column_stack([(quantiles * _TRAPEZOID).sum(axis=1), quantiles[:, _SUMMARY_COLUMNS]])


def failure_curves(quantiles: Floats, horizons: Floats) -> Floats:
    """``[row, horizon]``: P(RUL ≤ horizon), for horizons that rise."""
    return _curves(np.ascontiguousarray(quantiles), horizons, LEVELS)


@kernel
def _curves(quantiles: Floats, horizons: Floats, levels: Floats) -> Floats:
    chances = np.empty((len(quantiles), len(horizons)))
    for row in range(len(quantiles)):
        at, passed = quantiles[row], 0
        for k in range(len(horizons)):
            while passed < len(levels) and at[passed] <= horizons[k]:
                passed += 1
            if passed == 0 or passed == len(levels):
                chances[row, k] = 1.0 if passed else 0.0
            else:
                share = (horizons[k] - at[passed - 1]) / (at[passed] - at[passed - 1])
                chances[row, k] = levels[passed - 1] + share * (levels[passed] - levels[passed - 1])
    return chances


def quantiles_at(quantiles: Floats, levels: Floats) -> Floats:
    """Each row's quantiles at its own row of ``levels``."""
    place = np.interp(levels, LEVELS, np.arange(len(LEVELS)))
    low = np.minimum(place.astype(int), len(LEVELS) - 2)
    rows = np.arange(len(quantiles))[:, None]
    found: Floats = quantiles[rows, low] + (place - low) * (quantiles[rows, low + 1] - quantiles[rows, low])
    return found


def failure_probabilities(quantiles: Floats, horizon: float | Floats) -> Floats:
    """P(RUL ≤ horizon) for each row of quantiles, with one horizon or one a row."""
    horizons = np.broadcast_to(horizon, len(quantiles))
    passed = (quantiles <= horizons[:, None]).sum(axis=1)
    upper = np.clip(passed, 1, len(LEVELS) - 1)
    rows = np.arange(len(quantiles))
    low, high = quantiles[rows, upper - 1], quantiles[rows, upper]
    share = np.clip((horizons - low) / np.where(high > low, high - low, 1), 0, 1)
    inside = LEVELS[upper - 1] + share * (LEVELS[upper] - LEVELS[upper - 1])
    return np.where(passed == len(LEVELS), 1.0, inside)
