"""Work that a service repeats beside taking events."""

import logging
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from wearcast import InputError
from wearcast_services.engine.fleet import Fleet
from wearcast_services.runtime.learning.registry import ModelRegistry
from wearcast_services.store.database import Store

_log = logging.getLogger(__name__)
_BUSY_SHARE = 0.1


class Job(NamedTuple):
    name: str
    seconds: float
    run: Callable[[Store, Fleet], None]
    heavy: bool = True  # its cost grows with the fleet, so it runs less often as it gets slower


@contextmanager
def running(jobs: Sequence[Job], store: Store, registry: ModelRegistry) -> Iterator[None]:
    """Each job has a thread, and keeps its work in transactions, so it can be dropped at any point."""
    stop = threading.Event()
    for job in jobs:
        threading.Thread(
            target=_repeat, args=(job, store, registry, stop), name=job.name, daemon=True
        ).start()
    try:
        yield
    finally:
        stop.set()


def _repeat(job: Job, store: Store, registry: ModelRegistry, stop: threading.Event) -> None:
    pause, last_problem = min(job.seconds, 1.0), ""
    while not stop.wait(pause):
        started = time.thread_time()
        try:
            job.run(store, registry.refresh())
            last_problem = ""
        except Exception as error:  # the service goes on with what it last learned
            if str(error) != last_problem and not stop.is_set():
                _log.error("%s: %s", job.name, error, exc_info=not isinstance(error, InputError | OSError))
            last_problem = str(error)
        worked = time.thread_time() - started
        if worked > 0.05:
            _log.debug("the job %r took %.2f s of processor time", job.name, worked)
        pause = max(job.seconds, min(worked / _BUSY_SHARE, 60.0) if job.heavy else 0)
