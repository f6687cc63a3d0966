"""A baseline over a machine's life: it grows while it is young, and is learned again after a repair."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from wearcast._display import shown
from wearcast._errors import InputError
from wearcast._types import Floats
from wearcast.monitoring.normal.baseline import Baseline, Episode, Scores
from wearcast.monitoring.normal.learning import Run, learn_baseline

ENOUGH_ROWS = 300
"""For a machine to have a baseline of its own."""
GROWTH = 2
"""A young baseline is learned again each time that its rows have grown by this factor."""
_OLD_NEWS_HOURS = 60 * 24.0
_LEAD_IN = 100  # rows
_POOR_FIT = 0.1  # the share of its own rows that a baseline may alert on


@shown
class Watched(NamedTuple):
    """``scores`` has every episode, and ``stopped`` counts the rows of stops and warm-ups."""

    scores: Scores
    baseline: Baseline
    stopped: int


@shown
@dataclass(frozen=True)
class Recipe:
    """How to learn from runs with a column for each of ``sensors``. The rest is as for ``learn_baseline``."""

    sensors: tuple[str, ...]
    conditions: tuple[str, ...] | None = None
    drive: str | None = None
    margin: float = 1.0
    like: Floats | None = None

    def learn(self, runs: Sequence[Run], trusted: int | None = None) -> Baseline:
        return learn_baseline(
            self.sensors,
            runs,
            self.conditions,
            drive=self.drive,
            margin=self.margin,
            like=self.like,
            trusted=trusted,
        )

    def score(self, baseline: Baseline, run: Run, track: Floats | None = None) -> Scores:
        columns = [self.sensors.index(name) for name in baseline.sensors]
        return baseline.score(run.positions, run.values[:, columns], track)

    def track_after(self, baseline: Baseline, run: Run, rows: int) -> Floats:
        lead_in, columns = (
            run.between(max(rows - _LEAD_IN, 0), rows),
            list(map(self.sensors.index, baseline.sensors)),
        )
        return baseline.track_after(lead_in.positions, lead_in.values[:, columns])

    def relearn(self, run: Run, trusted: int | None = None) -> Baseline:
        """From all of the run, at its level since the last repair; if more changed, only from then on."""
        baseline, run = self.learn([run], trusted), known_by(run, len(run))
        start = first_row_after(run, max(run.repairs, default=-math.inf))
        latest = run.between(start, len(run))
        if start and self.score(baseline, latest).alerting.mean() > _POOR_FIT:
            with suppress(InputError):
                return self.learn([latest], None if trusted is None else max(trusted - start, 0))
        return baseline


def first_row_after(run: Run, position: float) -> int:
    return int(run.positions.searchsorted(position, "right"))


def rows_after_repair(before: int, enough: int = ENOUGH_ROWS) -> int:
    """How many it takes to find a machine's new level, when so many came before its repair."""
    return max(enough // 3, enough - before, before // 50)


def next_growth(repaired: int, rows: int) -> int:
    """At how many rows to learn again, if the last repair came after the first ``repaired`` of them."""
    return rows + max(int((GROWTH - 1) * (rows - repaired)), ENOUGH_ROWS // 3)


def watch(
    recipe: Recipe,
    history: Sequence[Run],
    readings: Run,
    baseline: Baseline | None = None,
    *,
    own: bool = True,
) -> Watched:
    """Score a machine's ``readings`` in order, using only what was known at each.

    ``history`` is the machine's own run, or else (not ``own``) those of others like it. ``baseline`` is
    what ``recipe`` learns from that, if it is at hand. A machine's own baseline grows with the readings while
    it is young and no episode is open. After each repair, no row is scored until it has been learned again.

    >>> values = np.random.default_rng(0).normal(size=(700, 2)) + (np.arange(700) >= 600)[:, None] * [0, 9]
    >>> run = Run(np.arange(700.0), values)
    >>> found = watch(Recipe(("flow", "vibration")), [run.between(0, 500)], run.between(500, 700))
    >>> [(episode.since, episode.sensors) for episode in found.scores.episodes]
    [(600.0, ['vibration'])]
    """
    own = own and len(history) == 1 and len(history[0]) > 0 and len(readings) > 0
    own = own and history[0].timed == readings.timed and history[0].positions[-1] <= readings.positions[0]
    past = history[0] if own else readings.between(0, 0)
    whole = replace(
        readings,
        positions=np.concatenate([past.positions, readings.positions]),
        values=np.concatenate([past.values, readings.values]),
        failures=tuple({*past.failures, *readings.failures}),
        repairs=tuple({*past.repairs, *readings.repairs}),
    )
    baseline = baseline or recipe.learn(history)
    found = Scores(np.full(len(whole), np.nan), np.zeros(len(whole), np.bool_), [])
    done = trusted = len(past)
    last_learned = past.positions[-1] if own else readings.positions[0] if len(readings) else math.inf
    repairs = {first_row_after(whole, at) for at in whole.repairs if at >= last_learned}
    era = min(
        first_row_after(whole, max((at for at in whole.repairs if at < last_learned), default=-math.inf)),
        done,
    )
    track, stopped, learning, due = (
        recipe.track_after(baseline, whole, done),
        0,
        False,
        next_growth(era, done) if own else math.inf,
    )
    if era and done < era + rows_after_repair(era):  # the history ends too soon after a repair
        learning, due = True, era + rows_after_repair(era)
    while done < len(whole):
        if done in repairs:
            found.episodes.extend(_ended(baseline, track, float(whole.positions[done])))
            stopped, track = stopped + baseline.standing(track).stopped, baseline.new_track()
            learning, due, era = True, done + rows_after_repair(done), done
        stop = int(
            min(
                len(whole), due if learning or baseline.young else math.inf, *(r for r in repairs if r > done)
            )
        )
        if not learning:
            part = recipe.score(baseline, whole.between(done, stop), track)
            found.score[done:stop], found.alerting[done:stop] = part.score, part.alerting
            found.episodes.extend(part.episodes)
        if (done := stop) == due and done < len(whole):
            due = done + (done - era) // 8 + ENOUGH_ROWS // 10  # unless it is learned now
            if baseline.standing(track).episode is None:
                try:
                    grown = recipe.relearn(known_by(whole, done), None if learning else trusted)
                except InputError:
                    continue
                stopped += baseline.standing(track).stopped
                baseline, track = grown, recipe.track_after(grown, whole, done)
                trusted, learning, due = done if learning else trusted, False, next_growth(era, done)
    found.episodes.extend(_ended(baseline, track, None))
    scores = Scores(found.score[len(past) :], found.alerting[len(past) :], found.episodes)
    return Watched(scores, baseline, stopped + baseline.standing(track).stopped)


def first_baseline(recipe: Recipe, run: Run, rows: int) -> tuple[Baseline, int]:
    """From a history that may end in a fault. Returns how many of its rows were learned from, too.

    Its first ``rows`` are trusted, and the rest up to an episode that is still open. One that
    has gone on for months is no news, but a change that nobody recorded.
    """
    baseline = recipe.relearn(known_by(run, rows))
    since = open_since(recipe, baseline, run.between(rows, len(run)))
    if since is not None and run.timed and run.positions[-1] - since > _OLD_NEWS_HOURS:
        return recipe.relearn(replace(run, repairs=(*run.repairs, since))), len(run)
    end = len(run) if since is None else rows + (first_row_after(run, since) - rows) * 3 // 4
    return (recipe.relearn(known_by(run, end), rows), end) if end > 1.1 * rows else (baseline, rows)


def open_since(recipe: Recipe, baseline: Baseline, run: Run) -> float | None:
    """Where the episode began in which the run ends, if it ends in one."""
    episodes = recipe.score(baseline, run).episodes
    return episodes[-1].since if episodes and episodes[-1].closed is None else None


def known_by(run: Run, rows: int) -> Run:
    """Its first rows, with the repairs that came before the last of them."""
    return replace(
        run.between(0, rows), repairs=tuple(at for at in run.repairs if at < run.positions[rows - 1])
    )


def _ended(baseline: Baseline, track: Floats, closed: float | None) -> list[Episode]:
    episode = baseline.standing(track).episode
    return [] if episode is None else [episode._replace(closed=closed)]
