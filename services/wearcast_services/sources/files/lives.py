"""Continuous telemetry, cut into lives by a log of work orders."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import compress, groupby
from pathlib import Path

import msgspec
from msgspec.structs import replace

from wearcast import InputError
from wearcast.io.formats.spool import sorted_on_disk
from wearcast.io.options import ReadOptions
from wearcast.io.report import listing, plural
from wearcast.prognostics import History
from wearcast_services.config.fleet import AssetType, FleetConfig
from wearcast_services.config.loading import load_config
from wearcast_services.engine.fleet import Fleet
from wearcast_services.engine.state.asset import AssetState
from wearcast_services.engine.state.channels import waveform_sample
from wearcast_services.engine.state.components import WHOLE_MACHINE, component_of
from wearcast_services.engine.state.fold import finish
from wearcast_services.engine.state.histories import Past
from wearcast_services.engine.state.ledger import novel
from wearcast_services.engine.state.replay import MemoryLog, catch_up
from wearcast_services.events.alarms import as_reading
from wearcast_services.events.samples import Samples, merged, samples_of
from wearcast_services.events.types import Alarm, Event, LedgerEvent, Reading, Waveform
from wearcast_services.sources.files.context import context_settings
from wearcast_services.sources.files.events import EventFile
from wearcast_services.sources.files.guessing import Guess, guess_files
from wearcast_services.sources.files.inventory import checked

_decode_reading = msgspec.msgpack.Decoder(Reading).decode


def cut_lives(
    telemetry: Path,
    work_orders: Sequence[Path],
    component: str | None,
    options: ReadOptions,
    context: Mapping[Path, str] | None = None,
) -> History:
    """The lives of ``component``, a component's name or its type, exactly as the service would see them.

    A file that neither the flags nor the config explain is read as ``wearcast init`` would guess.
    ``context`` says of further files that their rows are "alarm" or "describe" events.
    """
    config = FleetConfig() if options.config_path is None else load_config(options.config_path)
    ledgers: dict[str, list[LedgerEvent]] = defaultdict(list)
    sensors: dict[str, None] = {}

    def readings() -> Iterator[tuple[str, int, bytes]]:
        events = (
            event
            for guess in (
                *guess_files([telemetry, *work_orders], options, work_orders),
                *(
                    Guess(path, context_settings(path, kind, options))
                    for path, kind in (context or {}).items()
                ),
            )
            for event in file_events(guess)
        )
        for number, event in enumerate(events):
            event = as_reading(event) if isinstance(event, Alarm) else event
            if isinstance(event, Reading | Waveform):
                reading = (
                    event
                    if isinstance(event, Reading)
                    else waveform_sample(event, config).reading(0, event.asset)
                )
                sensors.update(dict.fromkeys(reading.values))
                yield reading.asset, number, msgspec.msgpack.encode(reading)
            else:
                ledgers[event.asset].append(event)

    lives: list[History] = []
    uncut = 0
    watched: list[str] = []
    fleet = None
    for asset, rows in groupby(sorted_on_disk(readings(), 3, 2), lambda row: row[0]):
        if fleet is None:  # sorting has now been through every file
            component, fleet = _choose(component, config, ledgers)
        watched.append(asset)
        samples = merged([samples_of([_decode_reading(row[2]) for row in rows])])
        past = _past(asset, ledgers.get(asset, []), samples, fleet)
        for name in (name for name, part in past.state.components.items() if component in (name, part.type)):
            own = past.sensors(name)
            lives.append(History(tuple(own), tuple(past.lives(name, own, with_context=True))))
            record = past.state.components[name].record
            uncut += len(set(record.failures) - {life.failed_at for life in record.lives})
    if not sensors:
        raise InputError(f"{telemetry} has no readings")
    if not ledgers.keys() & watched:
        raise InputError(
            f"no asset is in both the telemetry ({listing(watched, 3)}) and the work orders "
            f"({listing(list(ledgers), 3)}); see --column asset=HEADER, --asset and --tag-pattern"
        )
    if unwatched := sorted(ledgers.keys() - set(watched)):
        options.notify(
            f"left out {plural(len(unwatched), 'asset')} with no telemetry: {listing(unwatched, 5)}"
        )
    names = tuple(dict.fromkeys(name for history in lives for name in history.sensors))
    if not (units := [unit for history in lives for unit in history.with_sensors(names).units]):
        raise InputError(f"no life of {component} has any readings")
    failed = sum(unit.failed for unit in units)
    options.notify(f"Lives of {component} with readings: {failed:,} failed, {len(units) - failed:,} censored")
    if uncut:
        options.notify(
            f"{plural(uncut, 'further failure')} ended no life, as the part was repaired or no replacement "
            "is on record before it. If a new part followed each failure, give --event failure+replacement"
        )
    return History(names, tuple(units))


def file_events(guess: Guess) -> Iterator[Event]:
    file = EventFile(guess.path, guess.options)
    if guess.options.skip and guess.doubts:
        raise InputError(f"{guess.path}: can't tell what its rows are; see --event and --column, or run init")
    said = [f"{value}={meaning}" for value, meaning in guess.options.events.items()]
    if guess.doubts.keys() & {"event", "events"}:
        file.report.note(f"rows taken as {listing(said) or guess.options.event}; --event says otherwise")
    if guess.layout:
        mapped = [f"{theirs!r} as {ours}" for ours, theirs in guess.options.columns.items()]
        if mapped and guess.options.columns != guess.layout.options.columns:
            file.report.note(f"read {', '.join(mapped)}; --column maps others")
    for batch in file.batches():
        events, rejections = checked(batch)
        yield from events
        for rejection in rejections:
            file.report.skip("not a valid event", rejection.line, rejection.error)
    file.report.tell(guess.options.notify)


def _choose(
    wanted: str | None, config: FleetConfig, ledgers: dict[str, list[LedgerEvent]]
) -> tuple[str, Fleet]:
    """With no asset types, every asset has the component, whether or not it was ever worked on."""
    logged = {component_of(event, {}) for ledger in ledgers.values() for event in ledger}
    names = sorted(filter(None, logged))
    declared = [
        name for kind in config.asset_types.values() for pair in kind.component_types.items() for name in pair
    ]
    if wanted is None and len(names) == 1:
        wanted = names[0]
    if wanted is None or wanted not in (*names, *declared):
        problem = "choose one with --component" if wanted is None else f"{wanted!r} is none of them"
        raise InputError(f"the work orders are about {listing(names) or 'no component'}; {problem}")
    if not config.asset_types:
        config = replace(config, asset_types={"asset": AssetType(components=(wanted, WHOLE_MACHINE))})
    return wanted, Fleet(config)


def _past(asset: str, events: list[LedgerEvent], samples: Samples, fleet: Fleet) -> Past:
    by_id = {event.id: event for event in reversed(events)}
    events = [event for event in events if event.id is None or by_id[event.id] is event]
    state, log = AssetState(asset, list(compress(events, novel([], events)))), MemoryLog(samples)
    state.add_samples(samples)
    caught = finish(catch_up(state, log, fleet))
    log.checkpoints |= {checkpoint.mark.position: checkpoint for checkpoint in caught.checkpoints}
    return Past(caught.state, log, fleet)
