"""What ties a table of the manual to the script that prints it: a comment above the table names both."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
_MARKER = r"^<!-- table: (.+) -->$"


def marker(script: str, name: str) -> str:
    return f"<!-- table: {f'{script} {name}'.strip()} -->"


def scripts() -> dict[str, Path]:
    """Every benchmark by its name. A benchmark is a module that can be run and that prints figures."""
    return {
        f"{path.parent.name}.{path.stem}": path
        for path in sorted(ROOT.glob("benchmarks/*/*.py"))
        if '__name__ == "__main__"' in (source := path.read_text()) and "benchmarks.measure" in source
    }


def pages() -> list[Path]:
    return [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def labels(text: str) -> list[str]:
    """Of the marked tables. A label is the script's name, and then the table's if it has one."""
    return re.findall(_MARKER, text, re.MULTILINE)


def printed_tables(output: str) -> dict[str, str]:
    """The tables in a benchmark's output by their labels. Whatever else it printed is left out."""
    _, *parts = re.split(_MARKER, output, flags=re.MULTILINE)
    tables = {}
    for label, text in zip(parts[::2], parts[1::2], strict=True):
        if label in tables:
            raise ValueError(f"two tables are labelled {label!r}: give each a name of its own")
        tables[label] = "".join(f"{line}\n" for line in text.splitlines() if line.startswith("|"))
    return tables


def with_tables(page: str, tables: dict[str, str]) -> str:
    """The page, with these tables under their markers in place of what was there."""

    def renewed(old: re.Match[str]) -> str:
        return f"{marker(old[1], '')}\n\n{tables[old[1]]}" if old[1] in tables else old[0]

    return re.sub(_MARKER + r"\n?(?:\n*(?:^\|.*\n?)+)?", renewed, page, flags=re.MULTILINE)
