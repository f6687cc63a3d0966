"""What each of a set of files probably is. Guesses are always shown: in fleet.toml, or as notes."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from wearcast import InputError
from wearcast.io.formats.raw import RawFile
from wearcast.io.options import ReadOptions
from wearcast.io.report import ReadReport, listing
from wearcast.io.settings import SKIP
from wearcast.io.tables.grid import Grid
from wearcast.io.tables.layout import Layout
from wearcast.io.words import ALIASES, bare, is_missing, key, spaced
from wearcast_services.sources.files.context import ALARM_LOG, context_kind
from wearcast_services.sources.files.doubts import check_orders, check_readings
from wearcast_services.sources.files.events import event_records
from wearcast_services.sources.files.kinds import has_event_types, holds_readings, work_type_column
from wearcast_services.sources.files.meanings import RENEWED, meaning_of_file, meaning_of_value

_MOST_TYPES = 60
_MOST_COMPONENTS = 100  # any finer, and few of them have failures enough to learn from
_MACHINE = re.compile(
    r"(pump|motor|fan|compressor|press|robot|truck|chiller|boiler|generator|inverter|drive|rig|station|line|"
    r"wtg|host|node|plant|anlage|maschine)( (id|no|nr|number|name))?"
)
_BETWEEN = ("/", "\\", ":", ".", "_", " ", "-")


class FileError(InputError):
    """One of several files can't be read."""

    def __init__(self, message: str, path: Path) -> None:
        super().__init__(message)
        self.path = path


