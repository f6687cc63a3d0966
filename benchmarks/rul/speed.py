"""Speed of remaining-life assessment, folding, curve fitting and training, and the size of a track."""

import time
from functools import partial

import numpy as np
from fastrvm import RVR
from threadpoolctl import threadpool_limits

from benchmarks.measure import figure, ratio, report, timings
from benchmarks.rul.data import cmapss
from benchmarks.rul.reference import pruned_quantiles
from wearcast.prognostics import History, RulModel, fit_sparse_curve, train
from wearcast.prognostics.model import track_units
from wearcast.prognostics.similarity.model import BayesModel
from wearcast.prognostics.stack.model import StackModel

BATCH = 100  # too few to be shared among threads, so the figures are for one core
ROUNDS = 21


def unseen(model: RulModel, name: str) -> tuple[list[np.ndarray], np.ndarray]:
    """The tracks and ages of test units, which are at all stages of life."""
    test = cmapss(name, "test")
    return track_units(model, History(test.sensors, test.units[:BATCH]))


def assessment(stack: StackModel, name: str) -> None:
    models = stack, stack.similarity
    whole, alone = timings(*(partial(m.assess, *unseen(m, name)) for m in models), rounds=ROUNDS)
    report(f"Assessments a second with the stack, {name}", BATCH / whole, at_least=5000)
    report(f"Assessments a second with similarity alone, {name}", BATCH / alone, at_least=15_000)
    report(f"The stack's state for one component, {name}", stack.new_track().nbytes, "bytes", at_most=8192)


def matching(model: BayesModel) -> None:
    matcher, (tracks, ages) = model.matcher, unseen(model, "FD001")
    found = matcher.observations(np.array(tracks), ages)

    def plain() -> np.ndarray:
        return np.array([pruned_quantiles(matcher.table, matcher.settings, found, i) for i in range(BATCH)])

    assert np.allclose(plain()[:, 16], matcher.match(found).quantiles[:, 16], rtol=0.05)
    ours, theirs = timings(partial(matcher.match, found), plain, rounds=7)
    report("NumPy's time for the matching over ours", ratio(theirs, ours))
    old, late, values = [track.copy() for track in tracks], np.arange(1.0, 20_001), rows(model)[:40]
    for track, age in zip(old, ages, strict=True):
        model.update([track], np.array([0, len(late)]), age + late, np.tile(values, (len(late) // 40, 1)))
    usual, aged = timings(partial(model.assess, tracks, ages), partial(model.assess, old, ages + late[-1]))
    report("Similarity's time for a unit that is 100 lives old over its usual time", ratio(aged, usual))


def folding(model: RulModel) -> None:
    values, ages = rows(model)[:10_000], np.arange(10_000.0) % 100
    for what, units in ("100 rows a component", 100), ("one row a component", 10_000):
        tracks, bounds = [model.new_track() for _ in range(units)], np.arange(0, 10_001, 10_000 // units)
        (seconds,) = timings(partial(model.update, tracks, bounds, ages, values))
        report(f"Folding a row into the stack's state, at {what}", seconds / len(ages) * 1e6, "µs")


def curve_fits(history: History) -> None:
    classic = train(history, method="classic")
    curves, width = [(unit.usage / unit.life, classic.health(unit.values)) for unit in history.units], 0.25

    def ours() -> list:
        return [fit_sparse_curve(x, y, width=width) for x, y in curves]

    def theirs() -> list[RVR]:
        return [RVR(gamma=0.5 / width**2, fit_intercept=True, n_jobs=1).fit(x[:, None], y) for x, y in curves]

    own, peer = timings(ours, theirs)
    report("A sparse Bayesian fit of one health curve", own / len(curves) * 1e3, "ms")
    report("That time over `fastrvm`'s", ratio(own, peer), at_most=1)
    own = np.mean([np.mean((f.mean(x) - y) ** 2) for f, (x, y) in zip(ours(), curves, strict=True)])
    peer = np.mean(
        [np.mean((f.predict(x[:, None]) - y) ** 2) for f, (x, y) in zip(theirs(), curves, strict=True)]
    )
    report("That fit's residual over `fastrvm`'s", (own / peer) ** 0.5, "×")


def rows(model: RulModel) -> np.ndarray:
    return np.concatenate([unit.values for unit in cmapss("FD001").with_sensors(model.sensors).units])


def main() -> None:
    first, history, seconds = train(cmapss("FD001")), cmapss("FD002"), []
    for _ in range(3):
        started, second = time.process_time(), train(history)
        seconds.append(time.process_time() - started)
    with threadpool_limits(1):
        assessment(first, "FD001")
        assessment(second, "FD002")
        report("Training the stack on FD002, tuning included", figure(seconds, "s", at_most=30))
        matching(first.similarity)
        folding(first)
        curve_fits(cmapss("FD001"))


if __name__ == "__main__":
    main()
