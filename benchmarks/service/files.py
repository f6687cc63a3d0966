"""A large historian export is read in bounded memory, and in time linear in its size.

Each simulated file is read by a process of its own, into the batches that ``wearcast send`` posts. The
first argument is the size of the largest file in MB (1000). With ``--send`` the batches also go to a
real service, and the memory is that of ``wearcast send`` itself.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from benchmarks.measure import report
from tests.support.processes import WEARCAST, serving

ASSETS, SENSORS = 50, 20
READ = """
import sys
from pathlib import Path
from wearcast.io.options import ReadOptions
from wearcast_services.sources.files.events import EventFile
events = sum(len(batch.lines) for batch in EventFile(Path(sys.argv[1]), ReadOptions()).batches(arrow=True))
assert events == int(sys.argv[2]), events
"""


def write_export(path: Path, megabytes: float, shape: str) -> int:
    """Returns the number of readings. A long file has a row for each value."""
    pool = [[f"{x:.5f}" for x in row] for row in np.random.default_rng(0).normal(100, 30, (997, SENSORS))]
    joined = [",".join(row) for row in pool]
    names = [f"sensor_{number}" for number in range(SENSORS)]
    step = timedelta(minutes=-1 if shape == "newest first" else 1)
    moment, readings = datetime(2020, 1, 1), 0
    with path.open("w") as file:
        file.write("time,asset,tag,value\n" if shape == "long" else f"time,asset,{','.join(names)}\n")
        while file.tell() < megabytes * 1e6:
            for asset in range(ASSETS):
                start, pick = f"{moment},pump-{asset}", (readings + asset) % len(pool)
                if shape == "long":
                    file.writelines(f"{start},{n},{x}\n" for n, x in zip(names, pool[pick], strict=True))
                else:
                    file.write(f"{start},{joined[pick]}\n")
            moment, readings = moment + step, readings + ASSETS
    return readings


def measure(command: list[str]) -> tuple[float, float]:
    """Seconds of CPU and peak MB."""
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"failed: {command}")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def read_export(megabytes: float, shape: str, send: bool) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "export.csv")
        readings = write_export(path, megabytes, shape)
        if not send:
            return measure([sys.executable, "-c", READ, str(path), str(readings)])
        with serving(Path(folder, "store.db")) as api:
            return measure([*WEARCAST, "send", str(path), "--to", api.url])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("megabytes", nargs="?", type=float, default=1000)
    parser.add_argument("--send", action="store_true")
    arguments = parser.parse_args()
    size, send = arguments.megabytes, arguments.send
    start_up, _ = read_export(0.001, "wide", send)
    small, _ = read_export(size / 10, "wide", send)
    large, memory = read_export(size, "wide", send)
    report(f"Peak memory, {size:g} MB wide file", memory, "MB", at_most=500)
    report("Reading that file", size / (large - start_up), "MB/s of CPU")
    ratio = (large - start_up) / (10 * (small - start_up))
    report("Time for each MB, against a file a tenth the size", ratio, "×", at_most=1.25)
    for shape in ("newest first", "long"):
        seconds, memory = read_export(size / 10, shape, send)
        report(f"Peak memory, {size / 10:g} MB {shape} file, sorted on disk", memory, "MB", at_most=500)
        report(f"Reading that {shape} file", size / 10 / (seconds - start_up), "MB/s of CPU")


if __name__ == "__main__":
    main()
