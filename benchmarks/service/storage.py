"""Bytes a value in the store, for public data that arrives in bulk and one reading at a time.

The figure is the growth of the whole SQLite file, compacted, so it counts indexes, summaries and checkpoints.
"""

import argparse
import sqlite3
import tempfile
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import data_path, figure, table
from tests.support.fleets import Rig, at, event


def data_sets():
    yield "C-MAPSS FD001", np.loadtxt(data_path("cmapss", "train_FD001.txt"))[:, 2:]
    for name, *path in [
        ("SKAB", "skab", "anomaly_free.csv.gz"),
        ("BATADAL", "batadal", "train.csv.gz"),
        ("EDP wind turbine", "edp_wind", "T01.csv.gz"),
    ]:
        frame = pd.read_csv(data_path(*path), float_precision="round_trip")
        yield name, frame.select_dtypes("number").dropna().to_numpy()
    yield "Simulated noise with all 17 digits", np.random.default_rng(0).normal(size=(100_000, 24))


def compacted_size(path):
    with closing(sqlite3.connect(path)) as database:
        database.execute("VACUUM")
        return database.execute(
            "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
        ).fetchone()[0]


def bytes_a_value(rows, batch):
    names = [f"sensor_{number}" for number in range(rows.shape[1])]
    events = [
        event("reading", time=at(number / 60), values=dict(zip(names, row, strict=True)))
        for number, row in enumerate(rows.tolist())
    ]
    with tempfile.TemporaryDirectory() as name:
        service = Rig(Path(name))
        service.send(events[0])
        before = compacted_size(Path(name, "rig.db"))
        for start in range(1, len(events), batch):
            service.send(*events[start : start + batch])
        service.shard.seal(time.time())
        return (compacted_size(Path(name, "rig.db")) - before) / rows[1:].size


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--readings", type=int, default=5000, help="The first so many of each data set.")
    count = parser.parse_args().readings
    sizes = (
        [name, *(figure(bytes_a_value(rows[:count], batch), at_most=2) for batch in (5000, 1))]
        for name, rows in data_sets()
    )
    table("bytes", ["Data", "In bulk", "One reading at a time"], sizes)


if __name__ == "__main__":
    main()
