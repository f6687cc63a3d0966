"""Speed of remaining-life assessment, curve fitting and training, and the size of a track."""

import time

import numpy as np
from fastrvm import RVR
from threadpoolctl import threadpool_limits

from benchmarks.measure import best_time, report
from benchmarks.rul.data import cmapss
from benchmarks.rul.reference import reference_quantiles
from wearcast.prognostics import History, fit_sparse_curve, train
from wearcast.prognostics.model import track_units
from wearcast.prognostics.similarity.model import BayesModel


def assessment(model: BayesModel, history: History) -> None:
    """Batches of 100 are too small to be shared among threads, so the figures are for one core."""
    seconds = {}
    for share in 0.3, 0.6, 0.9:
        cuts = History(history.sensors, tuple(unit.until(share * unit.life) for unit in history.units))
        tracks, ages = track_units(model, cuts)
        seconds[share] = best_time(lambda tracks=tracks, ages=ages: model.assess(tracks, ages)) / len(ages)
    matcher, usual = model.matcher, np.mean(list(seconds.values()))
    cuts = History(
        history.sensors, tuple(u.until((0.3 + i % 3 * 0.3) * u.life) for i, u in enumerate(history.units))
    )
    tracks, ages = track_units(model, cuts)
    observations = matcher.observations(np.array(tracks), ages)
    plain = best_time(
        lambda: [reference_quantiles(matcher.table, matcher.settings, observations, i) for i in range(30)], 3
    )
    report("RUL distributions on one core, FD001 model", 1 / usual, "/s")
    report("  times as fast as NumPy on the same hypotheses", plain / 30 / usual, "×", at_least=20)
    report("  time at 90 % of life against 30 %", seconds[0.9] / seconds[0.3], "×")
    for track, age in zip(tracks, ages, strict=True):
        late = age + np.arange(1.0, 20_001)
        model.update(
            [track],
            np.array([0, len(late)]),
            late,
            np.resize(_rows(model, history)[:40], (len(late), len(model.sensors))),
        )
    report(
        "  time at 100 lives of age against the above",
        best_time(lambda: model.assess(tracks, ages + 2e4)) / 100 / usual,
        "×",
    )
    report("State of one component's track", tracks[0].nbytes, "bytes", at_most=4096)


def stacked(model, history: History) -> None:
    cuts = (unit.until((0.3 + i % 3 * 0.3) * unit.life) for i, unit in enumerate(history.units))
    readings = History(history.sensors, tuple(cuts))
    for name, each, least in ("the stack", model, 5000), ("similarity alone", model.similarity, 15_000):
        tracks, ages = track_units(each, readings)
        seconds = best_time(lambda each=each, tracks=tracks, ages=ages: each.assess(tracks, ages))
        report(f"Assessments on one core, FD001, by {name}", len(ages) / seconds, "/s", at_least=least)
    report("State of one component's track in the stack", model.new_track().nbytes, "bytes", at_most=8192)


def folding(model: BayesModel, history: History) -> None:
    values = _rows(model, history)[:10_000]
    for what, units in ("Folding readings, 100 a track", 100), ("Folding readings, one a track", 10_000):
        tracks, bounds = (
            [model.new_track() for _ in range(units)],
            np.linspace(0, 10_000, units + 1).astype(int),
        )
        ages = np.arange(10_000.0) % 100
        seconds = best_time(lambda t=tracks, b=bounds, a=ages: model.update(t, b, a, values))
        report(what, seconds / 10_000 * 1e6, "µs each")


def curve_fits(history: History) -> None:
    classic = train(history, method="classic")
    curves = [(unit.usage / unit.life, classic.health(unit.values)) for unit in history.units]
    width = 0.25

    def theirs() -> list[RVR]:
        return [RVR(gamma=0.5 / width**2, fit_intercept=True, n_jobs=1).fit(x[:, None], y) for x, y in curves]

    ours = best_time(lambda: [fit_sparse_curve(x, y, width=width) for x, y in curves], 3)
    report("Sparse Bayesian fit of an FD001 health curve, Gaussian kernel", ours / len(curves) * 1e3, "ms")
    report("  time against fastrvm", ours / best_time(theirs, 3), "×", at_most=1)
    own = np.mean([np.mean((fit_sparse_curve(x, y, width=width).mean(x) - y) ** 2) for x, y in curves])
    peer = np.mean(
        [np.mean((f.predict(x[:, None]) - y) ** 2) for f, (x, y) in zip(theirs(), curves, strict=True)]
    )
    report("  residual against fastrvm's", (own / peer) ** 0.5, "×")


def _rows(model: BayesModel, history: History) -> np.ndarray:
    return np.concatenate([unit.values for unit in history.with_sensors(model.sensors).units])


def main() -> None:
    history = cmapss("FD001")
    stack = train(history)
    model = stack.similarity
    with threadpool_limits(1):
        stacked(stack, history)
        assessment(model, history)
        folding(model, history)
        curve_fits(history)
    history, started, used = cmapss("FD002"), time.perf_counter(), time.process_time()
    train(history)
    report("Training on FD002, tuning included", time.perf_counter() - started, "s", at_most=30)
    report("  CPU time", time.process_time() - used, "s")


if __name__ == "__main__":
    main()
