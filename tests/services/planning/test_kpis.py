"""The KPIs against hand-worked cases, an hour-by-hour count, and simulated coverage of their intervals."""

import gzip
import math
import random
import time
from datetime import UTC, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from scipy import stats

from tests.support.fleets import about, at, event
from tests.support.postgres import postgres_server
from wearcast import InputError
from wearcast_services.planning.kpis.figures import beyond_chance, figures
from wearcast_services.planning.kpis.record import Sums
from wearcast_services.planning.kpis.report import KpiRequest, kpi_report

ORIGIN = datetime(2025, 1, 1, tzinfo=UTC).timestamp() / 3600
NO_ENDS = {"p05": None, "p95": None}


def kpis(service, start=-math.inf, end=math.inf, **more):
    request = KpiRequest(ORIGIN + start, ORIGIN + end, **more)
    with service.store.read() as connection:
        return kpi_report(connection, service.registry.refresh().config, request, time.time())


def main(found):
    return [found[name] for name in ("failures", "mtbf", "mttr", "availability")]


def did(kind, hour, asset="pump", component="seal", usage=None, **fields):
    return event(kind, usage, component, asset, time=at(hour), **fields)


def watched(start, end, asset="pump"):
    return [did("reading", hour, asset, None, values={"flow": 1}) for hour in (start, end)]


def outage(start, end, asset="pump", component="seal"):
    return [did("failure", start, asset, component), did("repair", end, asset, component)]


def test_a_hand_worked_quarter(rig):
    service = rig()
    service.send(*watched(0, 2160), *outage(100, 110), *outage(734, 764), did("replacement", 1000))
    found = kpis(service)
    assert main(found) == about([2, 2120 / 2, 20.0, 2120 / 2160])
    assert (found["from"], found["to"]) == ("2025-01-01T00:00:00Z", "2025-04-01T00:00:00Z")
    assert found["planned_share"] == pytest.approx(1 / 3)
    # Chi-square tables: 12.592 and 0.711 for 6 and 4 degrees of freedom; 9.488 for 4.
    assert found["mtbf_interval"] == about({"p05": 4240 / 12.592, "p95": 4240 / 0.7107}, rel=1e-3)
    assert found["mttr_interval"] == about({"p05": 80 / 9.488, "p95": 80 / 0.7107}, rel=1e-3)
    exact = stats.binomtest(1, 3).proportion_ci(0.9)
    assert found["planned_share_interval"] == about({"p05": float(exact.low), "p95": float(exact.high)})
    # The second outage has 10 hours in January and 20 in February. Its failure and repair are January's.
    assert [[period["start"], *main(period)] for period in found["periods"]] == about(
        [
            ["2025-01-01", 2, 724 / 2, 20.0, 724 / 744],
            ["2025-02-01", 0, None, None, 652 / 672],
            ["2025-03-01", 0, None, None, 1.0],
        ]
    )
    assert main(kpis(service, 744, 1416)) == main(found["periods"][1])
    assert kpis(service, 100, 734)["failures"] == 1  # the first moment is in the period, and the last is not


def test_with_no_failure_there_is_only_a_bound_and_with_no_record_nothing(rig):
    service = rig()
    assert main(kpis(service)) == [0, None, None, None]
    service.send(*watched(0, 1000))
    found = kpis(service)
    assert main(found) == [0, None, None, 1.0]
    assert found["mtbf_interval"] == about({"p05": 1000 / -math.log(0.05), "p95": None})
    assert (found["availability_interval"], found["planned_share"], found["bad_actors"]) == (
        NO_ENDS,
        None,
        [],
    )
    later = kpis(service, 2000, 3000)
    assert (main(later), later["mtbf_interval"], later["periods"]) == ([0, None, None, None], NO_ENDS, [])
    assert set(later["reasons"]) == {"mtbf", "mttr", "availability", "planned_share"}


