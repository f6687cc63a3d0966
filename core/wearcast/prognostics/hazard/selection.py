"""Choosing the sensors, alarm codes and attributes that a model's fixed room goes to."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wearcast._types import Floats
from wearcast.prognostics.hazard.features import Features, as_text
from wearcast.prognostics.hazard.moments import telling_moments, tracks_at
from wearcast.prognostics.health.fitting import regime_weights
from wearcast.prognostics.health.regimes import find_regimes
from wearcast.prognostics.history import History, Unit

MOST_SENSORS, MOST_ALARMS, MOST_ATTRIBUTES = 16, 24, 24
_ALARMS_TRIED = 300
_MOST_KINDS = 12  # of an attribute: with more, it is a name and not a kind
_LEAST_LIVES = 3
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
    if len(features.sensors) > MOST_SENSORS or len(codes) > MOST_ALARMS:
        return _most_telling(features, history.units)
    return features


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
    for name in sorted({name for unit in units for name in unit.attributes}):
        values = [unit.attributes[name] for unit in units if name in unit.attributes]
        kinds = Counter(map(as_text, values))
        numbers = [value for value in values if not isinstance(value, str) and abs(value) < 1e30]
        if len(kinds) < 2:
            continue
        if len(numbers) > 0.9 * len(values):
            columns[name, None] = float(np.median(numbers))
        elif len(kinds) <= _MOST_KINDS:
            shared = (text for text in sorted(kinds) if kinds[text] >= _LEAST_LIVES)
            columns |= {(name, text): kinds[text] / len(values) for text in shared}
    return tuple(columns)[:MOST_ATTRIBUTES], np.array(list(columns.values())[:MOST_ATTRIBUTES], float)


def _most_telling(features: Features, units: Sequence[Unit]) -> Features:
    """By the best correlation that any of its features has with the life left, or with failing soon."""
    moments = telling_moments(units, features.scale, 2000)
    rows = features.read(tracks_at(features, units, moments.ages), np.concatenate(moments.ages)).astype(float)
    left = moments.left / features.scale
    targets = np.column_stack([np.log(left + 0.2), moments.failed & (left <= 0.04)])
    rows, targets = ((x - x.mean(axis=0)) / (x.std(axis=0) + 1e-9) for x in (rows, targets))
    best = np.abs(rows.T @ targets).max(axis=1)
    merit, count = np.array([best[group].max() for group in features.groups]), len(features.sensors)
    telling = features.telling
    if telling.any():  # the sensors that tell the regime best stay, as all the others depend on it
        merit[np.flatnonzero(telling)[:3]] = np.inf
    sensors = np.sort(np.argsort(-merit[:count], kind="stable")[:MOST_SENSORS])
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
