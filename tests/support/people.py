"""Somebody who works with a real service, by a token of their own."""

import json

import requests

from tests.support.fleets import event


class Person:
    def __init__(self, url, token=None):
        self.url, self.token = url, token

    def ask(self, method, path, status=200, **arguments):
        headers = {"Authorization": f"Bearer {self.token}"} if self.token else {}
        response = requests.request(method, f"{self.url}/v1/{path}", headers=headers, timeout=60, **arguments)
        assert status in (None, response.status_code), response.text
        return response

    def get(self, path, status=200, **query):
        return self.ask("GET", path, status, params=query).json()

    def post(self, path, status=200, **body):
        return self.ask("POST", path, status, json=body).json()

    def send(self, *events):
        assert not self.ask("POST", "events", data="\n".join(map(json.dumps, events))).json()["rejected"]

    def heat(self, asset, usage, value):
        """Sends a reading, and returns the asset's open cases."""
        self.send(event("reading", usage, asset=asset, values={"heat": value}))
        return self.get("alerts", asset=asset)["items"]
