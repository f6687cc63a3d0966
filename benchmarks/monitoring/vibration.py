"""The vibration features of the Case Western Reserve bearings, each over its whole recording."""

import numpy as np

from benchmarks.measure import data_path, figure, table
from wearcast.prognostics import vibration_features

RECORDINGS = {
    "Normal": ("normal", 48_000),
    "Inner-race fault": ("inner_race_007", 12_000),
    "Outer-race fault": ("outer_race_007", 12_000),
}
RACES = {"inner": 162, "outer": 107}
DIGITS = {"rms": 3, "kurtosis": 1, "envelope_inner": 3, "envelope_outer": 3}

if __name__ == "__main__":
    rows = []
    for bearing, (name, rate) in RECORDINGS.items():
        samples = np.loadtxt(data_path("cwru", f"{name}.csv"), skiprows=1)
        found = vibration_features(samples, rate, fault_frequencies=RACES)
        rows.append([bearing, *(figure(found[feature], digits=n) for feature, n in DIGITS.items())])
    table("bearings", ["Bearing", *(f"`{feature}`" for feature in DIGITS)], rows)
