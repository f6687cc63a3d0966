"""The public data of the sensor benchmarks and tests."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

TEP_FAULTS = (1, 2, 4, 5, 6, 7, 14)
TEP_SENSORS = [f"xmeas_{n}" for n in range(1, 42)] + [f"xmv_{n}" for n in range(1, 12)]
_ONSET, _TRANSIENT = 160, 20


def tennessee_eastman(folder: Path, *, test: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """States and values of the training run or the independent one, less the first 20 rows of each fault."""
    runs = {"normal": np.loadtxt(folder / "d00_te.dat") if test else np.loadtxt(folder / "d00.dat").T}
    for fault in TEP_FAULTS:
        run = np.loadtxt(folder / f"d{fault:02}{'_te' if test else ''}.dat")
        runs[f"fault_{fault}"] = run[_ONSET * test + _TRANSIENT :]
    return np.repeat(list(runs), [len(run) for run in runs.values()]), np.concatenate(list(runs.values()))


def tennessee_eastman_halves(path: Path, faults: Iterable[int]) -> list[tuple[np.ndarray, np.ndarray]]:
    """The earlier and the later half of each state's one run, from 20 rows after the faults begin."""
    rows = pd.read_csv(path)
    rows = rows[rows["fault"].isin([0, *faults]) & (rows["row"] >= _ONSET + _TRANSIENT)]
    later = rows["row"] > rows["row"].median()
    return [
        (
            np.array([f"fault_{fault}" if fault else "normal" for fault in half["fault"]]),
            half.drop(columns=["fault", "row"]).to_numpy(),
        )
        for half in (rows[~later], rows[later])
    ]
