"""Inputs that are known only by a few measurements."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from wearcast._display import shown
from wearcast._errors import InputError
from wearcast._tables import as_pandas, is_frame
from wearcast._types import Floats, Ints
from wearcast.design.analysis.conditional import columns, failure_probabilities, require_distinct
from wearcast.design.inputs import Given, as_inputs
from wearcast.design.limit_state import LimitState, bind
from wearcast.reliability import Reliability

MAX_TRIALS = 100_000


@shown
@dataclass(frozen=True, eq=False, slots=True)
class Samples:
    """Measurements of inputs that have no known distribution. Each row is one specimen.

    Inputs that were measured together go in one ``Samples``. Separate ones are crossed, so that every row of
    one makes a trial with every row of the other.

    Parameters
    ----------
    values : mapping of str to array_like, or DataFrame
        Equally many values under each input's name. A frame's column ``time`` is taken as the next argument.
    time : array_like, shape (rows,)
        For inputs that change with age, the time at which each row was measured.

    Raises
    ------
    InputError
        If a value is not a finite number, or the lengths differ.

    Examples
    --------
    >>> import pandas as pd
    >>> from wearcast.design import Samples
    >>> Samples(pd.DataFrame({"load": [96, 101, 99], "time": [0, 0, 1]}))
    Samples(values={'load': [96, 101, 99]}, time=[0, 0, 1])
    """

    values: dict[str, Floats]
    time: Floats | None

    def __init__(self, values: Mapping[str, Any], time: Any = None) -> None:
        if is_frame(values):
            values = {str(name): column for name, column in as_pandas(values).items()}
            time = values.pop("time", None) if time is None else time
        if not values or "time" in values:
            raise InputError("samples need at least one input, and their time is given apart from the inputs")
        checked = columns(values if time is None else {**values, "time": time})
        object.__setattr__(self, "time", checked.pop("time", None))
        object.__setattr__(self, "values", checked)

    def _rows(self, time: float) -> Ints:
        if self.time is None:
            return np.arange(len(next(iter(self.values.values()))))
        if not len(rows := np.flatnonzero(np.isclose(self.time, time, rtol=1e-12, atol=0))):
            times = ", ".join(f"{each:g}" for each in np.unique(self.time)[:20])
            raise InputError(f"{', '.join(self.values)} was not measured at time {time:g}, only at {times}")
        return rows


@shown
@dataclass(frozen=True, eq=False, slots=True)
class Evidence:
    """What measured samples say of one limit state, from `sample_reliability`.

    Attributes
    ----------
    posterior : Reliability
        The belief about the chance of passing.
    passes : ndarray, shape (trials,)
        Each trial's chance of passing.
    measurements : int
        The number of rows that were measured. Crossed samples make more trials than that.
    independent_trials : int
        How many trials could be made with no measurement used twice. If that is fewer than there are trials,
        the posterior is too sure.

    Examples
    --------
    >>> from wearcast.design import Samples, sample_reliability
    >>> crossed = [Samples({"load": [8, 9, 12]}), Samples({"strength": [11, 13]})]
    >>> evidence = sample_reliability("load <= strength", {}, crossed)
    >>> len(evidence.passes), evidence.measurements, evidence.independent_trials
    (6, 5, 2)
    """

    posterior: Reliability
    passes: Floats
    measurements: int
    independent_trials: int


def sample_reliability(
    limit_state: LimitState,
    inputs: Given,
    samples: Samples | Sequence[Samples],
    *,
    prior: Reliability | None = None,
    time: float | None = None,
) -> Evidence:
    """Estimate a reliability when some inputs are known only by a few measurements (Wang 2008, eq. 7).

    Each measured row is a trial, which counts as a success by its chance of passing.

    Parameters
    ----------
    limit_state : str or callable
        What must hold, as a formula such as ``"load <= strength"``, or as a function that is above zero at
        failure. A function's parameters are the names of inputs, and it is given arrays.
    inputs : Inputs or dict
        A distribution or a constant for each name, in units that fit the limit state.
    samples : Samples or sequence of Samples
        The measurements of the other inputs.
    prior : Reliability
        What is believed beforehand. The default is uniform.
    time : float
        For samples that have times, the one whose rows count. By default it is the first.

    Returns
    -------
    Evidence
        The posterior of the reliability.

    Raises
    ------
    InputError
        If the limit state uses none of the samples, or nothing was measured at that time.

    Examples
    --------
    >>> from wearcast.design import Normal, Samples, sample_reliability
    >>> loads = Samples({"load": [7.2, 8.1, 6.9, 7.7, 8.4]})
    >>> evidence = sample_reliability("load <= strength", {"strength": Normal(10, 1)}, loads)
    >>> round(evidence.posterior.summary().mean, 2)
    0.84
    """
    groups, given = as_groups(samples), as_inputs(inputs)
    time = first_time(groups) if time is None else time
    sets, count = crossed(groups, time)
    require_distinct(given.names, tuple(sets))
    function = bind(limit_state, (*given.names, *sets))
    if not sets.keys() & function.names:
        raise InputError("the limit state uses none of the sampled inputs")
    failure = failure_probabilities(function, given, sets, count)
    posterior = (prior or Reliability()).update(count, float(failure.sum()))
    return Evidence(posterior, 1 - failure, *measurement_counts(groups, function.names, [time]))


def as_groups(samples: Samples | Sequence[Samples]) -> tuple[Samples, ...]:
    groups = (samples,) if isinstance(samples, Samples) else tuple(samples)
    require_distinct(*(tuple(group.values) for group in groups))
    return groups


def measured_times(groups: Sequence[Samples]) -> list[float]:
    return sorted({time for group in groups if group.time is not None for time in group.time.tolist()})


def first_time(groups: Sequence[Samples]) -> float:
    return min(measured_times(groups), default=0.0)


def crossed(groups: Sequence[Samples], time: float) -> tuple[dict[str, Floats], int]:
    """Every combination of rows, and how many there are. Rows of different times don't combine."""
    rows = [group._rows(time) for group in groups]
    if (count := math.prod(map(len, rows))) > MAX_TRIALS:
        raise InputError(
            f"the samples make {count:,} trials, and {MAX_TRIALS:,} are allowed; "
            "put inputs that were measured together in one table, or give them a distribution"
        )
    grids = zip(groups, np.meshgrid(*rows, indexing="ij"), strict=True)
    return {
        name: values[grid.ravel()] for group, grid in grids for name, values in group.values.items()
    }, count


def measurement_counts(
    groups: Sequence[Samples], names: Sequence[str], times: Sequence[float]
) -> tuple[int, int]:
    """The rows that bear on a function of ``names``, and the trials they make with none used twice."""
    counts = [
        sum(len(group._rows(time)) for time in (times[:1] if group.time is None else times))
        for group in groups
        if group.values.keys() & names
    ]
    return sum(counts), min(counts)
