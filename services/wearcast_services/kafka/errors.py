"""The Kafka clients' failures, told in one line, and once."""

import logging
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager

from kafka.errors import AuthorizationError, KafkaError

from wearcast_services.kafka.settings import KafkaSettings

_FAILED_CONNECTION = re.compile(r"Bootstrap connection to \S+ failed: (.*) \(backoff", re.DOTALL)
_TIMEOUT = re.compile("timeout|timed out", re.IGNORECASE)


class KafkaUnavailableError(OSError):
    """Kafka can't be used just now. Trying again is safe."""


class _LastCause(logging.Handler):
    """kafka-python raises only a timeout, and logs the cause: a refusal, a bad certificate or password."""

    cause, at = "", 0.0

    def emit(self, record: logging.LogRecord) -> None:
        match = _FAILED_CONNECTION.match(record.getMessage())
        # The deadline may cut the last attempt short, which must not hide why the others failed.
        if match and not _TIMEOUT.search(match[1]):
            self.cause, self.at = " ".join(match[1].split()), time.monotonic()


class _Seldom(logging.Handler):
    """Passes each kind of message on once a minute: while a broker is away, there are dozens a second."""

    def __init__(self) -> None:
        super().__init__(logging.ERROR)  # warnings tell of each rebalance and each late timer
        self._passed: dict[tuple[str, int], float] = {}

    def emit(self, record: logging.LogRecord) -> None:
        origin = record.pathname, record.lineno
        if record.created - self._passed.get(origin, 0.0) > 60:
            self._passed[origin] = record.created
            logging.getLogger().handle(record)


def quieten_faust() -> None:
    for name in ("aiokafka", "faust", "mode"):
        logging.getLogger(name).addHandler(_Seldom())
        logging.getLogger(name).propagate = False


_last = _LastCause(logging.WARNING)
logging.getLogger("kafka").addHandler(_last)
logging.getLogger("kafka").propagate = False  # it reports every retry, and at debug level the login too


@contextmanager
def explained(settings: KafkaSettings) -> Iterator[None]:
    started = time.monotonic()
    try:
        yield
    except AuthorizationError as error:
        raise KafkaUnavailableError(f"Kafka at {settings.address} denies access: {error}") from error
    except KafkaError as error:
        cause = _last.cause if _last.at >= started else error
        raise KafkaUnavailableError(
            f"can't reach Kafka at {settings.address} over {settings.security.protocol}: {cause}"
        ) from error
