import time
from collections import Counter

from wearcast_services.events.decoding import decode_events
from wearcast_services.simulator.fleet import SimulatedFleet


def two_years(seed):
    return SimulatedFleet(12, seed).batch(range(-730, 0), lambda day: 1.7e9 + day * 86_400)


def test_the_seed_alone_decides_the_events():
    assert two_years(0) == two_years(0) != two_years(1)


def test_the_fleet_sends_valid_events_of_every_everyday_kind_with_dropouts():
    events, _, rejections = decode_events(two_years(0), time.time())
    kinds = Counter(event.kind_name for event in events)
    assert rejections == []
    assert kinds.keys() == {"describe", "install", "reading", "failure", "replacement", "inspection", "trial"}
    assert kinds["replacement"] > kinds["failure"]
    assert (
        len(
            {
                len(event.values)
                for event in events
                if event.asset == "fan-001" and event.kind_name == "reading"
            }
        )
        > 1
    )
