"""One question, with the first rows of the file that it is about."""

import re

import streamlit as st

from wearcast_dashboard import words
from wearcast_dashboard.api import Json
from wearcast_dashboard.imports.progress import Answer, Import
from wearcast_dashboard.widgets.markup import code, heading, hint, label, notice, table

_MOST_BUTTONS = 12
_MARKDOWN_FINDS = re.compile(r"@|://|www\.|:\w+:|->|<-|--")  # even when it is escaped


def show_question(work: Import, question: Json) -> None:
    files = (work.survey or {})["files"]
    file = next((file for file in files if file["name"] == question["file"]), None)
    number = len(work.asked) + 1
    place = "" if work.reopened else f"Question {number} of {number + len(work.pending) - 1}, about"
    hint(place or "About", code(file["name"]) if file else "the whole fleet")
    heading(question["text"], words.sentence(question["detail"]))
    if file and file["sample"]:
        table("First rows", [dict(zip(file["headers"], row, strict=False)) for row in file["sample"]])
    with st.form(f"question {question['id']}", border=False):
        answer = _field(question, work.answers.get(question["id"], question["suggested"]))
        if work.error:
            notice("warning", words.sentence(work.error))
        if st.form_submit_button("Next", type="primary"):
            if answer is None or (answer == [] and question["suggested"] is None):
                work.error = "give an answer to go on"
            else:
                work.answer(question, answer)
            st.rerun()
    with st.container(horizontal=True):
        if work.reopened:
            st.button(
                "Back", on_click=work.reopen, args=[None], type="tertiary", icon=":material/arrow_back:"
            )
        elif work.asked:
            st.button("Back", on_click=work.go_back, type="tertiary", icon=":material/arrow_back:")
        if file and len(files) > 1:
            rows = next(each for each in file["corrections"] if each["id"].endswith("/rows"))
            st.button(
                "Leave this file out",
                on_click=work.answer,
                args=[rows, "skip"],
                type="tertiary",
                icon=":material/block:",
            )
        if not work.reopened and sum(each["suggested"] is not None for each in work.pending) > 1:
            st.button(
                "Take all the suggested answers",
                on_click=work.take_suggestions,
                type="tertiary",
                icon=":material/done_all:",
            )


def _field(question: Json, given: Answer | None) -> Answer | None:
    labels, key = {choice["value"]: choice["label"] for choice in question["choices"]}, question["id"]
    if key == "timezone" and (own := getattr(words.zone(), "key", None)):
        labels.setdefault(own, f"{own}, as on this computer")
    values, name = list(labels), "Your answer"
    if question["several"]:
        chosen = [value for value in given or () if value in labels]
        return st.multiselect(
            name, values, chosen, labels.__getitem__, f"pick {key}", placeholder="None", width=640
        )
    picked, start = None, values.index(given) if given in values else None
    if len(values) > _MOST_BUTTONS or any(map(_MARKDOWN_FINDS.search, labels.values())):
        picked = st.selectbox(name, values, start, labels.__getitem__, f"pick {key}", width=640)
    elif values:
        picked = st.radio(
            name,
            values,
            start,
            lambda value: label(labels[value]),
            f"pick {key}",
            label_visibility="collapsed",
        )
    if question["other"]:
        text = given if isinstance(given, str) and start is None else ""
        return st.text_input(question["other"], text, key=f"write {key}", width=480).strip() or picked
    return picked
