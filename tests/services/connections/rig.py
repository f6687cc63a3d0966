"""A source on a thread of the test's own, feeding the runtime on a real store."""

import threading
import tomllib
from contextlib import contextmanager

from tests.support.processes import wait_for
from wearcast_services.config.fleet import FleetConfig
from wearcast_services.config.loading import convert
from wearcast_services.sources.base import Link, StoppedError
from wearcast_services.sources.running import keep_running


def settings_of(text):
    return convert({"sources": {"s": tomllib.loads(text)}}, FleetConfig, "test").sources["s"]


class Feed:
    """``readings`` are all that were delivered, repeats included; ``accepted`` is what the store counted."""

    def __init__(self, rig, text):
        self.rig, self.settings, self.link = rig, settings_of(text), None
        self.readings, self.rejections, self.accepted = [], [], 0
        self.dies = False

    @contextmanager
    def running(self):
        """With ``dies`` set, it ends after its next commit, before it can acknowledge or note its place."""
        self.link = Link("s", self.settings, self._deliver, self.rig.store, self.link and self.link.status())
        thread = threading.Thread(target=keep_running, args=(self.settings, self.link), daemon=True)
        thread.start()
        try:
            yield self
        finally:
            self.link.stop.set()
            thread.join(30)

    @property
    def status(self):
        return self.link.status()

    def wait(self, condition):
        try:
            wait_for(condition, 120, 0.02)
        except AssertionError:
            raise AssertionError(f"{self.accepted} accepted; {self.status}; {self.rejections}") from None

    def values(self, sensor):
        """In order of time, each once."""
        timed = {(r.time, r.values[sensor]): None for r in list(self.readings) if sensor in r.values}
        return [value for _, value in sorted(timed, key=lambda pair: pair[0])]

    def _deliver(self, batch):
        receipt = self.rig.shard.ingest(batch)
        self.readings += [batch.readings.event(row) for row in range(len(batch.readings.line))]
        self.rejections += receipt.rejections
        self.accepted += receipt.accepted
        if self.dies:
            self.dies = False
            raise StoppedError
