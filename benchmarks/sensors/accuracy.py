"""Designs for the Tennessee Eastman process and the hydraulic rig, judged on rows held out of the search."""

import numpy as np
import pandas as pd

from benchmarks.measure import data_path, figure, percent, report, table
from benchmarks.sensors.data import TEP_FAULTS, TEP_SENSORS, tennessee_eastman, tennessee_eastman_halves
from wearcast.diagnostics import Candidate, Classifier, design_network

CONDITIONS = ("cooler", "valve", "pump_leak", "accumulator")
HEADER = [
    "Problem",
    "Sensors",
    "Verdict",
    "Worst, validated",
    "Worst, held out",
    "Mean, held out",
    "States at 0.95",
]


def row(name, design):
    held_out = np.array(list(design.test.detectability.values()))
    return [
        name,
        design.cost,
        "Met" if design.met else "Not met",
        figure(min(design.validation.detectability.values()), digits=3),
        figure(held_out.min(), digits=3, at_least=0.95),
        figure(held_out.mean(), digits=3),
        f"{(held_out >= 0.95).sum()} of {len(held_out)}",
    ]


def process():
    training, test = (tennessee_eastman(data_path("tep"), test=test) for test in (False, True))
    design = design_network(*training, TEP_SENSORS, test=test)
    rows = [
        row("Seven faults, two runs", design),
        row("The same with `--budget 6`", design_network(*training, TEP_SENSORS, test=test, budget=6)),
    ]
    for name, faults in (
        ("Seven faults, one run halved", TEP_FAULTS),
        ("All 21 faults, one run halved", range(1, 22)),
    ):
        earlier, later = tennessee_eastman_halves(data_path("tep_all", "test.csv.gz"), faults)
        found = design_network(*earlier, TEP_SENSORS, test=later)
        rows.append(row(name, found))
    table("process", HEADER, rows)

    for state, share in sorted(found.test.detectability.items(), key=lambda item: item[1])[:4]:
        report(f"Among all 21 faults, rows of `{state}` that are recognised", percent(share, 0))
    for rule, plain in (("by distance alone", True), ("by the default rule", False)):
        found = Classifier.fit(*training, TEP_SENSORS, plain=plain).evaluate(*test)
        report(
            f"Among the seven, normal rows recognised with all 52 sensors {rule}",
            percent(found.detectability["normal"], 0),
        )
    found = design.classifier.classify(test[1][:, [TEP_SENSORS.index(name) for name in design.sensors]])
    unknown, sixth = np.array(found) == "unknown", test[0] == "fault_6"
    report('Rows of fault 6 that the chosen network calls "unknown"', percent(unknown[sixth].mean(), 0))
    report('Rows of the other states that it calls "unknown"', percent(unknown[~sixth].mean()))


def rig():
    """A block is a run of cycles with no change of condition. Every third block of a state is held out."""
    cycles = pd.read_csv(data_path("hydraulic", "features.csv"))
    features = [name for name in cycles if name.endswith(("_mean", "_std"))]
    candidates = [Candidate(name, sensor=name.partition("_")[0]) for name in features]
    block = cycles[list(CONDITIONS)].diff().ne(0).any(axis=1).cumsum()
    for condition in CONDITIONS:
        held_out = block.groupby(cycles[condition]).rank(method="dense") % 3 == 0
        training, test = cycles[~held_out], cycles[held_out]
        design = design_network(
            training[condition],
            training[features],
            features,
            groups=block[~held_out],
            candidates=candidates,
            test=(test[condition], test[features]),
        )
        yield row(condition.replace("_", " ").capitalize(), design)


if __name__ == "__main__":
    process()
    table("rig", HEADER, rig())
