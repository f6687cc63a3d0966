"""What ``wearcast life`` makes of two public sets of life data."""

import tempfile
from pathlib import Path

import pandas as pd

from benchmarks.measure import data_path, table
from tests.support.processes import cli_json


def rows(name, lives):
    with tempfile.TemporaryDirectory() as folder:
        lives.to_csv(path := Path(folder, "lives.csv"), index=False)
        fit = cli_json("life", path)
    return [
        [
            name,
            parameter,
            fit["maximum_likelihood"][parameter],
            *map(fit[parameter].get, ("p50", "p05", "p95")),
        ]
        for parameter in ("shape", "scale")
    ]


def main():
    cages = pd.read_csv(data_path("failure_counts", "bearingcage.csv"))
    cages = cages.assign(usage=cages.hours, failed=(cages.event != "Censored").astype(int))
    transformers = pd.read_csv(data_path("failure_counts", "power_transformer.csv"))
    table(
        "fits",
        ["Data", "Parameter", "Maximum likelihood", "Posterior median", "5th percentile", "95th percentile"],
        rows("Bearing cages", cages[["usage", "failed", "count"]])
        + rows("Power transformers", transformers.rename(columns={"time": "usage", "event": "failed"})),
    )


if __name__ == "__main__":
    main()
