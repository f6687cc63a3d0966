"""Each asset's samples, in blocks.

New samples become an *open* block. Open blocks are joined as they pile up, and sealed into a *full* one once
there are enough to compress well. Blocks may overlap, since a late sample is never put into a full block.
A waveform is a block of its own, because its features depend on the config.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from msgspec.structs import replace
from sqlalchemy import ColumnElement, Connection, Row, bindparam, select

from wearcast._types import Bools, Ints
from wearcast_services.config.fleet import FleetConfig
from wearcast_services.engine.state.asset import AssetState, Checkpoint
from wearcast_services.engine.state.channels import are_waveforms, waveform_sample
from wearcast_services.events.samples import FIRST_KEY, LAST_KEY, NO_SAMPLES, Digests, Samples, merged
from wearcast_services.events.types import Waveform
from wearcast_services.store.bulk import in_groups, insert_rows
from wearcast_services.store.fleet.states import load_checkpoint
from wearcast_services.store.history import codec
from wearcast_services.store.history.runs import decode_signals, encode_run
from wearcast_services.store.schema import blocks

if TYPE_CHECKING:
    from wearcast_services.store.database import Store

OPEN, SHORT, FULL, WAVEFORM = range(4)
"""A block's forms. A short one is sealed, but still to be joined with later samples."""
_MOST_OPEN = 32
_PAGE_VALUES, _MOST_PAGE_VALUES = 100_000, 1_500_000
_PAGE_BLOCKS = 400

_OF_ASSET = blocks.c.asset == bindparam("name")
_SPANNING = select(blocks.c.seq, blocks.c.low, blocks.c.high, blocks.c.size).where(
    _OF_ASSET, blocks.c.high >= bindparam("start"), blocks.c.low <= bindparam("end")
)
_PAGE = _SPANNING.where(~blocks.c.withdrawn).order_by(blocks.c.low)
_FIRST_OF_PAGE = _PAGE.limit(_PAGE_BLOCKS)
_BODIES = select(blocks.c.form, blocks.c.body).where(blocks.c.seq.in_(bindparam("numbers", expanding=True)))
_TAKE_UNFULL = (
    blocks.delete()
    .where(_OF_ASSET, blocks.c.high >= bindparam("start"), blocks.c.form <= SHORT, ~blocks.c.withdrawn)
    .returning(blocks.c.body, blocks.c.received_at)
)


def file_samples(
    connection: Connection, arrivals: Sequence[tuple[AssetState, Samples]], config: FleetConfig, now: float
) -> None:
    """Each asset's samples must be in order. Its state keeps count of its open blocks."""
    rows = []
    # Retention drops whole blocks, so none may go on growing for much of its period.
    overdue = now - config.retention_days * 86_400 / 4 if config.retention_days else 0.0
    for state, samples in arrivals:
        if samples.labels:  # a waveform has its block already
            samples = samples.take(~are_waveforms(samples)).trimmed()
        if not len(samples.key):
            continue
        if not state.open_blocks:
            state.open_since = now
        state.open_blocks, state.open_from = state.open_blocks + 1, min(state.open_from, int(samples.key[-1]))
        state.open_samples += len(samples.key)
        state.open_values += len(samples.value)
        if (
            state.open_samples >= _full_size(state.open_samples, state.open_values)
            or state.open_since < overdue
        ):
            rows += _joined_rows(connection, state, FULL, samples, now)
        elif state.open_blocks > _MOST_OPEN:
            rows += _joined_rows(connection, state, OPEN, samples, now)
        else:
            rows.append(block_row(state.name, samples, OPEN, now))
    insert_rows(connection, blocks, rows)


def seal(connection: Connection, state: AssetState) -> None:
    """Compress what an asset that has gone quiet has open."""
    if state.open_blocks:
        insert_rows(connection, blocks, _joined_rows(connection, state, SHORT, NO_SAMPLES, 0.0))


