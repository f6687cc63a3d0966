"""An asset's baseline as the service keeps it, and how one is learned from the asset's history."""

import hashlib
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import msgspec
import numpy as np

from wearcast import InputError
from wearcast._types import Floats, Ints
from wearcast.io.words import is_meter_tag
from wearcast.monitoring import Baseline, Recipe, Run
from wearcast.monitoring.normal.learning import MOST_SENSORS
from wearcast.monitoring.normal.watching import (
    first_baseline,
    first_row_after,
    known_by,
    next_growth,
    open_since,
    rows_after_repair,
)
from wearcast.monitoring.silence import REPORTS
from wearcast_services.config.monitoring import BaselineSettings
from wearcast_services.engine.fleet import Fleet
from wearcast_services.engine.monitors.base import FleetRecord
from wearcast_services.engine.monitors.positions import is_timed, position_of, stated_position
from wearcast_services.engine.state.asset import AssetState, Checkpoint, track_slot
from wearcast_services.engine.state.histories import Past
from wearcast_services.engine.state.ledger import standing
from wearcast_services.events.samples import split_channel
from wearcast_services.events.types import Describe, Failure, Install, Repair, Replacement

BASELINE = "baseline"
"""The topic among an asset's own models."""
NORMAL_SINCE = "normal_since"
"""The attribute by which somebody says that from a time, or a usage, the machine has a new normal."""

_MOST_VALUES, _MOST_ROWS = 4_000_000, 100_000  # that one baseline is learned from
_STRETCH = 512  # rows that stay together when a history is thinned
_RECENT_ROWS = 200  # which show how values are rounded now
_MOST_SISTERS, _SISTER_ROWS = 100, 5000


@dataclass(frozen=True)
class Learned:
    """What came of one attempt to learn. With a ``baseline``, it is the asset's tracker.

    It holds for one ``basis`` and for the time after the position ``repaired``. The counts are those of
    ``rows_heard``: at the last repair, at this attempt, and when the next is due.
    """

    version: int
    basis: str
    repaired: float
    heard_before: int
    heard: int
    due_at: float
    baseline: Baseline | None = None
    problem: str | None = None
    shared: bool = False
    trusted_to: float = -math.inf  # positions
    learned_to: float = -math.inf
    rounded: tuple[str, ...] = ()  # sensors whose coarser rounding this attempt has already answered
    retry_at: float = math.inf  # when to ask again for a shared baseline

    @property
    def sensors(self) -> tuple[str, ...]:
        return self.baseline.sensors if self.baseline else ()

    @cached_property
    def track_key(self) -> str:
        return f"{self.baseline and self.baseline.track_key} {self.repaired}"

    def new_track(self) -> Floats:
        return self.baseline.new_track() if self.baseline else np.empty(0)

    def update(self, tracks: Sequence[Floats], bounds: Ints, ages: Floats, values: Floats) -> None:
        for track, start, stop in zip(tracks, bounds[:-1], bounds[1:], strict=True):
            first = start + ages[start:stop].searchsorted(self.repaired, "right")
            if self.baseline and first < stop:
                self.baseline.score(ages[first:stop], values[first:stop], track)


class Work(NamedTuple):
    """Positions at which an asset failed, and at which its normal may have changed."""

    failures: tuple[float, ...]
    repairs: tuple[float, ...]
    declared: float = -math.inf  # the last of those that was no repair, but somebody's word

    @property
    def repaired(self) -> float:
        return self.repairs[-1] if self.repairs else -math.inf


def work_on(state: AssetState) -> Work:
    failures, repairs = [], []
    declared: list[float | None] = []
    for event in standing(state.ledger) if state.ledger else ():
        if isinstance(event, Failure):
            failures.append(position_of(event, state))
        elif isinstance(event, Repair | Replacement | Install):
            repairs.append(position_of(event, state))
        elif isinstance(event, Describe) and NORMAL_SINCE in event.attributes:
            value = event.attributes[NORMAL_SINCE]
            declared = [] if value is None else [*declared, stated_position(value, state)]
    return Work(
        _in_order(failures), _in_order(repairs + declared), max(_in_order(declared), default=-math.inf)
    )


def _in_order(positions: Iterable[float | None]) -> tuple[float, ...]:
    """Rounded, since the time of an event that has only a usage is an estimate."""
    return tuple(sorted({math.ceil(at * 3600) / 3600 for at in positions if at is not None}))


