"""Scores of the chance of failing within a horizon. Censored units count too."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from wearcast._display import shown
from wearcast._tables import frame
from wearcast._types import Bools, DataFrame, Floats
from wearcast.prognostics.evaluation.scores import auc
from wearcast.prognostics.history import History, Unit
from wearcast.prognostics.lifetimes import LEAST_FAILURES, Lifetimes
from wearcast.prognostics.model import RulModel, forecasts
from wearcast.prognostics.remaining_life import failure_probabilities

_BANDS = (0.0, 0.01, 0.05, 0.2, 0.5, 0.8, np.inf)
_MOST_MOMENTS = 12_000


@shown
@dataclass(frozen=True)
class Band:
    """Predictions of about the same chance: their mean, and the share that did fail."""

    predictions: int
    predicted: float
    observed: float


@shown
@dataclass(frozen=True)
class RiskScores:
    """How well the chance of failing soon was predicted. It is the ``within`` of an `Evaluation`.

    Attributes
    ----------
    horizon : float
        How much further usage counts as soon.
    predictions : int
        The number of predictions.
    failures : int
        How many of them were followed by a failure within the horizon.
    auc : float or None
        The area under the ROC curve, which is 1 for a perfect ranking and 0.5 for chance. It is None unless
        some failed and some did not.
    brier : float
        The mean squared error of the chance. Lower is better.
    calibration : tuple of Band
        Predictions of about the same chance: their number (``predictions``), their mean (``predicted``), and
        the share that did fail (``observed``).
    age_only_auc : float or None
        The ``auc`` of predictions from age alone.
    age_only_brier : float or None
        The ``brier`` of predictions from age alone.

    Examples
    --------
    The classic method keeps this example quick. Leave it out for real work.

    >>> from wearcast.datasets import simulated_fleet
    >>> from wearcast.prognostics import evaluate
    >>> risk = evaluate(simulated_fleet(6), folds=2, within=20, method="classic").within
    >>> risk.horizon, risk.auc > 0.5
    (20, True)
    """

    horizon: float
    predictions: int
    failures: int
    auc: float | None
    brier: float
    calibration: tuple[Band, ...]
    age_only_auc: float | None
    age_only_brier: float | None

    def to_frame(self) -> DataFrame:
        """Give the calibration.

        Returns
        -------
        DataFrame
            A row for each band of chances, with the columns ``predicted``, ``observed`` and ``predictions``.
        """
        names = ("predicted", "observed", "predictions")
        return frame({name: [getattr(band, name) for band in self.calibration] for name in names})

    def _facts(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "calibration"}


class Risks(NamedTuple):
    """The model's chances, those of age alone (NaN if it can't say), and whether the failure came."""

    chances: Floats
    by_age: Floats
    happened: Bools


def usual_horizon(history: History) -> float:
    """15 % of the median failed life, to one figure."""
    lives = [unit.life for unit in history.units if unit.failed and len(unit.usage)]
    return float(f"{0.15 * np.median(lives):.1g}") if lives else 1.0


def risks_along(model: RulModel, trained_on: History, held: Sequence[Unit], horizon: float) -> Risks:
    """At the readings and alarms of each held-out life, bar those censored within the horizon."""
    usages = [np.unique(np.concatenate([unit.usage, *unit.alarms.values()])) for unit in held]
    usages = [
        at[at < unit.life if unit.failed else at + horizon <= unit.life]
        for unit, at in zip(held, usages, strict=True)
    ]
    step = -(-sum(map(len, usages)) * 4 // _MOST_MOMENTS) or 1
    usages = [at[number % step :: step] for number, at in enumerate(usages)]
    happened = np.concatenate(
        [unit.failed & (unit.life - at <= horizon) for unit, at in zip(held, usages, strict=True)]
    )
    lives = forecasts(model, History(trained_on.sensors, tuple(held)), usages)
    answered = np.array([life is not None for life in lives], bool)
    chances = np.array([life.failure_within(horizon) for life in lives if life])
    lifetimes, ages = Lifetimes.of(trained_on.units), np.concatenate(usages)[answered]
    by_age = np.full(len(ages), np.nan)
    if lifetimes.failed.sum() >= LEAST_FAILURES:
        by_age = failure_probabilities(lifetimes.quantiles(ages), horizon)
    return Risks(chances, by_age, happened[answered])


def risk_scores(parts: Sequence[Risks], horizon: float) -> RiskScores | None:
    chances, by_age, happened = map(np.concatenate, zip(*parts, strict=True))
    if not len(chances):
        return None
    bands = [rows for low, high in pairwise(_BANDS) if (rows := (chances >= low) & (chances < high)).any()]
    aged = not np.isnan(by_age).any()
    return RiskScores(
        horizon=horizon,
        predictions=len(chances),
        failures=int(happened.sum()),
        auc=auc(chances, happened),
        brier=float(np.mean((chances - happened) ** 2)),
        calibration=tuple(
            Band(int(r.sum()), float(chances[r].mean()), float(happened[r].mean())) for r in bands
        ),
        age_only_auc=auc(by_age, happened) if aged else None,
        age_only_brier=float(np.mean((by_age - happened) ** 2)) if aged else None,
    )
