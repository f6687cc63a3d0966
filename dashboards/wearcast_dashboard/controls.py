"""Filters, pagers and actions. Filters live in the page's address, so a link or a reload keeps them."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import streamlit as st

from wearcast_dashboard.api import Api, ApiError, Json
from wearcast_dashboard.markup import hint
from wearcast_dashboard.words import sentence

_MOST_TYPES = 1000
_OUTCOME, _NEWS_SECONDS = "outcome", 120


class Outcome(NamedTuple):
    worked: bool
    text: str


def component_types(api: Api) -> list[Json]:
    types: list[Json] = api.get("component-types", limit=_MOST_TYPES)["items"]
    return types


def search_box(placeholder: str = "Part of an asset's name") -> str:
    text = st.text_input(
        "Search", key="search", bind="query-params", placeholder=placeholder, icon=":material/search:"
    )
    return text.strip()


def type_filter(names: list[str]) -> str | None:
    return st.selectbox(
        "Component type", names, None, key="type", bind="query-params", placeholder="All types"
    )


def choose(label: str, key: str, options: list[str], default: str | None = None) -> str:
    """One of the options, named in the address even if it is the default: defaults change with the data."""
    chosen = st.query_params.get(key)
    if chosen is None or chosen not in options:
        chosen = st.query_params[key] = default or options[0]
    widget = f"choose {key}"

    def follow() -> None:
        st.query_params[key] = st.session_state[widget]

    st.session_state[widget] = chosen
    st.selectbox(label, options, key=widget, on_change=follow, width=320)
    return chosen


def choose_type(types: list[Json]) -> str:
    """Those with a sensor model have the most to show."""
    first = min(types, key=lambda report: (report["model_version"] is None, not report["components"]))
    return choose("Component type", "type", [report["type"] for report in types], first["type"])


def paged(api: Api, size: int, *path: str, **query: Any) -> tuple[Json, Callable[[], None]]:
    """The page of a list that the visitor is on, and a function that draws its pager.

    Other filters start again at the first page.
    """
    key, filters = f"page of {path[-1]}", (path, query)
    if st.session_state.get(f"{key} under") != filters:
        st.session_state[key], st.session_state[f"{key} under"] = 1, filters
    number = st.session_state.get(key, 1)
    answer = api.get(*path, limit=size, offset=(number - 1) * size, **query)
    pages = max(-(-answer["total"] // size), 1)
    if number > pages:  # the list has shrunk
        number = st.session_state[key] = pages
        answer = api.get(*path, limit=size, offset=(number - 1) * size, **query)

    def pager() -> None:
        if pages > 1:
            with st.container(horizontal=True, vertical_alignment="center"):
                st.pagination(pages, key=key)
                first = (number - 1) * size
                hint(f"{first + 1:,} to {first + len(answer['items']):,} of {answer['total']:,}")

    return answer, pager


def attempt(place: str, action: Callable[[], str]) -> None:
    """Run a button's action, and keep what it says, or why it failed, for ``outcome``."""
    try:
        result = Outcome(True, action())
    except ApiError as error:
        lead = "The service didn't confirm it." if error.status is None else "That didn't work."
        result = Outcome(False, f"{lead} {sentence(str(error))}")
    st.session_state[_OUTCOME] = place, time.monotonic(), result


def outcome(place: str, once: bool = False) -> Outcome | None:
    """Of the latest action there, while it is still news."""
    where, when, result = st.session_state.get(_OUTCOME, (None, 0.0, None))
    if where != place or time.monotonic() - when > _NEWS_SECONDS:
        return None
    if once:
        del st.session_state[_OUTCOME]
    return result if isinstance(result, Outcome) else None
