"""Sudden failures: critical cases on Microsoft's simulated Azure fleet, and risk on Backblaze's drives.

Arguments choose among the parts: azure, azure_late, drives.
"""

import json
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import data_path, report
from benchmarks.rul.data import table
from wearcast.prognostics import History, train
from wearcast.prognostics.evaluation.risk import risk_scores, risks_along


def wearcast(*arguments: object) -> str:
    command = [sys.executable, "-m", "wearcast_services", *map(str, arguments)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def azure(late: bool = False) -> None:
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
    share = 100 * found["warned"] / found["failures"]
    report(f"Of {found['failures']} failures, with a critical case 12 hours ahead", share, "%", at_least=90)
    share = 100 * (1 - (found["false_cases"] + found["undecided_cases"]) / found["cases"])
    report(f"Of {found['cases']} critical cases, followed by the failure in 4 days", share, "%", at_least=80)
    report("Most open at once", found["most_open"], at_most=25)
    report("Median notice", found["median_notice"], "hours")
    report("CPU time", sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, "s", at_most=120)


def drives() -> None:
    """Alternate drives train and test. Every weekly reading with a known outcome is scored."""
    history = table("backblaze_smart")
    seen, unseen = History(history.sensors, history.units[::2]), history.units[1::2]
    model = train(seen)
    parts = np.array_split(np.arange(len(unseen)), 15)
    scores = risk_scores([risks_along(model, seen, [unseen[i] for i in part], 30.0) for part in parts], 30.0)
    report(f"Drives, 30 days, {scores.predictions} predictions: AUC", scores.auc, at_least=0.85)
    report("  age alone", scores.age_only_auc)
    report("Brier score", scores.brier, at_most=0.018)
    report("  age alone", scores.age_only_brier)


if __name__ == "__main__":
    parts = {"azure": azure, "azure_late": lambda: azure(late=True), "drives": drives}
    for part in sys.argv[1:] or parts:
        parts[part]()
