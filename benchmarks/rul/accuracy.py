"""Remaining-life accuracy on public data, beside the classic method and gradient boosting.

Arguments choose among the parts: test, validation, spoilt.
"""

import sys
from dataclasses import replace

import numpy as np

from benchmarks.measure import report
from benchmarks.rul.boosting import boosted
from benchmarks.rul.data import RUN_TO_FAILURE, cmapss, cmapss_truth
from wearcast.prognostics import History, evaluate
from wearcast.prognostics.evaluation.scores import phm08
from wearcast.prognostics.evaluation.validation import fold_splits

CAP = 125
RMSE = {
    "battery_hust": 100,
    "battery_severson": 103,
    "milling": 7.5,
    "paderborn": 800,
    "femto": 5900,
    "filter_hse": 9,
}
SCORES = {"FD001": 175, "FD002": 500, "FD003": 250}


def on_test_files() -> None:
    errors = []
    for name, most in SCORES.items():
        history, test, truth = cmapss(name), cmapss(name, "test"), cmapss_truth(name)
        ours, alike, classic = (
            evaluate(history, test=test, truth=truth, cap=CAP, method=m)
            for m in ("stack", "bayes", "classic")
        )
        rival, capped = boosted(history, test, CAP), np.minimum(truth, CAP)
        errors.append(ours.capped_rmse.value)
        report(f"{name} test file: RMSE capped at {CAP}", errors[-1], "cycles", at_most=10.5)
        report("  similarity alone", alike.capped_rmse.value, "cycles")
        report("  classic", classic.capped_rmse.value, "cycles")
        report("  gradient boosting", np.sqrt(np.mean((rival - capped) ** 2)), "cycles")
        report(f"{name} test file: PHM08 score, capped", ours.capped_score.value, at_most=most)
        report("  similarity alone", alike.capped_score.value)
        report("  classic", classic.capped_score.value)
        report("  gradient boosting", phm08(rival, capped).sum())
        report(f"{name} test file: RMSE, not capped", ours.rmse.value, "cycles")
        report(f"{name} test file: coverage of the 90 % interval", ours.coverage)
    report("Mean capped RMSE", np.mean(errors), "cycles", at_most=9.3)


def in_validation() -> None:
    for name, load in RUN_TO_FAILURE.items():
        history, most = load(), RMSE.get(name)
        result = evaluate(history)
        misses = np.concatenate([boosted(rest, cut) - left for rest, cut, left in fold_splits(history, 4)])
        report(f"{name}, 4 folds: RMSE", result.rmse.value, at_most=most)
        report("  similarity alone", evaluate(history, method="bayes").rmse.value)
        report("  age alone", result.age_only.rmse)
        report("  gradient boosting", np.sqrt(np.mean(misses**2)))
        report("  coverage of the 90 % interval", result.coverage, at_least=0.87, at_most=0.97)
        if result.near_end:
            what = f"  truth below the 5 % bound, of {result.near_end} near the end"
            report(what, result.near_end_late, at_most=0.08)


def when_spoilt() -> None:
    history, test, truth = cmapss("FD001"), cmapss("FD001", "test"), cmapss_truth("FD001")
    rng = np.random.default_rng(0)

    def error(history: History, test: History) -> float:
        return evaluate(history, test=test, truth=truth, cap=CAP).capped_rmse.value

    def with_gaps(lives: History) -> History:
        units = (
            replace(u, values=np.where(rng.random(u.values.shape) < 0.2, np.nan, u.values))
            for u in lives.units
        )
        return History(lives.sensors, tuple(units))

    halved = (u.until(rng.uniform(0.3, 0.95) * u.life) if i % 2 else u for i, u in enumerate(history.units))
    spoilt = {
        "20 % of values missing, in training and test": error(with_gaps(history), with_gaps(test)),
        "half of the training lives censored": error(History(history.sensors, tuple(halved)), test),
    }
    whole = error(history, test)
    for what, rmse in spoilt.items():
        report(f"FD001, {what}: rise in RMSE", 100 * (rmse / whole - 1), "%", at_most=15)


if __name__ == "__main__":
    parts = {"test": on_test_files, "validation": in_validation, "spoilt": when_spoilt}
    for part in sys.argv[1:] or parts:
        parts[part]()
