"""Past lives as they stood at chosen moments: the rows that the trees and the regression learn from."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from wearcast._types import Bools, Floats, Ints
from wearcast.prognostics.history import Unit

FOLDS = 5
_GOLDEN = (5**0.5 - 1) / 2
_MOST_IN_A_LIFE = 60
_MOST_CANDIDATES = 400  # in a typical life
_IDLE_MOMENTS = 100  # in a typical life that has no readings


class Moments(NamedTuple):
    """``ages`` has an array for each unit, and the others an entry for each moment, unit by unit.

    ``left`` is a lower bound unless ``failed``. ``spans`` is the usage that a moment stands for.
    """

    ages: list[Floats]
    owners: Ints
    folds: Ints
    left: Floats
    failed: Bools
    spans: Floats

    @property
    def shares(self) -> Floats:
        """Weights by which every life counts the same."""
        shares: Floats = 1 / np.bincount(self.owners)[self.owners]
        return shares


def even_moments(units: Sequence[Unit], scale: float, total: int) -> Moments:
    """About ``total``, spread evenly over each life and staggered from one life to the next."""
    each, ages, spans = int(np.clip(total // len(units), 2, _MOST_IN_A_LIFE)), [], []
    for number, unit in enumerate(units):
        possible = _candidates(unit, scale)
        shares = (np.arange(each) + (0.3 + _GOLDEN * number) % 1) / each
        wanted = unit.usage[0] + shares * (unit.life - unit.usage[0])
        if len(possible) > each:
            possible = possible[np.unique(np.searchsorted(possible, wanted, "right").clip(1) - 1)]
        ages.append(possible)
        spans.append(np.full(len(possible), max(unit.life - unit.usage[0], 1e-3 * scale) / len(possible)))
    return _moments(units, ages, spans)


def telling_moments(units: Sequence[Unit], scale: float, total: int) -> Moments:
    """About ``total``, mostly just before a failure or just after an alarm. ``spans`` make up for that."""
    possible = [_candidates(unit, scale) for unit in units]
    kinds = []
    for unit, ages in zip(units, possible, strict=True):
        raised = np.sort(np.concatenate([[-np.inf], *unit.alarms.values()]))
        alarmed = ages - raised[np.searchsorted(raised, ages, "right") - 1] <= 0.02 * scale
        kinds.append(np.where(unit.failed & (unit.life - ages <= 0.06 * scale), 2, alarmed))
    counts = np.bincount(np.concatenate(kinds), minlength=3)
    rare = np.minimum(counts[1:], total // 3)
    chances = np.minimum(np.append(total - rare.sum(), rare) / np.maximum(counts, 1), 1.0)
    rng = np.random.default_rng(0)
    kept = [rng.random(len(kind)) < chances[kind] for kind in kinds]
    spans = [
        max(unit.life - unit.usage[0], 1e-3 * scale) / len(kind) / chances[kind[keep]]
        for unit, kind, keep in zip(units, kinds, kept, strict=True)
    ]
    return _moments(units, [ages[keep] for ages, keep in zip(possible, kept, strict=True)], spans)


def _candidates(unit: Unit, scale: float) -> Floats:
    """A unit is assessed when a reading or an alarm comes; one with no readings, now and then."""
    ages = unit.usage
    if np.isnan(unit.values).all():
        count = int(np.clip(_IDLE_MOMENTS * (unit.life - ages[0]) / scale, 1, 10 * _IDLE_MOMENTS))
        ages = np.linspace(ages[0], unit.life, count, endpoint=False)
    ages = np.unique(np.concatenate([ages, *unit.alarms.values()]))
    ages = ages[ages <= max(unit.life, ages[0])]
    last_in_cell = np.append(np.diff(np.floor(ages * (_MOST_CANDIDATES / scale))) > 0, True)
    return np.asarray(ages[last_in_cell], float)


def _moments(units: Sequence[Unit], ages: list[Floats], spans: list[Floats]) -> Moments:
    owners = np.repeat(np.arange(len(units)), list(map(len, ages)))
    failed, lives = np.array([unit.failed for unit in units]), np.array([unit.life for unit in units])
    folds = np.where(failed, np.cumsum(failed), np.cumsum(~failed)) % FOLDS
    left = np.maximum(lives[owners] - np.concatenate(ages), 0)
    return Moments(ages, owners, folds[owners], left, failed[owners], np.concatenate(spans))


def alarm_rows(unit: Unit, codes: Sequence[str]) -> tuple[Floats, Ints]:
    """The usages of its alarms that have these codes, in order, and each one's place among the codes."""
    raised = [np.asarray(unit.alarms.get(code, ()), float) for code in codes]
    usages = np.concatenate([np.empty(0), *raised])
    order = np.argsort(usages, kind="stable")
    return usages[order], np.repeat(np.arange(len(codes)), list(map(len, raised)))[order]


def tracks_at(tracker: Any, units: Sequence[Unit], ages: Sequence[Floats]) -> Floats:
    """A row for each unit's track at each of its ``ages``. The units have the tracker's sensors."""
    codes, counts = getattr(tracker, "alarms", ()), np.array(list(map(len, ages)))
    tracks = np.tile(tracker.new_track(), (len(units), 1))
    for track, unit in zip(tracks, units, strict=True) if hasattr(tracker, "describe") else ():
        tracker.describe(track, unit.attributes)
    feeds: list[tuple[Any, Any]] = [(tracker.update, [(unit.usage, unit.values) for unit in units])]
    feeds += [(tracker.count, [alarm_rows(unit, codes) for unit in units])] if codes else []
    edges = [
        [[0, *np.searchsorted(at, own, "right").tolist()] for (at, _), own in zip(rows, ages, strict=True)]
        for _, rows in feeds
    ]
    found, starts = np.empty((counts.sum(), tracks.shape[1])), np.cumsum(counts) - counts
    for turn in range(counts.max(initial=0)):
        going = np.flatnonzero(counts > turn)
        for (add, rows), ends in zip(feeds, edges, strict=True):
            new = [(i, slice(*ends[i][turn : turn + 2])) for i in going.tolist()]
            bounds = np.cumsum([0, *(part.stop - part.start for _, part in new)])
            at, what = (np.concatenate([rows[i][k][part] for i, part in new]) for k in (0, 1))
            add([tracks[i] for i, _ in new], bounds, at, what)
        found[starts[going] + turn] = tracks[going]
    return found
