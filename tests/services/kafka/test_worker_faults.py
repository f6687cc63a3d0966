"""Workers, the broker and the database fail. The store must end as the embedded mode does."""

import signal

import pytest
import requests

from tests.services.kafka.fleet import figures, same_as
from tests.services.kafka.rig import PARTITIONS, PATIENCE, Rig
from tests.support.broker import LocalBroker, Tansu, kafka_broker


def test_a_worker_killed_in_the_middle_of_a_batch(rig, fleet):
    worker = rig.worker()
    rig.send(fleet.parts[0])
    rig.wait(lambda: rig.count("accepted") == len(fleet.parts[0]))
    with rig.stalled_in_a_batch(fleet.parts[1]):
        rig.kill(worker)
    assert rig.count("accepted") == len(fleet.parts[0])
    rig.worker()
    rig.send(fleet.parts[2])
    rig.check(fleet)


def test_a_second_worker_joins_and_leaves(rig, fleet):
    first = rig.worker()
    rig.send(fleet.parts[0])
    first.wait_to_own(PARTITIONS)
    second = rig.worker()
    second.wait_to_own(PARTITIONS / 2)
    rig.send(fleet.parts[1])
    rig.wait(lambda: second.metric("events_total", outcome="accepted"))
    rig.workers.remove(second)
    second.terminate()
    rig.send(fleet.parts[2])
    assert second.wait(PATIENCE) == 0
    first.wait_to_own(PARTITIONS)
    rig.check(fleet)


def test_a_worker_frozen_in_a_batch_is_replaced_and_then_resumes(rig, fleet):
    # The frozen transaction is ended, by default after a minute.
    impatient = f"{rig.url}?options=-c%20idle_in_transaction_session_timeout%3D5000"
    frozen = rig.worker(store=impatient)
    rig.send(fleet.parts[0])
    rig.assess(len(fleet.parts[0]))
    with rig.stalled_in_a_batch(fleet.parts[1]):
        frozen.send_signal(signal.SIGSTOP)
    rig.expire(frozen)
    rig.worker(store=impatient)
    rig.assess(len(fleet.parts[0]) + len(fleet.parts[1]))
    frozen.send_signal(signal.SIGCONT)
    rig.workers.append(frozen)
    rig.send(fleet.parts[2])
    frozen.wait_to_own(PARTITIONS / 2)
    rig.check(fleet)


def test_the_broker_restarts(rig, fleet):
    if not isinstance(rig.broker, LocalBroker):
        pytest.skip("your own broker is not ours to restart")
    worker = rig.worker()
    rig.send(fleet.parts[0])
    rig.wait(lambda: rig.count("accepted"))
    with rig.stalled_in_a_batch(fleet.parts[1]):
        rig.broker.stop()
    rig.wait(lambda: worker.metric("kafka_up") == 0)
    rig.broker.start()
    rig.send(fleet.parts[2])
    rig.check(fleet)


def test_the_database_goes_down_in_the_middle_of_a_batch(rig, fleet, postgres):
    worker = rig.worker()
    rig.send(fleet.parts[0])
    rig.wait(lambda: rig.count("accepted") == len(fleet.parts[0]))
    with rig.stalled_in_a_batch(fleet.parts[1]):
        postgres.stop()
    try:
        rig.send(fleet.parts[2])
        rig.wait(lambda: worker.metric("store_up") == 0 and worker.metric("lag_messages") > 0)
        assert requests.get(f"{worker.url}/healthz", timeout=PATIENCE).status_code == 503
    finally:
        postgres.start()
    rig.check(fleet)
    assert requests.get(f"{worker.url}/healthz", timeout=PATIENCE).ok


def test_an_exception_in_the_middle_of_a_batch_ends_the_process(rig, fleet, postgres):
    worker = rig.worker()
    rig.send(fleet.parts[0])
    rig.assess(len(fleet.parts[0]))
    trap = """
        CREATE FUNCTION fail() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE ''a planted fault''; END';
        CREATE TRIGGER trap BEFORE UPDATE ON offsets EXECUTE FUNCTION fail()
    """
    postgres.execute(trap, rig.url)
    rig.send(fleet.parts[1])
    assert worker.wait(PATIENCE) == 1
    assert "a planted fault" in worker.output()
    assert rig.count("accepted") == len(fleet.parts[0])
    postgres.execute("DROP TRIGGER trap ON offsets", rig.url)
    rig.workers.remove(worker)  # it has left the group by itself
    rig.worker()
    rig.send(fleet.parts[2])
    rig.check(fleet)


def test_the_broker_itself_hands_a_dead_workers_partitions_on(postgres, fleet):
    """Tansu times a member out, so nothing helps here. Its end offsets are short, so lag isn't checked."""
    with kafka_broker(Tansu) as broker, Rig(broker, postgres.new_database(), fleet.config) as rig:
        doomed, survivor = (rig.worker("--session-timeout", 6) for _ in range(2))
        rig.send(fleet.parts[0])
        doomed.wait_to_own(PARTITIONS / 2)
        rig.send(fleet.parts[1])
        rig.kill(doomed)
        rig.send(fleet.parts[2])
        rig.wait(lambda: rig.count("accepted") >= len(fleet.events) and not rig.count("waiting"))
        survivor.wait_to_own(PARTITIONS)
        assert figures(rig.store) == same_as(fleet.figures)
        assert (rig.count("accepted"), rig.count("duplicates")) == (len(fleet.events), 0)
