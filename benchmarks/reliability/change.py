"""False alarms and delay of the rule for a rising rate, on simulated units. Usage is in old MTBFs."""

import numpy as np

from benchmarks.measure import figure, percent, report, table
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


def delay_row(name, before, factor, rule=unit_rule):
    rows = delays(1000, before, factor, rule=rule)
    failures, usage = np.median(rows, axis=0)
    return [name, factor, before, failures, figure(usage, digits=1), percent(np.isfinite(rows[:, 0]).mean())]


def main():
    report("Steady units that alarm within 20 failures", percent(false_alarms(3000, 20)[0]))
    ever, onsets = false_alarms(3000, 100)
    report("Steady units that alarm within 100 failures", percent(ever))
    report("False alarms in 1,000 failures of a unit", onsets, digits=1)
    report("False alarms in 1,000 failures of a fleet", false_alarms(1000, 100, fleet_rule)[1], digits=1)
    report("Steady units that Laplace's test rejects at 5 %, in one look", percent(trend_test(10_000, 1)))
    report(
        "Units that it rejects when the rate tripled for the last 10 of 40 MTBFs",
        percent(trend_test(10_000, 3)),
    )
    table(
        "delays",
        [
            "Rule",
            "Rate multiplied by",
            "After so many MTBFs",
            "Failures to the alarm",
            "Old MTBFs to the alarm",
            "Seen within 60 failures",
        ],
        [
            *(delay_row("A unit's", *case) for case in ((10, 3), (30, 3), (100, 3), (30, 10))),
            delay_row("A fleet's", 30, 3, fleet_rule),
        ],
    )


if __name__ == "__main__":
    main()
