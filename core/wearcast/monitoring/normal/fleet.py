"""Watching every machine in a table of readings, each against what is normal for it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from wearcast._display import shown
from wearcast._errors import InputError, require_positive
from wearcast._tables import Tabular, frame
from wearcast._types import DataFrame, Figure
from wearcast.io.report import listing, plural
from wearcast.monitoring.normal.baseline import Baseline
from wearcast.monitoring.normal.learning import Run
from wearcast.monitoring.normal.watching import ENOUGH_ROWS, Recipe, Watched, watch

if TYPE_CHECKING:
    from wearcast.prognostics import History


class Runs(NamedTuple):
    """By asset. All have a column for each of ``sensors``."""

    sensors: tuple[str, ...]
    history: dict[str, Run]
    readings: dict[str, Run]


@shown
@dataclass(frozen=True, eq=False)
class Monitoring:
    """Where machines departed from their normal behaviour, from `monitor`.

    Attributes
    ----------
    sensors : tuple of str
        The sensors that both tables have.
    readings : dict of str to Run
        Each asset's readings, with a column for each of ``sensors``.
    watched : dict of str to Watched
        The scores and the baseline of each asset that could be watched.
    notes : tuple of str
        What was learned, what was left out and why, and how many of the readings were watched.

    Examples
    --------
    >>> from wearcast.datasets import simulated_machine
    >>> from wearcast.monitoring import monitor
    >>> rows = simulated_machine(days=30, fault_day=24)
    >>> found = monitor(rows[480:], learn=rows[:480], conditions=["load"])
    >>> found.watched["machine"].baseline.watched
    ('temperature', 'vibration', 'current')
    >>> found.scores().columns.tolist()
    ['asset', 'time', 'score', 'alerting']
    """

    sensors: tuple[str, ...]
    readings: dict[str, Run]
    watched: dict[str, Watched]
    notes: tuple[str, ...] = ()

    def to_frame(self) -> DataFrame:
        """Give a row for each abnormal episode.

        Returns
        -------
        DataFrame
            The ``asset``; the ``since``, ``opened``, ``last_over`` and ``closed`` of `Episode`, as times in
            UTC or as usages; the ``sensors`` to blame, the leading one first; and that one's ``departure``
            from its expected value, in its own unit.
        """
        found = [(asset, episode) for asset, own in self.watched.items() for episode in own.scores.episodes]
        dates = ("since", "opened", "last_over", "closed")
        return frame(
            {
                "asset": [asset for asset, _ in found],
                **{name: self._dated([getattr(episode, name) for _, episode in found]) for name in dates},
                "sensors": [", ".join(episode.sensors) for _, episode in found],
                "departure": np.array([episode.departures[0].by for _, episode in found], float),
            }
        )

    def scores(self) -> DataFrame:
        """Give a row for each reading.

        Returns
        -------
        DataFrame
            The ``asset``, the ``time`` or ``usage``, the ``score`` and whether it was ``alerting``. A score
            of 1 is the limit, and NaN means that the reading wasn't watched.
        """
        parts = [
            self.watched[asset].scores[:2]
            if asset in self.watched
            else (np.full(len(run), np.nan), np.zeros(len(run), bool))
            for asset, run in self.readings.items()
        ]
        positions = np.concatenate([run.positions for run in self.readings.values()])
        return frame(
            {
                "asset": np.repeat(list(self.readings), list(map(len, self.readings.values()))),
                "time" if self._timed else "usage": self._dated(positions),
                "score": np.concatenate([score for score, _ in parts]),
                "alerting": np.concatenate([alerting for _, alerting in parts]),
            }
        )

    def plot(self, asset: str | None = None) -> Figure:
        """Draw the scores against the limit. For one machine, also draw the sensor of its longest episode.

        Parameters
        ----------
        asset : str
            The machine to draw. By default, the six that alerted most.

        Returns
        -------
        matplotlib.figure.Figure
            The picture. A notebook shows it, and its ``savefig`` writes it to a file.
        """
        from wearcast.plot.monitoring import monitoring_plot

        return monitoring_plot(self, asset)

    @property
    def _timed(self) -> bool:
        return all(run.timed for run in self.readings.values())

    def _dated(self, positions: Any) -> Any:
        import pandas as pd

        at = np.array(positions, float)
        return pd.to_datetime(np.round(at * 3_600_000), unit="ms", utc=True) if self._timed else at

    def _facts(self) -> dict[str, object]:
        episodes = [episode for own in self.watched.values() for episode in own.scores.episodes]
        return {
            "assets": len(self.watched),
            "not_watched": [asset for asset in self.readings if asset not in self.watched],
            "episodes": len(episodes),
            "still_open": sum(episode.closed is None for episode in episodes),
            "notes": self.notes,
        }


def monitor(
    readings: "History | Tabular",
    learn: "History | Tabular",
    *,
    conditions: Sequence[str] | None = None,
    drive: str | None = None,
    margin: float = 1.0,
    failures: Tabular | None = None,
    repairs: Tabular | None = None,
) -> Monitoring:
    """Find where machines departed from their normal behaviour, as ``wearcast monitor`` does.

    No failure or label is needed. A machine with 300 rows of history or more has a baseline of its own, and
    the others share one. Each reading is judged only by what was known before it.

    Parameters
    ----------
    readings : History, DataFrame or path
        The readings to judge. A table has the columns ``asset``, ``time`` (or ``usage``) and any sensors. A
        table with no column for the asset is of one machine, which is called "machine".
    learn : History, DataFrame or path
        Earlier readings of normal behaviour, in the same form.
    conditions : sequence of str
        The sensors that tell what the machine is asked to do, such as its load or the weather. They explain
        the others and are not watched themselves. By default they are guessed from the names.
    drive : str
        A sensor that falls to zero when the machine stops. By default it is guessed.
    margin : float
        Multiplies the limits. A larger one gives fewer and later alerts.
    failures : DataFrame or path
        The ``asset`` and the ``time`` or ``usage`` of each failure. The rows that lead up to one are not
        learned from.
    repairs : DataFrame or path
        The same for each repair, after which the machine is learned again. A machine that has none is taken
        to be repaired at each failure.

    Returns
    -------
    Monitoring
        The episodes and the scores.

    Raises
    ------
    InputError
        If the tables share no sensor, or there is too little history to learn from.

    Examples
    --------
    >>> from wearcast.datasets import simulated_machine
    >>> from wearcast.monitoring import monitor
    >>> rows = simulated_machine(days=30, fault_day=24)
    >>> found = monitor(rows[480:], learn=rows[:480], conditions=["load"])
    >>> found.to_frame()[["asset", "sensors"]]
         asset      sensors
    0  machine  temperature
    """
    from wearcast.io.library.frames import in_python, log_note
    from wearcast.io.runs import runs_of

    require_positive(margin=margin)
    notes: list[str] = []
    try:
        runs = runs_of(readings, learn, failures, repairs, log_note)
    except InputError as error:
        raise InputError(in_python(str(error))) from None
    stated = [conditions] if isinstance(conditions, str) else conditions
    found = watch_fleet(runs, stated, drive, margin, notes.append)
    return replace(found, notes=tuple(in_python(note.strip()) for note in notes))


def watch_fleet(
    runs: Runs,
    conditions: Sequence[str] | None,
    drive: str | None,
    margin: float,
    note: Callable[[str], None],
) -> Monitoring:
    """A machine with enough history has a baseline of its own. The others share one, from all the history."""
    like = np.concatenate([run.values[:: len(run) // 5000 + 1] for run in runs.readings.values()])
    recipe = Recipe(runs.sensors, None if conditions is None else tuple(conditions), drive, margin, like)
    found, shared = {}, None
    everyone = list(runs.history.values())
    for asset, run in runs.readings.items():
        own = runs.history.get(asset)
        if own is not None and (len(own) >= ENOUGH_ROWS or len(everyone) == 1):
            try:
                baseline = recipe.relearn(own)
            except InputError as error:
                if len(runs.readings) == 1:
                    raise
                note(f"{asset} can't be watched: {error}")
                continue
            _describe(asset, baseline, conditions is None, note)
            found[asset] = watch(recipe, [own], run, baseline)
        else:
            if shared is None:
                shared = recipe.learn(everyone)
                _describe(f"Shared by {plural(len(everyone), 'asset')}", shared, conditions is None, note)
            found[asset] = watch(recipe, everyone, run, shared, own=len(everyone) == len(runs.readings) == 1)
    if not found:
        raise InputError("no asset can be watched")
    rows = sum(len(each.scores.score) for each in found.values())
    watched = sum(int(np.isfinite(each.scores.score).sum()) for each in found.values())
    stopped = sum(each.stopped for each in found.values())
    why = (
        f" {stopped / rows:.0%} were of stops and warm-ups. The rest lacked values, "
        "had conditions never seen, or came while a repaired machine was learned again."
    )
    note(f"Watched {watched / rows:.0%} of {plural(rows, 'reading')}." + why * (watched < 0.99 * rows))
    return Monitoring(runs.sensors, runs.readings, found)


def _describe(whose: str, baseline: Baseline, guessed: bool, note: Callable[[str], None]) -> None:
    given = f", given {listing(baseline.conditions, 8)}" if baseline.conditions else ""
    given += " (guessed; see --conditions)" * bool(given and guessed)
    young = " It is young, so its limits for slow drifts are wider." * baseline.young
    note(
        f"{whose}: a baseline of {plural(len(baseline.watched), 'sensor')} "
        f"from {baseline.rows:,} rows{given}.{young}"
    )
    for why in dict.fromkeys(baseline.left_out.values()):
        names = [name for name, reason in baseline.left_out.items() if reason == why]
        note(f"  Not watched ({why}): {listing(names, 10)}")
