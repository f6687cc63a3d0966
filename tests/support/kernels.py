"""Compile the main kernels before the tests: else each test process does so at once, inside its timeouts."""

import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from tests.support.fleets import SEAL, Rig, readings
from tests.support.machines import SENSORS, healthy
from tests.support.sudden import sudden_model
from wearcast.monitoring import Recipe, Run, watch


def remaining_life():
    with tempfile.TemporaryDirectory() as folder:
        service = Rig(Path(folder), SEAL)
        service.send(*readings(100, 90))
        service.store.close()


def monitoring():
    with tempfile.TemporaryDirectory() as folder:
        Rig(Path(folder)).store.close()
    run = Run(np.arange(700.0), healthy(700))
    watch(Recipe(SENSORS), [run.between(0, 500)], run.between(500, 700))
    sudden_model()


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool:
        for job in [pool.submit(remaining_life), pool.submit(monitoring)]:
            job.result()
