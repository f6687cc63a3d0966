"""The config and the models travel through the store, so every process sees the same and none restarts."""

import hashlib
import logging
import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
from sqlalchemy import Connection

from wearcast import InputError
from wearcast._model_file import unseal
from wearcast.diagnostics.classifier.storage import classifier_from_bytes
from wearcast.prognostics.degradation.model import untrained_degradation
from wearcast.prognostics.model import RulModel
from wearcast.prognostics.storage import model_from_bytes, model_to_bytes
from wearcast_services.config.fleet import FleetConfig
from wearcast_services.config.saved import SAVED, with_saved
from wearcast_services.engine.fleet import CLASSIFIER, MODEL, POPULATION, UNHEARD, Fleet, TypeModels
from wearcast_services.engine.monitors.registry import ASSET_MONITORS, MONITORS
from wearcast_services.engine.population import Population
from wearcast_services.store import versions
from wearcast_services.store.database import Store
from wearcast_services.store.fleet import asset_models

_log = logging.getLogger(__name__)

FLEET = ""  # stands where a type's name would, for what belongs to no type
CONFIG = "config"
TRAINED = "trained"  # the origin of a model that came from the store itself, and of those learned from it

_SECONDS_PER_COMPONENT = 0.003  # several times what assessing one takes
_LIBRARY_BYTES = 128 * 2**20
_OVERHEAD_BYTES = 3000  # of a loaded model's objects
_LOADERS: dict[str, Callable[[bytes], Any]] = {
    CONFIG: lambda body: msgspec.json.decode(body, type=FleetConfig),
    UNHEARD: msgspec.json.decode,
    SAVED: msgspec.json.decode,
    POPULATION: lambda body: unseal(body, {POPULATION: Population}, "the stored population"),
    **{topic: load for monitor in MONITORS for topic, load in monitor.loaders.items()},
}


def install_config(store: Store, config: FleetConfig) -> None:
    """Make this the fleet's config, with the models it names. What is unchanged is left as it is."""
    sources = list(_sources(config))
    named = {(name, topic) for name, topic, *_ in sources}
    with store.read() as connection:
        sources += [
            (name, topic, b"", "taken out of the config")
            for name, source in versions.latest_versions(connection)
            for topic in (MODEL, CLASSIFIER)
            if source == source_topic(topic)
            and (name, topic) not in named
            and versions.entries(connection, name, topic)[0].origin != TRAINED
        ]
    _publish_sources(store, [*sources, (FLEET, CONFIG, msgspec.json.encode(config), "")])


def install_files(store: Store, config: FleetConfig) -> None:
    if sources := list(_sources(config)):
        _publish_sources(store, sources)


def publish_model(store: Store, type_name: str, model: RulModel, note: str) -> int:
    """Running services and workers take it up within seconds. Returns its version."""
    with store.write() as connection:
        body = model_to_bytes(model)
        return versions.publish(
            connection, type_name, MODEL, body, origin=TRAINED, note=note, now=time.time()
        )


def source_topic(topic: str) -> str:
    """Where the version that the user gave is kept, beside those learned from it."""
    return f"{topic} source"


def is_due(connection: Connection, type_name: str, topic: str, origin: str | None, fleet_size: int) -> bool:
    """Whether to learn a new version. Each has the fleet assessed again, so a large one waits longer."""
    past = versions.entries(connection, type_name, topic)
    rested = not past or time.time() - past[0].created_at > fleet_size * _SECONDS_PER_COMPONENT
    return rested and (not past or past[0].origin != origin)


def _sources(config: FleetConfig) -> Iterator[tuple[str, str, bytes, str]]:
    for name, settings in config.component_types.items():
        for topic, path, check in (
            (MODEL, settings.model, model_from_bytes),
            (CLASSIFIER, settings.classifier, classifier_from_bytes),
        ):
            if path:
                body = Path(path).read_bytes()
                check(body, path)
                yield name, topic, body, f"from the file {Path(path).name}"
        if settings.index is not None and settings.limit is not None:
            model = untrained_degradation(settings.index, settings.limit)
            yield name, MODEL, model_to_bytes(model), f"the trend of {settings.index} to {settings.limit:g}"


