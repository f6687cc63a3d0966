"""Health as a short vector: from a row of readings to a few coordinates of wear."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wearcast._jit import kernel
from wearcast._types import Floats, Ints
from wearcast.prognostics.health.regimes import nearest_regimes

SOUND, PATCHED, STRANGE = 0, 1, 2
"""How a row was taken: as it came, without a sensor that made no sense, or not at all."""

_ABSURD = 5.0  # ranges beyond the training range: no wear gets there, but a sentinel such as -9999 does


class Projection(NamedTuple):
    """For each row: the wear sensors' z-scores, the coordinates, their weights (0 to 1), and a verdict."""

    scores: Floats
    coordinates: Floats
    weights: Floats
    verdicts: Ints


@dataclass(frozen=True, eq=False)
class HealthSpace:
    """The first ``len(precision)`` sensors show wear; any others only tell the regime.

    ``axes`` turns z-scores into coordinates that are 0 in early life and have unit noise. ``precision``,
    the inverse covariance of the z-scores, says what to expect of each sensor given the others.
    """

    sensors: tuple[str, ...]
    centres: Floats  # [regime, sensor], in early life
    gains: Floats  # [regime, wear sensor]: 1 / standard deviation, or NaN where the sensor is constant
    telling: Floats  # [sensor]: its weight in the distance to a regime
    bounds: Floats  # the lowest and the highest z-score in training
    precision: Floats
    tolerance: Floats  # the largest believable surprise of each sensor, in standard deviations
    axes: Floats
    decline: Floats  # health is 1 − decline · coordinates

    @property
    def dimensions(self) -> int:
        return len(self.axes)

    @cached_property
    def loadings(self) -> Floats:
        """``[wear sensor, coordinate]``: the z-scores to expect of given coordinates."""
        shared = np.linalg.solve(self.precision, self.axes.T)
        return np.asarray(shared @ np.linalg.pinv(self.axes @ shared))

    def project(self, values: Floats) -> Projection:
        rows, wear = len(values), len(self.precision)
        shape = (rows, self.dimensions)
        out = Projection(np.empty((rows, wear)), np.zeros(shape), np.zeros(shape), np.zeros(rows, np.int64))
        _project(
            np.ascontiguousarray(values, dtype=float),
            *(self.centres, self.gains, self.telling, self.bounds, self.precision, self.tolerance, self.axes),
            *out,
            np.empty((wear + 2, wear)),
        )
        return out

    def health(self, values: Floats) -> Floats:
        _, coordinates, weights, _ = self.project(values)
        return np.where(weights.any(axis=1), 1 - coordinates @ self.decline, np.nan)


@kernel
def _project(
    values: Floats,
    centres: Floats,
    gains: Floats,
    telling: Floats,
    bounds: Floats,
    precision: Floats,
    tolerance: Floats,
    axes: Floats,
    scores: Floats,
    coordinates: Floats,
    weights: Floats,
    verdicts: Ints,
    scratch: Floats,
) -> None:
    wear = len(precision)
    z, regimes = scratch[wear], nearest_regimes(values, centres, telling)
    for row in range(len(values)):
        regime, present, dropped = regimes[row], 0, 0
        for j in range(wear):
            score = (values[row, j] - centres[regime, j]) * gains[regime, j]
            low, high = bounds[0, j], bounds[1, j]
            if score < low - _ABSURD * (high - low) or score > high + _ABSURD * (high - low):
                score = np.nan
                dropped += 1
            elif score == score:
                present += 1
            scores[row, j] = score
        spare = (present + dropped) // 3
        while present > 0 and dropped <= spare:
            worst = _complete(scores[row], precision, tolerance, axes, scratch, weights[row], present < wear)
            if worst < 0 or present < 3:  # of two sensors that disagree, either may be right
                break
            scores[row, worst] = np.nan
            present -= 1
            dropped += 1
        verdicts[row] = STRANGE if dropped > spare else PATCHED if dropped > 0 else SOUND
        for k in range(len(axes)):
            if dropped > spare:
                weights[row, k] = 0.0
            elif present > 0:
                for j in range(wear):
                    coordinates[row, k] += axes[k, j] * z[j]


@kernel
def _complete(
    scores: Floats,
    precision: Floats,
    tolerance: Floats,
    axes: Floats,
    scratch: Floats,
    weights: Floats,
    gaps: bool,
) -> int:
    """Fill in missing scores with what the others imply, and return the sensor out of line, if any.

    Eliminating a missing sensor from the precision matrix leaves that of the remaining sensors, and the
    row it had gives its conditional mean and variance. The full scores end up in ``scratch[-2]``.
    """
    wear = len(scores)
    z, axis, reduced = scratch[wear], scratch[wear + 1], precision
    size = 0.0
    for j in range(wear):
        z[j] = scores[j] if scores[j] == scores[j] else 0.0
        size += z[j] * z[j]
    if gaps:
        reduced = scratch
        for i in range(wear):
            for j in range(wear):
                reduced[i, j] = precision[i, j]
        for m in range(wear):
            if scores[m] != scores[m]:
                for i in range(wear):
                    if i > m or scores[i] == scores[i]:
                        factor = reduced[i, m] / reduced[m, m]
                        for j in range(wear):
                            reduced[i, j] -= factor * reduced[m, j]
    worst, surprise = -1, 1.0 + size / (9.0 * wear)  # far gone units agree less exactly
    for i in range(wear):
        if scores[i] == scores[i]:
            total = 0.0
            for j in range(wear):
                total += reduced[i, j] * z[j]
            total *= total / (reduced[i, i] * tolerance[i] * tolerance[i])
            if total > surprise:
                worst, surprise = i, total
    for k in range(len(axes)):
        variance = 1.0
        if gaps:
            for j in range(wear):
                axis[j] = axes[k, j]
            for m in range(wear):
                if scores[m] != scores[m]:
                    factor = axis[m] / reduced[m, m]
                    variance += factor * axis[m]
                    for j in range(wear):
                        axis[j] -= factor * reduced[m, j]
        weights[k] = 1 / variance
    for m in range(wear - 1 if gaps else -1, -1, -1):
        if scores[m] != scores[m]:
            total = 0.0
            for j in range(wear):
                total += reduced[m, j] * z[j]
            z[m] = -total / reduced[m, m]
    return worst
