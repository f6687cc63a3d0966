"""``wearcast send`` of a clean simulated CSV file, from starting the command until the fleet is assessed.

``--against`` names another installation's ``wearcast``, such as an older one. Each has its own service.
"""

import argparse
import subprocess
import tempfile
import time
from pathlib import Path

import requests

from benchmarks.measure import ratio, report
from benchmarks.service.files import write_export
from tests.support.processes import WEARCAST, Api, Process, free_port, wait_for


def seconds_to_send(program, path):
    with tempfile.TemporaryDirectory() as name:
        api = Api(f"http://127.0.0.1:{(port := free_port())}")
        with Process(
            [*program, "serve", "--store", Path(name, "fleet.db"), "--port", port, "--no-dashboard"]
        ):
            wait_for(lambda: requests.get(f"{api.url}/healthz", timeout=90).ok)
            started = time.perf_counter()
            subprocess.run([*program, "send", path, "--to", api.url], check=True, capture_output=True)
            api.wait_until_assessed()
            return time.perf_counter() - started


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("megabytes", nargs="?", type=float, default=60)
    parser.add_argument("--against", metavar="PROGRAM")
    parser.add_argument("--runs", type=int, default=3)
    flags = parser.parse_args()
    programs = {"this release": WEARCAST} | ({"the other release": [flags.against]} if flags.against else {})
    rates = {name: [] for name in programs}
    with tempfile.TemporaryDirectory() as folder:
        readings = write_export(path := Path(folder, "export.csv"), flags.megabytes, "wide")
        for _ in range(flags.runs):
            for name, program in programs.items():
                rates[name].append(readings / seconds_to_send(program, path))
    for name, runs in rates.items():
        report(f"A file of {flags.megabytes:g} MB, {name}", runs, "readings/s")
    if flags.against:
        report("This release against the other", ratio(*rates.values()), at_least=4)


if __name__ == "__main__":
    main()
