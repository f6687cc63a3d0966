"""A file's bytes and text, unpacked and within limits."""

import gzip
import io
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import TypeAlias

from wearcast import InputError
from wearcast._types import Progress, no_progress
from wearcast.io import limits

Line: TypeAlias = tuple[int, str]
Block: TypeAlias = tuple[int, list[str]]  # the first line's number, and the lines

BLOCK_BYTES = 2**20


class RawFile:
    """Can be read any number of times. Progress is reported under the present ``stage``."""

    def __init__(self, path: Path, name: str, progress: Progress = no_progress) -> None:
        if path.exists() and not path.is_file():
            raise InputError(f"{name} is not a regular file; save the data to a file first")
        self.path, self.name, self.progress = path, name, progress
        self.size = path.stat().st_size
        self.stage = "Reading"
        with path.open("rb") as file:
            self.gzipped = file.read(2) == b"\x1f\x8b"
        self.opening = next(self.blocks(quiet=True), b"")

    def advance(self, done: int, total: int) -> None:
        if self.size > 4 * BLOCK_BYTES:
            self.progress(f"{self.stage} {Path(self.name).name}", min(done, total), total)

    def check_unpacked(self, size: int) -> None:
        if size > (most := max(limits.UNPACKED_BYTES, limits.UNPACKED_RATIO * self.size)):
            raise InputError(
                f"{self.name} unpacks to more than {most // 2**20:,} MB, the limit for a file of its size; "
                "if it is sound, give it as plain CSV"
            )

    def blocks(self, *, quiet: bool = False) -> Iterator[bytes]:
        with self.path.open("rb") as file:
            stream: io.BufferedIOBase = gzip.GzipFile(fileobj=file) if self.gzipped else file
            size = 0
            try:
                while block := stream.read(BLOCK_BYTES):
                    size += len(block)
                    self.check_unpacked(size)
                    if not quiet:
                        self.advance(file.tell(), self.size)
                    yield block
            except (EOFError, zlib.error, gzip.BadGzipFile) as error:
                raise InputError(f"{self.name} is a damaged or incomplete gzip file: {error}") from None
            finally:
                self.advance(self.size, self.size)

    @contextmanager
    def during(self, stage: str) -> Iterator[None]:
        previous, self.stage = self.stage, stage
        try:
            yield
        finally:
            self.stage = previous

    def seekable(self) -> Path | io.BytesIO:
        """For Excel and Parquet, whose readers jump about."""
        if not self.gzipped:
            return self.path
        unpacked = io.BytesIO()
        for block in self.blocks():
            if unpacked.write(block) and unpacked.tell() > limits.UNPACKED_BYTES:
                raise InputError(f"{self.name} is too large to unpack in memory; gunzip it first")
        unpacked.seek(0)
        return unpacked


def line_blocks(texts: Iterator[str], name: str) -> Iterator[Block]:
    """From pieces of text whose line ends are already ``\\n``."""
    rest, number = "", 1
    held: list[str] = []  # so that a last line with no end isn't a block of its own
    for text in texts:
        lines = text.split("\n")
        lines[0] = rest + lines[0]
        if len(lines[0]) > limits.LINE_BYTES:
            raise InputError(f"{name}, line {number}: longer than the limit of {limits.LINE_BYTES:,} bytes")
        rest = lines.pop()
        if lines:
            if held:
                yield number - len(held), held
            held, number = lines, number + len(lines)
    if held or rest:
        yield number - len(held), [*held, rest] if rest else held


def numbered(blocks: Iterable[Block]) -> Iterator[Line]:
    return chain.from_iterable(enumerate(lines, first) for first, lines in blocks)
