"""``wearcast predict``."""

from pathlib import Path
from typing import Any

import click

from wearcast._errors import require_non_negative, require_positive
from wearcast.io.options import ReadOptions
from wearcast.prognostics import Explanation, RemainingLife, Unit, explain, load_model, predict
from wearcast.prognostics.predictions import NO_BASIS
from wearcast_services.cli.options.files import existing_file, file_options
from wearcast_services.cli.options.histories import load_history
from wearcast_services.cli.options.pictures import plot_option, save_picture
from wearcast_services.cli.options.training import context_options, note_method, note_unread
from wearcast_services.cli.render.output import json_option, print_json, print_table
from wearcast_services.cli.render.push import Gauge, push, push_option

_SHOWN = 3


@click.command()
@click.argument("model", type=existing_file)
@click.argument("readings", type=existing_file)
@click.option("--cap", type=float, metavar="N", help="Also give the mean of min(RUL, N).")
@click.option(
    "--within",
    "horizons",
    type=float,
    multiple=True,
    metavar="H",
    help="Also give P(failure within H). Repeatable.",
)
@click.option(
    "--explain", "with_reasons", is_flag=True, help="Add similar past units and the sensors' shares."
)
@context_options
@plot_option
@json_option
@push_option
@file_options
def command(
    model: Path,
    readings: Path,
    cap: float | None,
    horizons: tuple[float, ...],
    with_reasons: bool,
    alarms: tuple[Path, ...],
    equipment: tuple[Path, ...],
    picture: Path | None,
    as_json: bool,
    gateway: str | None,
    options: ReadOptions,
) -> None:
    """Give the remaining life (RUL) of each unit in READINGS, after its last row."""
    if cap is not None:
        require_positive(cap=cap)
    for horizon in horizons:
        require_non_negative(within=horizon)
    trained = load_model(model)
    note_method(trained.method)
    note_unread(trained, alarms, equipment)
    history = load_history(readings, options, running=True, ongoing=True, alarms=alarms, equipment=equipment)
    lives = predict(trained, history)
    answers = [_answer(unit, life, cap, horizons) for unit, life in zip(history.units, lives, strict=True)]
    if with_reasons:
        for answer, reasons in zip(answers, explain(trained, history), strict=True):
            answer |= _reasons(reasons)
    if as_json:
        print_json(answers)
    else:
        rows = [_row(answer) for answer in answers]
        print_table(list(rows[0]), [list(row.values()) for row in rows])
    if picture:
        save_picture(lives.plot(), picture)
    gauges = (
        Gauge(
            "rul",
            "Remaining life, in units of usage.",
            getattr(a["rul"], s),
            {"asset": a["asset"], "stat": s},
        )
        for a in answers
        if a["rul"]
        for s in ("mean", "p05", "p50", "p95")
    )
    push(gateway, "predict", gauges)


def _answer(
    unit: Unit, life: RemainingLife | None, cap: float | None, horizons: tuple[float, ...]
) -> dict[str, Any]:
    answer: dict[str, Any] = {
        "asset": unit.name,
        "usage": unit.life,
        "rul": life and life.summary(),
        "rul_basis": life and life.basis,
        "health": life and life.health,
        "rul_warnings": life.warnings if life else (NO_BASIS,),
    }
    if cap is not None:
        answer["capped_mean"] = life and life.capped_mean(cap)
    if horizons:
        answer["failure_within"] = {f"{h:.15g}": life and life.failure_within(h) for h in horizons}
    return answer


def _reasons(reasons: Explanation) -> dict[str, Any]:
    similar = [
        {"name": u.name, "weight": u.weight, "life": u.life, "failed": u.failed} for u in reasons.similar
    ]
    return {"similar": similar, "shares": reasons.shares, "signs": reasons.signs}


def _row(answer: dict[str, Any]) -> dict[str, Any]:
    rul = answer["rul"]
    row = {"asset": answer["asset"], "usage": answer["usage"], "RUL": rul and rul.mean}
    row |= {"5 %": rul and rul.p05, "median": rul and rul.p50, "95 %": rul and rul.p95}
    if "capped_mean" in answer:
        row["capped"] = answer["capped_mean"]
    row |= {f"P(≤{horizon})": chance for horizon, chance in answer.get("failure_within", {}).items()}
    row |= {"health": answer["health"], "basis": answer["rul_basis"]}
    if "similar" in answer:
        row["most like"] = ", ".join(unit["name"] for unit in answer["similar"][:_SHOWN])
        shares = list(answer["shares"].items())[:_SHOWN]
        row["decline from"] = ", ".join(f"{sensor} {share:.0%}" for sensor, share in shares)
        row["signs"] = "; ".join(answer["signs"])
    return row | {"warnings": "; ".join(answer["rul_warnings"])}
