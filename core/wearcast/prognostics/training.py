"""Training a remaining-life model by any method."""

from wearcast._errors import InputError
from wearcast._types import Progress, no_progress
from wearcast.prognostics.classic import train_classic
from wearcast.prognostics.history import History
from wearcast.prognostics.model import RulModel


def train(
    history: History,
    *,
    method: str = "bayes",
    index: str | None = None,
    limit: float | None = None,
    progress: Progress = no_progress,
) -> RulModel:
    """Learn from past lives. ``index`` names one sensor to use as a physical health index."""
    if method not in ("bayes", "classic"):
        raise InputError(f"unknown method {method!r}")
    return train_classic(history, index, progress)
