"""Data: whether events are flowing, ways to add and to correct them, and what could not be used."""

import streamlit as st

from wearcast_dashboard import words
from wearcast_dashboard.api import Json
from wearcast_dashboard.frame import Visit
from wearcast_dashboard.imports.steps import is_importing, offer_config, show_import
from wearcast_dashboard.widgets.connections import show_connections
from wearcast_dashboard.widgets.controls import paged
from wearcast_dashboard.widgets.corrections import show_corrections, show_problems
from wearcast_dashboard.widgets.markup import Tile, code, heading, notice, stacked, table, tiles, title

_PAGE, _TEXT_SHOWN = 20, 300


def show(visit: Visit) -> None:
    title("Data", "What has come in, and what couldn't be used.")
    if is_importing():  # one thing at a time
        show_import(visit)
        return
    _flow(visit.status)
    show_connections(visit.api)
    with st.container():
        show_import(visit)
    show_problems(visit)
    with st.container():
        show_corrections(visit)
    _rejected(visit)
    offer_config(visit)


def _flow(status: Json) -> None:
    events, last, waiting = status["events"], status["last_event_at"], status["assets_waiting"]
    shown = [
        Tile(
            "Last event received", words.ago(last) if last else "None yet", words.moment(last) if last else ""
        ),
        Tile(
            "Events stored",
            f"{events['accepted']:,}",
            f"{events['late']:,} came late; {words.count(events['duplicates'], 'duplicate')} ignored",
        ),
        Tile("Events rejected", f"{events['rejected']:,}", "the latest are listed below"),
        Tile(
            "Figures lag the events by",
            f"{status['assessment_delay_seconds']:,.0f} s",
            f"{words.count(waiting, 'asset')} waiting" if waiting else "all are up to date",
        ),
    ]
    if status["kafka_lag"] is not None:
        shown.append(Tile("Waiting in Kafka", f"{status['kafka_lag']:,}", "messages not yet processed"))
    tiles(*shown)
    with st.container():
        if status["reassessing"]:
            notice("quiet", "The fleet is being assessed again, with what was last learned from it.")
        for channel, backlog in status["undelivered"].items():
            if backlog:
                notice("quiet", f"Waiting to be delivered to {channel}: {words.count(backlog, 'message')}.")


def _rejected(visit: Visit) -> None:
    heading("Rejected events", "Newest first. Put them right where they came from, and send them again.")
    rejected, pager = paged(visit.api, _PAGE, "rejected")
    rows = [
        {
            "Received": stacked(words.moment(item["received_at"]), f"{item['source']}, line {item['line']}"),
            "Why": item["error"],
            "What was sent": code(item["text"][:_TEXT_SHOWN] + "…" * (len(item["text"]) > _TEXT_SHOWN)),
        }
        for item in rejected["items"]
    ]
    if rows:
        table("Rejected events", rows)
    else:
        notice("good", "None.")
    pager()
