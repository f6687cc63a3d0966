"""Trying again, less and less often, at something that may be waiting for late readings."""

import time
from collections.abc import Hashable, Iterable
from typing import TypeVar

_Key = TypeVar("_Key", bound=Hashable)
_FIRST_WAIT_SECONDS, _LONGEST_WAIT_SECONDS = 5.0, 86_400.0


class Retries:
    def __init__(self) -> None:
        self._waits: dict[Hashable, tuple[float, float]] = {}  # how long, and until when

    def due(self, keys: Iterable[_Key]) -> list[_Key]:
        now = time.monotonic()
        return [key for key in keys if key not in self._waits or self._waits[key][1] <= now]

    def postpone(self, keys: Iterable[Hashable]) -> None:
        for key in keys:
            wait = (
                min(2 * self._waits[key][0], _LONGEST_WAIT_SECONDS)
                if key in self._waits
                else _FIRST_WAIT_SECONDS
            )
            self._waits[key] = wait, time.monotonic() + wait