def test_assets_count_only_while_they_report_and_are_in_service(rig):
    service = rig()
    service.send(*watched(0, 1000, "all along"), *watched(600, 1000, "new"), *watched(0, 300, "silent"))
    service.send(
        *watched(0, 1000, "laid up"),
        did("retire", 100, "laid up", None),
        did("install", 900, "laid up", None),
    )
    service.send(*watched(0, 1000, "commissioned"), did("install", 950, "commissioned", None))
    assert kpis(service)["hours"] == pytest.approx(1000 + 400 + 300 + 200 + 50)
    assert (kpis(service, 400, 500)["hours"], kpis(service, 400, 500)["assets"]) == (pytest.approx(100), 1)


def test_an_asset_that_fell_silent_as_it_failed_is_still_down(rig):
    service = rig()
    service.send(*watched(0, 1000, "fan"), *watched(0, 800), did("failure", 800))
    found = kpis(service)
    assert main(found) == about([1, 1800.0, None, 0.9])
    assert found["reasons"]["mttr"] == "no repair has ended yet"
    service.send(did("retire", 900, component=None))
    assert main(kpis(service)) == about([1, 1800.0, None, 1800 / 1900])


@pytest.mark.parametrize(
    "answer", [["replacement"], []], ids=["one row gives both", "only failures are logged"]
)
def test_downtime_that_is_not_on_record_is_not_taken_for_none_or_for_ever(rig, answer):
    service = rig()
    service.send(
        *watched(0, 900), *(did(kind, hour) for hour in (100, 200, 300) for kind in ["failure", *answer])
    )
    found = kpis(service)
    assert (main(found), found["downtime"], found["untimed_failures"]) == ([3, 300, None, None], None, 3)


def test_a_few_untimed_repairs_are_taken_as_average_ones(rig):
    service = rig()
    service.send(*watched(0, 1000), *outage(100, 110), *outage(200, 230), *outage(300, 300))
    assert main(kpis(service)) == about([3, 960 / 3, 20.0, 0.94])


def test_parts_that_are_out_together_stop_the_asset_once_and_a_standby_not_at_all(rig):
    service = rig()
    service.send(*watched(0, 1000), *outage(100, 130, component="a"), *outage(120, 160, component="b"))
    assert main(kpis(service)) == about([2, 470.0, 35.0, 0.94])
    service.configure('[asset_types.pump]\nstructure = "parallel(a, b)"')
    service.shard.assess()
    assert main(kpis(service)) == about([2, 495.0, 35.0, 0.99])


def test_a_healthy_asset_with_only_work_orders_is_watched_while_the_log_goes_on(rig):
    service = rig()
    service.send(did("install", 0, "fan"), did("install", 0), *outage(100, 110), *outage(590, 600))
    assert kpis(service)["hours"] == pytest.approx(1200)
    assert kpis(service, 0, 744)["hours"] == pytest.approx(2 * 744)  # an ordinary lull
    assert kpis(service, 0, 8760)["hours"] == pytest.approx(1200)  # the log has stopped
    service.configure("records_start = 2025-01-10\nrecords_end = 2025-02-01")
    service.shard.assess()
    assert (kpis(service)["failures"], kpis(service)["hours"]) == (1, pytest.approx(2 * (744 - 216)))


def test_a_meter_that_counts_cycles_never_passes_for_hours(rig):
    service = rig('usage_unit = "cycles"')
    service.send(event("install", 0), event("failure", 400, "seal"), event("replacement", 500, "seal"))
    found = kpis(service)
    assert (main(found), found["undated_failures"]) == ([1, None, None, None], 1)
    assert (found["by_meter"]["unit"], found["by_meter"]["mtbf"]) == ("cycles", 500)
    assert (kpis(service, 0, 100)["failures"], kpis(service, 0, 100)["by_meter"]) == (0, None)

    # A press makes ten cycles an hour. Its failure gives only the meter, by which it falls in February.
    service.send(*(did("reading", h, "press", None, usage=10 * h, values={}) for h in range(0, 1001, 50)))
    service.send(event("failure", 8000, "die", "press"), event("replacement", 8000, "die", "press"))
    found = kpis(service)
    assert (main(found), found["by_meter"]["mtbf"]) == (about([2, 1000.0, None, None]), 10_500 / 2)
    assert ([period["failures"] for period in found["periods"]], found["failures_dated_by_meter"]) == (
        [0, 1],
        1,
    )


