import json
import math
from xml.etree import ElementTree

import pytest

from tests.support.fleets import at, event
from tests.support.machines import OIL, healthy, sent, shifted
from tests.support.processes import cli, cli_json
from tests.support.sudden import fleet_events
from wearcast_services.config.alerts import AlertSettings
from wearcast_services.replay.running import Replayed, SeenCase
from wearcast_services.replay.scoring import Terms, outcome, replay_report

EVENTS = fleet_events(9, 260)


def replay(folder, events, *flags):
    (folder / "events.jsonl").write_text("\n".join(map(json.dumps, events)))
    return cli_json("replay", folder / "events.jsonl", "--from", at(24 * 220), "--step", 12, *flags)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    folder = tmp_path_factory.mktemp("replay")
    return replay(folder, EVENTS, "--picture", folder / "timeline.svg"), folder


def test_sudden_failures_are_warned_of_a_day_ahead(whole):
    report, folder = whole
    later = [event for event in EVENTS if event["type"] == "failure" and event["time"] > at(24 * 220)]
    assert report["failures"] == report["warned"] == len(later) > 3
    assert (report["median_notice"], report["false_cases"]) == (24, 0)
    assert report["rules"]["remaining_life"]["cases"] == report["cases"]
    marks = ElementTree.parse(folder / "timeline.svg").findall("{*}circle")
    assert len(marks) == len(later) + 1  # and one in the key


def test_later_data_cannot_change_an_earlier_answer(whole, tmp_path):
    """After the cut, every alarm E1 is followed by a failure, and the voltage doubles."""
    cut = at(24 * 245)
    changed = [
        e | {"values": {"volt": 460}} if e["type"] == "reading" and e["time"] > cut else e for e in EVENTS
    ]
    changed += [
        e | {"type": "failure", "component": "seal"}
        for e in EVENTS
        if e.get("code") == "E1" and e["time"] > cut
    ]

    def early(report):
        cases = [(c["asset"], c["raised"], c["summary"]) for c in report["timeline"] if c["raised"] < cut]
        return cases, [run for run in report["trainings"] if run["time"] < cut]

    other = replay(tmp_path, changed)
    assert early(other) == early(whole[0]) and all(early(other))
    assert other["failures"] > whole[0]["failures"]


def test_a_machine_with_no_past_failure_is_watched_against_its_baseline(tmp_path):
    events = [*sent(shifted(healthy(800), OIL, 6, 700)), event("failure", time=at(790))]
    (tmp_path / "events.jsonl").write_text("\n".join(map(json.dumps, events)))
    found = cli_json("replay", tmp_path / "events.jsonl", "--from", at(600))["rules"]["abnormal"]
    assert (found["cases"], found["warned"], found["false_cases"]) == (1, 1, 0)
    assert 60 < found["median_notice"] <= 90


def test_a_case_counts_from_its_escalation_and_only_for_its_own_component():
    cases = [
        SeenCase("a", "seal", "remaining_life", "", {"warning": 0, "critical": 90}, 100),
        SeenCase("a", "valve", "remaining_life", "", {"critical": 90}, 120),
        SeenCase("b", "seal", "remaining_life", "", {"critical": 190}, math.inf),
    ]
    replayed = Replayed(0, 200, cases, [("a", "seal", 100), ("c", "seal", 50)], [], 0)
    found = outcome(replayed, cases, Terms(within=96)).as_json()
    assert list(found.values()) == [2, 1, 3, 1, 1, 10, 2]
    assert outcome(replayed, cases, Terms(notice=12)).as_json()["warned"] == 0
    assert outcome(replayed, cases, Terms("warning")).as_json()["median_notice"] == 100


def test_a_rule_is_counted_by_its_warnings_only_if_it_never_became_critical():
    cases = [
        SeenCase("a", None, "sensor_limit", "", {"warning": 0, "critical": 90}, 100),
        SeenCase("a", None, "abnormal", "", {"warning": 50}, 100),
    ]
    rules = replay_report(Replayed(0, 200, cases, [("a", "seal", 100)], [], 0), AlertSettings(), Terms())[
        "rules"
    ]
    found = {rule: (row["severity"], row["median_notice"]) for rule, row in rules.items()}
    assert found == {"sensor_limit": ("critical", 10), "abnormal": ("warning", 50)}


@pytest.mark.parametrize(
    ("start", "error"), [("September", "takes a date"), ("2026-01-01", "no event after")]
)
def test_a_start_that_will_not_do_is_explained(whole, start, error):
    result = cli("replay", whole[1] / "events.jsonl", "--from", start)
    assert result.exit_code == 1 and error in result.output
