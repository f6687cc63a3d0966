"""The HTTP API, as one visitor may use it. Nothing is cached, so no answer passes between visitors."""

import ipaddress
from dataclasses import dataclass, field
from typing import Any, TypeAlias
from urllib.parse import quote, urlsplit

import requests

Json: TypeAlias = dict[str, Any]

_CONNECT_SECONDS, _READ_SECONDS, _WRITE_SECONDS = 3, 30, 600
READ_ONLY = "You are signed in as a viewer, who can look but can't change anything."


class ApiError(Exception):
    """``status`` is None if there was no answer. After a conflict, ``current`` is what stands now."""

    def __init__(self, message: str, status: int | None = None, current: Json | None = None) -> None:
        super().__init__(message)
        self.status, self.current = status, current


class Form(list[tuple[str, tuple[str | None, bytes | str]]]):
    """A body of several fields, each with its file's name and its content."""


@dataclass(frozen=True)
class Api:
    """Each part of a path is one name, whatever it holds. Empty query values are left out.

    ``person`` is the name on the token, if it has one.
    """

    url: str
    token: str = field(default="", repr=False)
    role: str = "admin"
    person: str = ""

    @property
    def can_write(self) -> bool:
        return self.role != "viewer"

    @property
    def can_administer(self) -> bool:
        return self.role == "admin"

    def get(self, *path: str, **query: object) -> Json:
        return _json(self._send("GET", path, query))

    def download(self, *path: str, **query: object) -> bytes:
        return self._send("GET", path, query).content

    def post(self, *path: str, body: object = None, query: Json | None = None) -> Json:
        """Bytes are sent as they are, and anything else as JSON."""
        return self._write("POST", path, query or {}, body)

    def delete(self, *path: str) -> Json:
        return self._write("DELETE", path, {})

    def _write(self, method: str, path: tuple[str, ...], query: Json, body: Any = None) -> Json:
        if not self.can_write:
            raise ApiError(READ_ONLY, 403)
        return _json(self._send(method, path, query, body))

    def _send(self, method: str, path: tuple[str, ...], query: Json, body: Any = None) -> requests.Response:
        given = {name: value for name, value in query.items() if value not in (None, "")}
        content = {"data" if isinstance(body, bytes) else "files" if isinstance(body, Form) else "json": body}
        patience = _CONNECT_SECONDS, _READ_SECONDS if method == "GET" else _WRITE_SECONDS
        try:
            with requests.Session() as session:
                session.trust_env = not is_loopback(self.url)  # a proxy has another loopback
                request = requests.Request(method, self.url, params=given, auth=self._authorise, **content)
                prepared = session.prepare_request(request)
                # Set afterwards, or an asset named ".." would be resolved away.
                route = "/".join(quote(part, safe="").replace(".", "%2E") for part in path)
                prepared.url = f"{self.url}/v1/{route}?{urlsplit(prepared.url or '').query}"
                settings = session.merge_environment_settings(prepared.url, {}, None, None, None)
                response = session.send(prepared, timeout=patience, allow_redirects=False, **settings)
        except requests.Timeout:
            raise ApiError("It took too long to answer.") from None
        except requests.RequestException:
            raise ApiError("Nothing answers at that address.") from None
        if response.status_code != 200:
            answer = _json(response)
            message = str(answer.get("error", response.reason))
            raise ApiError(message, response.status_code, answer.get("current"))
        return response

    def _authorise(self, request: requests.PreparedRequest) -> requests.PreparedRequest:
        if self.token:
            request.headers["Authorization"] = f"Bearer {self.token}".encode().decode("latin-1")
        return request


def _json(response: requests.Response) -> Json:
    try:
        answer = response.json()
    except ValueError:
        answer = None
    if not isinstance(answer, dict):
        status = 401 if response.status_code == 401 else None
        raise ApiError(f"What answers there (HTTP {response.status_code}) isn't Wearcast.", status)
    return answer


def is_loopback(url: str) -> bool:
    try:
        host = urlsplit(url).hostname or ""
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False