def _joined_rows(
    connection: Connection, state: AssetState, form: int, new: Samples, now: float
) -> list[tuple[Any, ...]]:
    old = connection.execute(_TAKE_UNFULL, {"name": state.name, "start": state.open_from}).all()
    samples = merged([*(codec.decode(row.body) for row in old), new])
    received_at, count = max([now, *(row.received_at for row in old)]), len(samples.key)
    if form == FULL or not count:
        state.open_blocks, state.open_samples, state.open_values, state.open_from = 0, 0, 0, LAST_KEY
    else:
        state.open_blocks, state.open_samples, state.open_values = 1, count, len(samples.value)
    edges = (
        np.linspace(0, count, max(count // _full_size(count, len(samples.value)), 1) + 1).astype(int).tolist()
    )
    pieces = (samples.between(start, stop) for start, stop in pairwise(edges) if stop > start)
    return [block_row(state.name, piece.trimmed(), form, received_at) for piece in pieces]


def _full_size(samples: int, values: int) -> int:
    """About a thousand values of each sensor, within bounds on the whole."""
    width = max(values / max(samples, 1), 1)
    return int(min(max(24_576 / width, min(1024, 262_144 / width), 128), 16_384))


def block_row(
    asset: str, samples: Samples, form: int, received_at: float, *, withdrawn: bool = False, body: bytes = b""
) -> tuple[Any, ...]:
    summary, size = None, len(samples.value) + len(samples.key)
    if form == OPEN:
        body = codec.encode_open(samples)
    elif form == WAVEFORM:
        size = len(body) // 2  # its features take as long to work out as that many values to fold
    else:
        body, summary = codec.encode_sealed(samples)
    least, most, origin = np.fmin.reduce(samples.usage), np.fmax.reduce(samples.usage), int(samples.origin[0])
    usages = (None, None) if least != least else (float(least), float(most))
    shared = origin if len(samples.key) == 1 or (samples.origin == origin).all() else None
    keys = int(samples.key[0]), int(samples.key[-1])
    return asset, form, withdrawn, *keys, *usages, shared, len(samples.key), size, received_at, summary, body


def save_waveform(
    connection: Connection, waveform: Waveform, sample: Samples, now: float, *, withdrawn: bool = False
) -> None:
    row = block_row(waveform.asset, sample, WAVEFORM, now, withdrawn=withdrawn, body=encode_run([waveform]))
    insert_rows(connection, blocks, [row])


def samples_in(form: int, body: bytes, config: FleetConfig) -> Samples:
    if form != WAVEFORM:
        return codec.decode(body)
    (waveform,) = decode_signals(body)
    assert isinstance(waveform, Waveform)
    return waveform_sample(waveform, config)


def _read(connection: Connection, numbers: Sequence[int], config: FleetConfig) -> Iterator[Samples]:
    for group in in_groups(numbers, 64):
        for form, body in connection.execute(_BODIES, {"numbers": group}).all():
            yield samples_in(form, body, config)


def read_page(
    connection: Connection, asset: str, start: int, end: int, config: FleetConfig
) -> tuple[Samples, int]:
    """All of its samples from the key ``start`` to some key up to ``end``, and the key after that."""
    span = {"name": asset, "start": start, "end": end}
    found = connection.execute(_FIRST_OF_PAGE, span).all()
    if len(found) == _PAGE_BLOCKS and found[-1].low > start:
        end = found[-1].low - 1
    elif len(found) == _PAGE_BLOCKS:
        found = connection.execute(_PAGE, span).all()
    # Where many blocks overlap, each page must read them all, so it also goes that much further.
    room = max(_PAGE_VALUES, sum(block.size for block in found if block.low < start))
    for block in found:
        if room <= 0 and block.low > max(start, found[0].low):
            end = min(end, block.low - 1)
            break
        room -= block.size if block.low >= start else 0
    parts: list[Samples] = []
    for samples in _read(connection, [block.seq for block in found if block.low <= end], config):
        part = samples.within(start, end)
        parts.append(part.owned() if 2 * len(part) < len(samples) else part)
        if len(parts) % 16 == 0 and sum(len(part.value) for part in parts) > _MOST_PAGE_VALUES:
            page = merged(parts)
            end = int(page.key[len(page) // 2])
            parts = [page.within(start, end).owned()]
    return merged(parts), end + 1


@dataclass(frozen=True)
class StoredLog:
    """A ``Log``. Each call is a short transaction of its own, so that a long replay holds none open."""

    store: "Store"
    asset: str
    config: FleetConfig

    def page(self, start: int, end: int) -> tuple[Samples, int]:
        with self.store.read() as connection:
            return read_page(connection, self.asset, start, end, self.config)

    def checkpoint(self, position: int) -> Checkpoint:
        with self.store.read() as connection:
            return load_checkpoint(connection, self.asset, position)


def digests_at(connection: Connection, asset: str, keys: Ints, config: FleetConfig) -> list[Digests]:
    """Of at least the samples that have one of these keys, which are in order. Withdrawn ones count."""
    first, last = int(keys[0]), int(keys[-1])
    found = connection.execute(_SPANNING, {"name": asset, "start": first, "end": last})
    numbers = [block.seq for block in found if keys[keys.searchsorted(block.low)] <= block.high]
    return [samples.within(first, last).digests() for samples in _read(connection, numbers, config)]


class Removed(NamedTuple):
    """How many samples left the fold, and the lowest and the highest key among them."""

    samples: int = 0
    low: int = LAST_KEY
    high: int = FIRST_KEY

    def plus(self, samples: int, low: int, high: int) -> "Removed":
        return Removed(self.samples + samples, min(self.low, low), max(self.high, high))


def remove_samples(
    connection: Connection,
    state: AssetState,
    config: FleetConfig,
    where: Sequence[ColumnElement[bool]],
    chosen: Callable[[Samples], Bools],
    *,
    withdraw: bool,
    wholly: Callable[[Row[*tuple[Any, ...]]], bool] = lambda block: False,
) -> Removed:
    """Take the ``chosen`` samples out of the blocks that ``where`` selects, and mark the state as behind.

    Those that are withdrawn are kept, to know them if they are sent again. ``wholly`` tells from a block's
    row that all of it is to be deleted, which spares reading it.
    """
    columns = [column for column in blocks.c if column.name not in ("body", "summary")]
    found = connection.execute(select(*columns).where(blocks.c.asset == state.name, *where)).all()
    removed, gone = Removed(), []
    for block in found:
        if wholly(block):
            removed = removed if block.withdrawn else removed.plus(block.readings, block.low, block.high)
            gone.append(block.seq)
            continue
        (form, body), *_ = connection.execute(_BODIES, {"numbers": [block.seq]}).all()
        samples = (
            replace(samples_in(form, body, config), origin=np.array([block.origin]))
            if form == WAVEFORM
            else codec.decode(body)
        )
        if not (rows := chosen(samples)).any():
            continue
        kept, taken = samples.take(~rows).trimmed(), samples.take(rows).trimmed()
        again = [(kept, block.withdrawn)] + [(taken, True)] * withdraw
        rewritten = [
            block_row(state.name, part, form, block.received_at, withdrawn=out, body=body)
            for part, out in again
            if len(part)
        ]
        insert_rows(connection, blocks, rewritten)
        gone.append(block.seq)
        if not block.withdrawn:
            removed = removed.plus(len(taken), int(taken.key[0]), int(taken.key[-1]))
    for group in in_groups(gone):
        connection.execute(blocks.delete().where(blocks.c.seq.in_(group)))
    if removed.samples:
        state.drop_samples_from(removed.low)
        state.open_from = min(
            state.open_from, *(block.low for block in found if block.form <= SHORT), LAST_KEY
        )
    return removed
