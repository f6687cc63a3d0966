"""What each column of a table of readings or work orders is for."""

import re
from functools import cached_property

from wearcast import InputError
from wearcast.io import limits
from wearcast.io.formats.delimited import Chunk
from wearcast.io.report import listing
from wearcast.io.tables.grid import Grid
from wearcast.io.tables.quality import QualityColumn, looks_like_quality
from wearcast.io.tables.roles import Roles
from wearcast.io.tables.suspects import is_row_counter, missing_marks
from wearcast.io.tables.tags import tag_splitter
from wearcast.io.times.choice import find_time
from wearcast.io.words import ALIASES, bare, is_meter_tag, key

_FLAG_SUFFIX = re.compile(r"(.+?)[\s_.:/-]*\(?(quality|qual|status|flag|validity|valid|q)\)?", re.IGNORECASE)
_NEVER_SENSORS = ("id", "index", "rowid", "row", "failed", "rul")


class Layout(Roles):
    """A table with the role ``tag`` is long; any other is wide."""

    def __init__(self, grid: Grid) -> None:
        super().__init__(grid)
        for role in ("asset", "usage", "component", "failed"):
            if (column := self.columns.find(role)) is not None:
                self.roles[role] = column
        self.time = find_time(self)
        if not self.options.tag_pattern:
            self.claim("asset")
        if self.claim("value") is not None:
            self.claim("tag", self._may_be_tag)
            if bare(self.guessed.get("asset", "")) == "unit":
                self._doubt_unit()
            if "tag" not in self.roles:
                self.release("value")
        if "usage" not in self.roles and (not self.time or "tag" not in self.roles):
            self.claim("usage", self._may_be_meter)
        self.meter_tag = self._find_meter_tag()
        for name, theirs in self.columns.unmatched.items():
            grid.report.note(f"has no column {theirs!r} for {name}")
        if self.options.asset and "asset" in self.roles:
            grid.report.note(
                f"--asset is not used: {self.columns.headers[self.roles['asset']]} names the assets"
            )

    def require_stamps(self) -> None:
        name, has = self.grid.name, listing(list(self.columns.names.values()))
        if not self.grid.sample.lines:
            raise InputError(f"{name} has a header but no rows")
        self.require_mapped("asset", "time", "usage")
        if self.time is None and "usage" not in self.roles:
            raise InputError(
                f"{name} has no column 'usage' or 'time'; it has {has}. "
                "Map one with --column usage=HEADER or --column time=HEADER"
            )
        if "asset" not in self.roles and not (self.options.asset or self.options.tag_pattern):
            raise InputError(
                f"{name} has no column 'asset'; it has {has}. Map one with --column asset=HEADER, name the "
                "file's one asset with --asset NAME, or split the tags with --tag-pattern '{asset}.{sensor}'"
            )

    def require_mapped(self, *roles: str) -> None:
        """A mistyped mapping of one of these would change what the rows mean."""
        for role in roles:
            if role in self.columns.unmatched and role not in self.roles:
                raise self.columns.missing(role)

    @cached_property
    def qualities(self) -> dict[int | None, QualityColumn]:
        """The flags of each sensor's column; under None, those of the whole row."""
        found: dict[int | None, QualityColumn] = {}
        free = {key(self.columns.names[column]): column for column in self.unclaimed()}
        for name, column in free.items():
            general = bare(name) in ALIASES["quality"] or bare(name) == "status"
            suffixed = None if general else _FLAG_SUFFIX.fullmatch(name)
            sensor = free.get(suffixed[1], free.get(f"{suffixed[1]}_value")) if suffixed else None
            if not (general or sensor is not None):
                continue
            certain = name in self.columns.mapped or bool(self.options.good_quality)
            certain |= general and "tag" in self.roles and bare(name) != "status"
            if certain or looks_like_quality(set(self.grid.sample.cells[column]), name):
                found.setdefault(sensor, QualityColumn(self.grid, column))
        return found

    @cached_property
    def sensors(self) -> dict[int, str]:
        """In a wide table, every numeric column that has no other role."""
        flags = {quality.column for quality in self.qualities.values()}
        sensors = {
            column: self.columns.names[column]
            for column in self.unclaimed()
            if column not in flags
            and bare(self.columns.names[column]) not in _NEVER_SENSORS
            and self.is_numeric(column)
            and not is_row_counter(self.grid, column)
        }
        if len(sensors) > limits.SENSORS_PER_READING and not self.options.tag_pattern:
            raise InputError(f"{self.grid.name} has more than {limits.SENSORS_PER_READING:,} sensors")
        return {} if "tag" in self.roles else sensors

    def describe(self, with_sensors: bool) -> list[dict[str, str]]:
        """Each column's role."""
        roles = {column: role for role, column in self.roles.items()}
        if with_sensors:
            roles = dict.fromkeys(self.sensors, "sensor") | roles
            roles |= {quality.column: "quality" for quality in self.qualities.values()}
        return [
            {"column": header, "role": roles.get(column, "not used").replace("clock", "time")}
            for column, header in enumerate(self.columns.headers)
        ]

    def note_choices(self, with_sensors: bool) -> None:
        if guesses := [f"{header!r} as {role}" for role, header in self.guessed.items()]:
            self.grid.report.note(f"read {', '.join(guesses)}; --column maps others")
        roles = self.describe(with_sensors)
        if unused := [roles[c]["column"] for c in self.columns.names if roles[c]["role"] == "not used"]:
            self.grid.report.note(f"columns not used: {listing(unused)}")
        if with_sensors and (marks := sorted(self.missing_marks(self.grid.sample))):
            self.grid.report.note(
                f"{listing([f'{mark:.12g}' for mark in marks])} may be a logger's mark for no value, but is "
                "read as a measurement; see --missing-value"
            )

    def missing_marks(self, chunk: Chunk) -> set[float]:
        """Values such as -9999 that stand out among the sensors' own."""
        if "tag" not in self.roles:
            return set().union(*(missing_marks(self.grid, chunk, column) for column in self.sensors))
        return missing_marks(self.grid, chunk, self.roles["value"])

    def _may_be_meter(self, column: int) -> bool:
        """Beside a date, plain Hours are as likely to be a job's as a machine's."""
        return self.is_numeric(column) and not (self.time and bare(self.columns.names[column]) == "hours")

    def _may_be_tag(self, column: int) -> bool:
        cells = self.filled(column)
        return not self.is_numeric(column) or (
            all(map(str.isdecimal, cells)) and "id" in bare(self.columns.names[column])
        )

    def _find_meter_tag(self) -> str | None:
        """Where sensors are tags, the usage meter may be one of them."""
        if "usage" in self.roles or not ("tag" in self.roles or self.options.tag_pattern):
            return None
        wanted, split = self.columns.unmatched.get("usage"), tag_splitter(self.options.tag_pattern)
        for chunk in self.grid.chunks():
            tags = set(chunk.texts(self.roles["tag"])) if "tag" in self.roles else self.columns.headers
            for _, sensor in filter(None, map(split, tags)):
                if key(sensor) == key(wanted) if wanted else is_meter_tag(sensor):
                    self.columns.unmatched.pop("usage", None)
                    return sensor
            if not wanted:
                break
        return None

    def _doubt_unit(self) -> None:
        """Beside a value, Unit is a unit of measure if each tag has only one."""
        cells = self.grid.sample.cells
        units = cells[self.roles["asset"]]
        tags = cells[self.roles["tag"]] if "tag" in self.roles else [""] * len(units)
        one_each = len(set(zip(tags, units, strict=True))) == len(set(tags))
        if one_each and not any(unit.strip().isdecimal() for unit in units):
            self.release("asset")
