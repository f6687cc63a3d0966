"""The events. They are logged as they stand here, so a field may be added but never renamed."""

from datetime import datetime
from typing import Annotated, Literal, TypeAlias

from msgspec import Meta, Struct

from wearcast._settings import Name
from wearcast.io import limits

Amount: TypeAlias = Annotated[float, Meta(ge=0, le=limits.LARGEST_NUMBER)]
Count: TypeAlias = Annotated[float, Meta(ge=0, le=limits.LARGEST_COUNT)]
# The decoder checks these names itself: msgspec shares the keys of a batch only if they have no limits.
Values: TypeAlias = Annotated[dict[str, float | None], Meta(max_length=limits.SENSORS_PER_READING)]
Attribute: TypeAlias = Annotated[str, Meta(max_length=limits.NAME_LENGTH)] | bool | int | float
SourceKind: TypeAlias = Literal["field", "test", "similarity", "simulation", "expert"]


class Base(Struct, tag_field="type", tag=str.lower, frozen=True, kw_only=True, omit_defaults=True, gc=False):
    asset: Name
    component: Name | None = None
    usage: Amount | None = None
    time: datetime | None = None
    id: Name | None = None
    note: Annotated[str, Meta(max_length=limits.NOTE_LENGTH)] | None = None

    @property
    def kind_name(self) -> str:
        """The event's ``type``."""
        return str(self.__struct_config__.tag)

    @property
    def hours(self) -> float | None:
        """Calendar time in hours since 1970."""
        return None if self.time is None else self.time.timestamp() / 3600


class Reading(Base, frozen=True):
    """Sensor values, for every component of the asset unless it names one."""

    values: Values


class Waveform(Base, frozen=True):
    """A burst of vibration samples. It counts as a reading of its features."""

    sensor: Name
    sample_rate: Annotated[float, Meta(gt=0, le=1e9)]
    samples: Annotated[list[float], Meta(min_length=64, max_length=limits.WAVEFORM_SAMPLES)]


class Alarm(Base, frozen=True):
    """The machine raised an alarm or error code."""

    code: Annotated[str, Meta(min_length=1, max_length=limits.NAME_LENGTH - len("alarm:"))]


class Install(Base, frozen=True):
    """A new part, or with no component a new asset, enters service."""


class Failure(Base, frozen=True):
    """The component failed. That ends its life, unless a repair follows."""

    mode: Name | None = None


class Repair(Base, frozen=True):
    """The same part goes back into service."""


class Replacement(Base, frozen=True):
    """A new part takes the place of the old one."""


class Retire(Base, frozen=True):
    """The component, or with no component the asset, leaves service."""


class Trial(Base, frozen=True):
    """Demands on the component, and how many of them failed."""

    trials: Count = 1.0
    failures: Count = 0.0


class Measurement(Base, frozen=True):
    """Measured quantities that the type's limit state turns into one fractional trial."""

    values: Values


class Inspection(Base, frozen=True):
    """The health state that was found. It labels the readings that led up to it."""

    state: Name


class Evidence(Base, frozen=True):
    """What a test, handbook or expert says of the component's type: trials, or failures in an exposure."""

    source: Name
    failures: Count
    kind: SourceKind = "test"
    successes: Count | None = None
    exposure: Amount | None = None


class Describe(Base, frozen=True):
    """Facts about the asset, such as its name, site or model. Null takes one away. It needs no time."""

    attributes: Annotated[dict[Name, Attribute | None], Meta(max_length=limits.ATTRIBUTES)]


class MeterReset(Base, tag="meter_reset", frozen=True):
    """From ``time`` on the meter counts from ``usage``. The old one stopped at ``previous``."""

    previous: Amount | None = None


class Retract(Base, frozen=True):
    """Takes back the event whose id is ``target``, or those with no id of type ``of`` at this point."""

    target: Name | None = None
    of: Name | None = None


Signal: TypeAlias = Reading | Waveform | Alarm
"""The many events, which are summarised."""

LedgerEvent: TypeAlias = (
    Install
    | Failure
    | Repair
    | Replacement
    | Retire
    | Trial
    | Measurement
    | Inspection
    | Evidence
    | Describe
    | MeterReset
    | Retract
)
"""The few events, which an asset's state keeps whole."""

Event: TypeAlias = Signal | LedgerEvent
SIGNALS = (Reading, Waveform, Alarm)


class Rejection(Struct, frozen=True):
    """An event that was set aside: its line in the batch, why, its text and where it came from."""

    line: int
    error: str
    text: str
    source: str = "http"


def attribute_text(value: Attribute) -> str:
    """As a filter spells it: 2011 for 2011.0, and true or false."""
    if isinstance(value, bool):
        return str(value).lower()
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)