def test_a_meter_of_hours_gives_the_mtbf_of_a_fleet_with_no_dates(rig):
    service = rig()
    service.send(event("install", 100), event("failure", 400, "seal"), event("repair", 700, "seal"))
    assert main(kpis(service)) == [1, 600, None, None]


def test_periods_begin_at_local_midnight(rig):
    service = rig()
    service.send(*watched(0, 3000), *outage(743.5, 745))
    months = kpis(service, zone=ZoneInfo("Europe/Madrid"))["periods"]
    assert [(month["hours"], month["failures"]) for month in months[:3]] == [(743, 0), (672, 1), (743, 0)]
    assert [p["start"] for p in kpis(service, 0, 200, period="week")["periods"]] == [
        "2024-12-30",
        "2025-01-06",
    ]
    assert [p["start"] for p in kpis(service, period="quarter")["periods"]] == ["2025-01-01", "2025-04-01"]
    service.send(did("install", -30_000))
    with pytest.raises(InputError, match="longer `period`"):
        kpis(service, period="day")


def test_a_store_of_the_first_format_has_its_kpis_once_it_is_upgraded(rig, tmp_path):
    sample = Path(__file__).parents[2] / "fixtures" / "format-1" / "store.db.gz"
    (tmp_path / "old.db").write_bytes(gzip.decompress(sample.read_bytes()))
    service = rig(location=tmp_path / "old.db")
    service.shard.assess()
    assert (
        kpis(service)["failures"] == service.type("seal")["failures"] + service.type("valve")["failures"] > 3
    )


def plant(rng, hours=2000):
    """Simulated events, and what each asset was doing in each whole hour."""
    events, truth = [], {}
    for number in range(12):
        asset, first, last = f"pump-{number}", rng.randrange(500), rng.randrange(1500, hours)
        site = ["North", "South", None][number % 3]
        own = truth[asset] = {
            "site": site,
            "hours": range(first, last),
            "down": set(),
            "failed": [],
            "planned": [],
        }
        events += [*watched(first, last, asset), event("describe", asset=asset, attributes={"site": site})]
        for part in ("seal", "bearing"):
            hour = first
            while (hour := hour + 1 + rng.randrange(60 if number == 4 else 700)) < last - 40:
                if rng.random() < 0.4:
                    events.append(did("replacement", hour, asset, part))
                    own["planned"].append(hour)
                    continue
                length = rng.randrange(1, 40)
                events += outage(hour, hour + length, asset, part)
                own["failed"].append((hour, length))
                own["down"] |= set(range(hour, hour := hour + length))
    rng.shuffle(events)
    return events, truth


def counted(assets, start, end):
    """The slow and obvious way."""
    states = [hour in own["down"] for own in assets for hour in own["hours"] if start <= hour < end]
    lengths = [length for own in assets for hour, length in own["failed"] if start <= hour < end]
    planned = sum(start <= hour < end for own in assets for hour in own["planned"])
    up, failures = states.count(False), len(lengths)
    return about(
        {
            "failures": failures,
            "mtbf": up / failures if failures and up else None,
            "mttr": sum(lengths) / failures if failures else None,
            "availability": up / len(states) if states else None,
            "planned_share": planned / (planned + failures) if planned + failures else None,
        }
    )


