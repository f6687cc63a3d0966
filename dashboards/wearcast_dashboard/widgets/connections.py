"""The Data page's live sources, and the notifications that did not get through."""

import streamlit as st

from wearcast_dashboard import words
from wearcast_dashboard.api import Api, Json
from wearcast_dashboard.widgets.markup import badge, code, heading, join, notice, stacked, table

_TYPES = {"mqtt": "MQTT", "sparkplug": "Sparkplug B", "opcua": "OPC UA", "sql": "SQL", "kafka": "Kafka"}
_TAGS_SHOWN, _GAPS_SHOWN, _REFUSALS_SHOWN = 3, 5, 10


def show_connections(api: Api) -> None:
    with st.container():
        if sources := api.get("sources")["items"]:
            _sources(sources)
    with st.container():
        _notifications(api.get("refused", limit=_REFUSALS_SHOWN))


def _sources(sources: list[Json]) -> None:
    heading("Sources", "The plant's systems that are read live.")
    table("Sources", [_row(source) for source in sources])
    gaps = [gap | {"source": source["name"]} for source in sources for gap in source["gaps"]]
    rows = [
        {
            "Gap in": gap["source"],
            "From": words.moment(gap["from"]),
            "To": words.moment(gap["to"]),
            "Why": gap["reason"],
        }
        for gap in sorted(gaps, key=lambda gap: gap["to"], reverse=True)[:_GAPS_SHOWN]
    ]
    if rows:
        table("Latest gaps", rows)


def _row(source: Json) -> Json:
    tags, last = (
        sorted(source["unmapped"], key=source["unmapped"].get, reverse=True),
        source["last_message_at"],
    )
    name: str = source["type"]
    state = badge("good", "Connected") if source["connected"] else badge("critical", "Down")
    unreadable = f"{source['unreadable']:,} unreadable" if source["unreadable"] else ""
    more = f"and {len(tags) - _TAGS_SHOWN} more" if len(tags) > _TAGS_SHOWN else ""
    return {
        "Source": stacked(source["name"], _TYPES.get(name, name)),
        "State": stacked(state, join([f"since {words.moment(source['since'])}", source["problem"]], ": ")),
        "Last message": words.ago(last) if last else "None yet",
        "Messages": stacked(f"{source['messages']:,}", unreadable),
        "Tags that map to nothing": stacked(join(code(tag) for tag in tags[:_TAGS_SHOWN]), more)
        if tags
        else "None",
        "Gaps": f"{source['gap_count']:,}",
    }


def _notifications(refused: Json) -> None:
    if not (refused["items"] or refused["problems"]):
        return
    heading("Notifications that did not get through")
    for channel, problem in refused["problems"].items():
        notice("warning", f"{channel}: {problem}. Its messages are kept.")
    rows = [
        {
            "Set aside": words.moment(item["refused_at"]),
            "To": item["channel"],
            "Why": item["reason"],
            "Message": item["text"],
        }
        for item in refused["items"]
    ]
    if rows:
        table("Refused notifications", rows)
    if refused["total"] > len(rows):
        notice("quiet", f"These are the latest of {refused['total']:,}.")
