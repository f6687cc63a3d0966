"""The cells of a large regular table, split and read as numbers by Arrow, with no object for each."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from wearcast._types import Floats


class PackedCells(Sequence[str]):
    """A column whose cells become Python strings only if somebody looks at one."""

    def __init__(self, array: Any) -> None:
        self._array = array

    @cached_property
    def _texts(self) -> list[str]:
        texts: list[str] = self._array.to_pylist()
        return [text or "" for text in texts] if self._array.null_count else texts

    @cached_property
    def _joined(self) -> bytes:
        return bytes(self._array.buffers()[2])

    def __len__(self) -> int:
        return len(self._array)

    def __getitem__(self, place: Any) -> Any:
        return self._texts[place]

    def __iter__(self) -> Iterator[str]:
        return iter(self._texts)

    def has(self, letter: str) -> bool:
        """Whether it is in any cell."""
        return letter.encode() in self._joined

    def numbers(self, point: str) -> Floats | None:
        """NaN for an empty cell. None unless every other is a bare number with this decimal mark."""
        import pyarrow as pa
        import pyarrow.compute as pc

        array = self._array if point == "." else pc.replace_substring(self._array, point, ".")
        try:
            valid, data = array.cast(pa.float64()).buffers()
        except pa.ArrowInvalid:
            return None
        numbers = np.frombuffer(data, float, len(array)).copy()
        if array.null_count:
            numbers[
                np.unpackbits(np.frombuffer(valid, np.uint8), count=len(array), bitorder="little") == 0
            ] = np.nan
        return numbers


def packed_columns(text: str, separator: str, width: int) -> list[PackedCells] | None:
    """Of lines that have no quotes. None unless each line has ``width`` cells."""
    import pyarrow as pa
    from pyarrow import csv

    if not (len(separator) == 1 and separator.isascii()) or text.startswith("\ufeff"):
        return None
    names, data = list(map(str, range(width))), f"{text}\n".encode(errors="surrogatepass")
    try:
        table = csv.read_csv(
            pa.BufferReader(data),
            csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
            csv.ParseOptions(delimiter=separator, quote_char=False, ignore_empty_lines=False),
            csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()), null_values=[""], strings_can_be_null=True
            ),
        )
    except (pa.ArrowInvalid, ValueError):
        return None
    return [PackedCells(column.chunk(0)) for column in table.columns]
