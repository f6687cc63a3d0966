"""The health state, by a classifier. Each inspection labels the rows before it, from which it learns."""

import hashlib
import math
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

import msgspec
import numpy as np

from wearcast import InputError
from wearcast._types import Floats
from wearcast.diagnostics import UNKNOWN, Classifier, StateMonitor, design_network
from wearcast.diagnostics.classifier.storage import classifier_from_bytes, classifier_to_bytes
from wearcast_services.config.diagnosis import DiagnosisSettings
from wearcast_services.config.fleet import FleetConfig
from wearcast_services.engine.alerts.cases import OK, UNSURE, Verdict
from wearcast_services.engine.fleet import CLASSIFIER, Fleet, TypeModels
from wearcast_services.engine.monitors.base import Label, Lesson, Monitor, TypeRecord
from wearcast_services.engine.report import ComponentReport, DiagnosisReport, Json
from wearcast_services.engine.state.asset import AssetState
from wearcast_services.engine.state.components import WHOLE_MACHINE
from wearcast_services.engine.state.ledger import standing
from wearcast_services.engine.subject import Subject
from wearcast_services.events.types import Inspection, Retract

SENSOR_DESIGN = "sensors"
"""The topic of the cheapest sensors that tell the inspected states apart."""
_FEW_INSPECTIONS = 2
_MOST_ROWS = 600  # of one state, for a design


def _check(report: ComponentReport, models: TypeModels, config: FleetConfig) -> Verdict | None:
    if models.classifier is None:
        return None
    if (diagnosis := report.diagnosis) is None or diagnosis.state == UNKNOWN:
        return UNSURE
    if not diagnosis.faulty:
        return OK
    return Verdict("bad", f"Its readings look like: {diagnosis.state}.", {"diagnosis": diagnosis})


def doubt_a_guess(report: ComponentReport, models: TypeModels) -> None:
    """For a machine that behaves normally. A fault known from so little may be only another duty."""
    found, settings = report.diagnosis, models.settings
    if not (found and found.faulty and models.classifier) or settings.classifier:
        return
    if models.classifier.rows[found.state] <= _FEW_INSPECTIONS * settings.diagnosis.label_readings:
        report.diagnosis = None
        report.reasons["diagnosis"] = (
            f"its readings resemble the few that were found {found.state!r}, but it is behaving normally"
        )


class Diagnosis(Monitor):
    name = "state"
    rules = {"faulty_state": _check}
    loaders = {CLASSIFIER: lambda body: classifier_from_bytes(body, "the stored classifier")}

    def tracker(self, models: TypeModels) -> StateMonitor | None:
        return (
            StateMonitor(models.classifier, models.settings.diagnosis.debounce) if models.classifier else None
        )

    def relies_on(self, models: TypeModels) -> Sequence[str]:
        return models.classifier.sensors if models.classifier else ()

    def warm_up(self, models: TypeModels, track: Floats) -> None:
        if tracker := self.tracker(models):
            tracker.read([track])

    def assess(self, subjects: Sequence[Subject], models: TypeModels) -> None:
        tracker, settings = self.tracker(models), models.settings.diagnosis
        read = (
            tracker.read([s.track(self.name).values for s in subjects]) if tracker else [None] * len(subjects)
        )
        for subject, found in zip(subjects, read, strict=True):
            if found is None:
                reason = "too few readings in this life" if tracker else "its type has no classifier"
                subject.report.reasons["diagnosis"] = reason
                continue
            faulty = found.state != UNKNOWN and not settings.is_healthy(found.state)
            shares = found.detectability, found.full_detectability
            subject.report.diagnosis = DiagnosisReport(
                found.state, faulty, found.probabilities, found.missing, *shares
            )

    def learn(self, record: TypeRecord) -> Lesson | None:
        """Always starts again from the configured classifier, so that a retracted inspection is unlearned."""
        labels = [label for label in record.labels() if label.state != UNKNOWN]
        if not labels and not record.has_version(SENSOR_DESIGN):
            return None
        settings, given = record.fleet.config.component_type(record.name), record.given(CLASSIFIER)
        rows = _labelled_rows(record, labels, settings.diagnosis.label_readings)
        basis = [labels, len(rows.states), settings.diagnosis, settings.learn, given]
        origin = hashlib.sha256(msgspec.json.encode(basis)).hexdigest()
        if not record.is_due(SENSOR_DESIGN, origin):
            return None
        bodies = {}
        if settings.learn and (classifier := _classifier(given, rows, settings.diagnosis)) is not None:
            bodies[CLASSIFIER] = classifier_to_bytes(classifier)
        bodies[SENSOR_DESIGN] = msgspec.json.encode(_design(rows.thinned(), settings.diagnosis))
        return Lesson(bodies, f"{len(labels)} inspections labelled {len(rows.states)} readings", origin)


