"""Filters whose values live in the page's address, so that a link, a reload or the Back button keeps them.

Streamlit's own binding carries a value on to other pages, where a forgotten search would hide alerts.
"""

from collections.abc import Sequence
from typing import Any

import streamlit as st

from wearcast_dashboard.api import Json
from wearcast_dashboard.widgets.markup import SCOPE


def choose_scope(attributes: list[Json]) -> dict[str, str]:
    """The site, line and criticality, where the fleet has any. These do carry on to other pages."""
    values = {each["name"]: sorted(entry["value"] for entry in each["values"]) for each in attributes}
    chosen = {
        name: st.selectbox(
            name.capitalize(), values[name], None, key=name, placeholder="All", width=200, bind="query-params"
        )
        for name in SCOPE
        if values.get(name)
    }
    return {name: value for name, value in chosen.items() if value}


def _bound(name: str, value: object) -> dict[str, Any]:
    """A widget's arguments, for it to show that value and write its changes to the address."""
    key = (
        f"filter {name} on {st.context.url}"  # another page's widget would start empty, whatever the key held
    )

    def follow() -> None:
        if changed := st.session_state[key]:
            st.query_params[name] = "true" if changed is True else changed
        else:
            st.query_params.pop(name, None)

    if key not in st.session_state or st.session_state[key] != value:  # else it would wipe half-typed text
        st.session_state[key] = value
    return {"key": key, "on_change": follow}


def _given(name: str, options: Sequence[str]) -> str | None:
    return value if (value := st.query_params.get(name)) in options else None


def search_box(placeholder: str = "Part of an asset's name") -> str:
    text = st.query_params.get("search", "")
    st.text_input("Search", placeholder=placeholder, icon=":material/search:", **_bound("search", text))
    return text.strip()


def switch(label: str, name: str) -> bool:
    return st.toggle(label, **_bound(name, st.query_params.get(name) == "true"))


def any_of(label: str, name: str, options: Sequence[str], placeholder: str = "Any") -> str | None:
    chosen = _given(name, options)
    st.selectbox(label, options, None, placeholder=placeholder, **_bound(name, chosen))
    return chosen


def owner_filter(people: Sequence[str]) -> str | None:
    return any_of("Owner", "owner", people, "Anyone") if people else None


def type_filter(names: Sequence[str]) -> str | None:
    return any_of("Component type", "type", names, "All types")


def view_of(label: str, name: str, options: Sequence[str], hint: str) -> str:
    """The options are Markdown, so they must be our own words."""
    chosen = _given(name, options) or options[0]
    st.segmented_control(label, options, required=True, help=hint, **_bound(name, chosen))
    return chosen


def one_of(label: str, name: str, options: Sequence[str], default: str, subject: str = "") -> str:
    """The first default for a ``subject`` is kept, so that a refresh can't change what is being looked at."""
    shown_for, shown = st.session_state.get(f"shown {name}", (None, None))
    chosen = _given(name, options) or (shown if shown_for == subject and shown in options else default)
    st.session_state[f"shown {name}"] = subject, chosen
    st.selectbox(label, options, width=320, **_bound(name, chosen))
    return str(chosen)


def choose_type(types: list[Json]) -> str:
    """Those with a sensor model have the most to show."""
    first = min(types, key=lambda report: (report["model_version"] is None, not report["components"]))
    return one_of("Component type", "type", [report["type"] for report in types], first["type"])
