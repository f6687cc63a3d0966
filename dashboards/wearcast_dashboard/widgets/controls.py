"""Paged lists, and what came of a button's action."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import streamlit as st

from wearcast_dashboard.api import Api, ApiError, Json
from wearcast_dashboard.widgets.markup import hint, label, notice
from wearcast_dashboard.words import sentence

_MOST_LISTED = 1000
_OUTCOME, _NEWS_SECONDS = "outcome", 120


class Outcome(NamedTuple):
    worked: bool
    text: str


def component_types(api: Api, **scope: str) -> list[Json]:
    types: list[Json] = api.get("component-types", limit=_MOST_LISTED, **scope)["items"]
    return types


def people(api: Api) -> list[str]:
    """Those who have a token or have owned something, with the visitor first."""
    names = [person["name"] for person in api.get("people", limit=_MOST_LISTED)["items"]]
    return sorted(names, key=lambda name: name != api.person)


def owner_box(names: list[str], key: str) -> None:
    st.selectbox("Owner", names, None, key=key, placeholder="Choose or type a name", accept_new_options=True)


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


def outcome(place: str) -> Outcome | None:
    """Of the latest action there, while it is still news."""
    where, when, result = st.session_state.get(_OUTCOME, (None, 0.0, None))
    if where != place or time.monotonic() - when > _NEWS_SECONDS:
        return None
    return result if isinstance(result, Outcome) else None


def show_outcome(place: str) -> None:
    with st.container():
        if (result := outcome(place)) is not None:
            notice("good" if result.worked else "warning", result.text)


def toast_outcome(place: str) -> None:
    """For a list with buttons, where a notice of success would move the next ones from under the pointer."""
    with st.container():
        if (result := outcome(place)) and result.worked:
            del st.session_state[_OUTCOME]
            st.toast(label(result.text))
        elif result:
            notice("warning", result.text)
