"""What a monitor is: the one way to watch a component, or with an ``AssetMonitor`` a whole asset.

A monitor owns a track, which the engine folds the component's rows into. It fills in its part of the report,
names the alert rules that judge that part, and says how it learns. It has no I/O and no clock.
"""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, Protocol, TypeAlias, TypeVar

from wearcast.prognostics.model import Tracker, assumed_birth
from wearcast_services.config.alerts import Rule
from wearcast_services.config.fleet import FleetConfig
from wearcast_services.engine.alerts.cases import Verdict
from wearcast_services.engine.fleet import Fleet, TypeModels
from wearcast_services.engine.report import ComponentReport
from wearcast_services.engine.state.asset import AssetState, Checkpoint
from wearcast_services.engine.state.histories import Past
from wearcast_services.engine.state.ledger import Record, life_floor
from wearcast_services.engine.subject import Assessment, Subject

_T = TypeVar("_T")
_Key = TypeVar("_Key", bound=Hashable)
Check: TypeAlias = Callable[[ComponentReport, TypeModels, FleetConfig], Verdict | None]
"""An alert rule. None means that it doesn't apply to this type."""


class EndedLife(NamedTuple):
    asset: str
    component: str
    start: float
    stop: float
    failed: bool


class Label(NamedTuple):
    """The health state that an inspection found."""

    asset: str
    component: str
    usage: float
    state: str


class TypeRecord(Protocol):
    """What a monitor may read of one component type while it learns."""

    name: str
    fleet: Fleet
    memory: dict[Any, Any]  # the monitor's own, kept from one round to the next but not through a restart

    def is_due(self, topic: str, origin: str | None) -> bool:
        """Whether the topic's last version has another ``origin``, and the fleet has had time for it."""

    def has_version(self, topic: str) -> bool: ...

    def given(self, topic: str) -> bytes | None:
        """The version that the user gave, from which later ones were learned."""

    def worth_trying(self, keys: Iterable[_Key], most: int | None = None) -> list[_Key]:
        """Those that haven't been asked for lately. Each time, a key has to wait twice as long."""

    def members(self) -> dict[str, list[str]]:
        """The type's components, by asset."""

    def ended_lives(self) -> list[EndedLife]: ...

    def labels(self) -> list[Label]: ...

    def pasts(self, assets: Sequence[str]) -> Iterator[Past]: ...


class Lesson(NamedTuple):
    """New versions for the model registry, by topic.

    ``origin`` identifies what they were made from. With None they carry on from the versions in use, and are
    dropped if somebody has published others in the meantime.
    """

    bodies: Mapping[str, bytes]
    note: str
    origin: str | None = None


class Monitor:
    name: ClassVar[str]
    rules: ClassVar[Mapping[Rule, Check]] = {}
    loaders: ClassVar[Mapping[str, Callable[[bytes], Any]]] = {}
    """How to read each topic of the model registry that it uses. The result is in ``TypeModels.loaded``."""
    watches_sensors: ClassVar[bool] = False
    """Its track and its cases are about the sensors, which stay on the machine when the part is changed."""
    takes_held: ClassVar[bool] = True
    """Whether a tag that reports by exception keeps its last value in the rows, or is NaN."""

    def tracker(self, models: TypeModels) -> Tracker | None:
        """What folds this type's rows into a track; None if there is nothing to fold."""
        return None

    def relies_on(self, models: TypeModels) -> Sequence[str]:
        """The sensors that should be watched for sticking and for falling silent."""
        return ()

    def span(self, record: Record, models: TypeModels) -> tuple[float, float]:
        """The usage after which rows go into the track, and that from which their ages count."""
        if self.watches_sensors:
            return -math.inf, 0.0
        life, model = record.life, models.model
        birth = (
            life.start if life.known_start or model is None else assumed_birth(life.start, model.longest_life)
        )
        return life_floor(record, life), birth

    def assess(self, subjects: Sequence[Subject], models: TypeModels) -> None:
        """Fill in its part of each one's report. They are all of one type."""
        raise NotImplementedError

    def warm_up(self, models: TypeModels, track: Any) -> None:
        """Call the kernels that ``assess`` will, so that they are compiled outside any transaction."""

    def learn(self, record: TypeRecord) -> Lesson | None:
        """Called every few seconds by a background job, for each type."""
        return None


class FleetRecord(Protocol):
    """What an asset monitor may read of the other assets while one learns."""

    def assets_of_type(self, name: str | None) -> Sequence[str]:
        """Those in service, the most used first."""

    def pasts(self, assets: Sequence[str]) -> Iterator[Past]: ...

    def remembered(self, key: Hashable, make: Callable[[], _T | None]) -> _T | None:
        """What ``make`` gave lately for that key. If that was None, it is tried again in the next round."""


class AssetMonitor:
    """Watches an asset as a whole, whether or not it has components.

    Its trackers get all the asset's rows, and for their ages the rows' positions: hours since 1970, or usages
    where there are no times. Their sensors are channels. It may keep a model for each asset, under its name.
    """

    name: ClassVar[str]
    rule: ClassVar[Rule]

    def trackers(self, state: AssetState, fleet: Fleet) -> Mapping[str, Tracker]:
        """By a key that, with the monitor's name, makes the track's slot."""
        raise NotImplementedError

    def assess(self, assessment: Assessment, present: Checkpoint, fleet: Fleet) -> Verdict | None:
        """Fill in its part of the report, and judge it. Setting ``wants_learning`` has ``learn`` called."""
        raise NotImplementedError

    def learn(self, past: Past, record: FleetRecord) -> tuple[bytes, str]:
        """The asset's next model and a note on it. Called by a background job."""
        raise NotImplementedError

    def load(self, body: bytes) -> Any:
        """What ``Fleet.own_model`` gives for a model that ``learn`` made."""
        raise NotImplementedError
