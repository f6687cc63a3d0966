"""Writing a small file, and reading it as the commands do."""

import json

from wearcast.io.options import ReadOptions
from wearcast_services.sources.files.events import EventFile


def write(folder, content, name="export.csv", encoding="utf-8"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
    return path


def events_and_report(path, **flags):
    file = EventFile(path, ReadOptions.from_flags(flags))
    return [json.loads(text) for _, text in file], file.report


def events_of(path, **flags):
    return events_and_report(path, **flags)[0]


def skipped(report):
    """The lines left out, by reason."""
    return {reason: tally.lines for reason, tally in report.skipped.items()}
