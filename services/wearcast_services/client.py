"""Talking to a running service over HTTP."""

import os
import time
from collections.abc import Callable
from typing import Any, Protocol

import requests

from wearcast import InputError

DEFAULT_URL = "http://127.0.0.1:8700"
_PATIENCE_SECONDS = 300
_CONNECT_PATIENCE_SECONDS = 3


class Destination(Protocol):
    """Where events can be sent: the HTTP API or Kafka."""

    def send(self, body: bytes) -> dict[str, Any]:
        """Returns, once the JSON Lines are durable, what ``POST /v1/events`` answers."""

    def close(self) -> None: ...


class Client:
    """Takes its token from ``WEARCAST_WRITE_TOKEN``, or else ``WEARCAST_READ_TOKEN``."""

    def __init__(self, url: str, on_wait: Callable[[str], None] = lambda reason: None) -> None:
        if not url.startswith(("http://", "https://")):
            raise InputError(f"the address must start with http://, https:// or kafka://, not {url!r}")
        self._url = url.rstrip("/").removesuffix("/v1/events")
        self._on_wait = on_wait
        self._reached = False
        self._session = requests.Session()
        if token := os.environ.get("WEARCAST_WRITE_TOKEN") or os.environ.get("WEARCAST_READ_TOKEN"):
            self._session.headers["Authorization"] = f"Bearer {token}"

    def send(self, body: bytes) -> dict[str, Any]:
        headers = {"Content-Type": "application/x-ndjson"}
        receipt: dict[str, Any] = self.request("POST", "/v1/events", data=body, headers=headers).json()
        return receipt

    def request(self, method: str, path: str, **arguments: Any) -> requests.Response:
        """Waits out overload and restarts. Repeating a batch is safe: it is seen as duplicates."""
        started = time.monotonic()
        while True:
            try:
                response = self._session.request(method, self._url + path, timeout=(5, 300), **arguments)
            except (requests.ConnectionError, requests.Timeout):
                problem, pause = f"can't reach {self._url}; is `wearcast serve` running there?", 1.0
            else:
                if response.ok:
                    self._reached = True
                    return response
                problem, wait = _problem(response), response.headers.get("Retry-After", "")
                if response.status_code not in (429, 503):
                    raise InputError(problem)
                self._reached, pause = True, float(wait) if wait.isdigit() else 1.0
            patience = _PATIENCE_SECONDS if self._reached else _CONNECT_PATIENCE_SECONDS
            if time.monotonic() + pause - started > patience:
                raise InputError(problem)
            if self._reached:
                self._on_wait(f"{problem} (trying again in {pause:g} s)")
            time.sleep(pause)

    def close(self) -> None:
        self._session.close()


def _problem(response: requests.Response) -> str:
    try:
        return f"the service answered {response.status_code}: {response.json()['error']}"
    except (ValueError, KeyError, TypeError):
        return f"{response.url} answered {response.status_code} {response.reason}; is it a Wearcast service?"
