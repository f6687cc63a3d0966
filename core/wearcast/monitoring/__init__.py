"""Watching a machine's signals: against its own normal behaviour, and against plain limits."""

from wearcast.monitoring.normal.baseline import Baseline, Departure, Episode, Scores
from wearcast.monitoring.normal.fleet import Monitoring, monitor
from wearcast.monitoring.normal.learning import Run, learn_baseline
from wearcast.monitoring.normal.roles import guess_conditions
from wearcast.monitoring.normal.watching import Recipe, Watched, watch

__all__ = [
    "Baseline",
    "Departure",
    "Episode",
    "Monitoring",
    "Recipe",
    "Run",
    "Scores",
    "Watched",
    "guess_conditions",
    "learn_baseline",
    "monitor",
    "watch",
]
