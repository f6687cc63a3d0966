"""Watching a machine's signals: against its own normal behaviour, and against plain limits."""

from wearcast.monitoring.normal.baseline import Baseline, Departure, Episode, Scores
from wearcast.monitoring.normal.learning import Run, learn_baseline
from wearcast.monitoring.normal.roles import guess_conditions
from wearcast.monitoring.normal.watching import Recipe, watch

__all__ = [
    "Baseline",
    "Departure",
    "Episode",
    "Recipe",
    "Run",
    "Scores",
    "guess_conditions",
    "learn_baseline",
    "watch",
]