def labels_of(
    case: Json, state: AssetState, fleet: Fleet, fault: str | None, component: str | None, now: float
) -> list[Inspection]:
    """An episode that was a real ``fault``, as inspections: that at its end, and healthy before it began.

    A slow fault begins before it is seen, so the healthy one is as far before the episode as that is long.
    """
    if not fault or not (episode := case["evidence"].get("episode")):
        return []
    declared = fleet.asset_type(state.type).component_types
    component = component or episode["departures"][0]["component"]
    if component is None and len(declared) > 1:
        raise InputError(f"say which `component` had the fault: {', '.join(declared)}")
    component = component or next(iter(declared), WHOLE_MACHINE)
    settings = fleet.config.component_type(declared.get(component, component)).diagnosis
    places: list[Json]
    if episode["since"]:
        start, end = (datetime.fromisoformat(episode[key]) for key in ("since", "until"))
        hours = min(
            (end - start) / timedelta(hours=1),
            (start.timestamp() / 3600 - state.scale.course.first_heard) / 2,
        )
        places = [{"time": start - timedelta(hours=hours, seconds=1)}, {"time": end + timedelta(seconds=0.5)}]
    else:
        low, high = episode["since_usage"], episode["until_usage"]
        places = [{"usage": max(low - max(high - low, 1e-6), (state.first + low) / 2)}, {"usage": high}]
    about: Json = {
        "asset": state.name,
        "component": component,
        "note": f"From the verdict on case {case['id']}",
    }
    return [
        Inspection(state=found, id=f"{_label_prefix(case)}{now:.6f}/{number}", **about | place)
        for number, (found, place) in enumerate(
            zip([(*settings.healthy, "healthy")[0], fault], places, strict=True)
        )
    ]


def withdrawn_labels(case: Json, state: AssetState) -> list[Retract]:
    """What takes back the inspections that ``labels_of`` gave for that case."""
    ids = (event.id or "" for event in standing(state.ledger))
    return [Retract(asset=state.name, target=id_) for id_ in ids if id_.startswith(_label_prefix(case))]


def _label_prefix(case: Json) -> str:
    return f"case {case['id']}/"


class _Rows(NamedTuple):
    states: list[str]
    assets: list[str]
    sensors: list[str]
    values: Floats

    def matrix(self, sensors: Sequence[str]) -> Floats:
        return _columns(self.sensors, self.values, sensors)

    def thinned(self) -> "_Rows":
        """Most inspections find nothing, and more of those rows would only slow the search."""
        states = np.array(self.states)
        of_state = (np.flatnonzero(states == state) for state in set(self.states))
        kept = sorted(row for rows in of_state for row in rows[:: math.ceil(len(rows) / _MOST_ROWS)].tolist())
        return _Rows(
            [self.states[i] for i in kept], [self.assets[i] for i in kept], self.sensors, self.values[kept]
        )

    def usual_sensors(self, settings: DiagnosisSettings) -> list[str]:
        """Those that most of the rows have."""
        common = np.isfinite(self.values).sum(axis=0) > 0.5 * len(self.values)
        excluded = {name for name, candidate in settings.candidates.items() if candidate.excluded}
        return [
            name for name, often in zip(self.sensors, common, strict=True) if often and name not in excluded
        ]


def _columns(names: Sequence[str], values: Floats, wanted: Sequence[str]) -> Floats:
    places = {name.casefold(): place for place, name in enumerate(names)} | {
        n: i for i, n in enumerate(names)
    }
    padded = np.column_stack([values, np.full(len(values), np.nan)])
    return np.ascontiguousarray(
        padded[:, [places.get(name, places.get(name.casefold(), -1)) for name in wanted]]
    )


def _labelled_rows(record: TypeRecord, labels: Sequence[Label], most: int) -> _Rows:
    """A label that has too few rows is looked at again now and then, as they may be late."""
    found: dict[tuple[Label, int], tuple[list[str], Floats]] = record.memory
    short = record.worth_trying(each for each in labels if len(found.get((each, most), ((), ()))[1]) < most)
    for past in record.pasts(sorted({label.asset for label in short})):
        for component in {label.component for label in short if label.asset == past.state.name}:
            own = [label for label in labels if label[:2] == (past.state.name, component)]
            if component in past.state.components and (sensors := past.sensors(component)):
                tables = past.rows_before(component, sensors, [label.usage for label in own], most)
                found |= {(label, most): (sensors, rows) for label, rows in zip(own, tables, strict=True)}
    known = [(label, *found[label, most]) for label in labels if (label, most) in found]
    sensors = list(dict.fromkeys(name for _, names, _ in known for name in names))
    return _Rows(
        [label.state for label, _, rows in known for _ in rows],
        [label.asset for label, _, rows in known for _ in rows],
        sensors,
        np.concatenate(
            [np.empty((0, len(sensors))), *(_columns(names, rows, sensors) for _, names, rows in known)]
        ),
    )


def _classifier(given: bytes | None, rows: _Rows, settings: DiagnosisSettings) -> Classifier | None:
    if given:
        classifier = classifier_from_bytes(given, "the stored classifier")
        return classifier.updated(rows.states, rows.matrix(classifier.sensors)) if rows.states else classifier
    sensors = rows.usual_sensors(settings)
    try:
        return Classifier.fit(rows.states, rows.matrix(sensors), sensors)
    except InputError:  # too few states or rows so far; the design says which
        return None


def _design(rows: _Rows, settings: DiagnosisSettings) -> Json:
    if not (sensors := rows.usual_sensors(settings)):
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
