"""The manual's pages, and the fenced blocks in them."""

import re
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[3]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(DOCS.rglob("*.md"))]
TUTORIALS = [page for page in PAGES if page.parent.name == "tutorials"]

_FENCED = re.compile(r"^```(\w*)\n(.*?)^```\n(?:\n```output\n(.*?)^```)?", re.MULTILINE | re.DOTALL)


class Block(NamedTuple):
    """``shown`` is the text of any ``output`` block that follows it, and ``shown_at`` is where that is."""

    language: str
    text: str
    shown: str | None
    shown_at: tuple[int, int]
    end: int
    dates_move: bool


def blocks(page, *languages):
    text = page.read_text()
    dates_move = "<!-- dates: these move with today -->" in text
    found = (Block(*each.groups(), each.span(3), each.end(), dates_move) for each in _FENCED.finditer(text))
    return [block for block in found if block.language in languages]


def prose(page):
    return _FENCED.sub("", page.read_text())


def links(page):
    """Each link within the repository, as a path and an anchor, which may be empty."""
    found = re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose(page))
    return [((page.parent / target).resolve() if target else page, anchor) for target, anchor in found]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def name_of(page):
    return str(page.relative_to(ROOT)).removeprefix("docs/")
