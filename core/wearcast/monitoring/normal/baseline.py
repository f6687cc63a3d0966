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
    """How one sensor differs from what is expected of it, in an `Episode`.

    Attributes
    ----------
    sensor : str
        Its name.
    by : float or None
        How far it is above its expected value, in its own unit. It is None if the sensor is erratic and not
        shifted.

    Examples
    --------
    >>> from wearcast.datasets import simulated_machine
    >>> from wearcast.monitoring import monitor
    >>> rows = simulated_machine(days=30, fault_day=24)
    >>> found = monitor(rows[480:], learn=rows[:480], conditions=["load"])
    >>> (departure,) = found.watched["machine"].scores.episodes[0].departures
    >>> departure.sensor, departure.by > 3
    ('temperature', True)
    """

    sensor: str
    by: float | None


@shown
class Episode(NamedTuple):
    """A spell of abnormal behaviour. Its positions are times in hours, or usages, like those of its `Run`.

    Attributes
    ----------
    since : float
        The position of its first row over the limit.
    opened : float
        The position at which the alert was raised.
    last_over : float
        The position of its last row over the limit.
    closed : float or None
        The position at which the alert ended, or None if it is still open.
    departures : tuple of Departure
        The sensors to blame, the leading one first.

    Examples
    --------
    >>> import numpy as np
    >>> from wearcast.monitoring import Run, learn_baseline
    >>> values = np.random.default_rng(0).normal(size=(700, 2))
    >>> values[600:, 1] += 9  # the second sensor jumps
    >>> run = Run(np.arange(700.0), values)
    >>> baseline = learn_baseline(["flow", "vibration"], [run.between(0, 500)])
    >>> (episode,) = baseline.score(run.positions[500:], values[500:]).episodes
    >>> episode.since, episode.closed, episode.sensors
    (600.0, None, ['vibration'])
    """

    since: float
    opened: float
    last_over: float
    closed: float | None
    departures: tuple[Departure, ...]

    @property
    def sensors(self) -> list[str]:
        """The names of the sensors to blame, the leading one first."""
        return [departure.sensor for departure in self.departures]


