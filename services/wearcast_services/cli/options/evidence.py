"""What ``rates``, ``life`` and ``reliability`` share: beliefs as flags, and errors that name a line."""

import tomllib
from collections.abc import Sequence
from typing import Any, TypeVar

import click

from wearcast import InputError, Summary
from wearcast.reliability import Combined
from wearcast.reliability.checks import LARGEST, SMALLEST
from wearcast.reliability.evidence.conflict import CURVES, Curves
from wearcast_services.cli.render.output import note
from wearcast_services.cli.render.push import Gauge
from wearcast_services.config.loading import convert

_Stated = TypeVar("_Stated")
STATISTICS = ("mean", "p05", "p50", "p95")


class _Number(click.ParamType):
    """Unlike click's own ranges, this refuses nan."""

    name = "number"

    def __init__(self, low: float, high: float, wanted: str) -> None:
        self.low, self.high, self.wanted = low, high, wanted

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        number: float = click.FLOAT.convert(value, param, ctx)
        if not self.low <= number <= self.high:
            self.fail(f"it must be {self.wanted}, not {value}", param, ctx)
        return number


positive = _Number(SMALLEST, LARGEST, "a finite number above zero")
non_negative = _Number(0, LARGEST, "a finite number, zero or more")
probability = _Number(SMALLEST, 1 - 1e-15, "above 0 and below 1")
percent = _Number(1e-12, 100 - 1e-12, "above 0 and below 100")


def _curves(context: click.Context, parameter: click.Parameter, texts: tuple[str, ...]) -> Curves:
    curves = {}
    for kind, _, pair in (text.rpartition("=") for text in texts):
        try:
            m, n = map(float, pair.split(","))
        except ValueError:
            raise click.BadParameter(f"it takes M,N or KIND=M,N, as in expert=3,1.29, not {pair!r}") from None
        curves[kind.strip().casefold()] = (m, n)
    return {**dict.fromkeys(CURVES, curves[""]), **curves} if "" in curves else curves


curve_option = click.option(
    "--curve",
    "curves",
    multiple=True,
    metavar="[KIND=]M,N",
    callback=_curves,
    help="The discount curve of one kind of source, or of all. Repeatable.",
)
protect_option = click.option(
    "--protect-field", is_flag=True, help="Never discount sources of the kind 'field'."
)
threshold_option = click.option(
    "--threshold",
    type=probability,
    default=0.05,
    show_default=True,
    help="Sources conflict below this consistency.",
)


def stated(text: str, kind: type[_Stated], flag: str, bare: Sequence[str] = ()) -> _Stated:
    """``key=value, ...`` with the keys of fleet.toml, or just numbers for the keys in ``bare``."""
    try:
        if bare and "=" not in text:
            document = dict(zip(bare, map(float, text.split(",")), strict=True))
        else:
            document = tomllib.loads(f"stated = {{{text}}}")["stated"]
    except (ValueError, RecursionError):
        forms = [",".join(bare).upper()] if bare else []
        wanted = " or ".join([*forms, "'key=value, key=value' as in TOML (0.5, not .5; text in quotes)"])
        raise InputError(f"{flag} takes {wanted}, not {text!r}") from None
    return convert(document, kind, flag)


def note_conflict(
    result: Combined[Any], kinds: Sequence[str | None], adjusted: bool, about: str = ""
) -> None:
    if result.conflict:
        advice = "" if adjusted else " --adjust discounts the odd ones."
        note(f"{about}The sources conflict (consistency {result.consistency:.2g}).{advice}")
    if adjusted and any(k == "field" and weight < 1 for k, weight in zip(kinds, result.weights, strict=True)):
        note(f"{about}Field evidence was discounted, which can hide a real decline; see --protect-field.")


def cells(summary: Summary | None, order: Sequence[str] = STATISTICS) -> list[float | None]:
    return [getattr(summary, name, None) for name in order]


def summary_gauges(name: str, description: str, summary: Summary | None, **labels: str) -> list[Gauge]:
    pairs = zip(STATISTICS, cells(summary), strict=True)
    return [Gauge(name, description, value, {**labels, "statistic": statistic}) for statistic, value in pairs]
