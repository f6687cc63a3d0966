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
    """Inputs that were measured together: each row is one specimen. Life data has the ``time`` of each row.

    Separate ``Samples`` are crossed: every row of one makes a trial with every row of the other.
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
    """What the samples say of one limit state. ``passes`` holds each trial's R_k.

    Crossed samples make more trials than there are ``measurements``. Only ``independent_trials`` of them
    could be made with no measurement used twice, and the posterior is too sure if that is fewer.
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
    """The Beta posterior of the reliability (Wang 2008, eq. 7). Of life data, the rows at ``time`` count.

    By default that is the first time measured.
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
