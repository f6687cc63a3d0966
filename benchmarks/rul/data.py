"""The public run-to-failure data sets, as histories."""

from functools import partial

import numpy as np

from benchmarks.measure import data_path
from wearcast.io.history import read_history
from wearcast.io.options import ReadOptions
from wearcast.prognostics import History, Unit

_CMAPSS_COLUMNS = [f"setting_{n}" for n in (1, 2, 3)] + [f"sensor_{n}" for n in range(1, 22)]


def cmapss(name: str, part: str = "train") -> History:
    rows = np.loadtxt(data_path("cmapss", f"{part}_{name}.txt"))
    return History.from_rows(rows[:, 0].astype(int), rows[:, 1], rows[:, 2:], _CMAPSS_COLUMNS)


def cmapss_truth(name: str) -> np.ndarray:
    return np.loadtxt(data_path("cmapss", f"RUL_{name}.txt"))


def filters() -> History:
    """The pressure drop, once a second."""
    return _thinned(_read("filter_hse", "runs.csv", "unit", "time_s", ["dp_pa"]), 10)


def batteries() -> History:
    """The capacity every fifth cycle, up to the first crossing of 0.88 Ah."""
    history = _read("battery_severson", "capacity.csv", "cell", "cycle", ["capacity_ah"])
    units = []
    for unit in history.units:
        spent = unit.usage[unit.values[:, 0] <= 0.88]
        lived = unit.until(spent[0] if len(spent) else unit.life)
        units.append(Unit(unit.name, lived.usage, lived.values))
    return _thinned(History(history.sensors, tuple(units)), 5)


def bearings() -> History:
    sensors = [f"{axis}_{feature}" for axis in "hv" for feature in ("rms", "peak", "kurtosis")]
    return _read("femto", "femto_features.csv", "bearing", "time_s", sensors)


def _read(folder: str, file: str, asset: str, usage: str, sensors: list[str]) -> History:
    rows = np.genfromtxt(data_path(folder, file), delimiter=",", names=True, dtype=None, encoding="utf-8")
    return History.from_rows(rows[asset], rows[usage], np.column_stack([rows[s] for s in sensors]), sensors)


def _thinned(history: History, step: int) -> History:
    units = (Unit(u.name, u.usage[::step], u.values[::step], end=u.life) for u in history.units)
    return History(history.sensors, tuple(units))


def table(folder: str) -> History:
    """A data set that is kept as ``wearcast train`` reads it."""
    return read_history(data_path(folder, "history.csv"), ReadOptions())


RUN_TO_FAILURE = {
    "battery_hust": partial(table, "battery_hust"),
    "battery_severson": batteries,
    "milling": partial(table, "milling"),
    "paderborn": partial(table, "paderborn"),
    "femto": bearings,
    "filter_hse": filters,
    **{name: partial(cmapss, name) for name in ("FD001", "FD002", "FD003")},
}
TITLES = {
    "battery_hust": "HUST battery cells",
    "battery_severson": "Severson battery cells",
    "milling": "Milling inserts",
    "paderborn": "Paderborn bearings",
    "femto": "FEMTO bearings",
    "filter_hse": "Dust filters",
    **{name: f"Turbofans {name}" for name in ("FD001", "FD002", "FD003")},
}
