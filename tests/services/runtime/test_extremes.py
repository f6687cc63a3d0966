"""No event that is accepted, however absurd its numbers, may stop the fleet from being assessed."""

import tempfile
from datetime import date
from pathlib import Path

import msgspec
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.fleets import SEAL, Rig, event
from wearcast_services.engine.monitors.diagnosis import Diagnosis
from wearcast_services.engine.monitors.remaining_life import RemainingLife
from wearcast_services.planning.report import make_plan
from wearcast_services.planning.request import parse_request
from wearcast_services.runtime.learning import registry
from wearcast_services.runtime.learning.monitors import Learner

CONFIG = f"""{SEAL}
[component_types.valve]
rate_limit = 1e-3
reliability_target = 0.9
mission_target = 0.9
[component_types.belt]
index = "vibration"
limit = 5
[asset_types.pump]
structure = "series(seal, parallel(valve, belt))"
mission_target = 0.9
"""
AMOUNTS = st.sampled_from([0, 5e-324, 1e-200, 1e-9, 1, 1, 2, 50, 100, 1e9, 1e15])
VALUES = st.sampled_from([None, 0, 1, 3, -1e29, 1e308, 5e-324])
TIMES = st.sampled_from([None, None, "1800-01-02", "1970-01-01", "2025-01-01", "2025-01-01T00:00:00.000001"])
FIELDS = {
    "reading": {"values": st.fixed_dictionaries({"vibration": VALUES, "temperature": VALUES})},
    "trial": {"trials": AMOUNTS, "failures": AMOUNTS},
    "evidence": {"source": st.just("lab"), "failures": AMOUNTS, "exposure": AMOUNTS},
    "inspection": {"state": st.sampled_from(["healthy", "worn", "unknown"])},
    "meter_reset": {"previous": AMOUNTS},
    "retract": {"of": st.sampled_from(["reading", "failure"])},
}
KINDS = [
    *FIELDS,
    "reading",
    "reading",
    "trial",
    "failure",
    "failure",
    "replacement",
    "repair",
    "install",
    "retire",
]
EVENTS = st.sampled_from(KINDS).flatmap(
    lambda kind: st.builds(
        event,
        st.just(kind),
        usage=st.none() | AMOUNTS,
        component=st.sampled_from(["seal", "valve", "belt", None]),
        asset=st.sampled_from("aabc"),
        time=TIMES,
        **FIELDS.get(kind, {}),
    )
)


@settings(max_examples=40)
@given(st.lists(st.lists(EVENTS, min_size=8, max_size=25), min_size=1, max_size=3))
def test_every_accepted_event_can_be_assessed_learned_from_and_planned(monkeypatch, batches):
    monkeypatch.setattr(registry, "_SECONDS_PER_COMPONENT", 0)
    with tempfile.TemporaryDirectory() as folder:
        service = Rig(Path(folder), CONFIG)
        for batch in batches:
            service.send(*batch)
            service.learn()
        service.run(Learner(RemainingLife()), Learner(Diagnosis()))
        with service.store.read() as connection:
            assert msgspec.json.encode(
                make_plan(connection, service.registry.fleet, parse_request({}), date.today())
            )
        for report in filter(None, map(service.asset, "abc")):
            for component in report["components"].values():
                assert component["exposure"] >= 0 <= component["age"]
                assert component["risk"] is None or 0 <= component["risk"] <= 1
                assert component["rul"] is None or 0 <= component["rul"]["p05"] <= component["rul"]["p95"]
        service.store.close()
