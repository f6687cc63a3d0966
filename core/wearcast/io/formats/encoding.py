"""From bytes to text."""

import codecs
import io
import re
from collections.abc import Iterator

from wearcast import InputError
from wearcast.io.formats.raw import RawFile
from wearcast.io.report import ReadReport

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NON_ASCII = re.compile(rb"[\x80-\xff]+")
# Western text has its accents and signs one or two at a time; other scripts come in long runs.
_WESTERN = re.compile(
    r"[\xa0€–—‘’“”…•™‰£§©®°±µ·¼½¾×«»ºª²³´]{1,3}|[ß-ÿœ]{1,3}[’”»\xa0]?|[À-Ý][À-Ýß-ÿ]?|[’“«\xa0¿¡][À-ÿ]"
)
_ADVICE = "name its code page with --encoding, such as cp1252, cp1250, cp1251, gbk, cp932 or cp949"


def detect_encoding(file: RawFile, stated: str | None, report: ReadReport, *, lenient: bool = False) -> str:
    """If ``lenient``, what can't be told is left as UTF-8, for its bad lines to be refused one by one."""
    opening = file.opening[:4096]
    marked = next((name for mark, name in _MARKS.items() if opening.startswith(mark)), None)
    if known := marked or stated:
        return known
    for name, zeros, others in (
        ("utf-16-le", opening[1::2], opening[::2]),
        ("utf-16-be", opening[::2], opening[1::2]),
    ):
        if zeros.count(0) > 0.4 * len(zeros) and others.count(0) < 0.1 * len(others):
            return name
    if not lenient and len(re.findall(rb"[\x01-\x08\x0e-\x19]", opening)) > 0.02 * len(opening) + 1:
        raise InputError(f"{file.name} is not a table: give CSV, TSV, JSON Lines, Excel (.xlsx) or Parquet")
    line = _first_bad_line(file, "utf-8")
    if line is None:
        return "utf-8"
    if _is_western(file):
        report.note(f"not UTF-8 (line {line}), so read as Windows-1252; if names look wrong, give --encoding")
        return "cp1252"
    if lenient:
        return "utf-8"
    raise InputError(f"{file.name}, line {line}: not UTF-8 text; save it as UTF-8, or {_ADVICE}")


def text_blocks(file: RawFile, encoding: str, *, lenient: bool = False) -> Iterator[str]:
    """The text, with every kind of line end as ``\\n``."""
    errors = "surrogateescape" if lenient and encoding == "utf-8" else "strict"
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(errors), translate=True)
    try:
        for number, block in enumerate(file.blocks()):
            text = decoder.decode(block)
            yield text if number else text.lstrip("\ufeff")
        yield decoder.decode(b"", final=True)
    except UnicodeError:
        line = _first_bad_line(file, encoding)
        raise InputError(f"{file.name}, line {line}: not {encoding} text; {_ADVICE}") from None


def _first_bad_line(file: RawFile, encoding: str) -> int | None:
    decoder, line = codecs.getincrementaldecoder(encoding)(), 1
    try:
        for block in file.blocks():
            line += decoder.decode(block).count("\n")
        decoder.decode(b"", final=True)
    except UnicodeDecodeError as error:
        return line + error.object.count(b"\n", 0, error.start)
    except UnicodeError:
        return line
    return None


def _is_western(file: RawFile) -> bool:
    for block in file.blocks():
        for run in set(_NON_ASCII.findall(block)):
            also_utf8 = run.decode(errors="ignore").encode() == run
            if also_utf8 or not _WESTERN.fullmatch(run.decode("cp1252", errors="replace")):
                return False
    return True
