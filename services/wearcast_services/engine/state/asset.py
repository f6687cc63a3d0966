"""An asset's state. The store holds it as it stands here, so a new field needs a default."""

import math

from msgspec import Struct, field
from msgspec.structs import replace

from wearcast._types import Floats
from wearcast.monitoring.meter import MeterLog
from wearcast.monitoring.silence import new_sensor_log
from wearcast.monitoring.usage import Point
from wearcast_services.engine.alerts.cases import Watch
from wearcast_services.engine.state.ledger import Record, may_retract_signals
from wearcast_services.engine.state.usage import UsageScale
from wearcast_services.events.samples import FIRST_KEY, LAST_KEY, NO_SAMPLES, Samples, merged
from wearcast_services.events.types import Attribute, LedgerEvent, Retract


class Track(Struct, gc=False):
    """A monitor's fixed-size summary of the rows after usage ``floor``, their ages counted from ``birth``.

    A track that came from a format-1 store already has the rows up to the usage ``inherited``.
    """

    key: str
    floor: float
    birth: float
    values: Floats
    inherited: float = -math.inf


class Mark(Struct, frozen=True, gc=False, array_like=True):
    """Where a checkpoint stands, and what would outdate it."""

    position: int = FIRST_KEY  # it holds the samples with keys below this
    reach: int = FIRST_KEY  # and rests on those up to this, as some are placed by the meter value after them
    interpolated: bool = False  # some were placed between meter values
    open_ended: bool = False  # and some after the last that there was
    samples: int = 0
    top: float = -math.inf  # their highest usage


class Checkpoint(Struct, gc=False):
    """All that has been made of an asset's samples up to a mark."""

    mark: Mark = Mark()
    meter: MeterLog = field(default_factory=MeterLog)
    untimed: Point = (math.inf, -math.inf)  # the least and the greatest usage of readings with no time
    anchor: Point | None = None  # the latest time and usage that the course bears out
    wrong_times: int = 0
    wrong_meters: int = 0
    channels: tuple[str, ...] = ()
    sensor_log: Floats = field(default_factory=new_sensor_log)
    alignments: dict[str, Floats] = {}
    tracks: dict[str, Track] = {}

    def copy(self) -> "Checkpoint":
        return replace(
            self,
            meter=self.meter.copy(),
            sensor_log=self.sensor_log.copy(),
            alignments={slot: state.copy() for slot, state in self.alignments.items()},
            tracks={slot: replace(track, values=track.values.copy()) for slot, track in self.tracks.items()},
        )


class Component(Struct, frozen=True, gc=False):
    type: str
    record: Record


class AssetState(Struct, gc=False):
    """Events go into ``ledger`` and ``tail``. The rest is worked out from them by ``replay.catch_up``."""

    name: str
    ledger: list[LedgerEvent] = []
    awaited: list[Retract] = []  # those of the ledger's retractions whose readings may be yet to come
    tail: Samples | None = NO_SAMPLES  # the samples after ``folded``; None if only the store has them all
    top: int | None = None  # the highest key of any sample
    changed: int = LAST_KEY  # the lowest key that has come or gone since the state last caught up
    withdrawn_to: int | None = None  # the highest key of a retracted sample
    pruned_to: int = FIRST_KEY  # retention has removed the samples below this key
    open_blocks: int = 0  # the store's blocks that wait to be joined, and the readings and values in them
    open_samples: int = 0
    open_values: int = 0
    open_from: int = LAST_KEY  # each of them reaches this key
    open_since: float = 0.0
    watch: Watch = field(default_factory=Watch)
    models: dict[str, str] = {}  # the digests of its own, by topic

    folded: Checkpoint = field(default_factory=Checkpoint)
    marks: list[Mark] = []  # of the checkpoints in the store, oldest first
    base: Mark | None = None  # of the one that stands for the removed samples
    type: str | None = None
    attributes: dict[str, Attribute] = {}
    sample_rules: str = ""  # the config by which the samples were read
    derived_from: str = ""  # the config and the events, each in its place, that the components came from
    scale: UsageScale = field(default_factory=UsageScale)
    components: dict[str, Component] = {}
    first: float = math.inf  # usages, on the continuous scale
    latest: float = -math.inf
    readings: int = 0
    retired: bool = False
    records_changed: bool = False  # since they were last written out

    @property
    def empty(self) -> bool:
        """No event stands, as when the only one was retracted."""
        return self.first > self.latest

    @property
    def is_new(self) -> bool:
        return self.top is None and not self.ledger

    def adopt(self, caught_up: "AssetState") -> None:
        """Take over what was worked out in a copy."""
        for name in _DERIVED:
            setattr(self, name, getattr(caught_up, name))

    def anew(self, ledger: list[LedgerEvent]) -> "AssetState":
        """With nothing worked out but what retention has made it impossible to work out again."""
        state = replace(self)
        state.adopt(AssetState(self.name, base=self.base, tail=None, changed=FIRST_KEY))
        state.set_ledger(ledger)
        if self.base:
            state.scale, state.folded = self.scale, Checkpoint(Mark(reach=LAST_KEY, samples=1))  # never valid
        return state

    def absorb(self, other: "AssetState") -> None:
        """Its blocks have become ours."""
        if other.top is not None:
            self.note_key(other.top)
        self.withdrawn_to = self.top if (self.withdrawn_to, other.withdrawn_to) != (None, None) else None
        self.open_from = min(self.open_from, other.open_from)

    def set_ledger(self, ledger: list[LedgerEvent]) -> None:
        ids = {event.id for event in ledger if event.id}
        signals = (event for event in ledger if isinstance(event, Retract) and may_retract_signals(event))
        self.ledger, self.awaited = ledger, [event for event in signals if event.target not in ids]
        self.derived_from = ""

    def count_late(self, samples: Samples) -> int:
        """How many of these are of a life that has ended."""
        renewed = [c.record.life.start for c in self.components.values() if len(c.record.lives) > 1]
        if not renewed:
            return 0
        return int((self.scale.roughly(samples.hours, samples.usage) < max(renewed)).sum())

    def add_samples(self, samples: Samples) -> None:
        """They are in order, and in the store too by the time that ``catch_up`` reads from it."""
        in_tail = self.tail is not None and samples.key[0] >= self.folded.mark.position
        self.tail = merged([self.tail, samples]) if self.tail is not None and in_tail else None
        self.changed = min(self.changed, int(samples.key[0]))
        self.note_key(int(samples.key[-1]))

    def note_key(self, key: int) -> None:
        self.top = key if self.top is None else max(self.top, key)

    def drop_samples_from(self, key: int) -> None:
        """Some from this key on have left the store."""
        self.tail, self.changed = None, min(self.changed, key)


_DERIVED = ("tail", "changed", *AssetState.__struct_fields__[AssetState.__struct_fields__.index("folded") :])


def track_slot(component: str, monitor: str) -> str:
    return f"{monitor}/{component}"
