"""Faust's Kafka transport, reading only what producers have committed."""

import logging
from typing import Any

from faust.transport.drivers import aiokafka as driver

_log = logging.getLogger("faust.consumer")  # or each subclass would log under this module's name


class _ConsumerThread(driver.AIOKafkaConsumerThread):  # type: ignore[misc]
    logger = _log

    def _create_worker_consumer(self, transport: Any) -> Any:
        # Faust has no setting for the isolation level. It goes by whether it runs transactions of its own.
        self.consumer.in_transaction = True
        try:
            return super()._create_worker_consumer(transport)
        finally:
            self.consumer.in_transaction = False


class _Consumer(driver.Consumer):  # type: ignore[misc]
    logger = _log

    def _new_consumer_thread(self) -> Any:
        return _ConsumerThread(self, loop=self.loop, beacon=self.beacon)


class CommittedTransport(driver.Transport):  # type: ignore[misc]
    Consumer = _Consumer
