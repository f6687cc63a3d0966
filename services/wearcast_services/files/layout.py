"""What each column of a table of readings or work orders is for."""

import re
from collections.abc import Callable
from functools import cached_property

from wearcast import InputError
from wearcast_services import limits
from wearcast_services.files import dates
from wearcast_services.files.delimited import Chunk
from wearcast_services.files.grid import Grid
from wearcast_services.files.numbers import interpretations
from wearcast_services.files.quality import QualityColumn, looks_like_quality
from wearcast_services.files.report import listing
from wearcast_services.files.tags import tag_splitter
from wearcast_services.files.times import TimeColumn
from wearcast_services.files.words import ALIASES, SWITCHES, bare, is_missing, key

_CLOCK_HEADERS = ("time", "timeofday", "zeit", "uhrzeit", "hora", "heure")
_FLAG_SUFFIX = re.compile(r"(.+?)[\s_.:/-]*\(?(quality|qual|status|flag|validity|valid|q)\)?", re.IGNORECASE)
_NEVER_SENSORS = ("id", "index", "rowid", "row", "failed", "rul")


class Layout:
    """``roles`` gives the column of each role that the file fills. ``guessed`` were found by another name."""

    def __init__(self, grid: Grid) -> None:
        self.grid, self.options, self.columns = grid, grid.options, grid.columns
        self.roles: dict[str, int] = {}
        self.guessed: dict[str, str] = {}
        for role in ("asset", "usage", "component", "failed"):
            if (column := self.columns.find(role)) is not None:
                self.roles[role] = column
        self.time = self._find_time()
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

    def claim(self, role: str, fits: Callable[[int], bool] = lambda column: True) -> int | None:
        """The column with that name, or else the first with one of its usual names."""
        if role not in self.roles:
            column = self.columns.find(role)
            if column is None or (column in self.roles.values() and role not in self.columns.mapped):
                free = {bare(self.columns.names[c]): c for c in reversed(self.unclaimed())}
                usual = (free[name] for name in ALIASES.get(role, ()) if name in free)
                column = next((c for c in usual if fits(c)), None)
                if column is None:
                    return None
                self.guessed[role] = self.columns.headers[column]
            self.roles[role] = column
        return self.roles[role]

    def release(self, role: str) -> None:
        self.roles.pop(role, None)
        self.guessed.pop(role, None)

    def unclaimed(self) -> list[int]:
        return [column for column in self.columns.names if column not in self.roles.values()]

    def filled(self, column: int, most: int = 300) -> list[str]:
        """Some of the column's cells that aren't missing."""
        cells = self.grid.sample.cells[column]
        spread = [cell.strip() for cell in cells[:: len(cells) // most + 1] if not is_missing(cell)]
        return spread or [cell.strip() for cell in cells if not is_missing(cell)][:most]

    def is_numeric(self, column: int) -> bool:
        cells = self.filled(column, 60)
        other = SWITCHES.keys() | {str(value).casefold() for value in self.options.missing_values}
        return 2 * sum(bool(interpretations(c)) or c.casefold() in other for c in cells) >= len(cells)

    def is_dated(self, column: int) -> bool:
        cells = self.filled(column, 20)
        return 2 * sum(map(dates.looks_like_date, cells)) > len(cells)

    def require_stamps(self) -> None:
        name, has = self.grid.name, listing(list(self.columns.names.values()))
        if not self.grid.sample.lines:
            raise InputError(f"{name} has a header but no rows")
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

    def _find_time(self) -> TimeColumn | None:
        columns = self.columns.mapped.get("time") or self._time_columns()
        if not columns:
            return None
        time = TimeColumn(self.grid, columns, self._series)
        header = "+".join(self.columns.headers[column] for column in columns)
        if time.number_format == "count":
            if "usage" not in self.roles:  # elapsed time is a kind of usage
                self.roles["usage"], self.guessed["usage"] = columns[0], header
            else:
                self.roles["not used"] = columns[0]
            return None
        plain = "usage" not in self.roles and bare(header) == "time" and not self.options.time_format
        if time.number_format == "excel" and plain:
            raise InputError(
                f"{self.grid.name}: is {self.filled(columns[0])[0]!r} in {header} a spreadsheet's date or a "
                f"running time? Give --time-format excel, or --column usage={header}"
            )
        self.roles |= dict(zip(("time", "clock"), columns, strict=False))
        if "time" not in self.columns.mapped and key(header) != "time":
            self.guessed["time"] = header
        return time

    def _time_columns(self) -> list[int]:
        free = {bare(self.columns.names[column]): column for column in reversed(self.unclaimed())}
        named = [free[name] for name in ALIASES["time"] if name in free]
        clocks = [
            free[name]
            for name in _CLOCK_HEADERS
            if name in free and (cells := self.filled(free[name], 9)) and dates.CLOCK.fullmatch(cells[0])
        ]
        named = [column for column in named if column not in clocks]
        dated = [column for column in (*named, *self.unclaimed()[:60]) if self.is_dated(column)]
        if len(set(dated)) > 1 and dated[0] not in named and "usage" not in self.roles:
            raise InputError(
                f"{self.grid.name} has dates in {listing([self.columns.headers[c] for c in dated])}; "
                "say when each row happened with --column time=HEADER"
            )
        if not dated:
            return named[:1]
        day_only = all(":" not in c or c.endswith("T00:00:00") for c in self.filled(dated[0], 20))
        return [dated[0], *clocks[:1]] if day_only else dated[:1]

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
                if key(sensor) == key(wanted or "usage"):
                    self.columns.unmatched.pop("usage", None)
                    return sensor
            if not wanted:
                break
        return None

    def _doubt_unit(self) -> None:
        """Beside a value, Unit is a unit of measure if each tag has only one."""
        cells = self.grid.sample.cells
        units = cells[self.roles["asset"]]
        pairs = set(
            zip(cells[self.roles["tag"]] if "tag" in self.roles else [""] * len(units), units, strict=True)
        )
        if len(pairs) == len({tag for tag, _ in pairs}) and not any(
            unit.strip().isdecimal() for unit in units
        ):
            self.release("asset")

    def _series(self, chunk: Chunk) -> list[tuple[str, ...]]:
        columns = [chunk.cells[self.roles[r]] for r in ("asset", "tag", "component") if r in self.roles]
        return list(zip(*columns, strict=True)) if columns else [()] * len(chunk.lines)
