"""Plain Monte Carlo."""

from collections.abc import Iterator, Sequence
from numbers import Integral

import numpy as np
from scipy import special

from wearcast._errors import InputError
from wearcast._types import Bools
from wearcast.design.analysis.estimate import Estimate, prepared
from wearcast.design.inputs import Given, Inputs
from wearcast.design.limit_state import Bound, LimitState

_BLOCK = 8192  # small enough for a formula's temporary arrays to stay in the processor's cache


def monte_carlo(limit_state: LimitState, inputs: Given, *, draws: int = 1_000_000, seed: int = 0) -> Estimate:
    """Estimate a failure probability by the share of random draws that fail.

    It suits any limit state, but takes about 100 / p draws to find a probability p to a tenth of itself.

    Parameters
    ----------
    limit_state : str or callable
        What must hold, as a formula such as ``"load <= strength"``, or as a function that is above zero at
        failure. A function's parameters are the names of inputs, and it is given arrays.
    inputs : Inputs or dict
        A distribution or a constant for each name, in units that fit the limit state.
    draws : int
        The number of draws.
    seed : int
        The seed of the random numbers. The same seed gives the same result.

    Returns
    -------
    Estimate
        The probability, with its 95 % Clopper-Pearson interval.

    Raises
    ------
    InputError
        If the limit state uses an unknown name or no random input, or is not finite at some draw.

    Examples
    --------
    >>> from wearcast.design import Normal, monte_carlo
    >>> inputs = {"load": Normal(10, 3), "strength": Normal(25, 4)}
    >>> round(monte_carlo("load <= strength", inputs, draws=200_000).failure_probability, 3)
    0.001
    """
    function, used = prepared(limit_state, inputs)
    return counted(sum(int(block.sum()) for block in failures([function], used, draws, seed)), draws)


def failures(functions: Sequence[Bound], inputs: Inputs, draws: int, seed: int) -> Iterator[Bools]:
    """Blocks of (functions, draws), true where a function fails."""
    if not isinstance(draws, Integral) or draws < 1 or seed < 0:
        raise InputError(
            f"draws must be a whole number above zero and seed not negative, not {draws}, {seed}"
        )
    generator = np.random.Generator(np.random.SFC64(seed))
    for start in range(0, draws, _BLOCK):
        count = min(_BLOCK, draws - start)
        values = inputs._draw(generator, count)
        yield np.array([function.finite(values, (count,)) > 0 for function in functions])


def counted(failed: int, draws: int) -> Estimate:
    low = special.betaincinv(failed, draws - failed + 1, 0.025) if failed else 0.0
    high = special.betaincinv(failed + 1, draws - failed, 0.975) if failed < draws else 1.0
    return Estimate(float(failed / draws), draws, interval=(float(low), float(high)))
