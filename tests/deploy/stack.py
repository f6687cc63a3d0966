"""The services of docker-compose.yml as local processes, with their own commands and config files.

Only what a container would supply is changed: addresses become loopback ports, volumes become
folders, and waits are shortened.
"""

import json
import os
import re
import shlex
import shutil
import subprocess
import threading
from contextlib import ExitStack
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import requests
import yaml

from tests.support.processes import WEARCAST, Process, free_port, wait_for
from tests.support.requirements import program

ROOT = Path(__file__).parents[2]
PATIENCE = 240
_ADDRESS = re.compile(r"(?:([\w.-]+):)?\b(19092|5432|870[01]|8710|909[03])\b")
_WAITS = re.compile(r"\b(scrape_interval|evaluation_interval|group_wait|group_interval): \w+")
_PROGRAMS = {"prometheus": "prometheus", "alertmanager": "prometheus-alertmanager"}


class Stack(ExitStack):
    """``ports`` has those of services that the test runs itself. ``notices`` are what Alertmanager sent."""

    def __init__(self, folder, ports=None, **variables):
        super().__init__()
        self.folder, self.ports, self.processes, self.notices = folder, dict(ports or {}), {}, []
        subprocess.run([ROOT / "deploy/new-env.sh"], cwd=folder, check=True, capture_output=True)
        self.secrets = dict(line.split("=") for line in (folder / ".env").read_text().split())
        services = compose_config(**self.secrets, **variables)["services"]
        self.services = {name: each for name, each in services.items() if "profiles" not in each}
        self._receiver = self._listen_for_notices()

    def url(self, service):
        return f"http://{self._address(service)}"

    def up(self, *names):
        """Start these, and first whatever they depend on."""
        for name in names:
            if name in self.processes or name in ("kafka", "postgres"):
                continue
            needs = self.services[name].get("depends_on", {})
            self.up(*needs)
            for need in needs.keys() & self.processes.keys():
                self.wait_until_ready(need)
            self.processes[name] = self.enter_context(Process(self._command(name), self._environment(name)))

    def wait_until_ready(self, name):
        """By its own health check, or else until it has ended well."""
        process = self.processes[name]
        if "healthcheck" not in self.services[name]:
            assert process.wait(PATIENCE) == 0, process.output()
            return
        (url,) = re.findall(
            r"http://[^']+", self._local(name, self.services[name]["healthcheck"]["test"][-1])
        )
        wait_for(lambda: process.poll() is not None or requests.get(url, timeout=PATIENCE).ok, PATIENCE)
        assert process.poll() is None, process.output()

    def query(self, expression):
        """Prometheus's answer, as (labels, value) pairs."""
        response = requests.get(f"{self.url('prometheus')}/api/v1/query", {"query": expression}, timeout=60)
        series = response.json()["data"]["result"] if response.ok else []
        return [(each["metric"], float(each["value"][1])) for each in series]

    def value(self, expression):
        return next((value for _, value in self.query(expression)), None)

    def _command(self, name):
        command = self.services[name]["command"]
        words = shlex.split(command) if isinstance(command, str) else command
        words = [self._local(name, word).replace("$$", "$") for word in words]
        for source, _ in self._mounts(name):
            if source.startswith("/"):
                self._copy_config(name, Path(source))
        if name in _PROGRAMS:
            return [program(_PROGRAMS[name]), *words]
        return [*WEARCAST, *words[1:]] if words[0] == "wearcast" else words

    def _environment(self, name):
        given = self.services[name].get("environment", {})
        return {key: self._local(name, value) if "://" in value else value for key, value in given.items()}

    def _copy_config(self, name, source):
        copy = shutil.copytree(source, self._volume(source), dirs_exist_ok=True)
        for path in copy.glob("*.yml"):
            config = yaml.safe_load(_WAITS.sub(r"\1: 1s", self._local(name, path.read_text())))
            for receiver in config.get("receivers", []):
                receiver["webhook_configs"] = [{"url": self._receiver}]
            path.write_text(yaml.safe_dump(config))

    def _local(self, name, text):
        def address(match):
            found = self._address(match[1] if match[1] in self.services else name)
            return found if match[1] else found.partition(":")[2]

        text = _ADDRESS.sub(address, text).replace("0.0.0.0", "127.0.0.1")
        for source, target in self._mounts(name):
            text = re.sub(rf"(?<![\w/]){target}\b", str(self._volume(source)), text)
        return text

    def _address(self, service):
        if service not in self.ports:
            self.ports[service] = free_port()
        return f"127.0.0.1:{self.ports[service]}"

    def _mounts(self, name):
        return [tuple(volume.split(":")[:2]) for volume in self.services[name].get("volumes", [])]

    def _volume(self, source):
        folder = self.folder / ("config" if str(source).startswith("/") else "volumes") / Path(source).name
        folder.mkdir(parents=True, exist_ok=True)
        return folder

    def _listen_for_notices(self):
        notices = self.notices

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                notices.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
                self.send_response(204)
                self.end_headers()

        server = self.enter_context(ThreadingHTTPServer(("127.0.0.1", 0), Handler))
        threading.Thread(target=server.serve_forever, daemon=True).start()
        self.callback(server.shutdown)
        return f"http://127.0.0.1:{server.server_port}"


def compose_config(**variables):
    """The file as Compose reads it, which checks it too."""
    command = [program("docker-compose"), "--file", ROOT / "docker-compose.yml"]
    done = subprocess.run([*command, "config"], env=os.environ | variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return yaml.safe_load(done.stdout)
