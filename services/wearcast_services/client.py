"""Talking to a running service over HTTP."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import requests

from wearcast import InputError
from wearcast_services.events.batch import ARROW_MARK, ARROW_STREAM, Parcel
from wearcast_services.retrying import retry

DEFAULT_URL = "http://127.0.0.1:8700"
_TOKEN_VARIABLES = ("WEARCAST_TOKEN", "WEARCAST_WRITE_TOKEN", "WEARCAST_READ_TOKEN")
_PATIENCE_SECONDS = 300
_CONNECT_PATIENCE_SECONDS = 3


class NotNowError(InputError):
    """The service is away or busy, and may answer after ``pause`` seconds."""

    def __init__(self, problem: str, pause: float = 1.0) -> None:
        super().__init__(problem)
        self.pause = pause


@dataclass
class Patience:
    """How a sender waits: for five minutes once its destination was ``reached``, and briefly before."""

    on_wait: Callable[[str], None]
    unreached_seconds: float = 0.0
    reached: bool = False

    def __call__(self, error: Exception, attempts: int, elapsed: float) -> float | None:
        pause = error.pause if isinstance(error, NotNowError) else 1.0
        if elapsed + pause > (_PATIENCE_SECONDS if self.reached else self.unreached_seconds):
            return None
        if self.reached:
            self.on_wait(f"{error} (trying again in {pause:g} s)")
        return pause


class Destination(Protocol):
    """Where events can be sent: the HTTP API or Kafka."""

    def send(self, parcel: Parcel) -> dict[str, Any]:
        """Returns, once its events are durable, what ``POST /v1/events`` answers."""

    def takes_arrow(self) -> bool: ...

    def close(self) -> None: ...


class Client:
    """Takes its token from ``WEARCAST_TOKEN``, or else the write token's variable, or the read token's."""

    def __init__(self, url: str, on_wait: Callable[[str], None] = lambda reason: None) -> None:
        if not url.startswith(("http://", "https://")):
            raise InputError(f"the address must start with http://, https:// or kafka://, not {url!r}")
        self._url = url.rstrip("/").removesuffix("/v1/events")
        self._patience = Patience(on_wait, _CONNECT_PATIENCE_SECONDS)
        self._session = requests.Session()
        if token := next(filter(None, map(os.environ.get, _TOKEN_VARIABLES)), None):
            self._session.headers["Authorization"] = f"Bearer {token}"

    def send(self, parcel: Parcel) -> dict[str, Any]:
        headers = {
            "Content-Type": ARROW_STREAM if parcel.body.startswith(ARROW_MARK) else "application/x-ndjson"
        }
        file = dict(zip(("file", "name"), parcel.file or (), strict=False))
        receipt: dict[str, Any] = self.request(
            "POST", "/v1/events", data=parcel.body, headers=headers, params=file
        ).json()
        return receipt

    def takes_arrow(self) -> bool:
        """An older service would take it for broken JSON. Its answer to an empty batch tells."""
        response = self.request("POST", "/v1/events", data=b"")
        return ARROW_STREAM in response.headers.get("Accept-Post", "")

    def request(self, method: str, path: str, **arguments: Any) -> requests.Response:
        """Waits out overload and restarts. Repeating a batch is safe: it is seen as duplicates."""

        def attempt() -> requests.Response:
            try:
                response = self._session.request(method, self._url + path, timeout=(5, 300), **arguments)
            except (requests.ConnectionError, requests.Timeout):
                raise NotNowError(f"can't reach {self._url}; is `wearcast serve` running there?") from None
            if not response.ok and response.status_code not in (429, 503):
                raise InputError(_problem(response))
            self._patience.reached = True
            if not response.ok:
                wait = response.headers.get("Retry-After", "")
                raise NotNowError(_problem(response), float(wait) if wait.isdigit() else 1.0)
            return response

        return retry(attempt, NotNowError, self._patience)

    def ask(self, method: str, path: str, field: str, **arguments: Any) -> dict[str, Any]:
        """The answer as JSON, which has that ``field`` if it comes from Wearcast."""
        response = self.request(method, path, **arguments)
        try:
            content: dict[str, Any] = response.json()
            content[field]
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{self._url} didn't answer as expected; is it a Wearcast service?") from None
        return content

    def close(self) -> None:
        self._session.close()


def _problem(response: requests.Response) -> str:
    try:
        return f"the service answered {response.status_code}: {response.json()['error']}"
    except (ValueError, KeyError, TypeError):
        return f"{response.url} answered {response.status_code} {response.reason}; is it a Wearcast service?"
