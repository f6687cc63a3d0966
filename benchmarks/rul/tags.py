"""Remaining-life accuracy on C-MAPSS's test files when the values come one tag at a time."""

import numpy as np

from benchmarks.measure import report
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


def main():
    for name in "FD001", "FD002":
        history, test, truth = cmapss(name), cmapss(name, "test"), cmapss_truth(name)
        model, tags = train(history), as_tags(test)
        report(f"{name} by rows: RMSE capped at {CAP}", by_rows := error(model, test, truth), "cycles")
        near = {"unit": "cycles", "at_most": round(1.05 * by_rows, 2)}
        report("  trained on rows, tested on jittered tags", error(model, tags, truth), **near)
        report(
            "  trained on jittered tags, tested on rows", error(train(as_tags(history)), test, truth), **near
        )
        report(
            "  half the sensors at every fifth cycle",
            error(model, as_tags(test, half_the_sensors_slow), truth),
        )
        lives = predict(model, as_tags(test, dark_from_half_way))
        covered = [
            life.quantile(0.05) <= real <= life.quantile(0.95)
            for life, real in zip(lives, truth, strict=True)
        ]
        report("  sensors dark from half way: coverage of the 90 % interval", np.mean(covered))
        report("    share with a warning", np.mean([bool(life.warnings) for life in lives]))
        if name == "FD001":
            sent = deadband(history)
            sparse = as_tags(test, sent)
            report("  trained on rows, tested behind a 2σ deadband", error(model, sparse, truth), "cycles")
            both = error(train(as_tags(history, sent)), sparse, truth)
            report("  that deadband on both sides", both, "cycles", at_most=12)


if __name__ == "__main__":
    main()
