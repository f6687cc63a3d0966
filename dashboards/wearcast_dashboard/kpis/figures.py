"""How the KPIs read in tiles and tables. One that the record can't support is never shown as a number."""

from collections.abc import Sequence
from datetime import date

from wearcast_dashboard import words
from wearcast_dashboard.api import Json
from wearcast_dashboard.widgets.cells import asset_of
from wearcast_dashboard.widgets.markup import Tile, badge, heading, hint, notice, stacked, table, tiles
from wearcast_dashboard.words import figure

_UNKNOWN = "Not known"
_HINTS = {
    "MTBF": f"hours, {words.RANGE}",
    "MTTR": f"hours, {words.RANGE}",
    "Downtime": "hours",
    "Planned work": "share of all jobs",
}
_PARTS_SHOWN = 3


def headline(kpis: Json) -> None:
    reasons = {name: words.sentence(why).rstrip(".") for name, why in kpis["reasons"].items()}
    mtbf, mttr, availability = _mtbf(kpis, "hours"), _mttr(kpis, "hours"), _availability(kpis)
    jobs = f"{kpis['planned']:,} of {words.count(kpis['planned'] + kpis['failures'], 'job')}"
    share = kpis["planned_share"]
    tiles(
        Tile("Failures", f"{kpis['failures']:,}", f"among {words.count(kpis['assets'], 'asset')}"),
        Tile("Mean time between failures", mtbf[0] or _UNKNOWN, _ranged(mtbf[1]) or reasons["mtbf"]),
        Tile("Mean time to repair", mttr[0] or _UNKNOWN, _ranged(mttr[1]) or reasons["mttr"]),
        Tile(
            "Availability",
            availability or _UNKNOWN,
            reasons.get("availability")
            or f"{figure(kpis['downtime'])} of {figure(kpis['hours'])} hours down",
        ),
        Tile(
            "Planned work",
            _UNKNOWN if share is None else words.share(share),
            reasons.get("planned_share", jobs),
        ),
    )
    for remark in _remarks(kpis):
        hint(remark)


def _remarks(kpis: Json) -> list[str]:
    remarks, untimed = [], words.count(kpis["untimed_failures"], "failure")
    if kpis["mtbf"] is None and kpis["mtbf_interval"]["p05"] is not None:
        remarks.append(
            f"Nothing failed in {figure(kpis['uptime'])} hours, so the record shows only that the mean time "
            "between failures is at least this long, with 95 % confidence."
        )
    if (ends := kpis["availability_interval"])["p05"] is not None:
        spread = words.chance_span({"mean": kpis["availability"], **ends})
        remarks.append(f"If the fleet goes on like this, its availability will be {spread} ({words.RANGE}).")
    if kpis["untimed_failures"] and kpis["availability"] is None:
        remarks.append(
            f"No time to repair is on record for {untimed}. To get MTTR and availability, record each "
            "failure when it happens, and its repair or replacement when the asset is back."
        )
    elif kpis["untimed_failures"]:
        remarks.append(
            f"No time to repair is on record for {untimed}. Availability takes each as an average repair."
        )
    unrepaired = kpis["failures"] - kpis["repairs"] - kpis["untimed_failures"]
    if unrepaired and kpis["availability"] is not None:
        remarks.append(
            f"No repair is on record yet for {words.count(unrepaired, 'failure')}. "
            "A failed part counts as out of action until it is repaired, replaced or retired."
        )
    if meter := kpis["by_meter"]:
        shown = _mtbf(meter, meter["unit"])
        spread = f" ({_ranged(shown[1])})" * bool(shown[1])
        remarks.append(f"By the assets' meters, the mean use between failures is {shown[0].lower()}{spread}.")
    if kpis["undated_failures"]:
        remarks.append(
            f"No date is known for {words.count(kpis['undated_failures'], 'failure')}, so no month has them."
        )
    if guessed := kpis["failures_dated_by_meter"]:
        remarks.append(
            f"The meter had to give the date of {words.count(guessed, 'failure')}, which is rough."
        )
    return remarks


