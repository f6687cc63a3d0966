"""Which sensors show wear, judged on block means within each operating regime."""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from wearcast._types import Bools, Floats
from wearcast.prognostics.health.regimes import Regimes, find_regimes
from wearcast.prognostics.history import History

MOST_SENSORS = 16  # each takes room in every track
_BLOCKS = 32
_MOST_ROWS = 600
_SENTINEL = 1000  # standard deviations


@dataclass(frozen=True, eq=False)
class Survey:
    """Every unit's z-scores without spikes: runs of ``rows``, and the means of ``blocks`` of its life."""

    regimes: Regimes
    rows: list[Floats]
    blocks: list[Floats]
    failed: Bools

    def changes(self) -> Floats:
        """Of each failed unit and sensor, from early life to the end."""
        ended = [blocks for blocks, failed in zip(self.blocks, self.failed, strict=True) if failed]
        return np.array([blocks[-1] - early_mean(blocks) for blocks in ended])


def survey_sensors(history: History) -> Survey:
    regimes = find_regimes([unit.values for unit in history.units])
    rows, blocks = [], []
    for unit in history.units:
        stride = -(-len(unit.usage) // (8 * _MOST_ROWS))
        scores, regime = regimes.standardise(unit.values[::-stride][::-1])
        believable = (regimes.spreads[regime] > 0) & (np.abs(scores) < _SENTINEL)
        scores = despike(np.where(believable, scores, np.nan))
        starts = np.unique(np.linspace(0, len(scores), _BLOCKS, endpoint=False).astype(int))
        seen = np.add.reduceat(~np.isnan(scores), starts, dtype=float)
        means = np.add.reduceat(np.nan_to_num(scores), starts) / np.where(seen > 0, seen, np.nan)
        blocks.append(_bridge(means))
        rows.append(scores[np.arange(len(scores)) // 30 % -(-len(scores) // _MOST_ROWS) == 0])
    return Survey(regimes, rows, blocks, np.array([unit.failed for unit in history.units]))


def screen_sensors(survey: Survey, names: tuple[str, ...]) -> tuple[Floats, dict[str, str]]:
    """Each sensor's change over a life as a multiple of its wander, and why some are of no use.

    The change is a high quantile over units, since a sensor may move in one failure mode only.
    """
    rows, changes = np.concatenate(survey.rows), survey.changes()
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        wander = np.sqrt(np.nanmean(bends(survey.blocks) ** 2, axis=0))
        strength = np.nan_to_num(np.nanquantile(np.abs(changes), 0.9, axis=0) / np.maximum(wander, 1e-3))
        varies = np.nanstd(rows, axis=0) > 1e-6
    # A few rows settle it for most pairs.
    some, ignored = rows[:: len(rows) // 500 + 1], {}
    for column, name in enumerate(names):
        if not varies[column]:
            ignored[name] = "constant or empty"
        elif np.isnan(changes[:, column]).mean() > 0.5:
            ignored[name] = "missing for most units"
        elif twins := [
            names[other]
            for other in range(column)
            if names[other] not in ignored
            and not _differ(some[:, [column, other]])
            and _same(rows[:, [column, other]])
        ]:
            ignored[name] = f"a copy of {twins[0]}"
        else:
            continue
        strength[column] = 0
    return strength, ignored


def early_mean(blocks: Floats) -> Floats:
    mean: Floats = blocks[: max(1, len(blocks) // 5)].mean(axis=0)
    return mean


def bends(series: list[Floats]) -> Floats:
    """Second differences, scaled to the noise's variance. The steep end of each life is left out."""
    return np.concatenate([np.diff(one[: max(3, 3 * len(one) // 4)], 2, axis=0) for one in series]) / 6**0.5


def despike(series: Floats) -> Floats:
    """NaN for each value far from the median of its neighbours; a step or a steep rise is kept."""
    if len(series) < 7:
        return series
    # Each column's values are moved up against its end, so that neighbours are real readings.
    order = np.argsort(~np.isnan(series), axis=0, kind="stable")
    packed = np.take_along_axis(series, order, axis=0)
    gaps, columns = np.isnan(packed).sum(axis=0), np.arange(series.shape[1])
    opening = np.median(packed[np.minimum(gaps + np.arange(5)[:, None], len(series) - 1), columns], axis=0)
    steps = np.abs(np.diff(packed, axis=0, prepend=np.nan))
    usual = np.sort(steps, axis=0)[3 * np.maximum(len(series) - gaps - 2, 0) // 4, columns]
    usual = np.maximum(usual, median_filter(np.nan_to_num(steps), size=(11, 1), mode="reflect"))
    # The last values have no later neighbours to vouch for them, so they are held against the rise before.
    closing = np.median(packed[-4:-1], axis=0) + 2 * np.median(np.diff(packed[-6:], axis=0), axis=0)
    padded = np.vstack([*3 * [opening], np.where(np.isnan(packed), opening, packed), *3 * [closing]])
    gap = np.abs(packed - median_filter(np.nan_to_num(padded), size=(7, 1))[3:-3])
    cleaned = np.empty_like(series)
    spikes = (gap > 4 * usual) & (usual > 0) & (gaps < len(series) - 6)
    np.put_along_axis(cleaned, order, np.where(spikes, np.nan, packed), axis=0)
    return cleaned


def _bridge(series: Floats) -> Floats:
    """Straight lines across the gaps of each column that has any value."""
    filled, places, gaps = series.copy(), np.arange(len(series)), np.isnan(series)
    for column in np.flatnonzero(gaps.any(axis=0) & ~gaps.all(axis=0)):
        seen = ~gaps[:, column]
        filled[:, column] = np.interp(places, places[seen], series[seen, column])
    return filled


def _differ(pair: Floats) -> bool:
    both = pair[~np.isnan(pair).any(axis=1)]
    return (
        len(both) > 50
        and bool(both.std(axis=0).all())
        and bool(abs(np.asarray(np.corrcoef(both.T))[0, 1]) < 0.9)
    )


def _same(pair: Floats) -> bool:
    seen = ~np.isnan(pair)
    both = pair[seen.all(axis=1)]
    if len(both) < max(3, seen[:, 0].sum() // 2) or not both.std(axis=0).all():
        return False
    return bool(abs(np.asarray(np.corrcoef(both.T))[0, 1]) > 1 - 1e-9)
