"""What the trees and the regression see of a unit: running sums, fixed in size and the same in any order.

A track is

    the newest and the earliest age of a reading,
    for each sensor: its latest age and value, two sums for its early level, five sums at each time scale,
    for each alarm code: its three latest ages, and a count at each time scale,
    a number for each attribute column.

Sums fade with the distance from the newest reading, and counts with that from the code's latest alarm.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wearcast._figures import figure
from wearcast._jit import kernel
from wearcast._types import Bools, Floats, Ints, Singles
from wearcast.io.limits import LARGEST_VALUE
from wearcast.prognostics.health.regimes import nearest_regimes
from wearcast.prognostics.tracks import fold_together

SCALES = np.array([0.01, 0.04, 0.15, 0.5])  # in typical lives
OF_AGE, OF_SENSOR, OF_ALARM = 2, 14, 3  # features
_HEAD, _PER_SENSOR, _PER_ALARM, _REMEMBERED = 2, 24, 6, 3
_EARLY = 0.04
_ABSURD = 5.0  # ranges beyond the training range: no wear gets there, but a sentinel such as -9999 does
_STALE = 0.1  # of a typical life
_TIMES = {1: "once", 2: "twice", 3: "three times or more"}


@dataclass(frozen=True, eq=False)
class Features:
    """A value becomes asinh((value − centre) · gain), by the centre and gain of its row's regime.

    ``scale`` is a typical life. An attribute column is a name and the text that it flags; or a name and
    None for a number, which is ``usual`` where it isn't known.
    """

    scale: float
    sensors: tuple[str, ...]
    centres: Floats  # [regime, sensor]
    gains: Floats  # [regime, sensor]
    telling: Floats  # [sensor]: its weight in the distance to a regime
    bounds: Floats  # the lowest and the highest of each sensor in training, before the asinh
    expected: Bools  # [sensor]: nearly every unit had it
    alarms: tuple[str, ...]
    attributes: tuple[tuple[str, str | None], ...]
    usual: Floats

    @cached_property
    def _alarms_at(self) -> int:
        return _HEAD + _PER_SENSOR * len(self.sensors)

    @cached_property
    def _attributes_at(self) -> int:
        return self._alarms_at + _PER_ALARM * len(self.alarms)

    @cached_property
    def _spans(self) -> Floats:
        return np.asarray(SCALES * self.scale)

    def new_track(self) -> Floats:
        track = np.zeros(self._attributes_at + len(self.attributes))
        track[:_HEAD] = track[_HEAD : self._alarms_at : _PER_SENSOR] = -1
        track[self._alarms_at : self._attributes_at].reshape(-1, _PER_ALARM)[:, :_REMEMBERED] = -1
        track[self._attributes_at :] = self.usual
        return track

    def scores(self, values: Floats) -> Floats:
        rows = np.ascontiguousarray(values, dtype=float)
        if rows.shape[1] != len(self.sensors):  # the kernels check no bounds
            raise ValueError(f"values need a column for each of {len(self.sensors)} sensors")
        return _scores(rows, self.centres, self.gains, self.telling, self.bounds)

    def update(self, tracks: Sequence[Floats], bounds: Ints, ages: Floats, values: Floats) -> None:
        fold_together(self.fold, tracks, bounds, ages, values)

    def fold(self, tracks: Floats, bounds: Ints, ages: Floats, values: Floats) -> None:
        """``tracks`` has a row for each unit, which begins with its track."""
        _add_all(tracks, bounds, ages, self.scores(values), self._spans, _EARLY * self.scale)

    def count(self, tracks: Sequence[Floats], bounds: Ints, ages: Floats, codes: Ints) -> None:
        """As ``update``, for alarms. ``codes`` are places in ``alarms``."""
        at, which, spans = np.ascontiguousarray(ages, float), codes.astype(np.int64), self._spans
        for track, start, stop in zip(tracks, bounds[:-1].tolist(), bounds[1:].tolist(), strict=True):
            if stop > start:
                _add_alarms(track[self._alarms_at :], at[start:stop], which[start:stop], spans)

    def describe(self, track: Floats, attributes: Mapping[str, str | float]) -> None:
        """Put the machine's attributes in the track. As with sensors, letter case doesn't matter."""
        folded = {name.casefold(): value for name, value in attributes.items()}
        for column, (name, text) in enumerate(self.attributes):
            value = attributes.get(name, folded.get(name.casefold()))
            if value is not None and text is not None:
                track[self._attributes_at + column] = as_text(value).casefold() == text.casefold()
            elif value is not None and not isinstance(value, str) and abs(value) < LARGEST_VALUE:
                track[self._attributes_at + column] = value

    def knows_any(self, attributes: Mapping[str, str | float]) -> bool:
        return not {name.casefold() for name, _ in self.attributes}.isdisjoint(map(str.casefold, attributes))

    def heard_at(self, tracks: Floats, ages: Floats) -> Floats:
        """The age at the latest reading or alarm. With no reading, it is the present age."""
        alarms = tracks[:, self._alarms_at : self._attributes_at : _PER_ALARM].max(axis=1, initial=-1)
        return np.where(tracks[:, 0] < 0, ages, np.minimum(np.maximum(tracks[:, 0], alarms), ages))

    def last_heard(self, tracks: Floats) -> Floats:
        """``[track, sensor]``: the age at its latest usable value, or −1."""
        return tracks[:, _HEAD : self._alarms_at : _PER_SENSOR]

    def lacking(self, tracks: Floats, ages: Floats) -> Bools:
        """``[track, sensor]``: nearly every unit had it, but this one has had no value of it lately."""
        heard = self.last_heard(tracks)
        lacking: Bools = self.expected & ((heard < 0) | (ages[:, None] - heard > _STALE * self.scale))
        return lacking

    def read(self, tracks: Floats, ages: Floats) -> Singles:
        """A row for each track: the features of age, of each sensor, of each alarm, then the attributes."""
        own = OF_AGE + OF_SENSOR * len(self.sensors) + OF_ALARM * len(self.alarms)
        rows = np.zeros((len(tracks), own + len(self.attributes)), np.float32)
        rows[:, own:] = tracks[:, self._attributes_at :]
        counts = len(self.sensors), len(self.alarms)
        _read(np.ascontiguousarray(tracks), np.ascontiguousarray(ages), *counts, self.scale, SCALES, rows)
        return rows

    @cached_property
    def groups(self) -> list[slice]:
        """The features of each sensor, then those of each alarm."""
        edges = np.cumsum([OF_AGE, *[OF_SENSOR] * len(self.sensors), *[OF_ALARM] * len(self.alarms)]).tolist()
        return list(map(slice, edges, edges[1:]))

    def in_words(self, group: int, track: Floats, age: float, rise: Singles, unit: str) -> str:
        """``rise`` is how far the unit's features are above the usual."""
        if group < len(self.sensors):
            last, recent = rise[self.groups[group]][[0, 2]]
            return f"{self.sensors[group]} is {'up' if last + recent > 0 else 'down'}"
        code = group - len(self.sensors)
        raised = track[self._alarms_at + _PER_ALARM * code :][:_REMEMBERED]
        ago = np.maximum(age - raised[raised >= 0], 0)
        if not len(ago):
            return f"no alarm {self.alarms[code]}"
        ago = ago[ago <= ago[0] + SCALES[1] * self.scale]
        when = f"in the last {figure(ago[-1])} {unit}" if ago[-1] > 1e-6 * self.scale else "just now"
        return f"alarm {self.alarms[code]} {_TIMES[len(ago)]} {when}"


