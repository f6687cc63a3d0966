"""Sparkplug B over MQTT. The only thing ever published is a request for a rebirth."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from wearcast import InputError
from wearcast.io.tables.tags import Place
from wearcast_services.config.sources import SparkplugSettings
from wearcast_services.sources.base import Link, Sighting
from wearcast_services.sources.protocols import sparkplug_payload as wire
from wearcast_services.sources.protocols.broker import Session, session
from wearcast_services.sources.protocols.mqtt_stream import Message

_REBIRTH_SECONDS = 5.0
_HOUSEKEEPING = ("bdSeq", "Node Control/", "Device Control/", "Properties/", "Node Info/")
_KINDS = ("NBIRTH", "DBIRTH", "NDATA", "DDATA", "NDEATH", "DDEATH")


class _Metric(NamedTuple):
    name: str
    datatype: int
    unit: str


@dataclass
class _Device:
    """As its birth describes it. A node's own metrics are those of the device with no name."""

    metrics: dict[str | int, _Metric] = field(default_factory=dict)  # by name, and by alias
    latest: int = 0  # its own clock may be ahead of ours


@dataclass
class _Node:
    devices: dict[str, _Device] = field(default_factory=dict)
    seq: int | None = None
    birth: float | None = None  # its bdSeq
    heard_at: float = field(default_factory=time.time)
    asked_at: float = -math.inf
    doubted: bool = False
    dead: bool = False


class SparkplugSource:
    def __init__(self, settings: SparkplugSettings) -> None:
        self._settings, self._filters = settings, [f"spBv1.0/{settings.group}/#"]
        self._nodes: dict[tuple[str, str], _Node] = {}
        self._seen: set[str] | None = None

    def run(self, link: Link) -> None:
        # Aliases mean nothing without the births before them, so a queue from an earlier session is no use.
        with session(self._settings, link, self._filters, durable=False) as broker:
            if (away_since := link.connected()) is not None:
                link.gap(away_since, "Sparkplug's data is not kept for a client that is away")
            for key in (known := link.recall("nodes", list[tuple[str, str]]) or []):
                self._nodes[key] = _Node(doubted=True)
            while not link.stop.is_set():
                messages = self._take(broker, link)
                link.commit(len(messages))
                broker.acknowledge(messages)
                if len(self._nodes) != len(known):
                    link.remember({"nodes": (known := list(self._nodes))})

    def discover(self, link: Link, seconds: float) -> Iterator[Sighting]:
        self._seen, deadline = set(), time.monotonic() + seconds
        with session(self._settings, link, self._filters, durable=False) as broker:
            while time.monotonic() < deadline:
                broker.acknowledge(self._take(broker, link))
                link.mapper.take()
        return map(Sighting, sorted(self._seen))

    def _take(self, broker: Session, link: Link) -> list[Message]:
        for (group, name), node in self._nodes.items() if self._settings.rebirth else ():
            if node.doubted and time.monotonic() - node.asked_at > _REBIRTH_SECONDS:
                node.doubted, node.asked_at = False, time.monotonic()
                request = wire.rebirth_request(time.time_ns() // 10**6)
                broker.client.publish(f"spBv1.0/{group}/NCMD/{name}", request)
        for message in (messages := broker.receive()):
            _, *levels = message.topic.split("/")
            if len(levels) in (3, 4) and levels[1] in _KINDS:
                try:
                    self._read(link, wire.decode_payload(message.payload), *levels)
                except InputError as error:
                    link.mapper.reject(str(error), message.payload, message.topic)
        return messages

    def _read(self, link: Link, payload: Any, group: str, kind: str, name: str, device: str = "") -> None:
        node, now = self._nodes.setdefault((group, name), _Node()), time.time_ns() // 1000
        birth = next((wire.value_of(m, 8) for m in payload.metrics if m.name == b"bdSeq"), None)
        if kind == "NDEATH":  # the will of an older connection may come after the new one's birth
            if None in (birth, node.birth) or birth == node.birth:
                for each in list(node.devices):
                    self._bury(link, (group, name, each), node.devices.pop(each), now)
                node.seq, node.dead = None, True
            return
        if kind == "NBIRTH":
            if node.dead:
                link.gap(node.heard_at, f"the node {group}/{name} was offline")
            node.birth, node.doubted, node.dead, node.devices = birth, False, False, {}
        elif payload.HasField("seq") and node.seq is not None and payload.seq != (node.seq + 1) % 256:
            link.gap(node.heard_at, f"messages of the node {group}/{name} are missing")
            node.doubted = True
        node.seq, node.heard_at = payload.seq if payload.HasField("seq") else None, time.time()
        if kind == "DDEATH":
            self._bury(
                link,
                (group, name, device),
                node.devices.pop(device, _Device()),
                payload.timestamp * 1000 or now,
            )
            return
        if born := kind.endswith("BIRTH"):
            node.devices[device] = _Device()
        elif device not in node.devices:
            node.doubted = True
        known = node.devices.get(device) or _Device()
        for path, metric, stamp in _flattened(payload.metrics, known, born, "", payload.timestamp):
            if (described := _describe(path, metric, known, born)) is None:
                link.gap(time.time(), f"the node {group}/{name} sent values before a birth that names them")
                node.doubted = True
            elif described.datatype in wire.NUMERIC:
                key = stamp * 1000 or now
                known.latest = max(known.latest, key)
                self._add(
                    link, (group, name, device), described, wire.value_of(metric, described.datatype), key
                )

    def _bury(self, link: Link, where: tuple[str, str, str], device: _Device, key: int) -> None:
        """Its values are reported by exception, and must not be taken to hold any longer."""
        for metric in dict.fromkeys(device.metrics.values()):
            if metric.datatype in wire.NUMERIC:
                self._add(link, where, metric, math.nan, max(key, device.latest + 1))

    def _add(self, link: Link, where: tuple[str, str, str], metric: _Metric, value: float, key: int) -> None:
        if not metric.name.startswith(_HOUSEKEEPING):
            tag = "/".join(filter(None, (*where, metric.name)))
            link.mapper.add_tag(tag, value, key, metric.unit, Place(where[2] or where[1], metric.name))
            if self._seen is not None:
                self._seen.add(tag)


def _flattened(
    metrics: Any, device: _Device, born: bool, prefix: str, stamp: int
) -> Iterator[tuple[str, Any, int]]:
    """Each metric with its name, if it has one, and time. A template's members are named below it."""
    for metric in metrics:
        name = prefix + metric.name.decode(errors="replace") if metric.name else ""
        if not metric.HasField("template_value"):
            yield name, metric, metric.timestamp or stamp
        elif (template := _describe(name, metric, device, born)) is None:
            yield name, metric, stamp
        elif not metric.template_value.is_definition:
            members = metric.template_value.metrics
            yield from _flattened(members, device, born, f"{template.name}/", metric.timestamp or stamp)


def _describe(name: str, metric: Any, device: _Device, born: bool) -> _Metric | None:
    alias = metric.alias if metric.HasField("alias") else None  # 0 is an alias too
    known = None if born else device.metrics.get(name or (-1 if alias is None else alias))
    if known is None and name and metric.datatype:
        unit = wire.property_of(metric, b"engUnit")
        known = _Metric(name, metric.datatype, unit.string_value.decode(errors="replace") if unit else "")
        device.metrics[name] = known
        if born and alias is not None:
            device.metrics[alias] = known
    return known
