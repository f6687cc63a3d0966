"""An asset's state. Checkpoints hold it as it stands here, so a new field needs a default."""

import math

from msgspec import Struct, field

from wearcast._types import Floats
from wearcast_services.engine.alerts.cases import Watch
from wearcast_services.engine.state.ledger import Record
from wearcast_services.engine.state.meter import Meter
from wearcast_services.events.types import LedgerEvent, Retract


class Track(Struct, gc=False):
    """A fixed-size summary of the readings after usage ``floor``, their ages counted from ``birth``.

    ``values`` is None while the summary waits to be rebuilt from the log.
    """

    key: str
    floor: float
    birth: float
    values: Floats | None


class Component(Struct, gc=False):
    type: str
    record: Record
    tracks: dict[str, Track] = {}


class AssetState(Struct, gc=False):
    """``first``, ``latest`` and ``last_reading`` are usages on the meter's continuous scale."""

    name: str
    type: str | None = None
    rules: str = ""
    ledger: list[LedgerEvent] = []
    retractions: list[Retract] = []  # those of the ledger's that have taken effect
    meter: Meter = field(default_factory=Meter)
    components: dict[str, Component] = {}
    first: float = math.inf
    latest: float = -math.inf
    last_reading: float = -math.inf
    lives_ended_at: float = -math.inf  # the latest start of a component's second or later life
    readings: int = 0
    taken_back: int = 0  # further readings, which were retracted
    retired: bool = False
    stale: bool = False  # an event changed the meaning of earlier ones: replay the log before assessing
    records_changed: bool = False  # since they were last written out
    watch: Watch = field(default_factory=Watch)

    @property
    def empty(self) -> bool:
        """No event stands, as when the only one was retracted."""
        return self.first > self.latest
