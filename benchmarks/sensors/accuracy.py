"""Designs for the Tennessee Eastman process and the hydraulic rig, judged on rows that chose nothing."""

import numpy as np
import pandas as pd

from benchmarks.measure import data_path, report
from benchmarks.sensors.data import TEP_SENSORS, tennessee_eastman
from wearcast.diagnostics import Candidate, Classifier, design_network

CONDITIONS = ("cooler", "valve", "pump_leak", "accumulator")


def describe(name, design, most_sensors=None, least=None):
    print(f"{name}: {', '.join(design.sensors)}")
    report("  physical sensors", design.cost, at_most=most_sensors)
    report("  worst state, validated", min(design.validation.detectability.values()))
    report("  worst state, held out", min(design.test.detectability.values()), at_least=least)
    report("  mean of the states, held out", np.mean(list(design.test.detectability.values())))


def process():
    training, test = (tennessee_eastman(data_path("tep"), test=test) for test in (False, True))
    for rule, plain in (("plain rule", True), ("log-determinant", False)):
        found = Classifier.fit(*training, TEP_SENSORS, plain=plain).evaluate(*test)
        report(f"all 52 sensors, {rule}: normal operation recognised", found.detectability["normal"])
    design = design_network(*training, TEP_SENSORS, test=test)
    describe("Tennessee Eastman", design, 6, 0.95)
    report("  worst state, as the fitted Gaussians have it", min(design.classifier.detectability().values()))
    found = design.classifier.classify(test[1][:, [TEP_SENSORS.index(name) for name in design.sensors]])
    for state in design.classifier.states:
        report(
            f"  held-out rows called unknown: {state}",
            np.mean(np.array(found)[test[0] == state] == "unknown"),
        )
    describe(
        "Tennessee Eastman, budget 6", design_network(*training, TEP_SENSORS, test=test, budget=6), 6, 0.95
    )


def rig():
    """A block is a run of cycles with no change of condition. Every third block of a state is held out."""
    table = pd.read_csv(data_path("hydraulic", "features.csv"))
    features = [name for name in table if name.endswith(("_mean", "_std"))]
    candidates = [Candidate(name, sensor=name.partition("_")[0]) for name in features]
    block = table[list(CONDITIONS)].diff().ne(0).any(axis=1).cumsum()
    for condition in CONDITIONS:
        held_out = block.groupby(table[condition]).rank(method="dense") % 3 == 0
        training, test = table[~held_out], table[held_out]
        design = design_network(
            training[condition],
            training[features],
            features,
            groups=block[~held_out],
            candidates=candidates,
            test=(test[condition], test[features]),
        )
        describe(f"hydraulic rig, {condition}", design)


if __name__ == "__main__":
    process()
    rig()
