"""Choosing the sensors, alarm codes and attributes that a model's fixed room goes to."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wearcast._types import Floats
from wearcast.io.limits import LARGEST_VALUE
from wearcast.prognostics.hazard.features import OF_AGE, Features, as_text
from wearcast.prognostics.hazard.moments import telling_moments, tracks_at
from wearcast.prognostics.health.fitting import regime_weights
from wearcast.prognostics.health.regimes import find_regimes
from wearcast.prognostics.history import History, Unit

MOST_SENSORS, MOST_ALARMS, MOST_ATTRIBUTES = 16, 24, 24
_ALARMS_TRIED = 300
_MOST_KINDS = 12  # of an attribute: with more, it is a name and not a kind
_LEAST_LIVES = 3
_CLEARLY, _MANY_UNITS = 3.2, 20  # standard errors over units; with fewer units, less has to do
_CONSTANT = 0.05  # the share of its variance that a condition has within units
_COPY = 0.9999  # correlation
_MOST_ROWS = 50_000


def fit_features(history: History, scale: float) -> Features:
    units = history.units
    stride = -(-sum(len(unit.usage) for unit in units) // _MOST_ROWS)
    values = np.concatenate([unit.values[::stride] for unit in units])
    varying = np.flatnonzero(np.fmax.reduce(values, initial=-np.inf) > np.fmin.reduce(values, initial=np.inf))
    history = history.with_sensors([history.sensors[column] for column in varying])
    lives = Counter(code for unit in units for code, raised in unit.alarms.items() if len(raised))
    common = sorted(lives, key=lambda code: (-lives[code], code))[:_ALARMS_TRIED]
    codes = tuple(sorted(code for code in common if lives[code] >= _LEAST_LIVES))
    scaling = _scaling(history, values[:, varying])
    present = np.mean([~np.isnan(unit.values).all(axis=0) for unit in history.units], axis=0)
    features = Features(scale, history.sensors, *scaling, present > 0.9, codes, *_attribute_columns(units))
    return _most_telling(features, history.units)


def _scaling(history: History, values: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Each regime's centres and gains, the weights that tell regimes apart, and the bounds."""
    if not history.sensors:
        return np.zeros((1, 0)), np.zeros((1, 0)), np.zeros(0), np.zeros((2, 0))
    regimes = find_regimes([unit.values for unit in history.units])
    regime = regimes.assign(values)
    centres, gains = regimes.centres.copy(), np.zeros(regimes.centres.shape)
    for number, sensor in np.ndindex(centres.shape):
        column = values[regime == number, sensor]
        if len(column := column[~np.isnan(column)]):
            low, middle, high = np.quantile(column, [0.25, 0.5, 0.75])
            away = np.abs(column - middle)
            # A counter that is mostly zero has no interquartile range.
            spread = high - low or (np.quantile(away[away > 0], 0.25) if away.any() else np.inf)
            centres[number, sensor], gains[number, sensor] = middle, 1 / spread
    scores = (values - centres[regime]) * gains[regime]
    bounds = np.array([np.fmin.reduce(scores, initial=-1.0), np.fmax.reduce(scores, initial=1.0)])
    return centres, gains, regime_weights(regimes.centres, regimes.spreads), bounds


def _attribute_columns(units: Sequence[Unit]) -> tuple[tuple[tuple[str, str | None], ...], Floats]:
    columns: dict[tuple[str, str | None], float] = {}
    for name in sorted(
        {name for unit in units for name in unit.attributes} - {"name"}
    ):  # a label, not a trait
        values = [unit.attributes[name] for unit in units if name in unit.attributes]
        kinds = Counter(map(as_text, values))
        numbers = [value for value in values if not isinstance(value, str) and abs(value) < LARGEST_VALUE]
        if len(kinds) < 2:
            continue
        if len(numbers) > 0.9 * len(values):
            columns[name, None] = float(np.median(numbers))
        elif len(kinds) <= _MOST_KINDS:
            shared = (text for text in sorted(kinds) if kinds[text] >= _LEAST_LIVES)
            columns |= {(name, text): kinds[text] / len(values) for text in shared}
    return tuple(columns)[:MOST_ATTRIBUTES], np.array(list(columns.values())[:MOST_ATTRIBUTES], float)


def _most_telling(features: Features, units: Sequence[Unit]) -> Features:
    """A sensor stays if it says something that age doesn't, or is a condition that differs between units."""
    moments = telling_moments(units, features.scale, 2000)
    rows = features.read(tracks_at(features, units, moments.ages), np.concatenate(moments.ages)).astype(float)
    left, count = moments.left / features.scale, len(features.sensors)
    targets = np.column_stack([np.log(left + 0.2), moments.failed & (left <= 0.04)])
    levels = rows[:, [group.start for group in features.groups[:count]]]
    of_age = np.column_stack([np.ones(len(rows)), rows[:, :OF_AGE]])
    rows, targets = (x - of_age @ np.linalg.lstsq(of_age, x)[0] for x in (rows, targets))
    starts = np.unique(moments.owners, return_index=True)[1]
    by_unit = np.array([np.add.reduceat(rows * target[:, None], starts) for target in targets.T])
    best = (np.abs(by_unit.mean(axis=1)) / (by_unit.std(axis=1) + 1e-9)).max(axis=0) * np.sqrt(len(starts))
    merit = np.array([best[group].max() for group in features.groups])
    sizes = np.diff(starts, append=len(rows))
    within = levels - np.repeat(np.add.reduceat(levels, starts) / sizes[:, None], sizes, axis=0)
    needed = _CLEARLY if len(starts) >= _MANY_UNITS else _CLEARLY - 1
    kept = (merit[:count] > needed) | (within.var(axis=0) < _CONSTANT * levels.var(axis=0))
    scores = (levels - levels.mean(axis=0)) / (levels.std(axis=0) + 1e-300)
    kept &= ~np.triu(np.abs(scores.T @ scores) > _COPY * len(scores), 1)[kept].any(axis=0)
    telling = features.telling
    if kept.any():  # the sensors that tell the regime best stay, as all the others depend on it
        witnesses = np.flatnonzero(telling)[:3]
        merit[witnesses], kept[witnesses] = np.inf, True
    order = np.argsort(-merit[:count], kind="stable")
    sensors = np.sort(order[kept[order]][:MOST_SENSORS])
    alarms = np.sort(np.argsort(-merit[count:], kind="stable")[:MOST_ALARMS])
    span = np.ptp(features.centres, axis=0)
    apart = span * features.gains.mean(axis=0) > 20
    telling = np.where(apart, 2 / np.maximum(span, 1e-300), telling)
    return replace(
        features,
        sensors=tuple(features.sensors[column] for column in sensors),
        centres=features.centres.take(sensors, axis=1),
        gains=features.gains.take(sensors, axis=1),
        telling=telling[sensors],
        bounds=features.bounds.take(sensors, axis=1),
        expected=features.expected[sensors],
        alarms=tuple(features.alarms[column] for column in alarms),
    )
