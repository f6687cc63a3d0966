"""How soon the demo is live from a cold start, with no kernel compiled yet, and from a warm one.

``python -m benchmarks.service.demo_start [WEARCAST]`` takes the path of another installation's command.
"""

import signal
import sys
import tempfile
import time

import psutil
import requests

from benchmarks.measure import report
from tests.support.processes import WEARCAST, Api, Process, free_port, wait_for


def seconds_to_live(command, folder):
    port, beside, started = free_port(), free_port(), time.perf_counter()
    flags = ["demo", "--no-browser", "--port", port, "--dashboard-port", beside]
    with Process([*command, *flags], {"NUMBA_CACHE_DIR": folder}, cwd=folder) as demo:
        wait_for(lambda: "is live" in demo.output() or demo.poll() is not None, 300)
        assert Api(f"http://127.0.0.1:{port}").get("/v1/plan")["items"]
        assert requests.get(f"http://127.0.0.1:{beside}", timeout=60).ok
        seconds, children = time.perf_counter() - started, psutil.Process(demo.pid).children(recursive=True)
        demo.send_signal(signal.SIGINT)
        assert demo.wait(30) == 0
        # A training run ends a moment later, when it finds that its pipe from the service has closed.
        assert not psutil.wait_procs(children, timeout=10)[1]
        assert "Traceback" not in demo.output(), demo.output()
    return seconds


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as cache:
        for start in ("no kernel compiled", "all kernels compiled"):
            report(
                f"The demo is live with its plan, from {start}",
                seconds_to_live(sys.argv[1:] or WEARCAST, cache),
                "s",
                at_most=60,
            )
