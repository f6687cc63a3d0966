"""What one monitored component costs a worker and PostgreSQL.

This is a fleet that is kept up with: each reading comes alone and is assessed and published before its
asset's next one. Working off a backlog is far cheaper; see kafka.speed.
"""

import argparse
import signal
import time
from itertools import islice

import psutil

from benchmarks.kafka.load import bench, cpu_seconds, produce, resident_bytes
from benchmarks.measure import report


def stored_bytes(rig, *tables):
    sizes = " + ".join(f"pg_total_relation_size('{table}')" for table in tables)
    with rig.store.read() as connection:
        return connection.exec_driver_sql(f"SELECT {sizes}").scalar_one()


def thread_seconds(pid):
    return {thread.id: thread.user_time + thread.system_time for thread in psutil.Process(pid).threads()}


def polling_thread(pid):
    """The consumer's: on noida-db it spins while there is nothing to fetch, as it would not on Kafka."""
    before = thread_seconds(pid)
    time.sleep(2)
    after = thread_seconds(pid)
    return max(before, key=lambda thread: after.get(thread, 0) - before[thread])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--assets", type=int, default=5_000, help="Each has one component.")
    assets, warm = parser.parse_args().assets, 500
    with bench() as setup, setup.rig() as rig:
        source, worker = setup.bodies(assets, 1), rig.worker("--session-timeout", 600)
        produce(rig, islice(source, warm))
        rig.assess(warm)
        resident = resident_bytes(worker.pid)
        produce(rig, islice(source, assets - warm))
        rig.assess(assets)
        memory = (resident_bytes(worker.pid) - resident) / (assets - warm)
        state = stored_bytes(rig, "states", "assets", "components") / assets

        polling = polling_thread(worker.pid)
        worker.send_signal(signal.SIGSTOP)
        produce(rig, islice(source, assets))
        before = cpu_seconds(worker.pid), cpu_seconds(setup.postgres.pid), thread_seconds(worker.pid)[polling]
        worker.send_signal(signal.SIGCONT)
        rig.assess(2 * assets)
        polled = (thread_seconds(worker.pid)[polling] - before[2]) / assets
        own = (cpu_seconds(worker.pid) - before[0]) / assets - polled
        database = (cpu_seconds(setup.postgres.pid) - before[1]) / assets
        logged = stored_bytes(rig, "blocks") / (2 * assets)

    report("A worker's processor time for a reading", own * 1e6, "µs", at_most=200)
    report("The consumer's thread, which is left out of that", polled * 1e6, "µs")
    report("PostgreSQL's processor time for a reading", database * 1e6, "µs")
    report("A worker's memory with few assets", resident / 2**20, "MiB")
    report("A worker's memory for each further component", memory / 2**10, "KiB")
    report("The store, for each component", state / 2**10, "KiB")
    report("The store, for a reading of 24 values until its block is sealed", logged, "bytes")


if __name__ == "__main__":
    main()
