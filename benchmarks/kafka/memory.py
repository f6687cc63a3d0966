"""A worker's memory over a million events, five to a message, from 1,000 assets."""

from itertools import islice

from benchmarks.kafka.load import bench, produce, resident_bytes
from benchmarks.measure import report

ASSETS, PACKED, ROUND, ROUNDS = 1_000, 5, 100_000, 10


def main():
    with bench() as setup, setup.rig() as rig:
        source, worker, sizes = setup.bodies(ASSETS, PACKED), rig.worker(), []
        for done in range(ROUND, ROUND * ROUNDS + 1, ROUND):
            produce(rig, islice(source, ROUND // PACKED))
            rig.assess(done)
            sizes.append(resident_bytes(worker.pid))
        for done in (2, ROUNDS):
            report(f"Resident memory after {done * ROUND:,} events", sizes[done - 1] / 2**20, "MiB")
        report("The second against the first", sizes[-1] / sizes[1], "×", at_most=1.1)


if __name__ == "__main__":
    main()
