"""Routes that take a whole file, and read it as ``wearcast send`` would."""

import asyncio
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path, PurePosixPath

from aiohttp import web

from wearcast import InputError
from wearcast.io.options import ReadOptions
from wearcast_services.api.bodies import intake_of, whole_body
from wearcast_services.api.context import SERVICE, answer
from wearcast_services.engine.report import Json
from wearcast_services.events.batch import Parcel
from wearcast_services.runtime.writer.intake import Intake
from wearcast_services.sources.files.events import REJECTIONS_KEPT, EventFile
from wearcast_services.sources.files.inventory import preview
from wearcast_services.sources.imports.wording import plain_report, with_parameters

routes = web.RouteTableDef()


@routes.post("/v1/files/preview")
async def preview_file(request: web.Request) -> web.Response:
    return await _with_file(request, lambda path, options: plain_report(preview(path, options)))


@routes.post("/v1/files")
async def post_file(request: web.Request) -> web.Response:
    return await _with_file(request, partial(submit_file, intake_of(request)))


async def _with_file(request: web.Request, use: Callable[[Path, ReadOptions], Json]) -> web.Response:
    name = PurePosixPath(request.query.get("name", "")).name or "upload"
    flags = {flag: "\n".join(request.query.getall(flag)) for flag in request.query if flag != "name"}
    entries = request.app[SERVICE].registry.fleet.config.files

    def run(body: bytes) -> Json:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "upload")  # the reader goes by the content, and the name is the caller's text
            path.write_bytes(body)
            try:
                return use(path, ReadOptions.from_flags(flags, entries=entries, shown_as=name))
            except InputError as error:
                raise InputError(with_parameters(str(error))) from None

    async with whole_body(request) as body:
        return answer(await asyncio.to_thread(run, body))


def submit_file(intake: Intake, path: Path, options: ReadOptions) -> Json:
    file, accepted, duplicates = EventFile(path, options), 0, 0
    rejected: list[Json] = []
    for batch in file.batches(arrow=True):
        receipt = intake.submit(Parcel(batch.body, file.identity)).result()
        accepted, duplicates = accepted + receipt.accepted, duplicates + receipt.duplicates
        rejected += [{"line": batch.line_of(item.line), "error": item.error} for item in receipt.rejections]
    counts = {"accepted": accepted, "duplicates": duplicates, "rejected_count": len(rejected)}
    told = plain_report({**file.report.as_json(), "messages": file.report.messages()})
    return {**counts, "id": file.identity[0], "rejected": rejected[:REJECTIONS_KEPT], **told}
