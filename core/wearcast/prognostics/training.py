"""Training a remaining-life model by any method."""

from collections import Counter

from wearcast._errors import InputError
from wearcast._tables import Tabular
from wearcast._types import Progress, no_progress
from wearcast.prognostics.classic.model import train_classic
from wearcast.prognostics.degradation.model import train_degradation
from wearcast.prognostics.history import History, as_history
from wearcast.prognostics.model import RulModel
from wearcast.prognostics.similarity.library import LEAST_ROWS
from wearcast.prognostics.similarity.training import train_bayes
from wearcast.prognostics.stack.training import train_stack

METHODS = ("stack", "bayes", "classic")
_ENOUGH_FAILURES = 8


def train(
    history: History | Tabular,
    *,
    method: str = "stack",
    index: str | None = None,
    limit: float | None = None,
    progress: Progress = no_progress,
) -> RulModel:
    """Learn a remaining-life model from past lives.

    Nothing needs tuning, as the settings are chosen by validation on lives that are held out. If no sensor
    does better than age, the model answers from age alone. Its ``report`` says how well it did.

    Parameters
    ----------
    history : History, DataFrame or path
        Past lives. A table has the columns ``asset``, ``usage`` (or ``time``) and any sensors. An optional
        column, ``failed``, is false in every row of a unit that has not failed.
    method : {"stack", "bayes", "classic"}
        The default, "stack", weighs several models by how well each predicts lives that it has not seen.
        "bayes" is similarity to past lives alone. "classic" is similarity as it was published, and its
        intervals are far too narrow to plan by.
    index : str
        One sensor to use as a physical health index, which similarity then matches alone.
    limit : float
        The value of ``index`` that means failure, in that sensor's unit. With fewer than 8 failed units, the
        model then extrapolates the degradation to it.
    progress : callable
        Called as ``progress(stage, done, total)`` while the work goes on.

    Returns
    -------
    RulModel
        The model, for `predict`, `explain` and `save_model`.

    Raises
    ------
    InputError
        If the table can't be understood, too few units have failed, or ``index`` is no sensor.

    Examples
    --------
    >>> from wearcast.datasets import simulated_fleet
    >>> from wearcast.prognostics import train
    >>> model = train(simulated_fleet(6))
    >>> "vibration" in model.sensors
    True
    >>> model.report.validated.rmse < model.report.age_only.rmse
    True
    """
    if method not in METHODS:
        raise InputError(f"unknown method {method!r}; choose from {', '.join(METHODS)}")
    history = as_history(history)
    if index is not None:
        if history.column(index) < 0:
            known = ", ".join(history.sensors) or "none"
            raise InputError(f"there is no sensor {index!r}; the sensors are {known}")
        index = history.sensors[history.column(index)]
    for name, times in Counter(unit.name for unit in history.units).most_common(1):
        if times > 1:
            raise InputError(f"each life needs a name of its own, but {times} are called {name!r}")
    history = history._in_rows()
    if limit is not None:
        if index is None:
            raise InputError("a limit needs an index: name the sensor that it applies to")
        if sum(unit.failed and len(unit.usage) >= LEAST_ROWS for unit in history.units) < _ENOUGH_FAILURES:
            return train_degradation(history, index, limit)
    if method == "stack" and index is None:
        return train_stack(history, progress)
    return (train_classic if method == "classic" else train_bayes)(history, index, progress)
