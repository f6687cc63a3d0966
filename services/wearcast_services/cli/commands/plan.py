"""``wearcast plan``."""

from contextlib import closing
from datetime import date
from pathlib import Path
from typing import Any

import click

from wearcast import InputError
from wearcast._figures import figure
from wearcast_services.cli.options.store import open_local, store_option, url_option
from wearcast_services.cli.render.output import json_option, note, print_json, print_table, show
from wearcast_services.cli.render.push import Gauge, push, push_option
from wearcast_services.client import Client
from wearcast_services.engine.alerts.wording import percent
from wearcast_services.engine.report import Json
from wearcast_services.planning.export import plan_calendar, plan_csv
from wearcast_services.planning.report import make_plan
from wearcast_services.planning.request import parse_request
from wearcast_services.runtime.learning.registry import ModelRegistry

_MOST_ROWS = 50
_OF_SPARES = ("needed", "on_hand", "on_order", "order_now", "basis")
_new_file = click.Path(dir_okay=False, path_type=Path)
_MOVES = {"pushed_back": "pushed back", "brought_forward": "brought forward", "no_room": "no room"}


@click.command()
@store_option
@url_option
@click.option("--horizon-days", metavar="N", help="How far ahead to plan.")
@click.option("--weekly-capacity", metavar="N", help="Replacements a week; 0 for no limit.")
@click.option("--service-level", metavar="P", help="The chance that the spares suffice, such as 0.95.")
@click.option("--grouping-saving", metavar="SHARE", help="Planned cost saved when the asset stops anyway.")
@click.option("--planned-cost", multiple=True, metavar="[TYPE=]COST", help="Of one planned replacement.")
@click.option("--failure-cost", multiple=True, metavar="[TYPE=]COST", help="Of one failure, all told.")
@click.option("--lead-time", multiple=True, metavar="[TYPE=]USAGE", help="The notice that work needs.")
@click.option("--type", metavar="TYPE", help="List only this component type.")
@click.option("--attribute", multiple=True, metavar="NAME=VALUE", help="Only such assets, as in site=North.")
@click.option("--later", is_flag=True, help="Also list components that aren't due within the horizon.")
@click.option("--csv", "csv_file", type=_new_file, help="Write the work to this CSV file.")
@click.option("--ics", "ics_file", type=_new_file, help="Write the work to this iCalendar file.")
@json_option
@push_option
def command(
    store: str,
    url: str | None,
    csv_file: Path | None,
    ics_file: Path | None,
    as_json: bool,
    gateway: str | None,
    attribute: tuple[str, ...],
    **flags: Any,
) -> None:
    """Say what to service, when, and which spares to order. Flags override the fleet's config."""
    report = _fetch(store, url, _query(flags), _wanted(attribute))
    for path, encode in ((csv_file, plan_csv), (ics_file, plan_calendar)):
        if path is not None:
            path.write_bytes(encode(report))
            note(f"Wrote {path}.")
    if as_json:
        print_json(report)
    else:
        _print(report, every=flags["later"])
    gauges = [Gauge(name, f"The plan's total `{name}`.", value) for name, value in report["totals"].items()]
    gauges += [Gauge("spares", "Parts needed.", s["needed"], {"type": s["type"]}) for s in report["spares"]]
    push(gateway, "plan", gauges)


def _query(flags: dict[str, Any]) -> dict[str, str]:
    query = {}
    for name, given in flags.items():
        if isinstance(given, tuple):
            for type_name, _, value in (text.rpartition("=") for text in given):
                query[f"{name}.{type_name}" if type_name else name] = value
        elif given is not None:
            query[name] = str(given)
    return query


def _wanted(pairs: tuple[str, ...]) -> dict[str, list[str]]:
    wanted: dict[str, list[str]] = {}
    for name, equals, value in (pair.partition("=") for pair in pairs):
        if not (name and equals):
            raise InputError("--attribute takes NAME=VALUE, as in site=North")
        wanted.setdefault(name, []).append(value)
    return wanted


def _fetch(store: str, url: str | None, query: dict[str, str], wanted: dict[str, list[str]]) -> Json:
    request = parse_request(query, wanted=wanted)
    if url is not None:
        filters = {f"attribute.{name}": values for name, values in wanted.items()}
        with closing(Client(url, on_wait=note)) as client:
            return client.ask("GET", "/v1/plan", "totals", params={**query, **filters, "format": "json"})
    with closing(open_local(store)) as opened:
        fleet = ModelRegistry(opened).fleet
        with opened.read() as connection:
            return make_plan(connection, fleet, request, date.today())


def _print(report: Json, *, every: bool) -> None:
    """Work that is only expected is counted by week, unless ``every`` item is asked for."""
    totals, terms = report["totals"], report["assumptions"]
    if items := [item for item in report["items"] if every or item["standing"] != "expected"]:
        headers = [
            "date",
            "asset",
            "component",
            "order by",
            "fails first",
            "a week's wait",
            "standing",
            "note",
        ]
        print_table(headers, map(_row, items[:_MOST_ROWS]))
    if len(items) > _MOST_ROWS:
        note(f"{len(items) - _MOST_ROWS:,} more; --csv or --json gives them all.")
    click.echo(
        "\n"
        * bool(items)
        + f"Committed: {totals['committed']:,}. To decide this week: {totals['proposed']:,}. "
        f"Expected besides in the next {terms['horizon_days']} days: about {figure(totals['expected'])}."
    )
    if moved := [f"{words} {totals[name]:,}" for name, words in _MOVES.items() if totals[name]]:
        cost = f"{show(totals['capacity_cost'])} {show(terms['currency'])}".rstrip()
        click.echo(f"The weekly capacity costs an expected {cost}: {', '.join(moved)}.")
    if report["spares"]:
        click.echo("\nReplacements by week:")
        weeks = [
            (w["start"], w["committed"], w["proposed"], round(w["expected"], 1)) for w in report["weeks"]
        ]
        print_table(["from", "committed", "proposed", "expected"], weeks)
        click.echo(f"\nSpares, at a service level of {100 * terms['service_level']:g} %:")
        rows = [
            (s["type"], s["demand"] and round(s["demand"]["mean"], 1), *(s[name] for name in _OF_SPARES))
            for s in report["spares"]
        ]
        print_table(
            ["type", "expected use", "needed", "on hand", "on order", "order now", "components"], rows
        )
    else:
        note("The fleet has no components yet; send it events with `wearcast send`.")
    for text in terms["notes"]:
        note(text)


def _row(item: Json) -> list[Any]:
    remarks = [] if item["action"] == "replace" else [item["action"].removeprefix("replace_")]
    if item["moved"] not in (None, "working_day"):
        remarks.append(item["moved"])
    elif item["date"] and item["date"] > item["best_date"]:
        remarks.append("held by the lead time")
    return [
        *(item[name] for name in ("date", "asset", "component", "order_by")),
        None if item["failure_first"] is None else percent(item["failure_first"]),
        None if item["cost_of_waiting"] is None else round(item["cost_of_waiting"], 2),
        " ".join(filter(None, (item["standing"], item["job"] and item["job"]["id"]))),
        ", ".join(remarks).replace("_", " "),
    ]
