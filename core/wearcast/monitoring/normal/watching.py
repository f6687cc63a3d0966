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
    """What `watch` found in one machine's readings.

    Attributes
    ----------
    scores : Scores
        A score for each reading, and every episode.
    baseline : Baseline
        The baseline that was in use at the end.
    stopped : int
        The number of rows of stops and warm-ups.

    Examples
    --------
    >>> from wearcast.datasets import simulated_machine
    >>> from wearcast.monitoring import monitor
    >>> rows = simulated_machine(days=30, fault_day=24)
    >>> found = monitor(rows[480:], learn=rows[:480], conditions=["load"])
    >>> scores, baseline, stopped = found.watched["machine"]
    >>> len(scores.score), baseline.conditions, stopped
    (240, ('load',), 0)
    """

    scores: Scores
    baseline: Baseline
    stopped: int


@shown
@dataclass(frozen=True)
class Recipe:
    """How to learn a baseline, so that `watch` can learn it again as the machine's life goes on.

    Parameters
    ----------
    sensors : tuple of str
        The names of the columns of every run's ``values``.
    conditions : tuple of str
        The sensors that tell what the machine is asked to do. By default they are guessed from the names.
    drive : str
        A sensor that falls to zero when the machine stops. By default it is guessed.
    margin : float
        Multiplies the limits.
    like : ndarray, shape (rows, sensors)
        Some of the rows that will be scored. The history is rounded as coarsely as they are.

    Examples
    --------
    >>> import numpy as np
    >>> from wearcast.monitoring import Recipe, Run
    >>> values = np.random.default_rng(0).normal(size=(700, 2))
    >>> values[600:, 1] += 9  # the second sensor jumps
    >>> run = Run(np.arange(700.0), values)
    >>> recipe = Recipe(("flow", "vibration"))
    >>> recipe.score(recipe.learn([run.between(0, 500)]), run.between(500, 700)).episodes[0].sensors
    ['vibration']
    """

    sensors: tuple[str, ...]
    conditions: tuple[str, ...] | None = None
    drive: str | None = None
    margin: float = 1.0
    like: Floats | None = None

    def learn(self, runs: Sequence[Run], trusted: int | None = None) -> Baseline:
        """Learn a baseline, as `learn_baseline` does.

        Parameters
        ----------
        runs : sequence of Run
            The history of each machine.
        trusted : int
            The number of first rows that are known to be healthy.

        Returns
        -------
        Baseline
            The normal behaviour.
        """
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
        """Score a run whose columns are this recipe's ``sensors``.

        Parameters
        ----------
        baseline : Baseline
            A baseline that this recipe made.
        run : Run
            The rows to score.
        track : ndarray
            The state after the rows before, as for `Baseline.score`.

        Returns
        -------
        Scores
            A score for each row, and the episodes.
        """
        columns = [self.sensors.index(name) for name in baseline.sensors]
        return baseline.score(run.positions, run.values[:, columns], track)

    def track_after(self, baseline: Baseline, run: Run, rows: int) -> Floats:
        """Make a track for scoring a run from part way through.

        Parameters
        ----------
        baseline : Baseline
            A baseline that this recipe made.
        run : Run
            The run.
        rows : int
            The number of its first rows that are not to be scored.

        Returns
        -------
        ndarray
            A track that knows their conditions and stops.
        """
        lead_in, columns = (
            run.between(max(rows - _LEAD_IN, 0), rows),
            list(map(self.sensors.index, baseline.sensors)),
        )
        return baseline.track_after(lead_in.positions, lead_in.values[:, columns])

    def relearn(self, run: Run, trusted: int | None = None) -> Baseline:
        """Learn from all of a run, at the level that it has had since its last repair.

        If more than the level changed at that repair, only the rows since then are learned from.

        Parameters
        ----------
        run : Run
            One machine's history.
        trusted : int
            The number of first rows that are known to be healthy.

        Returns
        -------
        Baseline
            The normal behaviour.
        """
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
    """Score one machine's readings in order, using only what was known at each.

    A machine's own baseline grows with the readings while it is young and no episode is open. After each
    repair, no row is scored until the baseline has been learned again.

    Parameters
    ----------
    recipe : Recipe
        How to learn.
    history : sequence of Run
        The machine's own earlier run, or the runs of others like it.
    readings : Run
        The rows to score.
    baseline : Baseline
        What the recipe learns from the history, if that is already at hand.
    own : bool
        False if the history is of other machines.

    Returns
    -------
    Watched
        The scores, the episodes and the last baseline.

    Raises
    ------
    InputError
        If there is too little history to learn from.

    Examples
    --------
    >>> import numpy as np
    >>> from wearcast.monitoring import Recipe, Run, watch
    >>> values = np.random.default_rng(0).normal(size=(700, 2))
    >>> values[600:, 1] += 9  # the second sensor jumps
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
