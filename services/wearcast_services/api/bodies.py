"""Taking in large request bodies, within the limits on each one and on all that wait."""

import asyncio
import re
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Annotated, TypeAlias, TypeVar

import msgspec
from aiohttp import web

from wearcast import InputError
from wearcast.io import limits
from wearcast_services.api.context import SERVICE
from wearcast_services.runtime.writer.intake import Intake
from wearcast_services.runtime.writer.shard import WORKERS_WRITE

_T = TypeVar("_T")
_STALL_SECONDS = 60
_PATTERN_WORDS = "text that isn't blank and has no control character"
Label: TypeAlias = Annotated[
    str, msgspec.Meta(max_length=limits.NAME_LENGTH, pattern=r"^(?=\s*\S)[^\x00-\x1f\x7f]+\Z")
]
Text: TypeAlias = Annotated[str, msgspec.Meta(max_length=limits.NOTE_LENGTH, pattern=r"^(?=\s*\S)[^\x00]+\Z")]


def intake_of(request: web.Request) -> Intake:
    if (intake := request.app[SERVICE].intake) is None:
        raise web.HTTPConflict(text=WORKERS_WRITE)
    return intake


@asynccontextmanager
async def whole_body(request: web.Request) -> AsyncIterator[bytes]:
    """Decompressed, and counted as waiting until the block ends."""
    service, size, chunks = request.app[SERVICE], 0, []
    try:
        _require_fit(request.content_length or 0)
        while chunk := await asyncio.wait_for(request.content.readany(), _STALL_SECONDS):
            size += len(chunk)
            service.queued_bytes += len(chunk)
            _require_fit(size)
            if service.queued_bytes > limits.QUEUED_BYTES:
                raise web.HTTPTooManyRequests(
                    text="too many events are waiting", headers={"Retry-After": "2"}
                )
            chunks.append(chunk)
        body = b"".join(chunks)
        chunks.clear()
        yield body
    except TimeoutError:
        raise web.HTTPRequestTimeout(text="the request stalled") from None
    finally:
        service.queued_bytes -= size


async def small_body(request: web.Request, kind: type[_T]) -> _T:
    """A JSON object. No body at all counts as an empty one."""
    try:
        return msgspec.json.decode(await request.read() or b"{}", type=kind)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        problem = re.sub(r"`str` matching regex '.*'", _PATTERN_WORDS, str(error))
        raise InputError(problem.replace("`$.", "`")) from None


def _require_fit(size: int) -> None:
    if size > limits.BODY_BYTES:
        advice = (
            f"a request may hold at most {limits.BODY_BYTES // 2**20} MB; `wearcast send` splits larger files"
        )
        raise web.HTTPRequestEntityTooLarge(limits.BODY_BYTES, size, text=advice)
