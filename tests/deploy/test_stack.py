"""The deployment, running: real workers, PostgreSQL, Prometheus and Alertmanager."""

import re
from contextlib import closing

import numpy as np
import requests

from tests.deploy.stack import PATIENCE, ROOT, Stack
from tests.services.kafka.fleet import embedded_figures, figures, same_as
from tests.services.kafka.rig import PARTITIONS, Rig
from tests.support.broker import kafka_broker, local_broker
from tests.support.postgres import postgres_server
from tests.support.processes import cli, serving, wait_for
from tests.support.requirements import public_data
from wearcast.io.history import read_history
from wearcast.io.options import ReadOptions
from wearcast_services.store.database import Store
from wearcast_services.store.shards import all_shards

VALVES = "[component_types.valve]\nreliability_target = 0.9\n[alerts.severity]\nreliability = 'critical'\n"
ENGINES = """
[asset_types.turbofan]
components = ["engine"]

[component_types.engine]
model = "engine.model"
learn = false
"""


def port(url):
    return int(url.rpartition(":")[2])


def test_the_compose_file_as_local_processes(tmp_path):
    with local_broker() as broker, postgres_server() as postgres:
        postgres.execute("CREATE DATABASE wearcast")
        with Stack(tmp_path, {"kafka": broker.port, "postgres": postgres.port}, WEARCAST_ASSETS="6") as stack:
            stack.up("models", "topics", *stack.services)
            for name, service in stack.services.items():
                if name in stack.processes and "healthcheck" in service:
                    stack.wait_until_ready(name)
            for expression, value in (
                ("sum(up)", 3),
                ("count(wearcast_worker_partitions == 6)", 2),
                ("count(wearcast_asset_usage)", 6),
                ('count(wearcast_component_remaining_life{type="bearing", stat="p50"}) > bool 0', 1),
                ("sum(wearcast_kafka_lag_messages)", 0),
            ):
                wait_for(lambda e=expression, v=value: stack.value(e) == v, PATIENCE)
            assert stack.value('wearcast_events_total{outcome="rejected"}') == 0
            with closing(Store(postgres.url("wearcast"))) as store, store.read() as connection:
                assert sum(shard.accepted for shard in all_shards(connection)) > 1000

            # A rule on a series that nothing exports would pass its promtool test, and never fire.
            pipeline = (ROOT / "deploy/prometheus/rules/pipeline.yml").read_text()
            used = {*re.findall(r"wearcast_\w+", pipeline), "wearcast_alerts_omitted"}
            by_receiver = {"wearcast_outbox_messages", "wearcast_refused_messages"}  # and here there is none
            assert {name for name in used if not stack.query(name)} <= by_receiver
            assert requests.get(f"{stack.url('api')}/v1/assets", timeout=PATIENCE).status_code == 401


def test_one_event_reaches_a_receiver_through_prometheus_and_alertmanager(tmp_path):
    (tmp_path / "fleet.toml").write_text(VALVES)
    trial = {"type": "trial", "asset": "pump-7", "component": "valve", "usage": 5, "trials": 20}
    with (
        serving(tmp_path / "fleet.db", "--config", tmp_path / "fleet.toml") as api,
        Stack(tmp_path, {"api": port(api.url)}) as stack,
    ):
        stack.up("alertmanager", "prometheus")
        stack.wait_until_ready("alertmanager")
        api.post({**trial, "failures": 15})

        def notices(status):
            about_it = [n for n in stack.notices if n["groupLabels"].get("asset") == "pump-7"]
            return [notice for notice in about_it if notice["status"] == status]

        (notice,) = wait_for(lambda: notices("firing"), PATIENCE)
        (alert,) = notice["alerts"]
        assert (notice["receiver"], alert["labels"]["alertname"]) == ("on-call", "WearcastReliability")
        assert alert["annotations"] == {
            "summary": "pump-7 valve passes fewer trials than its target.",
            "runbook": "docs/operations/runbooks.md#wearcastreliability",
        }
        api.post({"type": "replacement", "asset": "pump-7", "component": "valve", "usage": 6})
        wait_for(lambda: notices("resolved"), PATIENCE)
        assert len(notices("firing")) == 1


def test_cmapss_through_two_workers_of_which_one_is_killed(tmp_path):
    trained = cli("train", public_data("cmapss", "train_FD001.txt"), "--out", tmp_path / "engine.model")
    assert trained.exit_code == 0, trained.output
    (config := tmp_path / "fleet.toml").write_text(ENGINES)
    rows = np.loadtxt(public_data("cmapss", "test_FD001.txt"))
    sensors = read_history(public_data("cmapss", "test_FD001.txt"), ReadOptions()).sensors
    events = [
        {
            "type": "reading",
            "asset": f"{unit:.0f}",
            "usage": cycle,
            "values": dict(zip(sensors, row, strict=True)),
        }
        for unit, cycle, *row in rows[np.argsort(rows[:, 1], kind="stable")].tolist()
    ]
    expected = embedded_figures(tmp_path / "embedded.db", config, events)
    assert sum(key[2:] == ("rul", "p50") for key in expected) == 100

    with (
        kafka_broker() as broker,
        postgres_server() as postgres,
        Rig(broker, postgres.new_database(), config) as rig,
    ):
        doomed, survivor = rig.worker(), rig.worker()
        with serving(rig.url, "--kafka", broker.address, env=rig.env) as api:
            ports = {"api": port(api.url), "worker-1": port(doomed.url), "worker-2": port(survivor.url)}
            stack = rig.enter_context(Stack(tmp_path, ports))
            stack.up("prometheus")
            doomed.wait_to_own(PARTITIONS / 2)
            batches = [events[start : start + 1000] for start in range(0, len(events), 1000)]
            for number, batch in enumerate(batches):
                if number == len(batches) // 2:
                    rig.wait(lambda: doomed.metric("events_total", outcome="accepted"))
                    with rig.stalled_in_a_batch(batch):
                        rig.kill(doomed)
                else:
                    rig.send(batch)
            rig.assess(len(events))
            assert (figures(rig.store), rig.count("duplicates")) == (same_as(expected), 0)

            def scraped():
                series = stack.query('wearcast_component_remaining_life{stat="p50"}')
                return {labels["asset"]: value for labels, value in series}

            medians = {key[0]: value for key, value in expected.items() if key[2:] == ("rul", "p50")}
            wait_for(lambda: scraped() == same_as(medians), PATIENCE)
            wait_for(
                lambda: stack.value('wearcast_events_total{outcome="accepted"}') == len(events), PATIENCE
            )
            wait_for(lambda: stack.value("sum(wearcast_worker_partitions)") == PARTITIONS, PATIENCE)
            assert stack.value('sum(up{job="wearcast-worker"})') == 1
