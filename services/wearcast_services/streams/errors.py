"""kafka-python's failures, told in one line."""

import logging
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager

from kafka.errors import AuthorizationError, KafkaError

from wearcast_services.streams.settings import KafkaSettings

_FAILED_CONNECTION = re.compile(r"Bootstrap connection to \S+ failed: (.*) \(backoff", re.DOTALL)


class KafkaUnavailableError(OSError):
    """Kafka can't be used just now. Trying again is safe."""


class _LastCause(logging.Handler):
    """kafka-python raises only a timeout, and logs the cause: a refusal, a bad certificate or password."""

    cause, at = "", 0.0

    def emit(self, record: logging.LogRecord) -> None:
        if match := _FAILED_CONNECTION.match(record.getMessage()):
            self.cause, self.at = " ".join(match[1].split()), time.monotonic()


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
