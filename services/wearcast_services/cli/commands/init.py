"""``wearcast init``."""

import shlex
from pathlib import Path

import click

from wearcast import InputError
from wearcast.io.options import ReadOptions
from wearcast.io.report import plural
from wearcast.io.words import key
from wearcast_services.cli.options.files import existing_file, file_options
from wearcast_services.cli.render.output import note, show
from wearcast_services.sources.files.drafting import Surveyed, cautions, draft_config, records_end, strangers
from wearcast_services.sources.files.guessing import guess_files


@click.command()
@click.argument("files", nargs=-1, required=True, type=existing_file)
@click.option(
    "--out",
    default="fleet.toml",
    show_default=True,
    type=click.Path(dir_okay=False, path_type=Path),
    help="The config to write.",
)
@click.option("--force", is_flag=True, help="Overwrite the file if it exists.")
@file_options
def command(files: tuple[Path, ...], out: Path, force: bool, options: ReadOptions) -> None:
    """Look at FILES of readings and work orders, and write a commented config for them."""
    files = tuple(dict.fromkeys(files))
    if out.exists() and any(out.samefile(path) for path in files):
        raise InputError(f"{out} is one of the files to look at; choose another --out")
    if out.exists() and not force:
        raise InputError(f"{out} exists; overwrite it with --force, or choose another --out")
    guesses = guess_files(files, options)
    for ours, theirs in options.columns.items():
        if all(guess.layout and key(ours) in guess.layout.columns.unmatched for guess in guesses):
            raise InputError(f"no file has a column {theirs!r} for {ours}")
    surveyed = [Surveyed.read(guess) for guess in guesses]
    for file in surveyed:
        _describe(file, options)
    if not any(file.inventory.types.keys() - {"describe"} or file.guess.options.events for file in surveyed):
        raise InputError("found no readings or work orders; --column, --event and --header-row may help")
    if remark := strangers(surveyed):
        note(remark)
    if not any(file.inventory.metered for file in surveyed) and (end := records_end(surveyed)):
        click.echo(f"check: the records are taken to end on {end:%Y-%m-%d}, with the last work order.")
    for caution in cautions(surveyed):
        click.echo(show(f"check: {caution}"))
    out.write_text(draft_config(surveyed), encoding="utf-8")
    click.echo(f"\nWrote {out}. Check it, then run (serve in a terminal of its own):\n")
    for words in _next_commands(surveyed, str(out)):
        click.echo(show(f"  wearcast {shlex.join(words)}"))


def _describe(file: Surveyed, options: ReadOptions) -> None:
    click.echo(show(f"{file.guess.path}: {file.summary}"))
    for doubt in file.guess.doubts.values():
        click.echo(show(f"  check: {doubt}"))
    if file.file.kind != "skipped":
        file.file.report.tell(options.notify)
    if count := file.inventory.rejected_count:
        first = file.inventory.rejected[0]
        example = f"line {first['line']}: {first['error']}"
        note(f"{file.guess.path}: {plural(count, 'event')} would be rejected, as {example}")


def _next_commands(files: list[Surveyed], config: str) -> list[list[str]]:
    commands = [["serve"], ["send", *(str(file.guess.path) for file in files if file.file.kind != "skipped")]]
    logs = [file for file in files if file.file.kind == "work orders"]
    failing = [file for file in logs if file.inventory.types["failure"]]
    worked = {asset: names for file in failing for asset, names in file.inventory.components.items()}
    telemetry = [
        f for f in files if f.file.kind.endswith("readings") and worked.keys() & f.inventory.components
    ]
    if telemetry:
        component = min(set().union(*worked.values()))
        context = [file for file in files if file.file.kind in ("alarm log", "equipment list")]
        orders = [word for file in [*logs, *context] for word in ("--work-orders", str(file.guess.path))]
        commands.append(
            ["train", str(telemetry[0].guess.path), *orders, "--component", component, "--out", "fleet.model"]
        )
    return [[*words, "--config", config] for words in commands]
