"""Live sources: where each is, and how its tags become assets and sensors.

The config is kept in the store, so it holds no secret, but only the names of variables that do.
"""

import re
from datetime import datetime
from pathlib import Path
from typing import Annotated, ClassVar, Literal, TypeAlias
from urllib.parse import urlsplit

from msgspec import Meta
from msgspec.structs import replace

from wearcast._settings import Name, NonNegative, Positive, Section
from wearcast.io.settings import FileSettings

Texts: TypeAlias = str | tuple[str, ...]
Variable: TypeAlias = Annotated[str, Meta(pattern=r"^[A-Za-z_]\w*$")]
_EPOCHS = ("epoch-us", "epoch-ns")


def each(texts: Texts) -> tuple[str, ...]:
    """A key that takes one text or a list, as a list."""
    return (texts,) if isinstance(texts, str) else texts


class TagPlace(Section, frozen=True):
    """Where one tag belongs, if no pattern can say."""

    sensor: Name
    asset: Name | None = None
    component: Name | None = None


class Fields(Section, frozen=True):
    """Where each thing is in a JSON payload, as a path such as ``data.points[0].v``, or in a row."""

    records: str | None = None
    tag: str | None = None
    asset: str | None = None
    component: str | None = None
    value: str | None = None
    values: str | None = None
    time: str | None = None
    usage: str | None = None
    quality: str | None = None
    unit: str | None = None
    id: str | None = None
    type: str | None = None
    status: str | None = None
    note: str | None = None


class SourceBase(Section, frozen=True, kw_only=True, tag_field="type"):
    """What every ``[sources.NAME]`` has."""

    schemes: ClassVar[tuple[str, ...]] = ()

    url: str = ""
    username: str | None = None
    password_env: Variable | None = None
    down_seconds: Positive = 60.0
    tag_pattern: Texts = ()
    tags: dict[str, TagPlace] = {}
    ignore: Texts = ()
    asset: Name | None = None
    fields: Fields = Fields()
    units: dict[Name, str] = {}
    good_quality: tuple[str | int, ...] = ()
    missing_values: tuple[float, ...] = ()
    time_format: str | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    timezone: str | None = None

    def __post_init__(self) -> None:
        address = urlsplit(self.url)
        if address.password is not None or re.search(r"(?i)(pwd|password)(=|%3D)", self.url):
            raise ValueError("url may not hold a password; name a variable that does in password_env")
        if self.schemes and (address.scheme not in self.schemes or not address.hostname):
            raise ValueError(f"url must be like {' or '.join(f'{s}://HOST:PORT' for s in self.schemes)}")
        for pattern in self.patterns:
            if strange := re.search(r"\{(?!(asset|sensor|component)\})[^{}]*\}", pattern):
                raise ValueError(f"{strange[0]} means nothing; use {{asset}}, {{sensor}}, {{component}} or *")
        FileSettings(
            timezone=self.timezone, time_format=None if self.time_format in _EPOCHS else self.time_format
        )

    @property
    def kind(self) -> str:
        return str(self.__struct_config__.tag)

    @property
    def patterns(self) -> tuple[str, ...]:
        return each(self.tag_pattern)


class BrokerBase(SourceBase, frozen=True, kw_only=True):
    """An MQTT broker. With ``mqtts://`` its name and certificate are always checked."""

    schemes = ("mqtt", "mqtts")

    client_id: Name | None = None
    ca_file: str | None = None
    cert_file: str | None = None
    key_file: str | None = None
    watch_drops: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if urlsplit(self.url).port == 0:  # raises if it is no port at all
            raise ValueError("url has the port 0")
        if (self.ca_file or self.cert_file or self.key_file) and not self.url.startswith("mqtts"):
            raise ValueError("certificates need a url that starts with mqtts://")
        if self.password_env and not (self.username or urlsplit(self.url).username):
            raise ValueError("password_env needs a username")


class MqttSettings(BrokerBase, frozen=True, kw_only=True, tag="mqtt"):
    """A ``topic`` is a filter to subscribe to, and a tag pattern too if it has ``{asset}`` or the like."""

    topic: Texts = "#"

    def __post_init__(self) -> None:
        super().__post_init__()
        for topic in self.filters or [""]:
            if not re.fullmatch(r"(([^/+#\0]*|\+)/)*([^/+#\0]*|\+|#)", topic) or not topic:
                raise ValueError(f"{topic!r} is no topic: + stands for a whole level, and # for the last")

    @property
    def filters(self) -> list[str]:
        return [re.sub(r"[^/]*(\{\w+\}|\*)[^/]*", "+", topic) for topic in each(self.topic)]

    @property
    def patterns(self) -> tuple[str, ...]:
        named = [re.sub(r"\+|#", "*", topic) for topic in each(self.topic) if "{" in topic]
        return (*each(self.tag_pattern), *named)


