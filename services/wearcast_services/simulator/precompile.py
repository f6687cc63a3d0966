"""Fills the kernel cache with what the demo needs after training, on another core while it trains."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from wearcast.diagnostics import StateMonitor, design_network
from wearcast.monitoring import Run, learn_baseline
from wearcast.planning import Costs, decide, schedule, spares
from wearcast.prognostics.remaining_life import LEVELS
from wearcast.systems import roll_up, series


@contextmanager
def precompiling() -> Iterator[None]:
    """If the child fails or is late, the kernels are simply compiled where they are first used."""
    silent = subprocess.DEVNULL
    with subprocess.Popen([sys.executable, "-m", __name__], stdout=silent, stderr=silent) as child:
        try:
            yield
        finally:
            child.kill()


def _call_kernels() -> None:
    learn_baseline(["x", "y"], [Run(np.arange(99.0), np.random.default_rng(0).normal(size=(99, 2)))])
    values = np.random.default_rng(0).normal(np.repeat([[0.0, 0.0], [9.0, 9.0]], 40, axis=0))
    design = design_network(["a"] * 40 + ["b"] * 40, values, ["x", "y"])
    monitor = StateMonitor(design.classifier)
    monitor.update([monitor.new_track()], np.array([0, 1]), np.ones(1), np.zeros((1, len(monitor.sensors))))
    roll_up(series("a", "b"), np.ones((2, 2, 4)), np.tile(LEVELS, (2, 2, 1)), np.ones((2, 2, 4)))
    decisions = decide([1 + LEVELS] * 2, Costs(1, 10), typical_life=10)
    spares(decisions, schedule(decisions, 1, weekly_capacity=1, asset=np.zeros(2, np.int64)))


if __name__ == "__main__":
    _call_kernels()
