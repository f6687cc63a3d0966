"""What the benchmarks share. Run one from the checkout's root: ``python -m benchmarks.NAME``."""

import gc
import os
import statistics
import sys
import time
import timeit
from collections.abc import Callable, Sequence
from pathlib import Path


def best_time(work: Callable[[], object], repeats: int = 5) -> float:
    """The least of several runs, in seconds, after one that compiles kernels and warms caches."""
    work()
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def median_time(work: Callable[[], object], repeats: int = 5) -> float:
    """The median of several runs, in seconds, after one that compiles kernels and warms caches."""
    work()
    return statistics.median(timeit.repeat(work, "gc.enable()", number=1, repeat=repeats, globals={"gc": gc}))


def report_runs(what: str, runs: Sequence[float], unit: str) -> None:
    """Their median, with their range."""
    report(what, statistics.median(runs), f"{unit}   ({min(runs):,.0f} to {max(runs):,.0f})")


def report(
    what: str, value: float, unit: str = "", *, at_least: float | None = None, at_most: float | None = None
) -> None:
    """One figure, beside its target if it has one."""
    verdict = ""
    if at_least is not None or at_most is not None:
        met = (at_least is None or value >= at_least) and (at_most is None or value <= at_most)
        bounds = [
            f"{sign} {bound:g}" for sign, bound in (("≥", at_least), ("≤", at_most)) if bound is not None
        ]
        verdict = f"   target {' and '.join(bounds)}: {'met' if met else 'MISSED'}"
    figure = f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    print(f"{what:<72}{figure:>12} {unit}{verdict}", flush=True)


def data_path(*parts: str) -> Path:
    """A file of the public data."""
    folder = os.environ.get("WEARCAST_DATA")
    if not folder or not Path(folder, *parts).exists():
        sys.exit(f"this benchmark needs {'/'.join(parts)} in the folder that WEARCAST_DATA names")
    return Path(folder, *parts)