class SparkplugSettings(BrokerBase, frozen=True, kw_only=True, tag="sparkplug"):
    """A tag is ``GROUP/NODE/DEVICE/METRIC``. With no pattern, the device (or the node) is the asset."""

    group: Annotated[str, Meta(pattern=r"^([^/+#]+|\+)$")] = "+"
    rebirth: bool = True


class OpcUaSettings(SourceBase, frozen=True, kw_only=True, tag="opcua"):
    """A tag is a variable's path under Objects, with ``/`` between its names, or a node id in ``tags``."""

    schemes = ("opc.tcp",)

    browse: Texts | None = None
    sampling_seconds: NonNegative = 0.0
    server_cert_file: str | None = None
    cert_file: str | None = None
    key_file: str | None = None
    policy: Literal["Basic256Sha256", "Aes128Sha256RsaOaep", "Aes256Sha256RsaPss"] = "Basic256Sha256"

    def __post_init__(self) -> None:
        super().__post_init__()
        if len({bool(path) for path in (self.server_cert_file, self.cert_file, self.key_file)}) > 1:
            raise ValueError("server_cert_file, cert_file and key_file go together")


class SqlSettings(SourceBase, frozen=True, kw_only=True, tag="sql"):
    """The rows of ``query`` are readings, or with ``event`` or ``events`` work orders.

    ``cursor`` is a column that grows whenever a row is added or changed. Each poll reaches ``overlap``
    (seconds, or the column's own units) back from its highest value, for rows that were committed late.
    """

    query: str
    cursor: str
    url_env: Variable | None = None
    start: int | float | datetime | None = None
    overlap: NonNegative = 60.0
    poll_seconds: Positive = 10.0
    event: str | None = None
    events: dict[str, str] = {}
    done: tuple[str, ...] = ()
    cancelled: tuple[str, ...] = ("can", "canceled", "cancelled", "void", "voided", "deleted", "rejected")

    def __post_init__(self) -> None:
        super().__post_init__()
        if bool(self.url) == bool(self.url_env):
            raise ValueError("give either url or url_env")
        if self.binds_cursor and self.start is None:
            raise ValueError("a query with :cursor needs start, its first value")
        FileSettings(event=self.event, events=self.events)
        for meaning in filter(None, (self.event, *self.events.values())):
            if not set(meaning.split("+")) <= {
                "install",
                "failure",
                "repair",
                "replacement",
                "retire",
                "skip",
            }:
                raise ValueError(
                    f"a work order is an install, failure, repair, replacement or retire, not {meaning!r}"
                )

    @property
    def binds_cursor(self) -> bool:
        return re.search(r"(?<![:\w]):cursor\b", self.query) is not None


class KafkaSourceSettings(SourceBase, frozen=True, kw_only=True, tag="kafka"):
    """A message's key is its tag. The login is in variables that begin with ``env_prefix``."""

    schemes = ("kafka",)

    topic: Annotated[str, Meta(pattern=r"^[\w.-]+$")]
    start: Literal["earliest", "latest"] = "earliest"
    env_prefix: Variable = "WEARCAST_KAFKA_"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.username or self.password_env:
            raise ValueError(f"Kafka's login goes in {self.env_prefix}USERNAME and {self.env_prefix}PASSWORD")


SourceSettings: TypeAlias = (
    MqttSettings | SparkplugSettings | OpcUaSettings | SqlSettings | KafkaSourceSettings
)


class LineProtocolSettings(Section, frozen=True):
    """``sensor`` may hold ``{field}``, ``{measurement}`` and the name of any tag, in braces."""

    asset_tag: Name = "asset"
    component_tag: Name = "component"
    sensor: Name = "{field}"
    usage_field: Name | None = None


def beside(folder: Path, settings: SourceSettings) -> SourceSettings:
    """With its files, and a SQLite database, taken relative to that folder."""
    keys = ("ca_file", "cert_file", "key_file", "server_cert_file")
    paths = {key: str((folder / path).resolve()) for key in keys if (path := getattr(settings, key, None))}
    if settings.url.startswith("sqlite:///"):
        paths["url"] = f"sqlite:///{(folder / settings.url.removeprefix('sqlite:///')).resolve()}"
    return replace(settings, **paths)
