import json

import pytest
from sqlalchemy import select

from tests.support.fleets import event
from wearcast_services.engine.alerts import review
from wearcast_services.engine.alerts.cases import Verdict
from wearcast_services.store import cases, schema

PAGER = '[alerts.webhooks.pager]\nurl = "http://127.0.0.1:9/"\nseverity = "critical"\n'


@pytest.fixture
def by_trials(monkeypatch):
    """A rule whose severity is told by the count of trials."""

    def check(report, *_):
        return Verdict("bad", "worn", severity={1: "info", 2: None}.get(report.trials, "critical"))

    monkeypatch.setitem(review.COMPONENT_RULES, "faulty_state", check)


def test_a_case_that_worsens_escalates_and_notifies_again(rig, by_trials):
    service, seen = rig(PAGER), []
    for usage in range(4):
        service.send(event("trial", usage, "seal", trials=1))
        (case,) = service.cases("all")
        seen.append((case["severity"], case["acknowledged_at"] is not None))
        with service.store.write() as connection:
            cases.amend(connection, case["id"], acknowledged_at=1.0)
        service.crash()
    assert seen == [("info", False), ("warning", False), ("critical", False), ("critical", True)]
    with service.store.read() as connection:
        (body,) = connection.scalars(select(schema.outbox.c.body))
    assert (json.loads(body)["change"], json.loads(body)["severity"]) == ("escalated", "critical")


def test_a_severity_in_the_config_wins(rig, by_trials):
    service = rig('[alerts]\nseverity = { faulty_state = "warning" }')
    for usage in range(3):
        service.send(event("trial", usage, "seal", trials=1))
        assert [case["severity"] for case in service.cases()] == ["warning"]
