"""A machine's learned normal behaviour, and what it makes of new rows."""

import hashlib
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from wearcast._display import shown
from wearcast._packing import pack
from wearcast._types import Bools, Floats, Ints
from wearcast.monitoring.normal import scoring
from wearcast.monitoring.normal.duty import RESUMED, Duty

_CHUNK = 2048  # rows whose terms are in memory at once
_MOST_NAMED = 5
_LEAST_BLAME = 0.25  # of the leading sensor's
_CLEAR = 1.5  # standard deviations, below which a sensor's mean isn't what is wrong with it
BAND = 3.0
"""The expected band reaches this many standard deviations to each side."""


@shown
class Departure(NamedTuple):
    """``by`` is how far above its expected value a sensor is, in its own unit; None if it is erratic."""

    sensor: str
    by: float | None


@shown
class Episode(NamedTuple):
    """An abnormal spell, by the positions of its first and last rows over the limit, and of its alert."""

    since: float
    opened: float
    last_over: float
    closed: float | None
    departures: tuple[Departure, ...]

    @property
    def sensors(self) -> list[str]:
        """The leading one first."""
        return [departure.sensor for departure in self.departures]


@shown
class Scores(NamedTuple):
    """A ``score`` for each row, of which 1 is the limit, or NaN if the row wasn't watched."""

    score: Floats
    alerting: Bools
    episodes: list[Episode]


class Standing(NamedTuple):
    """What a track says. Of its ``rows``, some were ``watched``, and in some the machine was ``stopped``."""

    score: float
    episode: Episode | None
    rows: int
    watched: int
    stopped: int
    paused_by: Literal["stop", "conditions", "no values"] | None
    rounded: tuple[str, ...]  # more coarsely than in the history, and so left out