def as_text(value: str | float) -> str:
    return value if isinstance(value, str) else f"{value:.15g}"


@kernel
def _scores(values: Floats, centres: Floats, gains: Floats, telling: Floats, bounds: Floats) -> Floats:
    scores, regimes = np.empty(values.shape), nearest_regimes(values, centres, telling)
    for row in range(len(values)):
        regime = regimes[row]
        for j in range(len(telling)):
            score = (values[row, j] - centres[regime, j]) * gains[regime, j]
            low, high = bounds[0, j], bounds[1, j]
            if low - _ABSURD * (high - low) <= score <= high + _ABSURD * (high - low):
                score = low if score < low else high if score > high else score
                size = abs(score) if abs(score) < 1e150 else 1e150
                scores[row, j] = np.copysign(np.log(size + np.sqrt(size * size + 1)), score)  # a quick asinh
            else:
                scores[row, j] = np.nan
    return scores


@kernel
def _add_all(tracks: Floats, bounds: Ints, ages: Floats, scores: Floats, spans: Floats, early: float) -> None:
    for unit in range(len(tracks)):
        start, stop = bounds[unit], bounds[unit + 1]
        _add_rows(tracks[unit], ages[start:stop], scores[start:stop], spans, early)


@kernel
def _add_rows(track: Floats, ages: Floats, scores: Floats, spans: Floats, early: float) -> None:
    sensors, newest, earliest = scores.shape[1], track[0], track[1]
    for row in range(len(ages)):
        for j in range(sensors):
            if scores[row, j] == scores[row, j]:
                newest = ages[row] if ages[row] > newest else newest
                earliest = ages[row] if earliest < 0 or ages[row] < earliest else earliest
                break
    if track[0] >= 0:
        fade = np.exp((earliest - track[1]) / early)
        for at in range(_HEAD, _HEAD + _PER_SENSOR * sensors, _PER_SENSOR):
            track[at + 2] *= fade
            track[at + 3] *= fade
        for k in range(len(spans)):
            step = (newest - track[0]) / spans[k]
            step = step if step < 1e3 else 1e3
            fade = np.exp(-step)
            for at in range(_HEAD + 4 + 5 * k, _HEAD + _PER_SENSOR * sensors, _PER_SENSOR):
                w, t, x = track[at], track[at + 1], track[at + 2]
                track[at], track[at + 1], track[at + 2] = fade * w, fade * (t - step * w), fade * x
                track[at + 3] = fade * (track[at + 3] - 2 * step * t + step * step * w)
                track[at + 4] = fade * (track[at + 4] - step * x)
    track[0], track[1] = newest, earliest
    for row in range(len(ages)):
        age = ages[row]
        fade = np.exp((earliest - age) / early)
        for j in range(sensors):
            at, x = _HEAD + _PER_SENSOR * j, scores[row, j]
            if x == x:
                if age > track[at] or (age == track[at] and x > track[at + 1]):
                    track[at], track[at + 1] = age, x
                track[at + 2] += fade
                track[at + 3] += fade * x
        for k in range(len(spans)):
            t = (age - newest) / spans[k]
            w = np.exp(t)
            for j in range(sensors if w > 0 else 0):
                at, x = _HEAD + _PER_SENSOR * j + 4 + 5 * k, scores[row, j]
                if x == x:
                    track[at] += w
                    track[at + 1] += w * t
                    track[at + 2] += w * x
                    track[at + 3] += w * t * t
                    track[at + 4] += w * t * x


