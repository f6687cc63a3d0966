"""What people read: one case, a flood of them, or the day's digest."""

import os
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple
from urllib.parse import urlencode

from wearcast_services.config.alerts import SEVERITIES
from wearcast_services.engine.report import Json

DIGEST = "digest"


class Notice(NamedTuple):
    """``title`` is our own words. ``subject`` and ``lines`` hold users' names, which must stay text.

    ``tone`` is a severity, or "closed". ``key`` is the same for all news of one case.
    """

    title: str
    subject: str
    lines: list[str]
    link: str
    tone: str
    key: str
    unlisted: int = 0


def dashboard_url(stated: str | None, own: str | None = None) -> str:
    return (stated or os.environ.get("WEARCAST_DASHBOARD_URL") or own or "http://127.0.0.1:8701").rstrip("/")


def notice_of(changes: Sequence[Json], dashboard: str) -> Notice:
    """From one or more messages of the outbox. A digest always comes alone."""
    first = changes[0]
    if first["change"] == DIGEST:
        return _digest(first, dashboard)
    if len(changes) == 1:
        closed = first["change"] == "closed"
        title = f"{'Closed' if closed else first['severity'].capitalize()}: {first['rule'].replace('_', ' ')}"
        title += " (escalated)" * (first["change"] == "escalated")
        lines = [
            first["text"],
            f"Fleet: {first['fleet']}. Case {first['case']}, {first['change']} at {first['time']}.",
        ]
        link = f"{dashboard}/alerts?{urlencode({'show': 'All', 'case': first['case']})}"
        return Notice(
            title, _subject(first), lines, link, "closed" if closed else first["severity"], first["case"]
        )
    # Only a case's latest news is told, or one that has reopened could read as closed.
    latest = list({change["case"]: change for change in changes}.values())
    ranks = [*SEVERITIES, "closed"]
    tones = sorted(((_tone(change), change) for change in latest), key=lambda pair: ranks.index(pair[0]))
    counts = ", ".join(f"{count} {tone}" for tone, count in Counter(tone for tone, _ in tones).items())
    lines = [f"{tone.capitalize()}: {change['text']}" for tone, change in tones]
    title = f"{len(latest)} case{'s' * (len(latest) != 1)}: {counts}"
    return Notice(title, first["fleet"], lines, f"{dashboard}/alerts", tones[0][0], first["id"])


def _tone(change: Json) -> str:
    return "closed" if change["change"] == "closed" else str(change["severity"])


def _subject(case: Json) -> str:
    return " ".join(filter(None, (case["asset"], case["component"]))) or case["type"] or ""


def _digest(digest: Json, dashboard: str) -> Notice:
    total, shown = digest["open"], digest["cases"]
    lines = [f"In the last 24 hours, {digest['opened']} opened and {digest['closed']} closed."]
    lines += [f"{case['severity'].capitalize()}: {_subject(case)}: {case['summary']}" for case in shown]
    title = f"Daily digest: {total or 'no'} open case{'s' * (total != 1)}"
    return Notice(
        title, digest["fleet"], lines, f"{dashboard}/alerts", "info", digest["id"], total - len(shown)
    )


def one_line(text: str) -> str:
    """So that it can't start a header, or reorder what follows it."""
    return " ".join("".join(each if each.isprintable() else " " for each in text).split())


def without_mentions(text: str) -> str:
    """Chat services act on <!channel>, <at>…</at>, <users/all> and @here, however they are escaped."""
    return one_line(text).replace("<", "‹").replace(">", "›").replace("@", "@\u200b")
