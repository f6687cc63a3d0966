"""Trying again: at once in a loop, or later from a job that comes round."""

import time
from collections.abc import Callable, Hashable, Iterable
from itertools import count
from typing import TypeVar

_T = TypeVar("_T")
_Error = TypeVar("_Error", bound=Exception)
_Key = TypeVar("_Key", bound=Hashable)


def retry(
    step: Callable[[], _T], kind: type[_Error], pause: Callable[[_Error, int, float], float | None]
) -> _T:
    """Repeat ``step`` while it raises ``kind``.

    ``pause`` gets the error, the attempts made and the seconds gone. It returns the seconds to wait, or
    None to let the error through.
    """
    started, attempts = time.monotonic(), count(1)
    while True:
        try:
            return step()
        except kind as error:
            if (seconds := pause(error, next(attempts), time.monotonic() - started)) is None:
                raise
        time.sleep(seconds)


class Backoff:
    """Says when each of several things may be tried again. Its wait, in seconds, doubles each time."""

    def __init__(self, first: float = 5.0, longest: float = 86_400.0) -> None:
        self._first, self._longest = first, longest
        self._waits: dict[Hashable, tuple[float, float]] = {}  # how long, and until when

    def due(self, keys: Iterable[_Key]) -> list[_Key]:
        now = time.monotonic()
        return [key for key in keys if key not in self._waits or self._waits[key][1] <= now]

    def postpone(self, key: Hashable) -> float:
        """Returns the wait."""
        wait = min(2 * self._waits[key][0], self._longest) if key in self._waits else self._first
        self._waits[key] = wait, time.monotonic() + wait
        return wait

    def clear(self, key: Hashable) -> None:
        self._waits.pop(key, None)
