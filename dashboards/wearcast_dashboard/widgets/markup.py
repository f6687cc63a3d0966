"""Text, tables and links. Whatever comes from the API is shown through these, and so stays text.

Streamlit reads labels, captions and toasts as Markdown, and finds links and emoji even in escaped text.
So names never go there. Here a ``str`` is always escaped, and only a ``Markup`` is HTML.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Literal, NamedTuple
from urllib.parse import urlencode

import streamlit as st
from markupsafe import Markup

Tone = Literal["critical", "warning", "info", "good", "quiet"]
SCOPE = ("site", "line", "criticality")
"""The attributes of the filter that follows the visitor from page to page."""
_MOST_ON_A_PHONE = 3  # columns
_LONG_CELL = 70  # characters, past which a cell takes the whole width of its card
_SIGNS: dict[Tone, str] = {"critical": "▲", "warning": "◆", "info": "●", "good": "✓", "quiet": "○"}


class Tile(NamedTuple):
    label: str
    value: str
    detail: str = ""


def tag(name: str, *content: object, kind: str = "") -> Markup:
    return Markup('<{0} class="{1}">{2}</{0}>').format(name, kind, Markup().join(map(_text, content)))


def _text(content: object) -> str:
    text = content if isinstance(content, str) else "" if content is None else str(content)
    return text.replace(" %", "\N{NO-BREAK SPACE}%")


def join(parts: Iterable[str], between: str = " ") -> Markup:
    return Markup.escape(between).join(part for part in parts if part)


def link(text: str, page: str, **query: str | None) -> Markup:
    kept = {name: st.session_state.get(name) for name in SCOPE}
    given = urlencode({name: value for name, value in (query | kept).items() if value})
    return Markup('<a class="wc-link" href="./{}?{}">{}</a>').format(page, given, text)


def asset_link(asset: str, component: str | None = None, name: str | None = None) -> Markup:
    return link(name or asset, "asset", asset=asset, component=component)


def type_link(name: str) -> Markup:
    return link(name, "types", type=name)


def badge(tone: Tone, text: str) -> Markup:
    """The shape and the word carry the meaning; the colour only repeats it."""
    return tag("span", f"{_SIGNS[tone]} {text}", kind=f"wc-badge wc-{tone}")


def stacked(main: str, detail: str) -> Markup:
    return tag("span", main, detail and tag("small", detail)) if main or detail else Markup()


def bar(share: float, text: str) -> Markup:
    filled = Markup('<span class="wc-bar"><span style="width:{:.0%}"></span></span>').format(share)
    return tag("span", filled, text, kind="wc-unbroken")


def title(text: str, detail: str = "") -> None:
    st.html(tag("h1", text, kind="wc-title") + tag("p", detail, kind="wc-hint"))


def heading(text: str, detail: str = "") -> None:
    st.html(tag("h2", text, kind="wc-heading") + (detail and tag("p", detail, kind="wc-hint")))


def say(*content: str) -> None:
    st.html(tag("p", join(content), kind="wc-text"))


def hint(*content: str) -> None:
    st.html(tag("p", join(content), kind="wc-hint"))


def code(text: str) -> Markup:
    return tag("code", text)


def notice(tone: Tone, *content: str) -> None:
    box = Markup('<div role="status" class="wc-notice wc-{}">{}</div>')
    st.html(box.format(tone, join(content)))


def tiles(*items: Tile) -> None:
    boxes = (
        tag("div", tag("small", item.label), tag("strong", item.value), tag("small", item.detail))
        for item in items
    )
    st.html(tag("div", *boxes, kind="wc-tiles"))


def table(name: str, rows: Sequence[Mapping[str, object]], hints: Mapping[str, str] | None = None) -> None:
    """The keys are the headers. A column that is empty in every row is left out.

    On a phone each row of a wide table becomes a card, in which the cells repeat their headers.
    """
    headers = [key for key in (rows[0] if rows else ()) if any(row[key] not in (None, "") for row in rows)]
    hints = hints or {}
    labels = {key: f"{key} ({hints[key]})" if key in hints else key for key in headers}
    head = tag("tr", *(tag("th", stacked(key, hints.get(key, ""))) for key in headers))
    body = (tag("tr", *(_cell(labels[key], _text(row[key])) for key in headers)) for row in rows)
    frame = Markup('<div class="wc-table{}"><table aria-label="{}">{}{}</table></div>')
    cards = " wc-cards" * (len(headers) > _MOST_ON_A_PHONE)
    st.html(frame.format(cards, name, tag("thead", head), tag("tbody", *body)))


def _cell(header: str, content: str) -> Markup:
    is_long = len(re.sub("<[^>]*>", "", Markup.escape(content))) > _LONG_CELL
    return Markup('<td class="{}" data-label="{}">{}</td>').format("wc-long" * is_long, header, content)


def label(text: str) -> str:
    """For the config's unit or currency in a widget's label, which can only be Markdown."""
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", text)
