"""Self-training: when a type is due for a new remaining-life model, and whether that model is promoted."""

import math
from typing import Literal, NamedTuple

import msgspec
from sqlalchemy import Connection, func, select

from wearcast.io.report import plural
from wearcast.prognostics import History, RulModel, train
from wearcast.prognostics.evaluation.contest import contest
from wearcast.prognostics.lifetimes import AgeModel
from wearcast.prognostics.stack.model import StackModel
from wearcast.prognostics.storage import model_to_bytes
from wearcast_services.engine.fleet import MODEL, Fleet
from wearcast_services.engine.report import Json, iso_time
from wearcast_services.runtime.learning.lives import DatedLives, dated_lives
from wearcast_services.runtime.learning.monitors import StoredRecord
from wearcast_services.runtime.learning.registry import TRAINED
from wearcast_services.store import schema, versions
from wearcast_services.store.database import Store
from wearcast_services.store.fleet.states import load_states
from wearcast_services.store.shards import all_shards

TOPIC = "training"
LEAST_FAILURES = 8
_GROWTH, _EVENT_GROWTH = 1.25, 2.0
_LEAST_LATER = 3  # failures, for a contest between two models
_ASSETS_LOOKED_AT = 4
_RETRY_SECONDS = 6 * 3600.0


class Material(msgspec.Struct, frozen=True):
    """What there is to learn from, as far as can be told cheaply. ``inputs`` are channels and attributes."""

    failures: int = 0
    lives: int = 0
    events: int = 0
    inputs: frozenset[str] = frozenset()


class Attempt(msgspec.Struct, frozen=True):
    """The last training run of a type."""

    material: Material
    outcome: Literal["promoted", "kept", "failed"]
    reason: str
    at: float


class Standing(NamedTuple):
    """``lacks`` says why a type can't train, if it can't."""

    material: Material
    attempt: Attempt | None
    pinned: bool
    lacks: str | None
    due: bool

    def as_json(self) -> Json:
        attempt = self.attempt
        state = "pinned" if self.pinned else "due" if self.due else "waiting" if self.lacks else "current"
        last = attempt and {"outcome": attempt.outcome, "reason": attempt.reason, "at": iso_time(attempt.at)}
        return {"state": state, "lacks": self.lacks, "failures": self.material.failures, "last_run": last}


def standings(
    connection: Connection, fleet: Fleet, now: float, only: str | None = None
) -> dict[str, Standing]:
    """Of each type that has had a life end, or of the ``only`` one."""
    lives = schema.lives.c
    query = select(lives.type, func.count().filter(lives.failed), func.count()).group_by(lives.type)
    query = query.where(
        lives.stop - lives.start > lives.entry, *([] if only is None else [lives.type == only])
    )
    counts = {name: (failures, total) for name, failures, total in connection.execute(query)}
    events, found = sum(shard.accepted for shard in all_shards(connection)), {}
    for name in sorted(counts) if only is None else [only]:
        settings, (failures, total) = fleet.config.component_type(name), counts.get(name, (0, 0))
        pinned = bool(settings.model or settings.index) or not settings.learn
        enough = not pinned and failures >= LEAST_FAILURES
        material = Material(failures, total, events, _inputs(connection, name) if enough else frozenset())
        body, lacks = versions.latest_body(connection, name, TOPIC), None
        attempt = msgspec.json.decode(body, type=Attempt) if body else None
        if not pinned and not enough:
            lacks = f"it takes {LEAST_FAILURES} lives that ended in failure, and there are {failures}"
        elif not pinned and not material.inputs:
            lacks = "the machines on which it failed have sent no readings or alarms"
        due = not (pinned or lacks) and (attempt is None or _has_grown(attempt, material, now))
        found[name] = Standing(material, attempt, pinned, lacks, due)
    return found


def is_training(connection: Connection, fleet: Fleet, now: float, *, reassessing: bool) -> bool:
    """Whether a model is due, or has been promoted and is yet to reach every assessment."""
    latest = versions.latest_versions(connection)
    return any(
        each.due
        or (
            each.attempt
            and (reassessing or latest.get((name, MODEL)) != fleet.models(name).versions.get(MODEL))
        )
        for name, each in standings(connection, fleet, now).items()
    )


