"""What a machine is asked to do: its conditions as regression terms, and its stops, starts and gaps."""

from dataclasses import dataclass

import numpy as np

from wearcast._jit import kernel
from wearcast._types import Bools, Floats, Ints

STEADY, RESUMED, STOPPED, UNKNOWN = range(4)
"""A row follows on from the last, comes after a gap, is of a stop or its warm-up, or lacks a condition."""

_POSITION, _STEP, _REST, _BEGUN, _AVERAGED, _HEAD = range(6)
_GAP = 4.0  # times the recent step
_LONGEST_HOLD = 60  # rows
_FURTHEST = 1e3  # standard deviations, so that one wild value leaves the averages in good time


@dataclass(frozen=True)
class Duty:
    """How conditions become terms: standardised, perhaps quadratic, and averaged over ``lags`` rows.

    A condition that ``holds`` changes so slowly that its last value stands in for a missing one. ``step``
    is the usual distance between rows, and ``settling`` the most rows that a warm-up takes.
    """

    centre: Floats
    scale: Floats
    holds: Bools
    quadratic: bool
    lags: Floats
    step: float
    settling: int

    @property
    def _plain_terms(self) -> int:
        count = len(self.centre)
        return count + self.quadratic * count * (count + 1) // 2

    @property
    def width(self) -> int:
        """The number of terms, of which the first is the constant."""
        return 1 + self._plain_terms * (1 + len(self.lags))

    def new_state(self) -> Floats:
        state = np.zeros(_HEAD + 2 * len(self.centre) + self._plain_terms * len(self.lags))
        state[_STEP], state[_HEAD : _HEAD + len(self.centre)] = self.step, np.nan
        return state

    def terms(
        self, state: Floats, positions: Floats, conditions: Floats, stopped: Bools
    ) -> tuple[Floats, Ints]:
        """Each row's terms and its kind. ``state`` is changed in place."""
        terms, kinds = np.zeros((len(positions), self.width)), np.empty(len(positions), np.int64)
        rows = np.ascontiguousarray(positions), np.ascontiguousarray(conditions), stopped
        shape = self.centre, self.scale, self.holds, self.quadratic, self.lags, self.settling
        _terms(state, rows[0], rows[1], rows[2], *shape, terms, kinds)
        return terms, kinds


@kernel
def _terms(
    state: Floats,
    positions: Floats,
    conditions: Floats,
    stopped: Bools,
    centre: Floats,
    scale: Floats,
    holds: Bools,
    quadratic: bool,
    lags: Floats,
    settling: int,
    terms: Floats,
    kinds: Ints,
) -> None:
    count = len(centre)
    plain = (terms.shape[1] - 1) // (1 + len(lags))
    last, ages, averages = state[_HEAD:], state[_HEAD + count :], state[_HEAD + 2 * count :]
    for row in range(len(positions)):
        kind, step = STEADY, positions[row] - state[_POSITION]
        if not state[_BEGUN] or step < 0 or 0 < _GAP * state[_STEP] < step:
            kind = RESUMED
        if state[_BEGUN] and step > 0:  # a lasting change of pace soon stops looking like gaps
            state[_STEP] += 0.2 * (min(step, _GAP * state[_STEP]) - state[_STEP])
        state[_POSITION], state[_BEGUN] = positions[row], 1
        for i in range(count):
            if np.isfinite(conditions[row, i]):
                last[i] = min(max((conditions[row, i] - centre[i]) / scale[i], -_FURTHEST), _FURTHEST)
                ages[i] = 0
            else:
                ages[i] += 1
                if np.isnan(last[i]) or not holds[i] or ages[i] > _LONGEST_HOLD:
                    kind = UNKNOWN
        if kind != UNKNOWN:
            terms[row, 0], place = 1, 1 + count
            for i in range(count):
                terms[row, 1 + i] = last[i]
                for j in range(i + 1 if quadratic else 0):
                    terms[row, place] = last[i] * last[j]
                    place += 1
            for lag in range(len(lags)):
                weight = 1 / lags[lag] if state[_AVERAGED] else 1.0
                for i in range(plain):
                    place = lag * plain + i
                    averages[place] += weight * (terms[row, 1 + i] - averages[place])
                    terms[row, 1 + plain + place] = averages[place]
            state[_AVERAGED] = 1
        if stopped[row]:
            kind, state[_REST] = STOPPED, min(state[_REST] + 2, settling)
        elif state[_REST] > 0:
            kind, state[_REST] = STOPPED, state[_REST] - 1
        kinds[row] = kind
