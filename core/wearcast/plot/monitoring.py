"""The picture of machines against their normal behaviour."""

from typing import Any

import numpy as np
from matplotlib.dates import ConciseDateFormatter

from wearcast._errors import InputError
from wearcast._types import Axes, Figure
from wearcast.io.report import listing
from wearcast.monitoring import Monitoring, Run, Watched
from wearcast.plot.canvas import BLUE, GREY, RED, literal, panels

_MOST_ASSETS = 6


def monitoring_plot(found: Monitoring, asset: str | None) -> Figure:
    if asset is not None and asset not in found.watched:
        raise InputError(f"{asset!r} was not watched; there are {listing(list(found.watched))}")
    worst_first = sorted(found.watched, key=lambda name: -found.watched[name].scores.alerting.sum())
    assets = worst_first[:_MOST_ASSETS] if asset is None else [asset]
    episodes = found.watched[assets[0]].scores.episodes if len(assets) == 1 else []
    rows = len(assets) + bool(episodes)
    figure, every = panels(rows, height=1.2 + 2.2 * rows / (1 + (rows > 3) / 2), sharex=True)
    for axes, name in zip(every, assets, strict=False):
        _scores(axes, name, found.readings[name], found.watched[name])
    every[0].legend(loc="upper left", ncols=3)
    run = found.readings[assets[0]]
    if episodes:
        longest = max(episodes, key=lambda episode: episode.last_over - episode.since)
        _sensor(every[-1], longest.sensors[0], found.sensors, run, found.watched[assets[0]])
    if asset is None and len(worst_first) > len(assets):
        figure.suptitle(f"The {len(assets)} of {len(worst_first):,} machines that alerted most")
    every[-1].set_xlabel("Time (UTC)" if run.timed else "Usage")
    if run.timed:
        dates = ConciseDateFormatter(every[-1].xaxis.get_major_locator())  # type: ignore[no-untyped-call]
        every[-1].xaxis.set_major_formatter(dates)
    return figure


def _along(run: Run) -> Any:
    return np.round(run.positions * 3.6e6).astype("datetime64[ms]") if run.timed else run.positions


def _scores(axes: Axes, name: str, run: Run, watched: Watched) -> None:
    at, (score, alerting, _) = _along(run), watched.scores
    axes.plot(at, np.maximum(score, 0.01), color=BLUE, linewidth=0.8, label="score")
    axes.axhline(1, color=RED, linestyle="--", linewidth=1, label="limit")
    span = axes.get_xaxis_transform()
    axes.fill_between(at, 0, 1, alerting.tolist(), transform=span, color=RED, alpha=0.12, label="alerting")
    top = 4 * float(np.nanmax(score, initial=1, where=np.isfinite(score)))
    axes.set(title=literal(name), ylabel="Score", yscale="log", ylim=(0.01, top))
    axes.yaxis.set_major_formatter("{x:g}")


def _sensor(axes: Axes, sensor: str, sensors: tuple[str, ...], run: Run, watched: Watched) -> None:
    at, baseline = _along(run), watched.baseline
    measured = run.values[:, sensors.index(sensor)]
    if sensor in baseline.watched:  # a baseline that was learned again may have dropped it
        values = run.values[:, [sensors.index(name) for name in baseline.sensors]]
        expected, band = baseline.expected(sensor, run.positions, values)
        axes.axhspan(-band, band, color=GREY, alpha=0.2, linewidth=0, label="normal, by the latest baseline")
        axes.legend(loc="upper left")
        measured, sensor = measured - expected, f"{sensor} − expected"
    axes.plot(at, measured, color=BLUE, linewidth=0.8)
    axes.set_ylabel(literal(sensor))
