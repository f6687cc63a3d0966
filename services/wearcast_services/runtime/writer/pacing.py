"""How a writer divides its time between taking events and assessing them, and how a stall is noticed."""

import os
import time
from collections.abc import Callable, Sequence

from wearcast_services.runtime.writer.shard import Shard

_SLICE_SECONDS = 0.1
_PATIENCE_SECONDS = 0.5
_BUSY_SHARE = 0.2
_IDLE_SHARE = 0.9
_CHECK_SECONDS = 0.25
_STALL_SECONDS = 60.0


class Pacer:
    """Under a flood, assessment gets a fifth of the time: it falls behind a little, but never stops."""

    def __init__(self, wanted: Callable[[], bool] = bool) -> None:
        """``wanted`` says that somebody is waiting for the writer, which cuts a turn of assessment short."""
        self._wanted = wanted
        self._finished = self._took = 0.0
        self._unfinished = False
        self._first = 0

    def assess(self, shards: Sequence[Shard], *, idle: bool) -> bool:
        """Call this often. ``idle`` says that no events are waiting to be taken. True if it got to work."""
        rested = time.monotonic() - self._finished
        oldest = min(filter(None, (shard.waiting_since for shard in shards)), default=None)
        # Waiting a moment lets one assessment serve several of an asset's events.
        due = rested > _CHECK_SECONDS if oldest is None else time.time() - oldest > _PATIENCE_SECONDS
        share = _IDLE_SHARE if idle else _BUSY_SHARE
        if not shards or not (due or self._unfinished) or rested < self._took * (1 / share - 1):
            return not shards
        started = time.monotonic()
        self._first = (self._first + 1) % len(shards)
        self._unfinished = False
        for shard in [*shards[self._first :], *shards[: self._first]]:
            left = started + _SLICE_SECONDS - time.monotonic()
            self._unfinished |= left <= 0 or shard.assess(left, wanted=self._wanted)
        self._finished = time.monotonic()
        self._took = min(self._finished - started, 10 * _SLICE_SECONDS)
        return True


class Watchdog:
    """Tells another thread when the writer gets nowhere, whether it hangs or keeps failing."""

    def __init__(self) -> None:
        self._patience = float(os.environ.get("WEARCAST_STALL_SECONDS") or _STALL_SECONDS)
        self.progressed()

    def progressed(self) -> None:
        self._progressed_at, self.cause = time.monotonic(), ""

    def trouble(self) -> str:
        if (stalled := time.monotonic() - self._progressed_at) < self._patience:
            return ""
        return f"the writer has made no progress for {stalled:.0f} s" + (
            f": {self.cause}" if self.cause else ""
        )
