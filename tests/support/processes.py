"""Real processes for tests and benchmarks: started on loopback, and ended by id."""

import json
import os
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress

import psutil
import requests
from click.testing import CliRunner

from wearcast_services.cli.main import main

WEARCAST = [sys.executable, "-m", "wearcast_services"]


def cli(*arguments):
    """Run a command in this process, which is a second quicker. An unexpected exception fails the test."""
    return CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)


def cli_json(*arguments):
    result = cli(*arguments, "--json")
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def wait_for(condition, seconds=90, every=0.1):
    """The first true value of ``condition()``. A refused connection counts as not yet."""
    deadline = time.monotonic() + seconds
    while True:
        try:
            if value := condition():
                return value
        except (requests.ConnectionError, ConnectionError):
            pass
        assert time.monotonic() < deadline, f"still false after {seconds} s: {condition}"
        time.sleep(every)


class Process(subprocess.Popen):
    """Its output is kept in a file, so that it never blocks on a full pipe."""

    def __init__(self, command, env=None, **options):
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 - lives as long as the process
        environment = {**os.environ, **(env or {})}
        super().__init__(
            [str(part) for part in command], stdout=self._log, stderr=self._log, env=environment, **options
        )

    def output(self):
        return os.pread(self._log.fileno(), 2**24, 0).decode(errors="replace")

    def end(self):
        if self.poll() is None:
            family = psutil.Process(self.pid).children(recursive=True)
            self.kill()
            for child in family:
                with suppress(psutil.NoSuchProcess):
                    child.kill()
        self.wait()

    def __exit__(self, kind, *_):
        self.end()
        if kind is not None:
            print(f"--- {' '.join(self.args)}\n{self.output()[-5000:]}")


class Api:
    def __init__(self, url, process=None):
        self.url, self.process = url, process

    def get(self, path, **parameters):
        response = requests.get(self.url + path, parameters, timeout=60)
        assert response.ok, response.text
        return response.json()

    def post(self, *events):
        response = requests.post(f"{self.url}/v1/events", "\n".join(map(json.dumps, events)), timeout=120)
        assert response.ok, response.text
        return response.json()

    def wait_until_assessed(self):
        wait_for(lambda: self.get("/v1/status")["assets_waiting"] == 0)


@contextmanager
def serving(store, *flags, env=None, dashboard=False):
    """``wearcast serve``, ready for requests."""
    port = free_port()
    command = [*WEARCAST, "serve", "--store", store, "--port", port, *flags]
    with Process(command if dashboard else [*command, "--no-dashboard"], env) as process:
        url = f"http://127.0.0.1:{port}"
        wait_for(lambda: process.poll() is not None or requests.get(f"{url}/healthz", timeout=90).ok)
        assert process.poll() is None, process.output()
        yield Api(url, process)
