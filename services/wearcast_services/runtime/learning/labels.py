"""Learning from inspections: each labels the readings before it, for the classifier and the sensor design."""

import hashlib
import math
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

import msgspec
import numpy as np
from sqlalchemy import Connection

from wearcast import InputError
from wearcast._types import Floats
from wearcast.diagnostics import UNKNOWN, Classifier, design_network
from wearcast.diagnostics.classifier.storage import classifier_from_bytes, classifier_to_bytes
from wearcast_services.config.diagnosis import DiagnosisSettings
from wearcast_services.engine.fleet import Fleet
from wearcast_services.engine.state.histories import readings_before
from wearcast_services.engine.state.tracking import sensor_matrix
from wearcast_services.events.types import Reading
from wearcast_services.retrying import Backoff
from wearcast_services.runtime.learning.library import logged_assets
from wearcast_services.runtime.learning.registry import CLASSIFIER, SENSOR_DESIGN, is_due, source_topic
from wearcast_services.store import versions
from wearcast_services.store.database import Store
from wearcast_services.store.fleet import lives
from wearcast_services.store.fleet.lives import Label
from wearcast_services.store.fleet.queries import count_components

_MOST_ROWS = 600  # of one state, for a design


class _Rows(NamedTuple):
    states: list[str]
    assets: list[str]
    readings: list[Reading]

    def matrix(self, sensors: Sequence[str]) -> Floats:
        return sensor_matrix(self.readings, sensors)


class ClassifierLearner:
    """Always starts again from the configured classifier, so that a retracted inspection is unlearned."""

    def __init__(self) -> None:
        self._found: dict[tuple[Label, int], list[Reading]] = {}
        self._retries = Backoff()

    def __call__(self, store: Store, fleet: Fleet) -> None:
        with store.read() as connection:
            published = {
                name for name, topic in versions.latest_versions(connection) if topic == SENSOR_DESIGN
            }
            names = published | set(lives.inspected_types(connection))
        for name in sorted(names):
            settings = fleet.config.component_type(name)
            with store.read() as connection:
                labels = [label for label in lives.labels(connection, name) if label.state != UNKNOWN]
                rows = self._rows(connection, fleet, labels, settings.diagnosis.label_readings)
                given = versions.latest_body(connection, name, source_topic(CLASSIFIER))
                basis = msgspec.json.encode(
                    [labels, len(rows.states), settings.diagnosis, settings.learn, given]
                )
                origin = hashlib.sha256(basis).hexdigest()
                if not is_due(connection, name, SENSOR_DESIGN, origin, count_components(connection)):
                    continue
            note, bodies = f"{len(labels)} inspections labelled {len(rows.states)} readings", {}
            if settings.learn and (classifier := _classifier(given, rows, settings.diagnosis)) is not None:
                bodies[CLASSIFIER] = classifier_to_bytes(classifier)
            bodies[SENSOR_DESIGN] = msgspec.json.encode(_design(_thinned(rows), settings.diagnosis))
            with store.write() as connection:
                for topic, body in bodies.items():
                    versions.publish(connection, name, topic, body, origin=origin, note=note, now=time.time())

    def _rows(self, connection: Connection, fleet: Fleet, labels: Sequence[Label], most: int) -> _Rows:
        short = self._retries.due(label for label in labels if len(self._found.get((label, most), ())) < most)
        by_asset: dict[str, list[Label]] = {}
        for label in short:
            self._retries.postpone(label)
            by_asset.setdefault(label.asset, []).append(label)
        for state, log in logged_assets(connection, list(by_asset)):
            points = [(label.component, label.usage) for label in by_asset[state.name]]
            for label, found in zip(
                by_asset[state.name], readings_before(state, log, fleet, points, most), strict=True
            ):
                self._found[label, most] = found
        pairs = [(label, reading) for label in labels for reading in self._found.get((label, most), ())]
        return _Rows(
            [label.state for label, _ in pairs], [label.asset for label, _ in pairs], [r for _, r in pairs]
        )


def _thinned(rows: _Rows) -> _Rows:
    """Most inspections find nothing, and more of those rows would only slow the search."""
    states = np.array(rows.states)
    of_state = (np.flatnonzero(states == state) for state in set(rows.states))
    kept = sorted(row for found in of_state for row in found[:: math.ceil(len(found) / _MOST_ROWS)].tolist())
    return _Rows(
        [rows.states[i] for i in kept], [rows.assets[i] for i in kept], [rows.readings[i] for i in kept]
    )


def _sensors(rows: _Rows, settings: DiagnosisSettings) -> list[str]:
    """Those that most of the labelled readings have."""
    names = list({name: None for reading in rows.readings for name in reading.values})
    common = np.isfinite(rows.matrix(names)).mean(axis=0) > 0.5 if names else []
    excluded = {name for name, candidate in settings.candidates.items() if candidate.excluded}
    return [name for name, often in zip(names, common, strict=True) if often and name not in excluded]


def _classifier(given: bytes | None, rows: _Rows, settings: DiagnosisSettings) -> Classifier | None:
    if given:
        classifier = classifier_from_bytes(given, "the stored classifier")
        return classifier.updated(rows.states, rows.matrix(classifier.sensors)) if rows.states else classifier
    sensors = _sensors(rows, settings)
    try:
        return Classifier.fit(rows.states, rows.matrix(sensors), sensors)
    except InputError:  # too few states or rows so far; the design says which
        return None


def _design(rows: _Rows, settings: DiagnosisSettings) -> dict[str, Any]:
    sensors = _sensors(rows, settings)
    if not sensors:
        return {"design": None, "reason": "no inspection has readings before it yet"}
    problem = ""
    # Held-out machines are the honest test; with too few of them, blocks of rows must do.
    for groups in (rows.assets, None):
        try:
            design = design_network(
                rows.states,
                rows.matrix(sensors),
                sensors,
                target=settings.target,
                groups=groups,
                redundant=settings.redundant,
                candidates=settings.design_candidates(sensors),
            )
        except InputError as error:
            problem = str(error)
        else:
            return {"design": design.to_json(), "reason": None}
    return {"design": None, "reason": problem}
