"""Posted events go on to Kafka, for the workers."""

from concurrent.futures import Future, ThreadPoolExecutor

from wearcast_services.events.batch import Parcel
from wearcast_services.kafka.errors import KafkaUnavailableError
from wearcast_services.kafka.lag import LagWatcher
from wearcast_services.kafka.sending import Sender
from wearcast_services.kafka.settings import kafka_settings
from wearcast_services.runtime.writer.shard import Receipt
from wearcast_services.store.database import Store


class KafkaIntake:
    """Starts while Kafka is down, so that the fleet can still be read."""

    def __init__(self, address: str, store: Store) -> None:
        settings = kafka_settings(address)
        self._sender = Sender(settings)
        self._watcher = LagWatcher(settings, store)
        self._thread = ThreadPoolExecutor(1, "forwarder")  # one, to keep the order of requests

    def submit(self, parcel: Parcel) -> Future[Receipt]:
        """Done once Kafka has acknowledged. May fail with ``KafkaUnavailableError``."""
        return self._thread.submit(self._send, parcel)

    def freshen(self, asset: str | None) -> None:
        """The workers assess in their own time."""

    def reload(self) -> None:
        """The workers notice a correction by themselves."""

    def trouble(self) -> str:
        """The fleet can be read while Kafka is away, and each worker answers for its own writer."""
        return ""

    def lag(self) -> dict[tuple[str, int], int]:
        """Messages not yet in the store, by topic and partition, as of about a second ago."""
        return self._watcher.lag

    def close(self) -> None:
        self._watcher.close()
        self._thread.shutdown(cancel_futures=True)
        self._sender.close()

    def _send(self, parcel: Parcel) -> Receipt:
        if trouble := self._watcher.trouble:  # so that requests don't each wait out the same outage
            raise KafkaUnavailableError(trouble)
        return self._sender.send(parcel, self._watcher.survey.leaderless)
