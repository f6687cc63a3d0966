"""Tags that name both an asset and a sensor."""

import re
from collections.abc import Callable
from functools import lru_cache

from wearcast.io import limits


def tag_splitter(pattern: str | None) -> Callable[[str], tuple[str, str] | None]:
    """From a tag to its asset and sensor. With no pattern the asset is empty."""
    if pattern is None:
        return lambda tag: ("", tag)
    parts = {"{asset}": "(?P<asset>.+?)", "{sensor}": "(?P<sensor>.+?)", "*": ".*?"}
    pieces = re.split(r"(\{asset\}|\{sensor\}|\*)", pattern)
    match = re.compile("".join(parts.get(piece) or re.escape(piece) for piece in pieces)).fullmatch

    @lru_cache(maxsize=100_000)
    def split(tag: str) -> tuple[str, str] | None:
        found = match(tag) if len(tag) <= 2 * limits.NAME_LENGTH else None
        return (found["asset"].strip(), found["sensor"].strip()) if found else None

    return split
