"""One real service with named tokens, and a maintenance system that takes its work requests."""

import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import pytest

from tests.support.fleets import write_config
from tests.support.people import Person
from tests.support.processes import cli, serving

CONFIG = """
[plan]
working_days = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
[plan.webhooks.cmms]
url = "http://127.0.0.1:{port}/requests"
[asset_types.pump]
components = ["seal", "valve"]
usage_per_day = 10
[component_types.seal]
costs = {{ planned = 100, failure = 2000, lead_time = 20 }}
[[limits]]
sensor = "heat"
warning_above = 100
critical_above = 200
"""


@pytest.fixture(scope="package")
def plant(tmp_path_factory):
    folder, received = tmp_path_factory.mktemp("plant"), []

    class Receiver(BaseHTTPRequestHandler):
        def do_POST(self):
            received.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(204)
            self.end_headers()

        def log_message(self, *_):
            pass

    store = folder / "fleet.db"
    roles = {"vera": "viewer", "ana": "planner", "ben": "planner", "root": "admin"}
    tokens = {
        n: cli("token", "create", n, "--role", r, "--store", store).stdout.strip() for n, r in roles.items()
    }
    with HTTPServer(("127.0.0.1", 0), Receiver) as receiver:
        threading.Thread(target=receiver.serve_forever, daemon=True).start()
        config = write_config(folder, CONFIG.format(port=receiver.server_port))
        with serving(store, "--config", config) as api:
            people = {name: Person(api.url, token) for name, token in tokens.items()}
            yield SimpleNamespace(url=api.url, store=store, folder=folder, requests=received, **people)
        receiver.shutdown()
