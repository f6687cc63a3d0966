"""Numbers, dates and the service's terms, as a planner would say them."""

import math
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np
import streamlit as st

from wearcast._figures import figure as figure
from wearcast_dashboard.api import Json
from wearcast_dashboard.widgets.markup import stacked

RULES = {
    "remaining_life": "Little life left",
    "failure_rate": "Fails too often",
    "reliability": "Fails too many demands",
    "mission_reliability": "Unlikely to last",
    "faulty_state": "Fault signs",
    "rising_rate": "Failing more often",
    "stuck_sensor": "Stuck sensor",
    "sensor_missing": "Sensor missing",
    "abnormal": "Abnormal",
    "sensor_limit": "Past a limit",
    "quarantined": "Can't be assessed",
    "system_reliability": "Asset unlikely to last",
    "source_down": "Source down",
    "silent_asset": "No readings",
    "conflicting_evidence": "Sources disagree",
}
_BASES = {
    "similarity": "similar past lives",
    "stack": "its readings and alarms",
    "age": "age alone",
    "degradation": "its own wear trend",
}
WARNINGS = {
    "unlike any unit in the library": "its readings look like no past life that the model knows",
    "older than any unit in the library": "it has already outlived every part that the model learned from",
    "past the level at which units failed": "it is more worn than other parts were when they failed",
    "the index has reached its limit": "its wear has already reached the limit",
    "no reading for a long while, so the index is carried forward": "it hasn't been measured for a while",
    "so few parts have failed that the prior says more than the record": (
        "so few parts have failed that this is more assumption than record"
    ),
}
VERDICTS = {"real_fault": "A real fault", "false_alarm": "A false alarm", "expected": "Expected"}
FINDINGS = {"worn": "It was worn or faulty", "failed": "It had failed", "sound": "Nothing was wrong with it"}
RANGE = "90 % range"


def exact(value: float) -> str:
    """For what was recorded, not estimated."""
    return f"{value:,.2f}".rstrip("0").rstrip(".")


def reading(value: float) -> str:
    """A sensor's value or limit, to six digits."""
    if abs(value) >= 1e5:
        return f"{value:,.0f}"
    whole, point, rest = np.format_float_positional(abs(value), 6, fractional=False, trim="-").partition(".")
    return f"{'-' * (value < 0)}{int(whole):,}{point}{rest}"


def share(part: float) -> str:
    """Of things that were counted, so it may be none or all."""
    return percent(part) if 0 < part < 1 else f"{100 * part:.0f} %"


def percent(chance: float) -> str:
    """An estimate is never rounded to a certainty."""
    return "under 1 %" if chance < 0.01 else "over 99 %" if chance > 0.99 else f"{100 * chance:.0f} %"


def fine_percent(chance: float, like: float | None = None) -> str:
    """With enough nines to tell reliabilities apart; or with as many places as ``like`` would have."""
    doubt = 1 - (chance if like is None else like)
    places = min(max(math.ceil(-math.log10(max(doubt, 1e-9))) - 1, 0), 4)
    highest = 100 - 10**-places
    return f"{'over ' * (100 * chance > highest)}{min(100 * chance, highest):.{places}f} %"


def between(low: float, high: float | None, unit: str = "") -> str:
    """With no ``high``, the range has no upper end."""
    return (
        f"at least {figure(low)} {unit}".strip() if high is None else _ends(figure(low), figure(high), unit)
    )


def share_between(low: float, high: float) -> str:
    return _ends(f"{100 * low:.0f}", f"{100 * high:.0f}", "%")


def _ends(low: str, high: str, unit: str) -> str:
    if low != high:
        return f"{low} to {high} {unit}".strip()
    return f"{'' if low.startswith('over') else 'about '}{low} {unit}".strip()


def span(estimate: Json, unit: str = "", scale: float = 1) -> str:
    return between(scale * estimate["p05"], scale * estimate["p95"], unit)


def chance_span(estimate: Json) -> str:
    if estimate["p95"] < 0.01:
        return "all under 1 %"
    low, high = (fine_percent(estimate[end], estimate["mean"]).removesuffix(" %") for end in ("p05", "p95"))
    return _ends(low, high, "%")


def ranged(estimate: Json | None, unit: str = "", scale: float = 1) -> str:
    """The median over its range, for a table's cell."""
    if estimate is None:
        return ""
    return stacked(f"{figure(scale * estimate['p50'])} {unit}".strip(), span(estimate, scale=scale))


def ranged_chance(estimate: Json | None) -> str:
    return "" if estimate is None else stacked(fine_percent(estimate["mean"]), chance_span(estimate))


def rate_scale(rate: float) -> float:
    """So much usage that the rate reads as 1 to 10 failures."""
    return float(10 ** min(max(math.ceil(-math.log10(max(rate, 1e-12))), 0), 12))


def rate_bound(report: Json, unit: str) -> str:
    """All that a record with no failure supports."""
    return f"fewer than one failure in {figure(1 / report['rate_bound'])} {unit}"


def count(number: float, noun: str, plural: str = "") -> str:
    return f"{exact(number)} {noun if number == 1 else plural or noun + 's'}"


def failures(number: float) -> str:
    return count(number, "failure") if number else "No failure"


def money(amount: float, currency: str) -> str:
    return f"{figure(amount)}\N{NO-BREAK SPACE}{currency}".strip()


def rule(name: str) -> str:
    return RULES.get(name, name)


def warning(text: str) -> str:
    return WARNINGS.get(text, text)


def attribute(name: str, value: object) -> str:
    """As in "line 2", and not "line Line 2"."""
    return str(value) if name in str(value).lower() or name == "site" else f"{name} {value}"


def basis(name: str | None) -> str:
    return _BASES.get(name or "", name or "")


def sentence(text: str) -> str:
    return text and text[0].upper() + text[1:] + ("" if text.endswith((".", "?")) else ".")


def day(iso: str, today: str | None = None) -> str:
    when, now = date.fromisoformat(iso), date.fromisoformat(today) if today else date.today()
    near = {0: "Today", 1: "Tomorrow"}.get((when - now).days)
    year = f" {when.year}" if abs((when - now).days) > 180 else ""
    return near or f"{when:%a} {when.day} {when:%b}{year}".replace(" ", "\N{NO-BREAK SPACE}")


def zone() -> tzinfo:
    """The visitor's."""
    try:
        return ZoneInfo(st.context.timezone or "")
    except (ValueError, KeyError, OSError):
        return timezone(-timedelta(minutes=st.context.timezone_offset or 0))


def moment(iso: str) -> str:
    when = datetime.fromisoformat(iso)
    if 1 < when.year < 9999:
        when = when.astimezone(zone())
    return f"{when.day} {when:%b %Y, %H:%M}"


def ago(iso: str) -> str:
    seconds = (datetime.now(UTC) - datetime.fromisoformat(iso)).total_seconds()
    for unit, length in (("year", 365.25 * 86400), ("day", 86400), ("hour", 3600), ("minute", 60)):
        if seconds >= length:
            return f"{count(seconds // length, unit)} ago"
    return "just now"