def _inputs(connection: Connection, type_name: str) -> frozenset[str]:
    """Of the first and the last few assets on which it failed."""
    lives = schema.lives.c
    failed = (
        select(lives.asset).where(lives.type == type_name, lives.failed).distinct().limit(_ASSETS_LOOKED_AT)
    )
    names = {
        name
        for order in (lives.asset, lives.asset.desc())
        for name in connection.scalars(failed.order_by(order))
    }
    states = [state for state, _ in load_states(connection, sorted(names)).values()]
    channels = {
        name
        for state in states
        for name in (*state.folded.channels, *(state.tail.names if state.tail else ()))
    }
    attributes = {f"attribute {name}" for state in states for name in state.attributes}
    return frozenset(channels and channels | attributes)


def _has_grown(attempt: Attempt, now_is: Material, now: float) -> bool:
    """Each training waits for a share more than the last, so their number grows only as a logarithm."""
    then = attempt.material
    return (
        abs(now_is.failures - then.failures) >= max(_LEAST_LATER, (_GROWTH - 1) * then.failures)
        or now_is.lives >= max(_GROWTH * 1.2 * then.lives, then.lives + LEAST_FAILURES)
        or now_is.events >= _EVENT_GROWTH * then.events
        or len(now_is.inputs - then.inputs) > 0.1 * len(then.inputs)
        or (attempt.outcome == "failed" and now - attempt.at > _RETRY_SECONDS)
    )


def train_type(store: Store, fleet: Fleet, name: str, material: Material, now: float) -> Attempt:
    """Train, and publish the model if it is better than the one in service."""
    models = fleet.models(name)
    model, reason = _challenge(dated_lives(StoredRecord(store, name, fleet)), models.model)
    with store.write() as connection:
        latest = versions.entries(connection, name, MODEL)[:1]
        if model and latest and latest[0].origin != TRAINED and versions.latest_body(connection, name, MODEL):
            model, reason = None, "the config named a model meanwhile"
        if model is not None:
            note = f"trained itself: {reason}"
            versions.publish(
                connection, name, MODEL, model_to_bytes(model), origin=TRAINED, note=note, now=now
            )
        attempt = Attempt(material, "kept" if model is None else "promoted", reason, now)
        record_attempt(connection, name, attempt)
    return attempt


def record_attempt(connection: Connection, name: str, attempt: Attempt) -> None:
    body = msgspec.json.encode(attempt)
    versions.publish(connection, name, TOPIC, body, origin="", note=attempt.outcome, now=attempt.at)


def _challenge(lives: DatedLives, serving: RulModel | None) -> tuple[RulModel | None, str]:
    """The model to promote, if any, and why or why not."""
    history = lives.history
    if (failures := sum(unit.failed for unit in history.units)) < LEAST_FAILURES // 2:
        return None, f"only {failures} of the lives that ended in failure have readings or alarms"
    later = _later_lives(lives, serving) if serving else set()
    model = train(History(history.sensors, tuple(unit for unit in history.units if unit.name not in later)))
    if isinstance(model, AgeModel):
        return None, "nothing that the machines report does better than age on held-out lives"
    if serving and later:
        held = History(history.sensors, tuple(unit for unit in history.units if unit.name in later))
        gain, count = (
            contest(model, serving.without_lives(later), held),
            sum(unit.failed for unit in held.units),
        )
        verdict = f"{abs(gain):.1%} {'better' if gain > 0 else 'worse'} than the model in service"
        return model.with_lives(
            held
        ) if gain > 0 else None, f"{verdict}, on the latest {plural(count, 'failure')}"
    # No failure is new to the model in service, so each is judged by its own record on held-out lives.
    if serving and _skill(model) <= _skill(serving):
        return None, "no better on held-out lives than the model in service"
    return model, f"better than {'the model in service' if serving else 'age alone'} on held-out lives"


def _later_lives(lives: DatedLives, serving: RulModel) -> set[str]:
    """The latest that the model in service wasn't fitted to: up to half of those, and a fifth of all."""
    fitted = set(serving.lifetimes.names) if isinstance(serving, StackModel) else set()
    units = [unit for unit in lives.history.units if unit.name in lives.ended]
    unseen = sorted(
        (unit for unit in units if unit.name not in fitted), key=lambda unit: lives.ended[unit.name]
    )
    failures = [place for place, unit in enumerate(unseen) if unit.failed]
    wanted = max(min(len(failures) // 2, sum(unit.failed for unit in units) // 5), _LEAST_LATER)
    return {unit.name for unit in unseen[failures[-wanted] :]} if len(failures) > wanted else set()


def _skill(model: RulModel) -> float:
    if (report := model.report) is None:
        return -math.inf
    if report.skill is None:
        return 1 - report.validated.crps / max(report.age_only.crps, 1e-300)
    return report.skill + (report.sudden_skill or 0.0)