@contextmanager
def reading(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise FileError(str(error), path) from None


@dataclass
class Guess:
    """``options`` reads the file as guessed. ``doubts`` has, by key of the entry, what to check.

    ``doubted_roles`` and ``doubted_sensors`` are the columns that those doubts are about.
    """

    path: Path
    options: ReadOptions
    layout: Layout | None = None
    doubts: dict[str, str] = field(default_factory=dict)
    type_counts: Counter[str] = field(default_factory=Counter)
    doubted_roles: list[str] = field(default_factory=list)
    doubted_sensors: dict[str, str] = field(default_factory=dict)  # with the reason

    def assess(self, doubt: str = "", **settings: Any) -> None:
        self.options = replace(self.options, **settings)
        if doubt:
            self.doubt(next(iter(settings)), doubt)

    def doubt(self, about: str, text: str) -> None:
        """``about`` is a key of the entry, or any other word for a doubt about the file as a whole."""
        self.doubts[about] = f"{self.doubts.get(about, '')} {text}".strip()

    def map(self, role: str, column: int, doubt: str = "") -> None:
        if self.layout:
            self.layout.roles[role] = column
            self.doubted_roles += [role] * bool(doubt)
            self.assess(doubt, columns=self.options.columns | {role: self.layout.columns.headers[column]})


def guess_files(
    paths: Sequence[Path],
    options: ReadOptions,
    known_logs: Sequence[Path] = (),
    own: Mapping[Path, ReadOptions] | None = None,
) -> list[Guess]:
    """The files explain each other: a column that holds another file's assets holds assets.

    ``own`` has the options of files that don't take ``options``.
    """
    stated, guesses = {path: (own or {}).get(path, options).for_file(path) for path in paths}, []
    for path in paths:
        with reading(path):
            guesses.append(_open(path, stated[path]))
    tables = [(guess, guess.layout) for guess in guesses if guess.layout and not guess.options.skip]
    assets = _values_of("asset", [layout for _, layout in tables])
    logs = []
    for guess, layout in tables:
        told = guess.path in known_logs or _is_told(stated[guess.path], options, len(tables))
        with reading(guess.path):
            if _sort_out(guess, layout, assets, told):
                logs.append((guess, layout))
    components = _values_of("component", [layout for _, layout in logs])
    for guess, layout in logs:
        with reading(guess.path):
            _find_meanings(guess, layout)
            if not guess.options.skip:
                check_orders(guess, layout)
                _find_mode(guess, layout)
                _find_component(guess, layout, components)
    _renew_lone_failures([guess for guess, _ in logs])
    failures_logged = any("failure" in meaning for guess, _ in logs for meaning in _meanings(guess))
    for guess, layout in tables:
        if all(guess is not log for log, _ in logs):
            with reading(guess.path):
                check_readings(guess, layout, failures_logged)
        guess.assess(columns=layout.guessed | guess.options.columns)
    return guesses


def _sort_out(guess: Guess, layout: Layout, assets: set[str], told: bool) -> bool:
    """Finds its assets, and returns whether it is a log of work."""
    if context_kind(layout):
        if "asset" not in layout.roles and not guess.options.asset:
            _find_assets(guess, layout, assets, False)
        return False
    is_log = guess.options.event != "reading" and (
        told or has_event_types(layout) or not holds_readings(layout)
    )
    if "asset" not in layout.roles and not (guess.options.asset or guess.options.tag_pattern):
        _find_assets(guess, layout, assets, is_log)
    if is_log:
        layout.claim("component")
    elif guess.options.event != "reading":
        told_flags = guess.options.events if "failed" in layout.columns.mapped else {}
        guess.assess(event=None, events=told_flags, event_component=None)
    return is_log


def _open(path: Path, options: ReadOptions) -> Guess:
    guess = Guess(path, options)
    if options.skip or event_records(RawFile(path, options.shown_as or str(path)), options, ReadReport()):
        return guess
    layout = guess.layout = Layout(Grid(path, options, ReadReport()))
    unmatched = layout.columns.unmatched
    guess.assess(
        columns={ours: theirs for ours, theirs in options.columns.items() if key(ours) not in unmatched}
    )
    if kind := context_kind(layout):
        doubt = "" if options.event else f"By its shape, this is an {kind}."
        guess.assess(doubt, event="alarm" if kind == ALARM_LOG else "describe")
    elif layout.time is None and "usage" not in layout.roles:
        guess.assess("No column gives a time or a usage. If one does, map it: columns.time = …", skip=True)
    elif not layout.grid.sample.lines:
        guess.assess("It has a header but no rows.", skip=True)
    return guess


def _is_told(own: ReadOptions, flags: ReadOptions, files: int) -> bool:
    """That its rows are events. Among several files, the flags are for those that look so."""
    return bool(own.event or own.events) and (
        files == 1 or (own.event, own.events) != (flags.event, flags.events)
    )


def _values_of(role: str, layouts: list[Layout]) -> set[str]:
    found = (layout.grid.sample.texts(layout.roles[role]) for layout in layouts if role in layout.roles)
    return set().union(*found) - {""}


def _find_assets(guess: Guess, layout: Layout, known: set[str], is_log: bool) -> None:
    if (column := guess_asset_column(layout, known, is_log)) is not None:
        guess.map("asset", column, f"{layout.columns.headers[column]!r} seems to name the asset.")
    elif is_log:
        layout.require_stamps()
    elif pattern := guess_tag_pattern(layout, known):
        guess.assess("Each tag seems to start with its asset's name.", tag_pattern=pattern)
    else:
        name = re.sub(r"(\.\w{2,7}){1,2}$", "", Path(layout.grid.name).name)[:200]
        guess.assess("No column names an asset, so the file's name stands in. Give the real one.", asset=name)


def _find_meanings(guess: Guess, layout: Layout) -> None:
    options = guess.options
    if options.event and not options.events:
        return
    column = layout.claim("type")
    if flagged := column is None and "failed" in layout.roles:
        guess.map("type", column := layout.roles["failed"])
    if column is None and (column := work_type_column(layout)) is not None:
        guess.map("type", column, f"{layout.columns.headers[column]!r} seems to give the kind of work.")
    if column is None:
        meaning = meaning_of_file(Path(layout.grid.name).name, list(layout.columns.names.values()))
        if meaning:
            guess.assess(f"By the file's name and headers, each row is a {meaning}.", event=meaning)
        else:
            advice = 'If every row is one, put event = "failure" or "replacement" in place of skip.'
            guess.assess(
                f"No readings, and nothing says that these are failures or work. {advice}", skip=True
            )
        return
    for chunk in layout.grid.chunks():
        guess.type_counts.update(chunk.texts(column))
        if len(guess.type_counts) > 100 * _MOST_TYPES:
            break
    told = {key(value) for value in options.events}
    common = [value for value, _ in guess.type_counts.most_common(_MOST_TYPES) if key(value) not in told]
    guessed = {value: options.event or meaning_of_value(value, flagged) or SKIP for value in common}
    if "state" not in layout.roles and layout.columns.find("state") is None:
        guessed = {value: SKIP if meaning == "inspection" else meaning for value, meaning in guessed.items()}
    if any(meaning != key(value) for value, meaning in guessed.items()) or options.events:
        doubt = "The kinds of work are guessed from their names. If a part is mended, use failure+repair."
        if unsure := [value for value in common if not (options.event or meaning_of_value(value, flagged))]:
            doubt += f" These are unclear, and skipped until you say what they are: {listing(unsure)}."
        guess.assess(doubt if guessed else "", events=options.events | guessed)


def _find_mode(guess: Guess, layout: Layout) -> None:
    for column in () if layout.claim("mode") is not None else layout.unclaimed():
        if bare(layout.columns.names[column]) in ("failuremode", "failurecode", "problemcode", "damagecode"):
            guess.map("mode", column, f"{layout.columns.headers[column]!r} seems to name the failure mode.")
            return


def _find_component(guess: Guess, layout: Layout, known: set[str]) -> None:
    if guess.options.event_component:
        return
    sample = layout.grid.sample
    texts = {c: set(sample.texts(c)) for c in layout.unclaimed() if not layout.is_numeric(c)}
    if "component" in layout.roles:
        usual = (*ALIASES["component"], "funclocation", "functionallocation", "system")
        others = [column for column in texts if bare(layout.columns.names[column]) in usual]
        chosen = layout.roles["component"]
        coarser = [column for column in others if 1 < len(texts[column]) <= _MOST_COMPONENTS]
        if "component" in layout.guessed and coarser and len(set(sample.texts(chosen))) > _MOST_COMPONENTS:
            others = [chosen, *(column for column in others if column != coarser[0])]
            guess.map("component", coarser[0])
        if others and "component" in layout.guessed:
            headers = listing([layout.columns.headers[column] for column in others])
            guess.doubted_roles.append("component")
            guess.doubt("columns", f"Other columns that might name the component: {headers}.")
        return
    for column, values in texts.items():
        values = {value for value in values if not is_missing(value)}
        alone = (
            len(texts) == 1 and len(values) <= 50 and bare(layout.columns.names[column]).startswith("fail")
        )
        if alone or 2 * len(values & known) > len(values):
            guess.map("component", column, f"{layout.columns.headers[column]!r} seems to name the component.")
            return


def _meanings(log: Guess) -> list[str]:
    return [log.options.event or "", *log.options.events.values(), *map(key, log.type_counts)]


def _renew_lone_failures(logs: list[Guess]) -> None:
    """With no record of what was done about them, failed parts would stay failed for ever."""
    meanings = [meaning for guess in logs for meaning in _meanings(guess)]
    if not any(word in meaning for meaning in meanings for word in ("replacement", "repair", "install")):
        for guess in logs:
            if guess.options.event == "failure" and "event" in guess.doubts:
                guess.assess(
                    "No file has replacements, so each failed part is taken as replaced.", event=RENEWED
                )


def guess_asset_column(layout: Layout, known: set[str], is_log: bool) -> int | None:
    """One that holds the assets ``known`` from other files, or that tells rows of one moment apart."""
    sample = layout.grid.sample
    columns = {column: sample.texts(column) for column in layout.unclaimed()[:20]}
    shares = {column: len(set(texts) & known) / len(set(texts)) for column, texts in columns.items()}
    if shares and max(shares.values()) > 0.5:
        return max(shares, key=shares.__getitem__)
    roles = [role for role in ("time", "clock", "usage", "tag", "component") if role in layout.roles]
    stamps = list(zip(*(sample.cells[layout.roles[role]] for role in roles), strict=True))
    if is_log or len(set(stamps)) > 0.95 * len(stamps):
        named = (c for c in columns if _MACHINE.fullmatch(spaced(layout.columns.names[c])))
        return next((c for c in named if _are_labels(layout, c, columns[c])), None)
    for column, texts in columns.items():
        label = not layout.is_numeric(column) or all(text.isdecimal() for text in texts)
        distinct = len(set(zip(texts, stamps, strict=True)))
        if label and 2 * len(set(texts)) <= len(texts) and distinct > 0.99 * len(stamps):
            return column
    return None


def _are_labels(layout: Layout, column: int, texts: list[str]) -> bool:
    """Names, or whole numbers that come again and again: a motor's own speed would vary more."""
    few = all(map(str.isdecimal, texts)) and 2 * len(set(texts)) <= len(texts) and len(set(texts)) <= 200
    return few or not layout.is_numeric(column)


def guess_tag_pattern(layout: Layout, known: set[str]) -> str | None:
    """Where the tags are ``known`` assets, or several assets with the same sensors, and then a sensor."""
    if "tag" in layout.roles:
        tags: set[str] = set()
        for chunk in layout.grid.chunks():
            tags.update(tag for tag in chunk.texts(layout.roles["tag"]) if tag and not tag.startswith("$"))
            if len(tags) > 100_000:
                break
    else:
        tags = set(layout.sensors.values())
    for between in _BETWEEN:
        if not tags or not all(between in tag.strip(between) for tag in tags):
            continue
        sensors: dict[str, set[str]] = defaultdict(set)
        for tag in tags:
            asset, _, sensor = tag.partition(between)
            sensors[asset].add(sensor)
        alike = len(sensors) > 1 and len({frozenset(names) for names in sensors.values()}) == 1
        numbered = all(any(letter.isdigit() for letter in asset) for asset in sensors)
        if 2 * len(known & set(sensors)) > len(sensors) or (alike and numbered and between not in "_ -"):
            return f"{{asset}}{between}{{sensor}}"
    return None
