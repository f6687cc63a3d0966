"""Readings that are in the log but not yet in their assets' blocks."""

from collections import defaultdict

from wearcast_services.events.batch import Readings, joined_readings
from wearcast_services.events.samples import NO_SAMPLES, Samples, merged


class Inbox:
    """Batches are sorted out by asset only when some asset's are asked for, and then many at once."""

    def __init__(self) -> None:
        self.size = 0  # readings and values
        self._unsorted: list[Readings] = []
        self._sorted: dict[str, list[Samples]] = defaultdict(list)

    def add(self, readings: Readings) -> None:
        if readings.assets:
            self._unsorted.append(readings)
            self.size += len(readings.samples.key) + len(readings.samples.value)

    def of(self, asset: str) -> list[Samples]:
        if self._unsorted:
            for name, samples in joined_readings(self._unsorted).by_asset().items():
                self._sorted[name].append(samples)
            self._unsorted = []
        return self._sorted.get(asset, [])

    def pop(self, asset: str) -> Samples:
        """In order."""
        if not (parts := self.of(asset)):
            return NO_SAMPLES
        del self._sorted[asset]
        self.size -= sum(len(part.key) + len(part.value) for part in parts)
        # A part has the names of its whole batch, which may be many and differ from those of the next.
        alike = all(part.names == parts[0].names for part in parts)
        return merged(parts if alike else [part.trimmed() for part in parts]).trimmed()
