"""Routes that take several files at once, ask what is unclear, and on a first run draft the config."""

import asyncio
import tempfile
import threading
from collections.abc import AsyncIterator, Callable
from pathlib import Path, PureWindowsPath

import msgspec
from aiohttp import BodyPartReader, web
from aiohttp.http import HttpProcessingError

from wearcast import InputError
from wearcast.io import limits
from wearcast.io.report import listing
from wearcast_services.api.authorship import describe_change
from wearcast_services.api.bodies import intake_of
from wearcast_services.api.context import SERVICE, answer, read
from wearcast_services.api.guard import caller
from wearcast_services.api.routes.files import submit_file
from wearcast_services.engine.report import Json
from wearcast_services.sources.imports.answers import Answer, Answers
from wearcast_services.sources.imports.keeping import keep_config, standing
from wearcast_services.sources.imports.survey import Survey

routes = web.RouteTableDef()
_MOST_FILES, _MOST_BYTES, _ANSWERS_BYTES, _STALL_SECONDS = 100, 4 * limits.BODY_BYTES, 2**20, 60
_FORM = "send the files as multipart/form-data, and any answers as JSON in the field `answers`"
_ONE_AT_A_TIME = (
    threading.Lock()
)  # or the second of two imports would undo what the first added to the config


@routes.post("/v1/imports/preview")
async def preview_import(request: web.Request) -> web.Response:
    return await _with_uploads(request, lambda survey: survey().as_json())


@routes.post("/v1/imports")
async def post_import(request: web.Request) -> web.Response:
    service, intake, is_admin = request.app[SERVICE], intake_of(request), caller(request).may("admin")

    def run(make_survey: Callable[[], Survey]) -> Json:
        with _ONE_AT_A_TIME:
            survey = make_survey()
            if survey.first and not is_admin:
                raise web.HTTPForbidden(text="the first import sets the fleet up, which needs the role admin")
            _require_ready(survey)
            if (text := survey.config_text()) is not None:
                keep_config(service.store, text)
                service.registry.refresh()
        # With the work in first, each reading is folded into the right life at once.
        usable = [
            (upload.name, upload.surveyed)
            for upload in survey.uploads
            if upload.surveyed and upload.is_usable
        ]
        usable.sort(key=lambda pair: pair[1].inventory.types["reading"] + pair[1].inventory.types["alarm"])
        receipts = [
            {"name": name, **submit_file(intake, file.guess.path, file.guess.options)}
            for name, file in usable
        ]
        names = listing([name for name, _ in usable])
        describe_change(
            request, "change", f"{'Set the fleet up from' if survey.first else 'Imported'} {names}."
        )
        totals = {
            key: sum(each[key] for each in receipts) for key in ("accepted", "duplicates", "rejected_count")
        }
        return {"first_run": survey.first, **totals, "files": receipts}

    return await _with_uploads(request, run)


@routes.get("/v1/imports/config")
async def get_drafted_config(request: web.Request) -> web.Response:
    first_run, drafted = await read(request, lambda connection, _: standing(connection))
    return answer({"first_run": first_run, "config": drafted})


def _require_ready(survey: Survey) -> None:
    if open_ones := [question for question in survey.questions() if question.suggested is None]:
        raise InputError(f"the question {open_ones[0].id!r} needs an answer first: {open_ones[0].text}")
    if not (survey.has_fleet if survey.first else any(upload.is_usable for upload in survey.uploads)):
        problems = [upload.problem for upload in survey.uploads if upload.problem]
        raise InputError("; ".join(["these files hold no readings or work orders", *problems]))


async def _with_uploads(request: web.Request, use: Callable[[Callable[[], Survey]], Json]) -> web.Response:
    service = request.app[SERVICE]
    with tempfile.TemporaryDirectory() as folder:
        paths, answers = await _receive(request, Path(folder))
        await read(request, lambda *_: None)  # so that events just sent count as a fleet

        def survey() -> Survey:
            config = service.registry.refresh().config
            with service.store.read() as connection:
                first_run, drafted = standing(connection)
            return Survey(paths, answers, config, drafted, first_run)

        return answer(await asyncio.to_thread(use, survey))


async def _receive(request: web.Request, folder: Path) -> tuple[dict[str, Path], Answers]:
    """The files go to disk as they come, under numbers: their names are the caller's text."""
    if request.content_type != "multipart/form-data":
        raise InputError(_FORM)
    paths: dict[str, Path] = {}
    answers, room = b"", _MOST_BYTES
    try:
        parts = await request.multipart()
        while (part := await asyncio.wait_for(parts.next(), _STALL_SECONDS)) is not None:
            if not isinstance(part, BodyPartReader) or (part.filename is None and part.name != "answers"):
                raise InputError(_FORM)
            if part.filename is None:
                answers = b"".join([chunk async for chunk in _chunks(part, _ANSWERS_BYTES)])
                continue
            name = _new_name(part.filename, paths)
            path = paths[name] = folder / str(len(paths))
            with path.open("wb") as file:
                async for chunk in _chunks(part, min(room, limits.BODY_BYTES)):
                    room -= file.write(chunk)
    except TimeoutError:
        raise web.HTTPRequestTimeout(text="the request stalled") from None
    except InputError:
        raise
    except (ValueError, AssertionError, HttpProcessingError) as error:  # as aiohttp tells of a broken form
        raise InputError(f"the form is broken; {_FORM}") from error
    if not paths:
        raise InputError(_FORM)
    try:
        return paths, msgspec.json.decode(answers or b"{}", type=dict[str, Answer])
    except (msgspec.DecodeError, UnicodeDecodeError) as error:
        raise InputError(
            f"`answers` must give each question's id a text or a list of texts: {error}"
        ) from None


def _new_name(given: str, taken: dict[str, Path]) -> str:
    name = PureWindowsPath(given).name  # which knows both kinds of slash
    if not name or len(name) > limits.NAME_LENGTH or not name.replace("\xa0", " ").isprintable():
        raise InputError(f"a file's name must be one line of 1 to {limits.NAME_LENGTH} characters")
    if name.casefold() in map(str.casefold, taken):
        raise InputError(f"two files are named {name}; rename one of them")
    if len(taken) >= _MOST_FILES:
        raise InputError(f"at most {_MOST_FILES} files can be imported at once")
    return name


async def _chunks(part: BodyPartReader, most: int) -> AsyncIterator[bytes]:
    size = 0
    while chunk := await asyncio.wait_for(part.read_chunk(2**18), _STALL_SECONDS):
        if (size := size + len(chunk)) > most:
            advice = (
                f"a file may hold at most {limits.BODY_BYTES // 2**20} MB, and all together "
                f"{_MOST_BYTES // 2**20} MB; compress them with gzip, or import them in parts"
            )
            raise web.HTTPRequestEntityTooLarge(most, size, text=advice)
        yield chunk
