"""Line protocol against InfluxDB 1 on the same bytes. It needs Debian's influxdb.

python -m benchmarks.sources.line_protocol
"""

import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
import requests

from benchmarks.measure import ratio, report
from tests.support.processes import Process, free_port, serving, wait_for

ASSETS, LINES, POSTS, ROUNDS = 100, 5_000, 20, 3
INFLUX = """
reporting-enabled = false
bind-address = "127.0.0.1:{backup}"
[meta]
dir = "{folder}/meta"
[data]
dir = "{folder}/data"
wal-dir = "{folder}/wal"
[monitor]
store-enabled = false
[http]
bind-address = "127.0.0.1:{port}"
log-enabled = false
"""


def bodies(fields: int, round_: int) -> list[bytes]:
    """Simulated values, in posts of the size that InfluxDB recommends."""
    values = np.random.default_rng(round_).normal(500, 5, (POSTS * LINES, fields)).round(2).tolist()
    lines = [
        f"engine,asset=e{fields}-{row % ASSETS} {','.join(f's{n}={x}' for n, x in enumerate(numbers))} "
        f"{(1_700_000_000 + (round_ * len(values) + row) // ASSETS) * 10**9}"
        for row, numbers in enumerate(values)
    ]
    return ["\n".join(lines[start : start + LINES]).encode() for start in range(0, len(lines), LINES)]


def timed(url: str, pid: int, posts: list[bytes], finish=lambda: None) -> tuple[float, float, float]:
    """Wall and processor seconds until the last is acknowledged, and the latter after ``finish``."""
    process = psutil.Process(pid)
    processor, wall = sum(process.cpu_times()[:2]), time.perf_counter()
    with requests.Session() as session:
        for body in posts:
            assert session.post(f"{url}/write?db=plant", body, timeout=300).status_code == 204
    durable = time.perf_counter() - wall, sum(process.cpu_times()[:2]) - processor
    finish()
    return (*durable, sum(process.cpu_times()[:2]) - processor)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, serving(Path(folder, "fleet.db")) as api:
        url = f"http://127.0.0.1:{(port := free_port())}"
        Path(folder, "conf").write_text(INFLUX.format(folder=folder, port=port, backup=free_port()))
        with Process(["influxd", "-config", Path(folder, "conf")]) as influx:
            wait_for(lambda: requests.post(f"{url}/query", {"q": "CREATE DATABASE plant"}, timeout=60).ok)
            for fields in (24, 1):
                rounds = []
                for round_ in range(ROUNDS + 1):
                    posts = bodies(fields, round_)
                    rounds.append(
                        (
                            timed(api.url, api.process.pid, posts, api.wait_until_assessed),
                            timed(url, influx.pid, posts),
                        )
                    )
                ours, theirs = np.transpose(rounds[1:], (1, 2, 0))
                case = f"{fields} fields a line" if fields > 1 else "one field a line"
                report(f"Values made durable in a processor second, {case}", POSTS * LINES * fields / ours[1])
                for place, clock in enumerate(("wall time", "processor time")):
                    report(
                        f"InfluxDB's {clock} over ours, {case}", ratio(theirs[place], ours[place]), at_least=1
                    )
                report(f"The same when ours includes the assessment, {case}", ratio(theirs[2], ours[2]))


if __name__ == "__main__":
    main()
