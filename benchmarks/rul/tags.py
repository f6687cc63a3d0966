"""Remaining-life accuracy on C-MAPSS's test files when the values come one tag at a time."""

import numpy as np

from benchmarks.measure import figure, percent, table
from benchmarks.rul.data import cmapss, cmapss_truth
from tests.support.tags import as_tags, deadband
from wearcast.prognostics import predict, train

CAP = 125


def error(model, test, truth):
    means = [life.capped_mean(CAP) for life in predict(model, test)]
    return float(np.sqrt(np.mean((means - np.minimum(truth, CAP)) ** 2)))


def half_the_sensors_slow(unit):
    return (np.arange(len(unit.usage))[:, None] % 5 == 0) | (np.arange(24) % 2 == 0) | (np.arange(24) < 3)


def dark_from_half_way(unit):
    return (np.arange(len(unit.usage))[:, None] < len(unit.usage) // 2) | (np.arange(24) < 3)


def errors(name):
    history, test, truth = cmapss(name), cmapss(name, "test"), cmapss_truth(name)
    model, tags = train(history), as_tags(test)
    by_rows = error(model, test, truth)
    near = {"digits": 2, "at_most": 1.05 * by_rows}
    found = [
        figure(by_rows, digits=2),
        figure(error(model, tags, truth), **near),
        figure(error(train(as_tags(history)), test, truth), **near),
        figure(error(model, as_tags(test, half_the_sensors_slow), truth), digits=2),
        None,
        None,
    ]
    if name == "FD001":
        sent = deadband(history)
        sparse = as_tags(test, sent)
        both = error(train(as_tags(history, sent)), sparse, truth)
        found[-2:] = figure(error(model, sparse, truth), digits=2), figure(both, digits=2, at_most=12)
    lives = predict(model, as_tags(test, dark_from_half_way))
    covered = [x.quantile(0.05) <= real <= x.quantile(0.95) for x, real in zip(lives, truth, strict=True)]
    return found, [percent(np.mean([bool(life.warnings) for life in lives])), percent(np.mean(covered))]


def main():
    (first, first_dark), (second, second_dark) = errors("FD001"), errors("FD002")
    cases = [
        ("Rows", "Rows"),
        ("Rows", "Tags"),
        ("Tags", "Rows"),
        ("Rows", "Tags, with half of the sensors at only every fifth cycle"),
        ("Rows", "Tags that report only when they move by two standard deviations"),
        ("Tags that report in that way", "The same"),
    ]
    rows = [[*case, *found] for case, *found in zip(cases, first, second, strict=True)]
    table("errors", ["Trained on", "Given", "FD001", "FD002"], rows)
    measures = "Estimates that carry a warning", "Coverage of the 90 % interval"
    header = ["With every sensor dark from half way", "FD001", "FD002"]
    table("dark", header, zip(measures, first_dark, second_dark, strict=True))


if __name__ == "__main__":
    main()
