"""Remaining-life accuracy on public data, beside the classic method and gradient boosting.

Arguments choose among the parts: test, validation, spoilt.
"""

import sys
from dataclasses import replace

import numpy as np

from benchmarks.measure import figure, percent, report, section, table
from benchmarks.rul.boosting import boosted
from benchmarks.rul.data import RUN_TO_FAILURE, TITLES, cmapss, cmapss_truth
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
    columns, errors = [], []
    for name, most in SCORES.items():
        history, test, truth = cmapss(name), cmapss(name, "test"), cmapss_truth(name)
        ours, alike, classic = (
            evaluate(history, test=test, truth=truth, cap=CAP, method=m)
            for m in ("stack", "bayes", "classic")
        )
        rival, capped = boosted(history, test, CAP), np.minimum(truth, CAP)
        errors.append(ours.capped_rmse.value)
        allowed = 1.02 * alike.capped_rmse.value
        columns.append(
            {
                "Capped RMSE: the stack": figure(errors[-1], digits=2, at_most=allowed),
                "Capped RMSE: similarity alone": figure(alike.capped_rmse.value, digits=2),
                "Capped RMSE: gradient boosting": figure(np.sqrt(np.mean((rival - capped) ** 2)), digits=2),
                "Capped RMSE: classic similarity": figure(classic.capped_rmse.value, digits=2),
                "PHM08 score: the stack": figure(ours.capped_score.value, at_most=most),
                "PHM08 score: similarity alone": alike.capped_score.value,
                "PHM08 score: gradient boosting": phm08(rival, capped).sum(),
                "PHM08 score: classic similarity": classic.capped_score.value,
                "RMSE with no cap: the stack": ours.rmse.value,
                "Coverage of the stack's 90 % interval": percent(ours.coverage),
            }
        )
    table("turbofans", ["Measure", *SCORES], [[row, *(c[row] for c in columns)] for row in columns[0]])
    section("mean")
    report("The stack's capped RMSE, averaged over the three", np.mean(errors), digits=2, at_most=9.3)


def in_validation() -> None:
    errors, intervals = [], []
    for name, load in RUN_TO_FAILURE.items():
        history, most = load(), RMSE.get(name)
        ours, alike = evaluate(history), evaluate(history, method="bayes")
        misses = np.concatenate([boosted(rest, cut) - left for rest, cut, left in fold_splits(history, 4)])
        rivals = alike.rmse.value, np.sqrt(np.mean(misses**2)), ours.age_only.rmse
        errors.append([TITLES[name], figure(ours.rmse.value, at_most=most), most, *rivals])
        late = percent(ours.near_end_late, at_most=8) if ours.near_end else None
        coverage = percent(ours.coverage, at_least=87, at_most=97)
        intervals.append([TITLES[name], ours.predictions, coverage, ours.near_end, late])
    table("errors", ["Data", "Stack", "Target", "Similarity alone", "Gradient boosting", "Age alone"], errors)
    table("intervals", ["Data", "Predictions", "Coverage", "Near the end", "Late"], intervals)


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
        "a fifth of the values missing, in training and test": error(with_gaps(history), with_gaps(test)),
        "half of the training lives censored": error(History(history.sensors, tuple(halved)), test),
    }
    whole = error(history, test)
    section("spoilt")
    for what, rmse in spoilt.items():
        report(f"The rise in FD001's capped RMSE with {what}", percent(rmse / whole - 1), at_most=15)


if __name__ == "__main__":
    parts = {"test": on_test_files, "validation": in_validation, "spoilt": when_spoilt}
    for part in sys.argv[1:] or parts:
        parts[part]()
