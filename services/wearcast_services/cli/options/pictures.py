"""``--plot FILE``, which saves the picture that the library's ``plot()`` draws."""

from pathlib import Path

import click

from wearcast._types import Figure
from wearcast.io.report import listing
from wearcast_services.cli.render.output import note

_KINDS = (".png", ".svg", ".pdf")


def _checked(context: click.Context, parameter: click.Parameter, path: Path | None) -> Path | None:
    """Before the work, not after."""
    if path and path.suffix.lower() not in _KINDS:
        raise click.UsageError(f"--plot takes a {listing(_KINDS)} file")
    if path and not path.parent.is_dir():
        raise click.UsageError("the folder for --plot doesn't exist")
    return path


plot_option = click.option(
    "--plot",
    "picture",
    type=click.Path(dir_okay=False, path_type=Path),
    callback=_checked,
    help="Draw the result: .png, .svg or .pdf.",
)


def save_picture(figure: Figure, path: Path) -> None:
    figure.savefig(path)
    note(f"Wrote {path}")
