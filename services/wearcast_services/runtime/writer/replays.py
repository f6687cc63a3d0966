"""Catching assets up a little at a time, so that a long history holds up no other asset."""

import logging
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from itertools import islice

import numpy as np

from wearcast._cells import Cells
from wearcast.monitoring.meter import MeterLog
from wearcast.monitoring.rows import align, new_alignment
from wearcast.monitoring.silence import new_sensor_log, note_values, silent
from wearcast_services.engine.fleet import Fleet
from wearcast_services.engine.state.asset import AssetState
from wearcast_services.engine.state.fold import Steps
from wearcast_services.engine.state.replay import CaughtUp, catch_up
from wearcast_services.events.samples import LAST_KEY, Samples
from wearcast_services.runtime.writer.assessing import blame
from wearcast_services.store.database import Store, StoreUnavailableError
from wearcast_services.store.history.blocks import StoredLog
from wearcast_services.store.history.decimals import from_planes, to_planes

_AT_ONCE = 64  # each may hold a few pages of samples in memory
_QUICK_SAMPLES = 20_000  # the most that are folded without a pause
_log = logging.getLogger(__name__)


@dataclass
class _Replay:
    steps: Steps[CaughtUp]
    fleet: Fleet
    started: float = field(default_factory=time.monotonic)
    arrived: list[Samples] | None = field(default_factory=list)  # since it began; None if that is many
    changed: int = LAST_KEY


class Replays:
    """The assets whose catching up has to read the store. ``failures`` says why any has raised."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._running: dict[str, _Replay] = {}
        self.failures: dict[str, str] = {}

    def __len__(self) -> int:
        return len(self._running)

    def __contains__(self, asset: str) -> bool:
        return asset in self._running

    def seconds(self, asset: str) -> float:
        """For which its replay has been going."""
        return time.monotonic() - self._running[asset].started if asset in self._running else 0.0

    def cancel(self, asset: str) -> None:
        self._running.pop(asset, None)

    def add_samples(self, state: AssetState, samples: Samples) -> None:
        if len(samples.key) > _QUICK_SAMPLES:
            state.tail = None
        state.add_samples(samples)
        if (replay := self._running.get(state.name)) is not None:
            replay.changed = min(replay.changed, int(samples.key[0]))
            few = replay.arrived is not None and sum(map(len, [*replay.arrived, samples])) <= _QUICK_SAMPLES
            replay.arrived = [*(replay.arrived or ()), samples.owned()] if few else None

    def start(self, state: AssetState, fleet: Fleet) -> CaughtUp | None:
        """The result at once, if that takes no look at the store. Else ``advance`` gives it later."""
        replay = _Replay(catch_up(state, StoredLog(self._store, state.name, fleet.config), fleet), fleet)
        if (caught := self._step(state.name, replay)) is not None:
            state.adopt(caught.state)
        elif state.name not in self.failures:
            _log.debug("%r is replayed from the store", state.name)
            self._running[state.name] = replay
        if caught is None:
            state.tail = None
        return caught

    def advance(
        self, states: dict[str, AssetState], fleet: Fleet, seconds: float
    ) -> Iterator[tuple[CaughtUp, bool]]:
        """Gives each that ends, which its state has adopted, and whether ``fleet`` can assess it."""
        deadline = time.monotonic() + seconds
        while self._running:
            for name, replay in list(islice(self._running.items(), _AT_ONCE)):
                if (caught := self._step(name, replay)) is not None:
                    _log.debug("%r has caught up, after %.2f s", name, self.seconds(name))
                    self._adopt(states[name], caught, replay)
                if caught is not None or name in self.failures:
                    del self._running[name]
                elif len(self._running) <= _AT_ONCE:
                    self._running[name] = self._running.pop(name)  # to the back, so that all take turns
                if caught is not None:
                    yield caught, replay.fleet.fold_key == fleet.fold_key
                if time.monotonic() >= deadline:
                    return

    def _adopt(self, state: AssetState, caught: CaughtUp, replay: _Replay) -> None:
        state.adopt(caught.state)
        if replay.arrived is None:
            state.drop_samples_from(replay.changed)
        for samples in replay.arrived or ():
            state.add_samples(samples)

    def _step(self, name: str, replay: _Replay) -> CaughtUp | None:
        try:
            next(replay.steps)
        except StopIteration as done:
            caught: CaughtUp = done.value
            return caught
        except StoreUnavailableError:
            raise
        except Exception as error:
            self.failures[name] = blame(name, error)
        return None


@cache
def warm_up() -> None:
    """A kernel's first call may compile it, which takes seconds: too long to keep a first reader waiting."""
    ones, cells, places = np.ones(1), Cells.of(np.ones((1, 1))), np.zeros(1, np.int64)
    MeterLog().observe(ones, ones)
    align(new_alignment(1), ones, ones, cells, places)
    note_values(log := new_sensor_log(1), ones, ones, cells, places)
    silent(log)
    many = np.zeros(64, np.int32)
    from_planes(many, *to_planes(many, np.ones(64), np.ones(64, np.int64), 1))