@shown
class Scores(NamedTuple):
    """What a `Baseline` makes of some rows.

    Attributes
    ----------
    score : ndarray, shape (rows,)
        How abnormal each row is. The limit is 1, and NaN means that the row wasn't watched.
    alerting : ndarray of bool, shape (rows,)
        Whether an alert was open at each row.
    episodes : list of Episode
        The abnormal spells.

    Examples
    --------
    >>> import numpy as np
    >>> from wearcast.monitoring import Run, learn_baseline
    >>> values = np.random.default_rng(0).normal(size=(700, 2))
    >>> values[600:, 1] += 9  # the second sensor jumps
    >>> run = Run(np.arange(700.0), values)
    >>> baseline = learn_baseline(["flow", "vibration"], [run.between(0, 500)])
    >>> baseline.score(run.positions[500:], values[500:]).alerting[[50, 150]].tolist()
    [False, True]
    """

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
    """A machine's normal behaviour, from `learn_baseline`.

    The attributes from ``duty`` on are the fitted model. They are there to be stored, and not to be read.

    Attributes
    ----------
    watched : tuple of str
        The sensors that it watches.
    conditions : tuple of str
        The sensors that explain those.
    drive : str or None
        The sensor that tells when the machine is stopped.
    stopped_below : float
        The machine counts as stopped while ``drive`` is within this of zero.
    left_out : dict of str to str
        Why each other sensor isn't watched.
    rows : int
        The number of rows that it was learned from.
    young : bool
        Whether the history was too short to show every season, so that slow drifts have wider limits.
    duty : Duty
        How the conditions become the terms of the regression.
    coefficients : ndarray
        The regression of each watched sensor on those terms.
    leverage : ndarray
        What tells conditions that were never seen.
    dynamics : ndarray
        How each row's residuals follow from those of the row before.
    precisions : ndarray
        The inverse covariance of the residuals, at each span of averaging.
    by_sensor : ndarray
        Each sensor's scale, rounding and looseness.
    seasons : ndarray
        The range of the conditions' slow averages.
    limits : ndarray
        The limit of each statistic.
    settings : ndarray
        The limit of leverage, the span of a drift, and the rows that it takes to open and to close an alert.

    Examples
    --------
    >>> import numpy as np
    >>> from wearcast.datasets import simulated_machine
    >>> from wearcast.monitoring import Run, learn_baseline
    >>> rows = simulated_machine(days=20)
    >>> names = ["load", "temperature", "vibration"]
    >>> baseline = learn_baseline(names, [Run(np.arange(480.0), rows[names].to_numpy())], ["load"])
    >>> baseline.sensors
    ('temperature', 'vibration', 'load')
    >>> values = rows[list(baseline.sensors)].to_numpy()
    >>> expected, band = baseline.expected("temperature", np.arange(480.0), values)
    >>> round(band)  # degrees to each side
    1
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
        """The columns that its methods take: the ``watched``, then the ``conditions``, then the ``drive``."""
        return tuple(dict.fromkeys([*self.watched, *self.conditions, *filter(None, [self.drive])]))

    @cached_property
    def track_key(self) -> str:
        """Text that is equal for two baselines exactly when one can carry on the other's tracks."""
        return hashlib.sha256(pack(self)).hexdigest()[:16]

    def new_track(self) -> Floats:
        """Make the state that ``score`` carries from one call to the next.

        Returns
        -------
        ndarray
            A flat array whose size never changes.
        """
        return np.concatenate([np.zeros(self._split), self.duty.new_state()])

    def track_after(self, positions: Floats, values: Floats) -> Floats:
        """Make a track that knows the conditions and stops of some rows, but has not scored them.

        Parameters
        ----------
        positions : ndarray, shape (rows,)
            The rows' times in hours, or their usages, in rising order.
        values : ndarray, shape (rows, sensors)
            The readings, in the order of ``sensors``, with NaN for a missing one.

        Returns
        -------
        ndarray
            The track, for scoring the rows that follow.
        """
        track = self.new_track()
        self._terms(track[self._split :], positions, values)
        return track

    def score(
        self, positions: Floats, values: Floats, track: Floats | None = None, statistics: Floats | None = None
    ) -> Scores:
        """Score rows against what is normal.

        Parameters
        ----------
        positions : ndarray, shape (rows,)
            The rows' times in hours, or their usages, in rising order.
        values : ndarray, shape (rows, sensors)
            The readings, in the order of ``sensors``, with NaN for a missing one.
        track : ndarray
            The state after the rows before, which is changed in place. With it, only the episodes that close
            are given, and ``standing`` has the one that is open.
        statistics : ndarray, shape (rows, limits)
            If given, it is filled with each row's statistics, before they are divided by ``limits``.

        Returns
        -------
        Scores
            A score for each row, and the episodes.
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
        """Say how a machine stands after the rows that a track has had.

        Parameters
        ----------
        track : ndarray
            The track.

        Returns
        -------
        Standing
            The latest ``score`` and the open ``episode``, if any. It counts the ``rows``, and those that were
            ``watched`` or ``stopped``. ``paused_by`` says why the latest wasn't watched, and ``rounded``
            names the sensors that are left out for being rounded more coarsely than in the history.
        """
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
        """Give what one sensor should read in each row, given all the others.

        Parameters
        ----------
        sensor : str
            One of ``watched``.
        positions : ndarray, shape (rows,)
            The rows' times in hours, or their usages, in rising order.
        values : ndarray, shape (rows, sensors)
            The readings, in the order of ``sensors``, with NaN for a missing one.
        distrusted : collection of str
            Other sensors that are to have no say.
        duty : ndarray
            For rows that come in several calls, the state from ``duty.new_state()``.

        Returns
        -------
        expected : ndarray, shape (rows,)
            The expected value in the sensor's unit, or NaN where the machine isn't watched.
        band : float
            The half width of the normal band around it, which is three standard deviations.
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
