"""The public data of the sensor benchmarks and tests."""

from pathlib import Path

import numpy as np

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