def _publish_sources(store: Store, sources: Iterable[tuple[str, str, bytes, str]]) -> None:
    """An unchanged source must not replace, at each start, the versions that were learned from it."""
    with store.write() as connection:
        for name, topic, body, note in sources:
            if versions.latest_body(connection, name, source_topic(topic)) != body:
                for each in (source_topic(topic), topic):
                    versions.publish(connection, name, each, body, origin="", note=note, now=time.time())


class _Library:
    """The assets' own models, read from the store as they are needed. The latest used stay in memory."""

    def __init__(self, store: Store) -> None:
        self._store, self._lock, self._bytes = store, threading.Lock(), 0
        self._loaded: OrderedDict[str, tuple[Any, int]] = OrderedDict()
        self._loaders = {monitor.name: monitor.load for monitor in ASSET_MONITORS}

    def __call__(self, topic: str, digest: str) -> Any:
        """None for one that is gone or damaged, so that the asset learns another."""
        with self._lock:
            if digest in self._loaded:
                self._loaded.move_to_end(digest)
                return self._loaded[digest][0]
        with self._store.read() as connection:
            body = asset_models.body_of(connection, digest) or b""
        try:
            model = self._loaders[topic](body)
        except InputError as error:
            _log.debug("%s", error)
            return None
        with self._lock:
            if digest not in self._loaded:
                self._loaded[digest] = model, len(body) + _OVERHEAD_BYTES
                self._bytes += len(body) + _OVERHEAD_BYTES
            while self._bytes > _LIBRARY_BYTES:
                self._bytes -= self._loaded.popitem(last=False)[1][1]
        return model


class ModelRegistry:
    """The store's latest config and models, as the engine takes them. Safe to share between threads."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._lock = threading.Lock()
        self._loaded: dict[tuple[str, str], tuple[int, Any]] = {}
        self._checked = 0.0
        self.fleet = Fleet(library=_Library(store))
        self.last_published = 0  # changes when some asset has a new model of its own
        self.refresh()

    def refresh(self, max_age: float = 0.0) -> Fleet:
        """Look for new versions, unless that was done in the last ``max_age`` seconds."""
        with self._lock:
            if max_age and time.monotonic() - self._checked < max_age:
                return self.fleet
            with self._store.read() as connection:
                self.last_published = asset_models.last_published(connection)
                latest = {k: v for k, v in versions.latest_versions(connection).items() if k[1] in _LOADERS}
                if latest != {key: version for key, (version, _) in self._loaded.items()}:
                    self._loaded = {
                        key: self._load(connection, key, version) for key, version in latest.items()
                    }
                    self.fleet = self._assemble()
                    _log.debug("now using these versions, by type and topic: %s", latest)
                    for known in self.fleet.types.values():
                        _warm_up(known)
            self._checked = time.monotonic()
            return self.fleet

    def _load(self, connection: Connection, key: tuple[str, str], version: int) -> tuple[int, Any]:
        if key in self._loaded and self._loaded[key][0] == version:
            return self._loaded[key]
        body = versions.latest_body(connection, *key)
        return version, _LOADERS[key[1]](body) if body else None

    def _assemble(self) -> Fleet:
        config: FleetConfig = self._loaded.get((FLEET, CONFIG), (0, FleetConfig()))[1]
        config = with_saved(config, self._loaded.get((FLEET, SAVED), (0, {}))[1])
        types = {}
        for name in {*config.component_types, *(name for name, _ in self._loaded if name != FLEET)}:
            own = {topic: loaded for (owner, topic), loaded in self._loaded.items() if owner == name}
            types[name] = TypeModels(
                config.component_type(name),
                {topic: model for topic, (_, model) in own.items()},
                {topic: version for topic, (version, _) in own.items()},
                usage_unit=config.usage_unit,
            )
        in_use = sorted((key, version) for key, (version, _) in self._loaded.items())
        unheard = self._loaded.get((FLEET, UNHEARD), (0, {}))[1]
        revision = hashlib.sha256(repr(in_use).encode()).hexdigest()[:12]
        return Fleet(config, types, revision, unheard, self.fleet.library)


def _warm_up(known: TypeModels) -> None:
    """A kernel's first call may compile it, which takes seconds: too long to spend in a transaction."""
    for monitor, tracker in known.trackers.items():
        track = tracker.new_track()
        tracker.update([track], np.array([0, 3]), np.arange(1.0, 4.0), np.zeros((3, len(tracker.sensors))))
        monitor.warm_up(known, track)