@pytest.fixture(params=["sqlite", "postgresql"])
def location(request):
    if request.param == "sqlite":
        yield None
    else:
        with postgres_server() as server:
            yield server.new_database()


def test_a_simulated_plant_agrees_with_a_count_of_its_hours_through_every_correction(rig, location):
    service, rng = rig(location=location), random.Random(5)
    events, truth = plant(rng)
    for start in range(0, len(events), 90):
        service.send(*events[start : start + 90])

    def check(start, end):
        found = kpis(service, start, end, period="week", by="site")
        expectations = [(found, truth.values(), start, end)]
        for period in found["periods"]:
            edges = (datetime.fromisoformat(period[e]).timestamp() / 3600 - ORIGIN for e in ("from", "to"))
            expectations.append((period, truth.values(), *edges))
        for group in found["groups"]:
            expectations.append(
                (group, [o for o in truth.values() if o["site"] == group["value"]], start, end)
            )
        expectations += [(actor, [truth[actor["asset"]]], start, end) for actor in found["bad_actors"]]
        north = kpis(service, start, end, attributes={"site": ["North"]})
        expectations.append((north, [own for own in truth.values() if own["site"] == "North"], start, end))
        for answer, assets, low, high in expectations:
            expected = counted(assets, low, high)
            assert {name: answer[name] for name in expected} == expected
        assert sum(period["hours"] for period in found["periods"]) == pytest.approx(found["hours"])
        assert len(found["groups"]) == 3
        return found

    for _ in range(5):
        check(start := rng.randrange(-100, 1200), start + rng.randrange(400, 1200))
    before = check(0, 2000)
    assert [(a["asset"], a["beyond_chance"]) for a in before["bad_actors"] if a["beyond_chance"]] == [
        ("pump-4", True)
    ]
    assert sum(before["bad_actors"][0]["components"].values()) == len(truth["pump-4"]["failed"])
    service.rebuild()
    assert check(0, 2000) == about(before)

    service.correct("rename", "pump-4", "worst")
    truth["worst"] = truth.pop("pump-4")
    service.correct("delete", "pump-7")
    del truth["pump-7"]
    mistake = did("failure", 1000, "pump-1", "motor", id="mistake")
    service.send(mistake)
    assert kpis(service)["failures"] == sum(len(own["failed"]) for own in truth.values()) + 1
    service.send(did("retract", 1000, "pump-1", None, target="mistake"))
    assert check(0, 2000)["bad_actors"][0]["asset"] == "worst"


@pytest.mark.parametrize("expected", [3, 30])
@pytest.mark.parametrize("sigma", [0.5, 1.0])
def test_the_intervals_cover_the_truth_of_simulated_lognormal_repairs(expected, sigma):
    rng, runs, mttr = np.random.default_rng(1), 1500, 8 * math.exp(sigma**2 / 2)
    counts = rng.poisson(expected, runs).astype(float)
    repairs = [rng.lognormal(math.log(8), sigma, int(count)) for count in counts]
    down, squares = (np.array([(each**power).sum() for each in repairs]) for power in (1, 2))
    none = np.zeros(runs)
    found = figures(
        Sums(500 * expected + down, down, none, counts, counts, none, counts, down, squares, none)
    )
    for name, truth in (("mtbf", 500), ("mttr", mttr), ("availability", 500 / (500 + mttr))):
        ends = [each[f"{name}_interval"] for each in found if each[f"{name}_interval"]["p05"] is not None]
        covered = np.mean([end["p05"] <= truth <= (end["p95"] or math.inf) for end in ends])
        assert covered > 0.87, name


def test_among_like_assets_the_worst_is_seldom_called_more_than_chance():
    fleets = np.random.default_rng(2).poisson(2.0, (1000, 100)).astype(float)
    called = [
        beyond_chance(fleet.max(keepdims=True), np.array([0.01]), fleet.sum(), 100)[0] for fleet in fleets
    ]
    assert 0 < np.mean(called) < 0.05
