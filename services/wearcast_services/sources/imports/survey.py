"""Uploaded files as they would be read with the answers so far, and what is still to be asked."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from msgspec.structs import replace

from wearcast import InputError
from wearcast.io.options import ReadOptions
from wearcast.io.report import ReadReport
from wearcast.io.settings import SKIP
from wearcast.io.tables.grid import Grid
from wearcast_services.config.fleet import FleetConfig
from wearcast_services.engine.report import Json
from wearcast_services.sources.files.drafting import (
    FleetFacts,
    Surveyed,
    cautions,
    draft_config,
    extend_config,
    records_end,
    strangers,
)
from wearcast_services.sources.files.guessing import FileError, Guess, guess_files
from wearcast_services.sources.files.inventory import described
from wearcast_services.sources.imports import questions
from wearcast_services.sources.imports.answers import (
    FLEET_TOPICS,
    Answer,
    Answers,
    about,
    take_back,
    told_end,
    told_facts,
    told_options,
)
from wearcast_services.sources.imports.questions import Question
from wearcast_services.sources.imports.wording import plain, plain_report

_SAMPLE_ROWS, _SAMPLE_COLUMNS, _CELL_LENGTH = 3, 12, 40


@dataclass
class Upload:
    """``is_known``: the config says how to read it. No answer helps one with a ``problem``."""

    name: str
    path: Path
    own: dict[str, Answer]
    options: ReadOptions
    is_known: bool
    headers: list[str] = field(default_factory=list)
    sample: list[list[str]] = field(default_factory=list)
    surveyed: Surveyed | None = None
    obstacle: Question | None = None
    problem: str | None = None

    @property
    def is_usable(self) -> bool:
        return self.surveyed is not None and bool(self.surveyed.inventory.types)

    def stumble(self, error: InputError) -> None:
        self.obstacle = questions.obstacle(self.name, str(error), self.headers, self.own)
        self.problem = None if self.obstacle else plain(str(error))

    def as_json(self) -> Json:
        read = self.surveyed and plain_report(described(self.surveyed.file, self.surveyed.inventory))
        return {
            "name": self.name,
            "headers": self.headers[:_SAMPLE_COLUMNS],
            "sample": self.sample,
            "problem": self.problem,
            "read": read,
            "corrections": questions.corrections(self.name, self.surveyed, self.headers),
        }


class Survey:
    """``drafted`` is the text of the fleet's config, if that was drafted from uploads and can be added to.

    On the ``first`` run there is no fleet yet, and the config is drafted anew.
    """

    def __init__(
        self,
        paths: Mapping[str, Path],
        answers: Answers,
        config: FleetConfig,
        drafted: str | None,
        first: bool,
    ) -> None:
        self._answers, self._drafted, self.first = answers, drafted, first
        self._config = FleetConfig() if first else config
        for key in answers:
            if key not in FLEET_TOPICS and key.partition("/")[0] not in paths:
                raise InputError(f"no question has the id {key!r}")
        self._usual_zone = next((entry.timezone for entry in self._config.files if entry.timezone), None)
        self.uploads = [self._open(name, path) for name, path in paths.items()]
        self._guess([upload for upload in self.uploads if upload.surveyed is None])
        self.files = [upload.surveyed for upload in self.uploads if upload.surveyed]

    def questions(self) -> list[Question]:
        """What can't be read comes first and alone, since it may change every guess."""
        if obstacles := [upload.obstacle for upload in self.uploads if upload.obstacle]:
            return obstacles
        found = [
            question
            for upload in self.uploads
            if upload.surveyed and not upload.surveyed.guess.options.skip
            for question in questions.doubts(
                upload.name, upload.surveyed.guess, upload.options, upload.headers
            )
        ]
        if zoneless := [upload.name for upload in self.uploads if self._lacks_zone(upload)]:
            found.append(questions.zone_question(zoneless, self._usual_zone))
        if self.first and self.has_fleet:
            found += questions.fleet_questions(FleetFacts.guessed(self.files))
        elif last_work := self._later_work():
            found.append(questions.end_question(last_work))
        return [question for question in found if question.id not in self._answers]

    @property
    def has_fleet(self) -> bool:
        """A list of equipment alone gives nothing to watch."""
        return any(file.inventory.types.keys() - {"describe"} for file in self.files)

    def config_text(self) -> str | None:
        """The config that the import leaves, if it is to change any."""
        if self.first:
            facts = told_facts(FleetFacts.guessed(self.files), self._answers)
            return draft_config(self.files, facts) if self.has_fleet else None
        if self._drafted is None:
            return None
        new = [u.surveyed for u in self.uploads if u.surveyed and u.is_usable and not self._has_entry(u.name)]
        if (end := self._later_work()) and "records_end" in self._answers:
            end = told_end(end, self._answers["records_end"])
        text = extend_config(self._drafted, [file for file in new if file.file.kind != "events"], end)
        return None if text == self._drafted else text

    def as_json(self) -> Json:
        remarks = [strangers(self.files), *cautions(self.files)] if self.first else []
        return {
            "first_run": self.first,
            "files": [upload.as_json() for upload in self.uploads],
            "questions": self.questions(),
            "remarks": list(filter(None, remarks)),
            "events": sum(file.inventory.types.total() for file in self.files),
            "assets": len({asset for file in self.files for asset in file.inventory.components}),
            "config": self.config_text(),
        }

    def _entry_options(self, name: str) -> ReadOptions:
        """Whoever uploads a file wants it read, whatever an entry says."""
        entries = tuple(entry for entry in self._config.files if not entry.skip)
        return ReadOptions(entries=entries, shown_as=name).for_file(Path(name))

    def _has_entry(self, name: str) -> bool:
        options = ReadOptions(entries=self._config.files, shown_as=name)
        return options.for_file(Path(name)) is not options

    def _open(self, name: str, path: Path) -> Upload:
        own, base = about(self._answers, name), self._entry_options(name)
        is_known = any(not entry.skip for entry in self._config.files) and not base.entries
        zone = None if is_known else self._answers.get("timezone", self._usual_zone)
        upload = Upload(name, path, own, told_options(replace(base, entries=()), own, zone), is_known)
        with suppress(InputError):  # it comes up again as the file is read
            grid = Grid(path, upload.options, ReadReport())
            cells = (column[:_SAMPLE_ROWS] for column in grid.sample.cells[:_SAMPLE_COLUMNS])
            upload.headers = grid.columns.headers
            upload.sample = [[cell[:_CELL_LENGTH] for cell in row] for row in zip(*cells, strict=True)]
        if (is_known and not own) or own.get("rows") == SKIP:
            with suppress(InputError):  # the entry doesn't say enough, so the rest is guessed
                upload.surveyed = Surveyed.read(Guess(path, upload.options))
        if upload.surveyed and any("has no meaning" in why for why in upload.surveyed.file.report.skipped):
            upload.surveyed = None  # a kind of work that is new since the entry was made
        return upload

    def _guess(self, uploads: list[Upload]) -> None:
        waiting = {upload.path: upload for upload in uploads}
        while True:
            try:
                options = {path: upload.options for path, upload in waiting.items()}
                guesses = guess_files(list(waiting), ReadOptions(), own=options)
                break
            except FileError as error:
                waiting.pop(error.path).stumble(error)
        for guess in guesses:
            upload = waiting[guess.path]
            take_back(guess, upload.own)
            upload.obstacle = questions.gap(upload.name, guess, upload.headers, upload.own)
            if upload.obstacle is None and guess.options.skip:
                upload.problem = f"{upload.name} has a header but no rows"
            elif upload.obstacle is None:
                try:
                    upload.surveyed = Surveyed.read(guess)
                except InputError as error:
                    upload.stumble(error)

    def _lacks_zone(self, upload: Upload) -> bool:
        if upload.surveyed is None or upload.is_known or "timezone" in upload.own:
            return False
        return "time zone" in upload.surveyed.file.report.format

    def _later_work(self) -> datetime | None:
        """The date of the last work order, if it is past the end of the records that the config states."""
        stated, last = self._config.records_end, records_end(self.files)
        return last if self._drafted and stated and last and last > stated else None
