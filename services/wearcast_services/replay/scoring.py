"""Holding a replay's cases against the failures that followed."""

from collections import defaultdict
from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

from wearcast_services.config.alerts import SEVERITIES, AlertSettings, Severity
from wearcast_services.engine.report import Json, iso_time
from wearcast_services.replay.running import Replayed, SeenCase


class Terms(NamedTuple):
    """In hours: a case comes true if the failure follows ``within``, and warns of it given ``notice``."""

    severity: Severity = "critical"
    within: float = 30 * 24.0
    notice: float = 0.0


class Outcome(NamedTuple):
    """``raised`` has each case with its time, and whether it came true; None if the history ends too soon.

    ``notices`` has, for each failure, the hours by which it was warned of, or None.
    """

    raised: list[tuple[SeenCase, float, bool | None]]
    notices: list[float | None]

    def as_json(self) -> Json:
        notices = [notice for notice in self.notices if notice is not None]
        changes = sorted(step for case, at, _ in self.raised for step in ((at, 1), (case.closed, -1)))
        count, most = 0, 0
        for _, change in changes:
            count, most = count + change, max(most, count + change)
        return {
            "failures": len(self.notices),
            "warned": len(notices),
            "cases": len(self.raised),
            "false_cases": sum(true is False for *_, true in self.raised),
            "undecided_cases": sum(true is None for *_, true in self.raised),
            "median_notice": median(notices) if notices else None,
            "most_open": most,
        }


def outcome(replayed: Replayed, cases: Sequence[SeenCase], terms: Terms) -> Outcome:
    """A case counts from when it reached the severity. To come true, it must be open at the failure."""
    failures = defaultdict(list)
    for number, (asset, component, at) in enumerate(replayed.failures):
        failures[asset].append((number, component, at))
    found = Outcome([], [None] * len(replayed.failures))
    for case in cases:
        times = [
            at
            for level, at in case.reached.items()
            if SEVERITIES.index(level) <= SEVERITIES.index(terms.severity)
        ]
        if not times:
            continue
        raised = min(times)
        foretold = [
            (number, at - raised)
            for number, component, at in failures[case.asset]
            if case.component in (None, component)
            and raised < at <= min(case.closed, raised + terms.within) + 1e-6
        ]
        for number, notice in foretold:
            if notice >= terms.notice - 1e-6:
                found.notices[number] = max(found.notices[number] or 0.0, round(notice, 3))
        pending = case.closed > replayed.end and raised + terms.within > replayed.end
        found.raised.append((case, raised, True if foretold else None if pending else False))
    return found


def replay_report(replayed: Replayed, settings: AlertSettings, terms: Terms) -> Json:
    """The totals are of cases of the terms' severity. A rule that is never so severe counts at its own."""
    rules = {}
    for rule in sorted({case.rule for case in replayed.cases}):
        own = [case for case in replayed.cases if case.rule == rule]
        reached = [settings.severity_of(rule), *(severity for case in own for severity in case.reached)]
        level = max(terms.severity, min(reached, key=SEVERITIES.index), key=SEVERITIES.index)
        rules[rule] = outcome(replayed, own, terms._replace(severity=level)).as_json() | {"severity": level}
    total = outcome(replayed, replayed.cases, terms)
    return total.as_json() | {
        "severity": terms.severity,
        "from": iso_time(replayed.start * 3600),
        "to": iso_time(replayed.end * 3600),
        "rules": rules,
        "trainings": [
            {"type": name, "time": iso_time(run.at), "outcome": run.outcome, "reason": run.reason}
            for name, run in replayed.trainings
        ],
        "timeline": [
            {
                "asset": case.asset,
                "component": case.component,
                "rule": case.rule,
                "raised": iso_time(at * 3600),
                "closed": iso_time(case.closed * 3600),
                "came_true": true,
                "summary": case.summary,
            }
            for case, at, true in sorted(
                total.raised, key=lambda item: (item[1], item[0].asset, item[0].component or "")
            )
        ],
    }
