"""Choosing the matching's settings by leave-one-out validation over the training units."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from wearcast._types import Bools, Floats, Ints
from wearcast.prognostics.evaluation.scores import crps
from wearcast.prognostics.history import Unit
from wearcast.prognostics.similarity.hypotheses import Settings, Table
from wearcast.prognostics.similarity.matcher import Matcher
from wearcast.prognostics.similarity.matching import match
from wearcast.prognostics.similarity.observations import Observations
from wearcast.prognostics.similarity.track import new_track

_CHOICES: dict[str, Sequence[Any]] = {
    "age_spread": (0.015, 0.03, 0.06, 0.12, 0.25, 0.5, 1.0, 3.0),
    "dimensions": (1, 2, 3, 4),
    "power": (2, 3, 4, 6, 8, 12, 16, 24, 32),
    "softness": (0.06, 0.25, 0.5, 1.0, 2.0, 4.0, 16.0),
    "offset": (0.03, 0.1, 0.3, 1.0, 3.0, 10.0),
    "side_offset": (0.03, 0.1, 0.3, 1.0, 3.0, 10.0),
    "shapes": (2, 4, 7, 12, 24, 300),
    "drift": (0.0, 0.006, 0.015, 0.04, 0.1, 0.25, 0.6),
    "misfit": (0.0, 0.001, 0.0025, 0.006, 0.015, 0.04, 0.1),
    "window": (0.06, 0.12, 0.25, 0.5, 1.0, 3.0),
    "stretch": (1.05, 1.1, 1.2, 1.3, 1.5, 1.8),
}
MOST_TRIALS = 50
_EARLIEST = 0.05
_WORTH_HURRYING = 300  # columns: a smaller table is searched fast enough
_SAME = 0.002  # the mean difference between two searches' quantiles, as a share
_GOLDEN = (5**0.5 - 1) / 2


class Cuts(NamedTuple):
    """Library units as they were at some ages, and what was ``left`` (at least, unless ``failed``)."""

    observations: Observations
    owners: Ints
    left: Floats
    failed: Bools

    def take(self, rows: Bools | Ints) -> "Cuts":
        observations = Observations._make(field[rows] for field in self.observations)
        return Cuts(observations, self.owners[rows], self.left[rows], self.failed[rows])


def cut_shares(units: int, each: int) -> Floats:
    """``[cut, unit]``: shares of life, evenly spread and staggered from one unit to the next."""
    shares: Floats = (np.arange(each)[:, None] + (0.3 + _GOLDEN * np.arange(units)) % 1) / each
    return shares


def cut_units(matcher: Matcher, by_name: dict[str, Unit], total: int) -> Cuts:
    """About ``total`` cuts, each at a reading."""
    curves = matcher.curves
    units = [by_name[curve.name] for curve in curves]
    each = int(np.clip(round(total / sum(curve.failed for curve in curves)), 2, 24))
    tracks, done = np.array([new_track(matcher.space) for _ in units]), np.zeros(len(units), int)
    parts = []
    for shares in _EARLIEST + (1 - _EARLIEST) * cut_shares(len(units), each):
        at = np.array([c.start + share * (c.life - c.start) for c, share in zip(curves, shares, strict=True)])
        upto = np.array([np.searchsorted(u.usage, age, "right") for u, age in zip(units, at, strict=True)])
        new = [(u.usage[a:b], u.values[a:b]) for u, a, b in zip(units, done, upto, strict=True)]
        ages, values = map(np.concatenate, zip(*new, strict=True))
        matcher.update(list(tracks), np.append(0, np.cumsum(upto - done)), ages, values)
        left = np.array([curve.seen for curve in curves]) - tracks[:, 1]
        owners = np.flatnonzero((upto > done) & (left > 0))
        parts.append((tracks[owners], owners, left[owners]))
        done = upto
    stacked, owners, left = map(np.concatenate, zip(*parts, strict=True))
    failed = np.array([curve.failed for curve in curves])[owners]
    cuts = Cuts(matcher.observations(stacked, stacked[:, 1]), owners, left, failed)
    return cuts.take(cuts.observations.filled > 0)


def loss(quantiles: Floats, left: Floats, scale: float) -> float:
    """CRPS on a scale that makes an error count for more the nearer the failure."""
    origin = 0.2 * scale
    return float(crps(np.log(quantiles + origin), np.log(left + origin)).mean())


def tune(matcher: Matcher, cuts: Cuts, most_trials: int, tried: Callable[[], None]) -> tuple[Settings, float]:
    """Walk one setting at a time while the loss falls by more than chance would explain."""
    cuts = cuts.take(cuts.failed)
    needed = 1 - 0.2 / len(np.unique(cuts.owners))
    losses: dict[Settings, float] = {}
    tables: dict[tuple[float, ...], Table] = {}

    def trial(settings: Settings) -> float:
        if settings not in losses and len(losses) < most_trials:
            key = settings.dimensions, settings.shapes, settings.stretch
            if key not in tables:
                tables[key] = replace(matcher, settings=settings).table
            found = match(tables[key], settings, cuts.observations, cuts.owners, quick=matcher.quick)
            losses[settings] = loss(found.quantiles, cuts.left, matcher.scale)
            tried()
        return losses.get(settings, np.inf)

    best, before = matcher.settings, None
    while best != before:
        before = best
        for name, choices in _CHOICES.items():
            choices = choices[: matcher.space.dimensions] if name == "dimensions" else choices
            if name == "side_offset" and best.dimensions == 1:
                continue
            for step in 1, -1:
                while 0 <= (place := choices.index(getattr(best, name)) + step) < len(choices):
                    candidate = replace(best, **{name: choices[place]})
                    if not needed * trial(best) > trial(candidate):
                        break
                    best = candidate
    return best, losses[best]


def quick_will_do(matcher: Matcher, cuts: Cuts) -> bool:
    """Whether the quick search gives the thorough one's answers, which it does unless they are very sharp."""
    if len(matcher.table.lives) < _WORTH_HURRYING:
        return False
    thorough, quick = (
        match(matcher.table, matcher.settings, cuts.observations, cuts.owners, quick=quick).quantiles[:, 1:-1]
        for quick in (False, True)
    )
    return bool(np.mean(np.abs(quick - thorough) / (thorough + 0.05 * matcher.scale)) < _SAME)
