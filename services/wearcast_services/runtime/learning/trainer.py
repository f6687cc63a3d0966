"""Training in a process of its own, so that it can neither delay ingest nor take the service down with it."""

import contextlib
import logging
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import msgspec

from wearcast import InputError
from wearcast_services.engine.fleet import Fleet
from wearcast_services.runtime.learning.registry import ModelRegistry
from wearcast_services.runtime.learning.training import (
    Attempt,
    Material,
    record_attempt,
    standings,
    train_type,
)
from wearcast_services.store.database import Store

_log = logging.getLogger(__name__)
_MOST_SECONDS = 3600.0
_SETTLED = 1.01  # the growth in events, from one look to the next, below which no history is being loaded
COMMAND = (sys.executable, "-m", __name__)


class Trainer:
    """The background job. It trains one type at a time, and waits for it."""

    def __init__(self) -> None:
        self._seen: dict[str, Material] = {}

    def __call__(self, store: Store, fleet: Fleet) -> None:
        with store.read() as connection:
            due = {name: s.material for name, s in standings(connection, fleet, time.time()).items() if s.due}
        seen, self._seen = self._seen, due
        for name, material in due.items():
            if name in seen and material.events <= _SETTLED * seen[name].events:
                _log.info("training a model for %s, on %d failures", name, material.failures)
                if (reason := _run(store, name, material)) is not None:
                    _log.error("training for %s failed, and what was in service stays: %s", name, reason)
                    with store.write() as connection:
                        record_attempt(connection, name, Attempt(material, "failed", reason, time.time()))
                return


def _run(store: Store, name: str, material: Material) -> str | None:
    """Why it failed, if it did. The store's address may hold a password, so it goes through a pipe."""
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    with (
        tempfile.TemporaryFile() as errors,
        subprocess.Popen(COMMAND, stdin=subprocess.PIPE, stderr=errors, env=environment, bufsize=0) as child,
    ):
        assert child.stdin is not None
        try:
            with contextlib.suppress(BrokenPipeError):
                child.stdin.write(msgspec.json.encode((store.location, name, material)) + b"\n")
            status = child.wait(_MOST_SECONDS)
        except subprocess.TimeoutExpired:
            child.kill()
            return "it took more than an hour"
        errors.seek(0)
        last = errors.read().decode(errors="replace").strip().rpartition("\n")[2][:300]
    if status == -signal.SIGKILL or "MemoryError" in last:
        return "it ran out of memory, or was killed"
    return None if status == 0 else last or f"its process ended with status {status}"


def _main() -> None:
    location, name, material = msgspec.json.decode(
        sys.stdin.buffer.readline(), type=tuple[str, str, Material]
    )
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the service's, and no failure of training
    threading.Thread(target=_end_with_service, daemon=True).start()
    with contextlib.suppress(OSError):
        os.nice(10)
        Path("/proc/self/oom_score_adj").write_text(
            "1000"
        )  # short of memory, Linux ends this and not the service
    with contextlib.closing(Store(location, create=False)) as store:
        try:
            train_type(store, ModelRegistry(store).fleet, name, material, time.time())
        except InputError as error:
            sys.exit(str(error))


def _end_with_service() -> None:
    os.read(0, 1)  # returns when the pipe closes
    os._exit(1)


if __name__ == "__main__":
    _main()
