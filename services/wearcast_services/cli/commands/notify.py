"""``wearcast notify``."""

from pathlib import Path

import click

from wearcast import InputError
from wearcast_services.cli.render.output import print_json, print_table
from wearcast_services.config.loading import load_config
from wearcast_services.runtime.notify.dispatch import send_tests


@click.command()
@click.argument("names", nargs=-1)
@click.option(
    "--config",
    required=True,
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="The fleet's TOML config.",
)
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def command(names: tuple[str, ...], config: Path, as_json: bool) -> None:
    """Send a test message to the config's recipients and webhooks, or to those with these NAMES."""
    settings = load_config(config)
    known = [*settings.alerts.notify, *settings.alerts.webhooks]
    if not known:
        raise InputError(f"{config} has no [alerts.notify.NAME] and no [alerts.webhooks.NAME]")
    if strangers := [name for name in names if name not in known]:
        raise InputError(f"{config} has no recipient {strangers[0]!r}, but {', '.join(known)}")
    problems = send_tests(settings, names or known)
    if as_json:
        print_json([{"channel": channel, "problem": problem} for channel, problem in problems.items()])
    else:
        print_table(("channel", "outcome"), [(name, problem or "sent") for name, problem in problems.items()])
    if any(problems.values()):
        raise SystemExit(1)
