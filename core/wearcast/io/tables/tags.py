"""Tags, and the asset and sensor that each stands for. Files and live sources share these patterns."""

import re
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

from wearcast.io import limits

_PARTS = re.compile(r"(\{asset\}|\{sensor\}|\{component\}|\*)")


class Place(NamedTuple):
    """Where a tag's values belong. What the tag doesn't say is empty."""

    asset: str = ""
    sensor: str = ""
    component: str = ""


def tag_matcher(patterns: Sequence[str]) -> Callable[[str], Place | None]:
    """From a tag to its place, by the first of ``patterns`` that fits; None if none does.

    A pattern may hold ``{asset}``, ``{sensor}``, ``{component}``, and ``*`` for any text. Where one of the
    three is there twice, its texts are joined by a slash.

    >>> tag_matcher(["*.{asset}.{sensor}.PV"])("north.pump-7.flow.PV")
    Place(asset='pump-7', sensor='flow', component='')
    """
    matchers = [
        (_compiled(pattern).fullmatch, re.findall(r"\{(asset|sensor|component)\}", pattern))
        for pattern in patterns
    ]

    @lru_cache(maxsize=100_000)
    def place(tag: str) -> Place | None:
        for match, parts in matchers if len(tag) <= 2 * limits.NAME_LENGTH else ():
            if found := match(tag):
                texts = list(zip(parts, map(str.strip, found.groups()), strict=True))
                return Place(
                    *("/".join(text for part, text in texts if part == own) for own in Place._fields)
                )
        return None

    return place


def tag_splitter(pattern: str | None) -> Callable[[str], tuple[str, str] | None]:
    """From a tag to its asset and sensor. With no pattern the asset is empty."""
    if pattern is None:
        return lambda tag: ("", tag)
    place = tag_matcher([pattern])
    return lambda tag: None if (found := place(tag)) is None else (found.asset, found.sensor)


def _compiled(pattern: str) -> re.Pattern[str]:
    pieces = _PARTS.split(pattern)
    texts, parts = pieces[::2], pieces[1::2]
    groups = [".*?" if part == "*" else "(.+?)" for part in parts]
    # A part ends at the first place where the text after it fits. Looking no further finds the same
    # matches, and keeps a tag that fits nowhere from costing its length to the power of the parts.
    steps = [group + re.escape(text) for group, text in zip(groups, texts[1:], strict=True)]
    return re.compile(re.escape(texts[0]) + "".join([*(f"(?>{step})" for step in steps[:-1]), *steps[-1:]]))