@shown
@dataclass(frozen=True)
class Baseline:
    """Made by ``learn_baseline``. It takes rows with a column for each of ``sensors``.

    Of those, the ``watched`` come first and then the ``conditions``. The machine counts as stopped while
    ``drive`` is within ``stopped_below`` of zero. ``left_out`` says why each other sensor isn't watched.
    """

    watched: tuple[str, ...]
    conditions: tuple[str, ...]
    drive: str | None
    stopped_below: float
    left_out: dict[str, str]
    rows: int
    young: bool
    duty: Duty
    coefficients: Floats
    leverage: Floats
    dynamics: Floats
    precisions: Floats
    by_sensor: Floats
    seasons: Floats
    limits: Floats
    settings: Floats

    @cached_property
    def sensors(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*self.watched, *self.conditions, *filter(None, [self.drive])]))

    @cached_property
    def track_key(self) -> str:
        return hashlib.sha256(pack(self)).hexdigest()[:16]

    def new_track(self) -> Floats:
        """The state that ``score`` carries from one call to the next. Its size never changes."""
        return np.concatenate([np.zeros(self._split), self.duty.new_state()])

    def track_after(self, positions: Floats, values: Floats) -> Floats:
        """A new track that knows the conditions and stops of these rows, but hasn't scored them."""
        track = self.new_track()
        self._terms(track[self._split :], positions, values)
        return track

    def score(
        self, positions: Floats, values: Floats, track: Floats | None = None, statistics: Floats | None = None
    ) -> Scores:
        """Score rows in order. ``positions`` are times in hours, or usages; NaN is a missing value.

        With a ``track``, it goes on from the rows before, and gives only the episodes that close.
        """
        state = self.new_track() if track is None else track
        found = Scores(np.empty(len(positions)), np.empty(len(positions), np.bool_), [])
        own, kept = state[: self._split], np.empty((0, 0)) if statistics is None else statistics
        for start in range(0, len(positions), _CHUNK):
            chunk = slice(start, start + _CHUNK)
            at, watched = (
                np.array(positions[chunk], float),
                np.array(values[chunk, : len(self.watched)], float, order="C"),
            )
            (terms, kinds), done = self._terms(state[self._split :], at, values[chunk]), 0
            while done < len(at):
                done += scoring.score_rows(
                    *(
                        own[: self._season],
                        own[self._season :],
                        at[done:],
                        watched[done:],
                        terms[done:],
                        kinds[done:],
                    ),
                    *(self.coefficients, self.leverage, self.dynamics, self.precisions, self.by_sensor),
                    *(
                        self.seasons,
                        self.limits,
                        self.settings,
                        found.score[start + done :],
                        found.alerting[start + done :],
                    ),
                    kept[start + done :],
                )
                if own[scoring.CLOSED]:
                    found.episodes.append(self._episode(own, float(at[done - 1])))
        if track is None and own[scoring.OPEN]:
            found.episodes.append(self._episode(own, None))
        return found

    def standing(self, track: Floats) -> Standing:
        head = track[: scoring.HEAD].tolist()
        on_grid = self._vectors(track)[scoring.ON_GRID].tolist()
        return Standing(
            head[scoring.SCORE],
            self._episode(track, None) if head[scoring.OPEN] else None,
            *(int(head[scoring.ROWS]), int(head[scoring.WATCHED]), int(head[scoring.STOPS])),
            _PAUSES[int(head[scoring.SKIPPED])],
            tuple(name for name, run in zip(self.watched, on_grid, strict=True) if run >= scoring.COARSER),
        )

    def expected(
        self,
        sensor: str,
        positions: Floats,
        values: Floats,
        distrusted: Collection[str] = (),
        duty: Floats | None = None,
    ) -> tuple[Floats, float]:
        """What a sensor should read in each row, given all the others, and its band's half width.

        It is NaN where the machine isn't watched. Sensors that are ``distrusted`` have no say.
        ``duty`` is from ``duty.new_state``, for rows that come in several calls.
        """
        terms, kinds = self._terms(self.duty.new_state() if duty is None else duty, positions, values)
        place, scale = self.watched.index(sensor), self.by_sensor[0]
        unused = [place, *(j for j, name in enumerate(self.watched) if name in distrusted and j != place)]
        given = terms @ self.coefficients
        residuals = (values[:, : len(self.watched)] - given) / scale
        residuals[:, unused] = np.nan
        scoring.impute_rows(self.precisions[-1], residuals)
        known = (kinds <= RESUMED) & (((terms @ self.leverage) ** 2).sum(axis=1) <= self.settings[0])
        variance = np.linalg.inv(self.precisions[-1][np.ix_(unused, unused)])[0, 0]
        expected = np.where(known, given[:, place] + scale[place] * residuals[:, place], np.nan)
        return expected, float(BAND * scale[place] * np.sqrt(variance))

    @property
    def _season(self) -> int:
        """A track has the scoring state, from here the season's, and from ``_split`` the duty's."""
        return scoring.HEAD + scoring.VECTORS * len(self.watched)

    @property
    def _split(self) -> int:
        return self._season + len(self.conditions)

    def _vectors(self, track: Floats) -> Floats:
        return track[scoring.HEAD : self._season].reshape(scoring.VECTORS, -1)

    def _terms(self, state: Floats, positions: Floats, values: Floats) -> tuple[Floats, Ints]:
        first = len(self.watched)
        stopped = is_stopped(values, self.sensors, self.drive, self.stopped_below)
        return self.duty.terms(state, positions, values[:, first : first + len(self.conditions)], stopped)

    def _episode(self, track: Floats, closed: float | None) -> Episode:
        """A fault in one sensor makes those that move with it look wrong too. They aren't named.

        The sizes are the latest while it is over the limit, and else the greatest.
        """
        own, precision = self._vectors(track), self.precisions[-1]
        blame, pull = (
            own[scoring.BLAME],
            precision @ own[scoring.DEPARTURE if track[scoring.SCORE] > 1 else scoring.PEAK],
        )

        def sizes(places: list[int]) -> tuple[Floats, Bools]:
            covariance = np.linalg.inv(precision[np.ix_(places, places)])
            size = covariance @ pull[places]
            return size * self.by_sensor[0, places], np.abs(size) > _CLEAR * np.sqrt(np.diag(covariance))

        leader, *others = np.argsort(-blame, kind="stable")[: 2 * _MOST_NAMED].tolist()
        named = [leader]
        for other in others:
            if blame[other] >= _LEAST_BLAME * blame[leader] and len(named) < _MOST_NAMED:
                clear = sizes([*named, other])[1]
                named += [other] * bool(clear[-1] or not clear[0])
        size, clear = sizes(named)
        clear[0] |= track[scoring.SHIFTS] > 0
        departures = (
            Departure(self.watched[j], by if shown else None)
            for j, by, shown in zip(named, size.tolist(), clear.tolist(), strict=True)
        )
        since, opened, last_over = track[[scoring.SINCE, scoring.OPENED, scoring.LAST_OVER]].tolist()
        return Episode(since, opened, last_over, closed, tuple(departures))

    def _facts(self) -> dict[str, object]:
        return {
            name: getattr(self, name)
            for name in ("watched", "conditions", "drive", "rows", "young", "left_out")
        }


_PAUSES: tuple[Literal["stop", "conditions", "no values"] | None, ...] = (
    None,
    "stop",
    "conditions",
    "no values",
)


def is_stopped(values: Floats, sensors: Sequence[str], drive: str | None, below: float) -> Bools:
    if drive is None:
        return np.zeros(len(values), np.bool_)
    return np.abs(values[:, sensors.index(drive)]) <= below