def figures_table(name: str, header: str, rows: Sequence[tuple[str, Json]]) -> None:
    """Each row is a label and its KPIs."""
    table(name, [{header: label, **_cells(kpis)} for label, kpis in rows], _HINTS)


def periods_table(kpis: Json) -> None:
    rows = [(period_name(period["start"], kpis["period"]), period) for period in reversed(kpis["periods"])]
    figures_table("By period", kpis["period"].capitalize(), rows)


def groups_table(kpis: Json) -> None:
    rows = [
        (stacked(group["value"] or "Not stated", words.count(group["assets"], "asset")), group)
        for group in kpis["groups"]
    ]
    figures_table("By attribute", f"By {kpis['by']}", rows)
    if more := kpis["groups_total"] - len(rows):
        hint(f"And {more:,} more, with fewer failures.")


def bad_actors(kpis: Json) -> None:
    heading("Bad actors", "The assets that failed most. Some must come first by chance alone.")
    rows = [
        {
            "Asset": asset_of(actor),
            "Failures": stacked(
                f"{actor['failures']:,}",
                (actor["beyond_chance"] and badge("warning", "More than chance")) or "",
            ),
            "Expected": "" if (usual := actor["expected_failures"]) is None else figure(usual),
            "MTBF": stacked(*_mtbf(actor)),
            # Where most repairs are untimed, the odd one that seems timed is likelier a gap in the log.
            "Downtime": _downtime(actor) if kpis["downtime"] is not None else "",
            "What failed": _parts(actor["components"]),
        }
        for actor in kpis["bad_actors"]
    ]
    if rows:
        table("Bad actors", rows, _HINTS | {"Expected": "at the others' rate"})
    else:
        notice("good", "Nothing failed in this period.")


def period_name(start: str, period: str) -> str:
    day = date.fromisoformat(start)
    names = {"year": str(day.year), "quarter": f"Q{(day.month + 2) // 3} {day.year}", "month": f"{day:%b %Y}"}
    return names.get(period, f"{day.day} {day:%b %Y}")


def _cells(kpis: Json) -> dict[str, str]:
    if not (kpis["hours"] or kpis["failures"] or kpis["planned"]):
        return {**dict.fromkeys(_cells_of(kpis), ""), "Failures": "No record"}
    return _cells_of(kpis)


def _cells_of(kpis: Json) -> dict[str, str]:
    share, jobs = kpis["planned_share"], kpis["planned"] + kpis["failures"]
    return {
        "Failures": f"{kpis['failures']:,}",
        "MTBF": stacked(*_mtbf(kpis)),
        "MTTR": stacked(*_mttr(kpis)),
        "Availability": _availability(kpis),
        "Downtime": _downtime(kpis),
        "Planned work": ""
        if share is None
        else stacked(words.share(share), f"{kpis['planned']:,} of {jobs:,}"),
    }


def _mtbf(kpis: Json, unit: str = "") -> tuple[str, str]:
    """The figure and its range."""
    ends = kpis["mtbf_interval"]
    if kpis["mtbf"] is None:
        return "" if ends["p05"] is None else f"At least {figure(ends['p05'])} {unit}".strip(), ""
    return f"{figure(kpis['mtbf'])} {unit}".strip(), words.span(ends)


def _mttr(kpis: Json, unit: str = "") -> tuple[str, str]:
    if kpis["mttr"] is None:
        return "", ""
    return f"{figure(kpis['mttr'])} {unit}".strip(), words.span(kpis["mttr_interval"])


def _availability(kpis: Json) -> str:
    share = kpis["availability"]
    return "" if share is None else words.share(share) if share in (0, 1) else words.fine_percent(share)


def _downtime(kpis: Json) -> str:
    return "" if kpis["downtime"] is None else figure(kpis["downtime"])


def _ranged(spread: str) -> str:
    return spread and f"{words.RANGE}: {spread}"


def _parts(counts: Json) -> str:
    named = [f"{name} ({count})" for name, count in counts.items()]
    return ", ".join(named[:_PARTS_SHOWN]) + ", …" * (len(named) > _PARTS_SHOWN)