def rows_heard(present: Checkpoint) -> int:
    """About how many rows an asset has, without aligning them: the values of its busiest sensor."""
    return int(present.sensor_log[1:, REPORTS].max()) if present.channels else 0


def basis_of(state: AssetState, settings: BaselineSettings) -> str:
    """Changes when a baseline must be learned from the start: with the config, or with older readings."""
    first = state.scale.course.first_heard if is_timed(state) else state.folded.untimed[0]
    return f"{_settings_key(settings)} {state.sample_rules} {first:.9g}"


@lru_cache(1024)
def _settings_key(settings: BaselineSettings) -> str:
    return hashlib.sha256(msgspec.json.encode(msgspec.structs.replace(settings, assets="*"))).hexdigest()[:12]


def in_force(state: AssetState, fleet: Fleet, work: Work | None = None) -> Learned | None:
    """The last attempt, unless a repair or a change of config has outdated it."""
    settings = fleet.baseline_settings(state.name)
    learned: Learned | None = fleet.own_model(state, BASELINE) if settings.enabled else None
    if learned is None or learned.basis != basis_of(state, settings):
        return None
    return learned if learned.repaired == (work or work_on(state)).repaired else None


def learn(past: Past, record: FleetRecord) -> Learned:
    """Always gives a new version, if only to say why there is no baseline and when to try again."""
    state, fleet, present = past.state, past.fleet, past.present(with_tracks=False)
    settings, work, heard = fleet.baseline_settings(state.name), work_on(state), rows_heard(present)
    last, kept = fleet.own_model(state, BASELINE), in_force(state, fleet, work)
    if kept is not None and kept.heard > heard:  # readings were taken back
        kept = None
    sensors = _sensors(present, settings, fleet.asset_type(state.type).meter)
    run = _read(past, sensors, heard, work)
    era, pace = first_row_after(run, work.repaired), heard / len(run) if len(run) else 1.0
    needed = max(settings.rows, 5 * min(len(sensors), MOST_SENSORS))
    enough = era + rows_after_repair(era, needed) if era else needed
    attempt = Learned(
        *(last.version + 1 if last else 1, basis_of(state, settings), work.repaired),
        *(round(era * pace), heard, max(enough * pace, heard + 1)),
    )
    if len(run) < enough:
        return _borrowed(attempt, past, settings, record) if settings.shared else attempt
    attempt = replace(attempt, due_at=next_growth(era, len(run)) * pace)
    try:
        recipe = _recipe(sensors, settings, run.values[-_RECENT_ROWS:])
        if kept and kept.baseline and not kept.shared and set(kept.sensors) <= set(sensors):
            return _grown(attempt, kept, recipe, run, past)
        trusted = max(enough, era + (len(run) - era) // 3)
        baseline, rows = first_baseline(recipe, run, trusted)
    except InputError as error:
        sooner = heard + max(heard - attempt.heard_before, needed) / 4
        if kept and kept.baseline:
            return replace(
                kept, version=attempt.version, heard=heard, due_at=sooner, rounded=_rounded(past, kept)
            )
        return replace(attempt, problem=str(error), due_at=sooner)
    trusted_to, learned_to = run.positions[[trusted - 1, rows - 1]].tolist()
    return replace(attempt, baseline=baseline, trusted_to=trusted_to, learned_to=learned_to)


def _rounded(past: Past, learned: Learned) -> tuple[str, ...]:
    track = past.present().tracks.get(track_slot(BASELINE, BASELINE))
    return learned.baseline.standing(track.values).rounded if learned.baseline and track else ()


def _grown(attempt: Learned, kept: Learned, recipe: Recipe, run: Run, past: Past) -> Learned:
    """With all the rows since, unless they end in an episode. New rounding is answered even then."""
    assert kept.baseline is not None
    rows, rounded = first_row_after(run, kept.learned_to), _rounded(past, kept)
    attempt = replace(attempt, trusted_to=kept.trusted_to, learned_to=kept.learned_to, rounded=rounded)
    if (
        attempt.heard >= kept.due_at
        and open_since(recipe, kept.baseline, run.between(rows, len(run))) is None
    ):
        rows, attempt = len(run), replace(attempt, learned_to=float(run.positions[-1]))
    elif not rounded:
        return replace(attempt, baseline=kept.baseline, due_at=1.1 * attempt.heard)
    if rounded:  # only the latest rows are sure to show it
        recipe = replace(recipe, like=_since_rounded(run.values))
    baseline = recipe.relearn(known_by(run, max(rows, 1)), first_row_after(run, kept.trusted_to))
    return replace(attempt, baseline=baseline)


def _since_rounded(values: Floats) -> Floats:
    """Each sensor's last few changes, with NaN before them."""
    recent = values[-50 * _RECENT_ROWS :].copy()
    for column in recent.T:
        known = np.flatnonzero(np.isfinite(column))
        changes = known[:-1][np.diff(column[known]) != 0]
        column[: changes[-6] if len(changes) >= 6 else len(column)] = np.nan
    return recent


def _sensors(present: Checkpoint, settings: BaselineSettings, meter: str | None) -> tuple[str, ...]:
    """Twice as many as a baseline takes are read, since some will turn out to be constant."""
    unwanted = {name.casefold() for name in (*settings.ignore, meter or "")}
    stated = {name.casefold() for name in (*(settings.conditions or ()), settings.drive or "")}
    ranked = sorted(
        (sensor.casefold() not in stated, -reports, channel)
        for channel, reports in zip(present.channels, present.sensor_log[1:, REPORTS].tolist(), strict=True)
        if (sensor := split_channel(channel)[1]).casefold() not in unwanted and not is_meter_tag(channel)
    )
    return tuple(sorted(channel for *_, channel in ranked[: 2 * MOST_SENSORS]))


def _recipe(sensors: tuple[str, ...], settings: BaselineSettings, like: Floats | None = None) -> Recipe:
    """A condition may be sent for one component. One that this asset doesn't send is passed over."""
    channels = {split_channel(channel)[1].casefold(): channel for channel in sensors}

    def sent(names: Iterable[str]) -> tuple[str, ...]:
        return tuple(channels[name.casefold()] for name in names if name.casefold() in channels)

    conditions = None if settings.conditions is None else sent(settings.conditions)
    return Recipe(sensors, conditions, next(iter(sent([settings.drive or ""])), None), settings.margin, like)


def _read(past: Past, sensors: tuple[str, ...], heard: int, work: Work, most: int = _MOST_ROWS) -> Run:
    """A long history is thinned to stretches spread evenly over it."""
    every, seen = math.ceil(heard / min(most, _MOST_VALUES / max(len(sensors), 1))) or 1, 0
    positions, values = [np.empty(0)], [np.empty((0, len(sensors)))]
    for at, rows in past.asset_rows(sensors) if sensors else ():
        kept = (seen + np.arange(len(at))) // _STRETCH % every == 0
        positions.append(at[kept])
        values.append(rows[kept])
        seen += len(at)
    whole = np.maximum.accumulate(np.concatenate(positions))
    return Run(whole, np.concatenate(values), is_timed(past.state), work.failures, work.repairs)


def _borrowed(attempt: Learned, past: Past, settings: BaselineSettings, record: FleetRecord) -> Learned:
    """The baseline of the machines like it, if they have enough rows between them."""
    state, fleet = past.state, past.fleet

    def pooled() -> Baseline | None:
        names = (
            name for name in record.assets_of_type(state.type) if fleet.baseline_settings(name) == settings
        )
        runs: list[Run] = []
        sensors: tuple[str, ...] = ()
        for sister in record.pasts([name for _, name in zip(range(_MOST_SISTERS), names, strict=False)]):
            if any(case.rule == "abnormal" for case in sister.state.watch.cases):
                continue
            present, own = sister.present(with_tracks=False), in_force(sister.state, fleet)
            sensors = sensors or _sensors(present, settings, fleet.asset_type(state.type).meter)
            run = _read(sister, sensors, rows_heard(present), work_on(sister.state), _SISTER_ROWS)
            proven = own is not None and own.baseline is not None and not own.shared
            runs.append(
                run.between(0, first_row_after(run, own.learned_to) if own and proven else len(run) // 2)
            )
            if sum(run.values.size for run in runs) > _MOST_VALUES:
                break
        try:
            return _recipe(sensors, settings).learn(runs) if sum(map(len, runs)) >= settings.rows else None
        except InputError:
            return None

    if (baseline := record.remembered((state.type, settings), pooled)) is None:
        return replace(attempt, retry_at=attempt.heard + max(attempt.heard // 4, 1))
    return replace(attempt, baseline=baseline, shared=True)