@kernel
def _add_alarms(records: Floats, ages: Floats, codes: Ints, spans: Floats) -> None:
    for row in range(len(ages)):
        at, age = _PER_ALARM * codes[row], ages[row]
        for k in range(OF_ALARM):
            fade, count = np.exp(-abs(age - records[at]) / spans[k]), records[at + _REMEMBERED + k]
            records[at + _REMEMBERED + k] = count * fade + 1 if age > records[at] else count + fade
        for place in range(at, at + _REMEMBERED):
            if age > records[place]:
                age, records[place] = records[place], age


@kernel
def _read(
    tracks: Floats, ages: Floats, sensors: int, alarms: int, scale: float, scales: Floats, rows: Singles
) -> None:
    for unit in range(len(tracks)):
        track, row, share = tracks[unit], rows[unit], ages[unit] / scale
        row[0], row[1] = share if share < 1e6 else 1e6, np.log(share + 0.02)
        for j in range(sensors):
            at, to = _HEAD + _PER_SENSOR * j, OF_AGE + OF_SENSOR * j
            last = track[at + 1]
            base = track[at + 3] / track[at + 2] if track[at + 2] > 1e-200 else last
            row[to], row[to + 1] = last, base
            for k in range(len(scales)):
                sums, mean, slope = at + 4 + 5 * k, last, 0.0
                w = track[sums]
                if w > 1e-12:
                    t, mean = track[sums + 1] / w, track[sums + 2] / w
                    slope = (track[sums + 4] / w - t * mean) / (track[sums + 3] / w - t * t + 0.05)
                row[to + 2 + 3 * k], row[to + 3 + 3 * k], row[to + 4 + 3 * k] = mean, mean - base, slope
        for j in range(alarms):
            at = _HEAD + _PER_SENSOR * sensors + _PER_ALARM * j
            since = ages[unit] - track[at] if ages[unit] > track[at] else 0.0
            for k in range(OF_ALARM):
                count = track[at + _REMEMBERED + k] * np.exp(-since / (scales[k] * scale))
                row[OF_AGE + OF_SENSOR * sensors + OF_ALARM * j + k] = np.log1p(count)
