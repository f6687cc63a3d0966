"""A parcel whose events are decoded already."""

from wearcast_services.events.batch import Batch, Parcel


class Prepared(Parcel):
    """For an intake, or a sender to Kafka, in this process. It has no body to post."""

    batch: Batch

    @classmethod
    def of(cls, batch: Batch) -> "Prepared":
        parcel = cls(b"")
        parcel.batch = batch
        return parcel

    def decode(self, now: float) -> Batch:
        return self.batch
