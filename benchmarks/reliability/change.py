"""False alarms and delay of the rule for a rising rate, on simulated units. Usage is in old MTBFs."""

import numpy as np

from benchmarks.measure import report
from wearcast.reliability import fleet_change, rate_change


def unit_rule(usages, end):
    return rate_change(usages, 0, end).rising


def fleet_rule(usages, end):
    """Units that started together fail like one unit with the sum of their rates."""
    return fleet_change([rate_change(usages, 0, end)]).rising


def alarms(rule, usages, first=0):
    """Whether the rule fires at each failure. Between failures its p-value only rises, so no check,
    however frequent, raises an alarm that these don't."""
    return (rule(usages[: n + 1], usages[n]) for n in range(first, len(usages)))


def false_alarms(units, failures, rule=unit_rule):
    """The share of steady units that ever alarm, and alarm onsets for each 1,000 failures."""
    lives = np.random.default_rng(1).exponential(size=(units, failures)).cumsum(axis=1)
    fired = np.array([list(alarms(rule, usages)) for usages in lives.tolist()])
    return fired.any(axis=1).mean(), 1000 * (fired[:, 1:] & ~fired[:, :-1]).sum() / fired.size


def delays(units, before, factor=3, most=60, rule=unit_rule):
    """The failures after the change until the alarm, and the usage they took; infinite if over ``most``."""
    rng, rows = np.random.default_rng(2), []
    for _ in range(units):
        earlier = np.sort(rng.uniform(0, before, rng.poisson(before))).tolist()
        later = rng.exponential(1 / factor, most).cumsum()
        fired = alarms(rule, [*earlier, *(before + later).tolist()], len(earlier))
        rows.append(next(((n + 1, later[n]) for n, alarm in enumerate(fired) if alarm), (np.inf, np.inf)))
    return np.array(rows)


def trend_test(units, factor):
    """The share of looks with p < 0.05, when the rate is ``factor`` times higher for 10 of 40 MTBFs."""
    rng, found = np.random.default_rng(3), 0
    for _ in range(units):
        usages = [*rng.uniform(0, 30, rng.poisson(30)), *rng.uniform(30, 40, rng.poisson(10 * factor))]
        found += rate_change(usages, 0, 40).trend_p_value < 0.05
    return found / units


def main():
    for failures in (20, 100):
        ever, onsets = false_alarms(3000, failures)
        report(f"steady units that alarm within {failures} failures", 100 * ever, "%")
        report("  false alarms for each 1,000 failures", onsets)
    for before, factor in ((10, 3), (30, 3), (100, 3), (30, 10)):
        rows = delays(1000, before, factor)
        failures, usage = np.median(rows, axis=0)
        report(f"rate × {factor} after {before} MTBFs: median failures to the alarm", failures)
        report("  median usage to the alarm", usage, "MTBFs")
        report("  seen within 60 failures", 100 * np.isfinite(rows[:, 0]).mean(), "%")
    report("a fleet's sums: false alarms for each 1,000 failures", false_alarms(1000, 100, fleet_rule)[1])
    failures = np.median(delays(1000, 30, rule=fleet_rule)[:, 0])
    report("  rate × 3 after 30 of its MTBFs: median failures to the alarm", failures)
    report("Laplace's test at 5 %, one look: false alarms", 100 * trend_test(10_000, 1), "%")
    report("  power when the last quarter of 40 MTBFs is tripled", 100 * trend_test(10_000, 3), "%")


if __name__ == "__main__":
    main()
