"""JSON Lines, arrays and indented objects, as one text for each record."""

import json
import re
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from wearcast import InputError
from wearcast.io import limits
from wearcast.io.formats.raw import Line, RawFile, line_blocks, numbered

_BETWEEN = re.compile(r"[\s,]*")
_decode_first = json.JSONDecoder(strict=False).raw_decode


def looks_like_json(file: RawFile) -> bool:
    opening = file.opening[:4096].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
    named = {suffix.lower() for suffix in Path(file.name).suffixes[-2:]} & {".json", ".jsonl", ".ndjson"}
    return bool(named or re.match(rb'\s*(\[\s*)?\{\s*["}]|\s*\[\s*\]\s*$', opening))


def records(blocks: Callable[[], Iterator[str]], name: str) -> Iterator[Line]:
    """Each record on one line, with the line of the file where it starts."""
    opening = next(blocks(), "").lstrip()
    first, *rest = islice(opening.split("\n", 2), 2)
    is_array = opening.startswith("[")
    # Otherwise it is JSON Lines whose first line is broken.
    opens_value = first.rstrip().endswith(("[", "},")) or not as_object("".join(rest))
    if opens_value and (is_array or first.strip() == "{"):
        return _values(blocks(), name, is_array)
    return ((number, text) for number, text in numbered(line_blocks(blocks(), name)) if text.strip())


def as_object(text: str) -> dict[str, Any] | None:
    try:
        value = json.loads(text)
    except (ValueError, RecursionError):
        return None
    return value if isinstance(value, dict) else None


def _values(blocks: Iterator[str], name: str, is_array: bool) -> Iterator[Line]:
    text, at, line = "", 0, 1
    inside = ended = False
    while True:
        start = between.end() if (between := _BETWEEN.match(text, at)) else at
        line, at = line + text.count("\n", at, start), start
        if is_array and text.startswith("]" if inside else "[", at):
            inside, at = not inside, at + 1
            continue
        problem, problem_line = "the array is never closed", line
        try:
            if at < len(text) and ((end := _decode_first(text, at)[1]) < len(text) or ended):
                yield line, text[at:end].replace("\n", " ")
                line, at = line + text.count("\n", at, end), end
                continue
        except json.JSONDecodeError as error:
            problem, problem_line = error.msg, line + text.count("\n", at, error.pos)
        except (ValueError, RecursionError):
            problem = "nested too deep, or with too long a number"
        if ended and at == len(text) and not inside:
            return
        if ended or len(text) - at > limits.LINE_BYTES:
            size = "" if ended else f", or a record longer than {limits.LINE_BYTES:,} bytes"
            raise InputError(f"{name}, line {problem_line}: not valid JSON ({problem}){size}")
        block = next(blocks, None)
        text, at, ended = text[at:] + (block or ""), 0, block is None
