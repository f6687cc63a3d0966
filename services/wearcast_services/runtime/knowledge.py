"""The config and the models travel through the store, so every process sees the same and none restarts."""

import hashlib
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import msgspec
from sqlalchemy import Connection

from wearcast.prognostics.storage import model_from_bytes
from wearcast_services.config.fleet import FleetConfig
from wearcast_services.engine.fleet import Fleet, TypeKnowledge
from wearcast_services.store import knowledge
from wearcast_services.store.database import Store

FLEET, CONFIG, MODEL = "", "config", "model"

_LOADERS: dict[str, Callable[[bytes], Any]] = {
    CONFIG: lambda body: msgspec.json.decode(body, type=FleetConfig),
    MODEL: model_from_bytes,
}


def install_config(store: Store, config: FleetConfig) -> None:
    """Make this the fleet's config, with the model files it names. What is unchanged is left as it is."""
    files = []
    for name, settings in config.component_types.items():
        if settings.model:
            body = Path(settings.model).read_bytes()
            model_from_bytes(body, settings.model)
            files.append((name, MODEL, body, f"from the file {Path(settings.model).name}"))
    with store.write() as connection:
        for name, topic, body, note in [*files, (FLEET, CONFIG, msgspec.json.encode(config), "")]:
            _publish_file(connection, name, topic, body, note)


def _publish_file(connection: Connection, type_name: str, topic: str, body: bytes, note: str) -> None:
    # Learning publishes newer versions of a model; an unchanged file must not replace them at each start.
    marks = knowledge.entries(connection, type_name, f"{topic} file")
    origin, now = hashlib.sha256(body).hexdigest(), time.time()
    if not marks or marks[0].origin != origin:
        knowledge.publish(connection, type_name, f"{topic} file", b"", origin=origin, note=note, now=now)
        knowledge.publish(connection, type_name, topic, body, origin=origin, note=note, now=now)


class Knowledge:
    """The store's latest config and models, as the engine takes them. Safe to share between threads."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._lock = threading.Lock()
        self._loaded: dict[tuple[str, str], tuple[int, Any]] = {}
        self._checked = 0.0
        self.fleet = Fleet()
        self.refresh()

    def refresh(self, max_age: float = 0.0) -> Fleet:
        """Look for new versions, unless that was done in the last ``max_age`` seconds."""
        with self._lock:
            if max_age and time.monotonic() - self._checked < max_age:
                return self.fleet
            with self._store.read() as connection:
                latest = {k: v for k, v in knowledge.latest_versions(connection).items() if k[1] in _LOADERS}
                if latest != {key: version for key, (version, _) in self._loaded.items()}:
                    self._loaded = {
                        key: self._load(connection, key, version) for key, version in latest.items()
                    }
                    self.fleet = self._assemble()
            self._checked = time.monotonic()
            return self.fleet

    def _load(self, connection: Connection, key: tuple[str, str], version: int) -> tuple[int, Any]:
        if key in self._loaded and self._loaded[key][0] == version:
            return self._loaded[key]
        return version, _LOADERS[key[1]](knowledge.latest_body(connection, *key) or b"")

    def _assemble(self) -> Fleet:
        config: FleetConfig = self._loaded.get((FLEET, CONFIG), (0, FleetConfig()))[1]
        types = {}
        for name in {*config.component_types, *(name for name, _ in self._loaded if name != FLEET)}:
            version, model = self._loaded.get((name, MODEL), (None, None))
            types[name] = TypeKnowledge(config.component_type(name), model, version)
        versions = sorted((key, version) for key, (version, _) in self._loaded.items())
        return Fleet(config, types, hashlib.sha256(repr(versions).encode()).hexdigest()[:12])
