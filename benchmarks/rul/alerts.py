"""Sudden failures: critical cases on Microsoft's simulated Azure fleet, and risk on Backblaze's drives.

Arguments choose among the parts: azure, drives, and azure_raw, which runs only if it is named.
"""

import json
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import data_path, figure, percent, table
from benchmarks.rul.data import table as history_of
from wearcast.prognostics import History, train
from wearcast.prognostics.evaluation.risk import risk_scores, risks_along


def wearcast(*arguments: object) -> str:
    command = [sys.executable, "-m", "wearcast_services", *map(str, arguments)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def replayed(late: bool) -> dict[str, object]:
    """A day's mean isn't known until the day ends. If ``late``, it is stamped at the next midnight."""
    files = sorted(data_path("azure_pdm").glob("*.csv"))
    with tempfile.TemporaryDirectory() as folder:
        if late:
            daily = pd.read_csv(files[-1], parse_dates=["date"])
            files[-1] = Path(folder, files[-1].name)
            daily.assign(date=daily["date"] + pd.Timedelta(days=1)).to_csv(files[-1], index=False)
        wearcast("init", *files, "--out", config := Path(folder, "fleet.toml"))
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        terms = "--from", "2015-09-01", "--within", 4, "--notice", 12
        found = json.loads(wearcast("replay", *files, "--config", config, *terms, "--json"))
    true = found["cases"] - found["false_cases"] - found["undecided_cases"]
    seconds = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
    return {
        "Failures": found["failures"],
        "Failures with a critical case 12 hours ahead or more": percent(
            found["warned"] / found["failures"], at_least=90
        ),
        "Critical cases": found["cases"],
        "Critical cases followed by that failure within four days": percent(
            true / found["cases"], at_least=80
        ),
        "Most critical cases open at once": figure(found["most_open"], at_most=25),
        "Median notice": figure(found["median_notice"], "hours"),
        "Processor time of one run, training included": figure(seconds, "s", at_most=120),
    }


def azure() -> None:
    table("azure", ["Measure", "Result"], replayed(late=True).items())


def azure_raw() -> None:
    table("raw", ["Measure", "Result"], replayed(late=False).items())


def drives() -> None:
    """Alternate drives train and test. Every weekly reading with a known outcome is scored."""
    history = history_of("backblaze_smart")
    seen, unseen = History(history.sensors, history.units[::2]), history.units[1::2]
    model = train(seen)
    parts = np.array_split(np.arange(len(unseen)), 15)
    scores = risk_scores([risks_along(model, seen, [unseen[i] for i in part], 30.0) for part in parts], 30.0)
    aucs = figure(scores.auc, digits=3, at_least=0.85), figure(scores.age_only_auc, digits=3), "≥ 0.85"
    briers = figure(scores.brier, digits=4, at_most=0.018), figure(scores.age_only_brier, digits=4), "≤ 0.018"
    table("drives", ["Measure", "Stack", "Age alone", "Target"], [["AUC", *aucs], ["Brier score", *briers]])


if __name__ == "__main__":
    parts = {"azure": azure, "azure_raw": azure_raw, "drives": drives}
    for part in sys.argv[1:] or ("azure", "drives"):
        parts[part]()
