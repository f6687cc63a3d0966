"""A system's remaining life, from its independent components' quantiles."""

import numpy as np

from wearcast._errors import InputError
from wearcast._jit import kernel
from wearcast._types import Floats, Ints
from wearcast.prognostics.remaining_life import LEVELS
from wearcast.systems.diagram import Diagram

_NEVER = 1e300  # stands for an infinite life, so that differences stay numbers


def system_lives(diagram: Diagram, lives: Floats) -> Floats:
    """Quantiles (assets, levels) from quantiles (assets, components, levels)."""
    if lives.shape[2] != len(LEVELS):
        raise InputError(f"a remaining life has {len(LEVELS)} quantiles, not {lives.shape[2]}")
    known = ~np.isnan(lives).any(axis=(1, 2))
    # Rounding in storage can leave a quantile a hair below the one before it.
    usable = np.maximum.accumulate(np.clip(lives[known], 0, _NEVER), axis=2)
    knots = np.sort(usable.reshape(len(usable), lives.shape[1] * len(LEVELS)), axis=1)
    found = np.empty((len(usable), len(LEVELS)))
    nodes = np.array(diagram.mirrored().nodes, dtype=np.int64)
    work = np.zeros(len(nodes) + 2), np.zeros(lives.shape[1]), np.zeros(lives.shape[1], dtype=np.int64)
    _invert(nodes, np.ascontiguousarray(usable), knots, LEVELS, *work, found)
    ends = usable[:, :, [0, -1]]
    spans = [np.zeros_like(ends[:, 0]), np.full_like(ends[:, 0], _NEVER)]
    for component, low, high in diagram.nodes:  # the life that goes with the least and greatest lives
        spans.append(np.maximum(spans[low], np.minimum(ends[:, component], spans[high])))
    found[:, [0, -1]] = spans[-1]
    quantiles = np.full((len(lives), len(LEVELS)), np.nan)
    quantiles[known] = np.where(found > _NEVER * 1e-20, np.inf, np.maximum.accumulate(found, axis=1))
    return quantiles


@kernel
def _failed_by(
    time: float, nodes: Ints, lives: Floats, levels: Floats, values: Floats, failed: Floats, passed: Ints
) -> float:
    """P(the system's life ≤ time). ``passed`` remembers each component's place from the last call."""
    for c in range(len(lives)):
        place = passed[c]
        while place < len(levels) and lives[c, place] <= time:
            place += 1
        while place > 0 and lives[c, place - 1] > time:
            place -= 1
        passed[c] = place
        if place == 0 or place == len(levels):
            failed[c] = min(place, 1)
        else:
            share = (time - lives[c, place - 1]) / (lives[c, place] - lives[c, place - 1])
            failed[c] = levels[place - 1] + share * (levels[place] - levels[place - 1])
    values[1] = 1.0
    for n in range(len(nodes)):
        low = values[nodes[n, 1]]
        values[n + 2] = low + failed[nodes[n, 0]] * (values[nodes[n, 2]] - low)
    return float(values[-1])


@kernel
def _invert(
    nodes: Ints,
    lives: Floats,
    knots: Floats,
    levels: Floats,
    values: Floats,
    failed: Floats,
    passed: Ints,
    found: Floats,
) -> None:
    """For each inner level, bisect to two neighbouring knots; between them the curve is a polynomial."""
    for asset in range(len(lives)):
        own, times, first = lives[asset], knots[asset], -1
        for column in range(1, len(levels) - 1):
            level, last = levels[column], len(times) - 1
            while last - first > 1:
                middle = (first + last) // 2
                if _failed_by(times[middle], nodes, own, levels, values, failed, passed) >= level:
                    last = middle
                else:
                    first = middle
            found[asset, column] = times[last]
            if first < 0:
                continue
            early, late = times[first], times[last] * (1 - 1e-14)  # just short of any jump at the knot
            under = _failed_by(early, nodes, own, levels, values, failed, passed) - level
            over = _failed_by(late, nodes, own, levels, values, failed, passed) - level
            if not under < 0 < over:
                continue
            for _ in range(30):  # regula falsi, with the Anderson-Björck scaling of the end that stays
                time = early + (late - early) * (under / (under - over))
                miss = _failed_by(time, nodes, own, levels, values, failed, passed) - level
                found[asset, column] = time
                if abs(miss) < 1e-8:
                    break
                if miss > 0:
                    late, over, under = time, miss, under * max(1 - miss / over, 0.5)
                else:
                    early, under, over = time, miss, over * max(1 - miss / under, 0.5)
