"""Emptying one queue of the outbox, in order and at least once."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence

import msgspec

from wearcast_services.config.delivery import Recipient
from wearcast_services.retrying import Backoff
from wearcast_services.runtime.notify.channels import Failure
from wearcast_services.runtime.notify.wording import DIGEST
from wearcast_services.store import outbox
from wearcast_services.store.database import Store
from wearcast_services.store.outbox import Message

Send = Callable[[Sequence[Message]], Failure | None]
_log = logging.getLogger(__name__)
_LONGEST_PAUSE_SECONDS = 30.0
_PAGE = 5_000
_LULL_SECONDS, _GATHER_SECONDS = 1.0, 5.0


class Courier:
    """It works on a thread of its own, so a receiver that is slow or down holds up no other."""

    def __init__(self, store: Store, channel: str) -> None:
        self._store, self._channel = store, channel
        self._backoff = Backoff(0.5, _LONGEST_PAUSE_SECONDS)
        self._thread: threading.Thread | None = None
        self._sent: deque[float] = deque()  # when its latest messages went
        self._waiting, self._first_at, self._grown_at = 0, 0.0, 0.0
        self._problem: str | None = None

    def wake(self, waiting: int, send: Send, folding: Recipient | None = None) -> None:
        """``waiting`` is the length of its queue. With ``folding``, a flood goes as one message."""
        if (self._thread is not None and self._thread.is_alive()) or not self._backoff.due([self._channel]):
            return
        if folding is None or self._is_time(waiting, folding):
            self._thread = threading.Thread(
                target=self._work, args=(send, folding), name="courier", daemon=True
            )
            self._thread.start()

    def forget_problem(self) -> None:
        """The store no longer has it."""
        self._problem = None

    def _is_time(self, waiting: int, folding: Recipient) -> bool:
        """A flood takes some seconds to arrive. Once the allowance is spent, what follows is gathered."""
        now = time.monotonic()
        self._first_at = self._first_at if self._waiting else now
        self._grown_at = now if waiting != self._waiting else self._grown_at
        self._waiting = waiting
        while self._sent and now - self._sent[0] >= folding.flood_seconds:
            self._sent.popleft()
        gathered = now - self._grown_at >= _LULL_SECONDS or now - self._first_at >= _GATHER_SECONDS
        return gathered and len(self._sent) < folding.flood

    def _work(self, send: Send, folding: Recipient | None) -> None:
        try:
            problem = self._deliver(send, folding)
        except OSError as error:  # the store
            problem = f"can't be served: {error}"
        except Exception as error:  # its text may hold the URL
            problem = f"can't be sent to ({type(error).__name__})"
        if problem:
            pause = self._backoff.postpone(self._channel)
            _log.warning(
                "%s %s; its messages are kept, and tried again in %g s", self._channel, problem, pause
            )
        else:
            self._backoff.clear(self._channel)
            self._waiting = 0
        if problem != self._problem:
            try:
                with self._store.write() as connection:
                    outbox.note_problem(connection, self._channel, problem)
                self._problem = problem
            except OSError:
                pass  # the writer reports that

    def _deliver(self, send: Send, folding: Recipient | None) -> str:
        with self._store.read() as connection:
            page = outbox.pending(connection, [self._channel], _PAGE)
        for numbers in self._groups(page, folding):
            failure = send([page[number] for number in numbers])
            if failure and not failure.final:
                return failure.reason
            with self._store.write() as connection:
                if failure:
                    _log.error(
                        "%s refuses a message for good (%s), which is set aside",
                        self._channel,
                        failure.reason,
                    )
                    outbox.set_aside(connection, numbers, failure.reason, time.time())
                else:
                    outbox.remove(connection, numbers)
            if folding:
                self._sent.append(time.monotonic())
        return ""

    def _groups(self, page: dict[int, Message], folding: Recipient | None) -> list[list[int]]:
        if folding is None or len(page) + len(self._sent) <= folding.flood:
            return [[number] for number in page]
        # PagerDuty resolves an incident only by a message of its own, which pages nobody.
        apart = (DIGEST, "closed") if self._channel.endswith("/pagerduty") else (DIGEST,)
        alone = {
            n: None for n, message in page.items() if msgspec.json.decode(message.body)["change"] in apart
        }
        return list(filter(None, [[n for n in page if n not in alone], *([number] for number in alone)]))
