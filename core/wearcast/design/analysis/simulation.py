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
    """The share of draws that fail, with its Clopper-Pearson interval."""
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
