"""Files as runs, from which normal behaviour is learned and against which it is held."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from wearcast.io.history import read_history
from wearcast.io.options import ReadOptions
from wearcast.io.runs import Work, for_watching, paired_runs
from wearcast.monitoring.normal.fleet import Runs
from wearcast_services.events.types import Failure, Install, Repair, Replacement
from wearcast_services.sources.files.guessing import guess_files
from wearcast_services.sources.files.lives import file_events


def read_runs(readings: Path, history: Path, work_orders: Sequence[Path], options: ReadOptions) -> Runs:
    """Of the sensors that both tables have, with each asset's failures and repairs."""
    past, present = (read_history(path, for_watching(options), running=True) for path in (history, readings))
    work: dict[str, list[Work]] = defaultdict(list)
    for guess in guess_files([readings, *work_orders], options, work_orders)[1:] if work_orders else ():
        for event in file_events(guess):
            own = work[event.asset]
            if isinstance(event, Failure | Repair | Replacement | Install):
                own.append(Work(isinstance(event, Failure), event.hours, event.usage))
    return paired_runs(past, present, work, (history, readings), options.notify)
