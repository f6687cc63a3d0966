"""What became of a file's rows."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

_LINES_KEPT = 5
_NAMES_COMPARED = 100_000


@dataclass
class Tally:
    count: int = 0
    lines: list[int] = field(default_factory=list)
    example: str = ""


@dataclass
class ReadReport:
    """Filled in as the file is read. ``rows`` counts those below the header, skipped or not."""

    source: str = ""
    rows: int = 0
    format: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    skipped: dict[str, Tally] = field(default_factory=dict)
    gaps: dict[str, Tally] = field(default_factory=dict)
    _spellings: dict[str, dict[str, str]] = field(default_factory=dict, repr=False)

    def note(self, message: str) -> None:
        if message not in self.notes:
            self.notes.append(message)

    def compare_spellings(self, what: str, names: Iterable[str]) -> None:
        """Names are exact, so P-1 and p-1 are two; that is seldom meant."""
        seen = self._spellings.setdefault(what, {})
        for name in sorted(set(names)) if len(seen) < _NAMES_COMPARED else ():
            if (other := seen.setdefault(name.casefold(), name)) != name and len(self.notes) < 20:
                self.note(
                    f"{quoted(other)} and {quoted(name)} in {what} differ only in case, but count as two"
                )

    def skip(self, reason: str, line: int, example: str = "") -> None:
        """A whole row is left out."""
        _count(self.skipped, reason, line, example)

    def gap(self, reason: str, line: int, example: str = "") -> None:
        """One value is taken as missing."""
        _count(self.gaps, reason, line, example)

    @property
    def skipped_rows(self) -> int:
        return sum(tally.count for tally in self.skipped.values())

    def messages(self) -> list[str]:
        return [
            *self.notes,
            *(f"skipped {plural(t.count, 'row')}: {why} {_where(t)}" for why, t in self.skipped.items()),
            *(f"{plural(t.count, 'value')} missing: {why} {_where(t)}" for why, t in self.gaps.items()),
        ]

    def tell(self, listener: Callable[[str], None]) -> None:
        for message in self.messages():
            listener(f"{self.source}: {message}")

    def as_json(self) -> dict[str, Any]:
        def listed(tallies: dict[str, Tally]) -> list[dict[str, Any]]:
            return [{"reason": reason, **vars(tally)} for reason, tally in tallies.items()]

        return {
            "rows": self.rows,
            "skipped_rows": self.skipped_rows,
            "skipped": listed(self.skipped),
            "missing_values": listed(self.gaps),
            "notes": self.notes,
        }


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listing(names: Iterable[str], most: int = 12) -> str:
    names = list(names)
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(_shortened(name) for name in names[:most]) + more


def quoted(cell: str) -> str:
    return repr(_shortened(cell))


def _shortened(text: str) -> str:
    return text if len(text) <= 60 else f"{text[:35]}…{text[-24:]}"


def _count(tallies: dict[str, Tally], reason: str, line: int, example: str) -> None:
    tally = tallies.get(reason) or tallies.setdefault(reason, Tally(example=example[:60]))
    tally.count += 1
    if len(tally.lines) < _LINES_KEPT and line not in tally.lines:
        tally.lines.append(line)


def _where(tally: Tally) -> str:
    lines = ", ".join(map(str, tally.lines)) + (", …" if tally.count > _LINES_KEPT else "")
    example = f"; such as {tally.example!r}" if tally.example else ""
    return f"(line{'s' if len(tally.lines) > 1 else ''} {lines}{example})"
