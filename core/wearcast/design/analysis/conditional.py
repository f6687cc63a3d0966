"""R_k: the chance of passing, given measured values of the inputs that have no distribution."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from wearcast._errors import InputError
from wearcast._types import Floats
from wearcast.design.analysis.lines import Lines
from wearcast.design.inputs import Given, Inputs, as_inputs
from wearcast.design.limit_state import Bound, LimitState, bind


def pass_probabilities(limit_state: LimitState, inputs: Given, measured: Mapping[str, Any]) -> Floats:
    """Give the chance of passing for each measured specimen, over the inputs that have a distribution.

    Parameters
    ----------
    limit_state : str or callable
        What must hold, as a formula such as ``"load <= strength"``, or as a function that is above zero at
        failure. A function's parameters are the names of inputs, and it is given arrays.
    inputs : Inputs or dict
        A distribution or a constant for each name, in units that fit the limit state.
    measured : mapping of str to array_like, or DataFrame
        A value, or equally many values, of each other input.

    Returns
    -------
    ndarray, shape (specimens,)
        The probabilities.

    Raises
    ------
    InputError
        If a name is unknown or given twice, or a measurement is not a finite number.

    Examples
    --------
    >>> from wearcast.design import Normal, pass_probabilities
    >>> pass_probabilities("load <= strength", {"strength": Normal(10, 1)}, {"load": [8, 10]}).round(4)
    array([0.9772, 0.5   ])
    """
    inputs, sets = as_inputs(inputs), columns(measured)
    require_distinct(inputs.names, tuple(sets))
    function = bind(limit_state, (*inputs.names, *sets))
    return 1 - failure_probabilities(function, inputs, sets, max(map(len, sets.values()), default=1))


def failure_probabilities(function: Bound, inputs: Inputs, sets: Mapping[str, Floats], count: int) -> Floats:
    inputs = inputs._only(function.names)
    if not inputs._random:
        return (function.finite({**inputs._fixed, **sets}, (count,)) > 0).astype(float)
    failure = np.empty(count)
    for start in range(0, count, 16):
        block = {name: values[start : start + 16] for name, values in sets.items()}
        lines = Lines(function, inputs, block, min(16, count - start))
        failure[start : start + 16] = lines.crossings().failure
    return failure


def columns(measured: Mapping[str, Any]) -> dict[str, Floats]:
    arrays = {}
    for name, values in measured.items():
        try:
            arrays[name] = np.array(values, dtype=float, ndmin=1)
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"the measurements of {name} must be numbers") from None
        if arrays[name].ndim != 1 or not arrays[name].size or not np.isfinite(arrays[name]).all():
            raise InputError(f"the measurements of {name} must be one or more finite numbers")
    if len({len(values) for values in arrays.values()}) > 1:
        counts = ", ".join(f"{len(values)} of {name}" for name, values in arrays.items())
        raise InputError(f"inputs that were measured together need equally many values, not {counts}")
    return arrays


def require_distinct(*groups: tuple[str, ...]) -> None:
    names = [name for group in groups for name in group]
    if twice := [name for place, name in enumerate(names) if name in names[:place]]:
        raise InputError(f"{twice[0]!r} is defined twice: a name is one input, sample or design variable")
