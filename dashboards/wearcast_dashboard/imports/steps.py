"""The steps of an import: the files, the questions, a last look, and the outcome."""

import streamlit as st

from wearcast_dashboard import words
from wearcast_dashboard.api import READ_ONLY, Json
from wearcast_dashboard.frame import Visit
from wearcast_dashboard.imports.progress import Import
from wearcast_dashboard.imports.question import show_question
from wearcast_dashboard.imports.review import show_receipt, show_review
from wearcast_dashboard.widgets.markup import heading, hint, notice, say

_IMPORT, _ROUND = "import", "imports begun"
_WANTED = "readings from sensors or meters, work orders or failures, alarm logs, and a list of the machines"


def is_importing() -> bool:
    return _IMPORT in st.session_state


def is_setting_up(visit: Visit) -> bool:
    """Until the visitor has seen how their first import went."""
    work: Import | None = st.session_state.get(_IMPORT)
    return not visit.status["assets"] or bool(work and work.survey and work.survey["first_run"])


def show_import(visit: Visit) -> None:
    work: Import | None = st.session_state.get(_IMPORT)
    if work is None:
        _choose_files(visit)
    elif work.receipt is not None:
        _outcome(visit, work.receipt)
    else:
        _go_on(visit, work)


def offer_config(visit: Visit) -> None:
    if text := visit.api.get("imports", "config")["config"]:
        hint("This fleet's config was drafted from its uploads. Whoever runs Wearcast can add to it.")
        st.download_button("Download the config", text, "fleet.toml", icon=":material/download:")


def _choose_files(visit: Visit) -> None:
    if visit.status["assets"]:
        heading("Upload files", "You see how they will be read before anything is stored.")
    else:
        heading("Start with your files")
        say(f"No asset has reported yet. Drop in all that you have, together: {_WANTED}.")
        hint(
            "Readings or work orders alone will do. You get a few questions, and a last look before anything is stored."
        )
    if not visit.api.can_write:
        hint(READ_ONLY)
        return
    if (
        not (visit.status["assets"] or visit.api.can_administer)
        and visit.api.get("imports", "config")["first_run"]
    ):
        hint("The first upload sets the fleet up, which takes an admin's token.")
        return
    key = f"upload {st.session_state.get(_ROUND, 0)}"
    files = st.file_uploader(
        "CSV, text, Excel, Parquet or JSON Lines, gzipped or not", accept_multiple_files=True, key=key
    )
    if files and st.button(f"Read {words.count(len(files), 'file')}", type="primary"):
        st.session_state[_IMPORT] = Import([(file.name, file.getvalue()) for file in files])
        st.session_state[_ROUND] = st.session_state.get(_ROUND, 0) + 1
        st.rerun()


def _go_on(visit: Visit, work: Import) -> None:
    if work.is_outdated and not (work.reopened or (work.survey is None and work.error)):
        with st.spinner("Reading the files…"):
            work.update(visit.api)
    with st.container(border=True):
        if work.survey is None:
            notice("warning", "These files can't be read:", words.sentence(work.error or ""))
        elif question := work.reopened or next(iter(work.pending), None):
            show_question(work, question)
        else:
            show_review(work, work.survey)
            _offer_import(visit, work, work.survey)
    st.button(
        "Start again with other files", on_click=_forget, type="tertiary", icon=":material/restart_alt:"
    )


def _offer_import(visit: Visit, work: Import, survey: Json) -> None:
    if work.error:
        notice("warning", words.sentence(work.error))
    if not survey["events"] or (survey["first_run"] and survey["config"] is None):
        notice("warning", "These files hold no readings or work orders, so there is nothing to watch yet.")
    elif st.button(f"Import {words.count(survey['events'], 'event')}", type="primary"):
        with st.spinner("Importing…"):
            work.send(visit.api)
        st.rerun()


def _outcome(visit: Visit, receipt: Json) -> None:
    status = visit.status
    if receipt["first_run"]:
        heading("Your fleet is set up")
    show_receipt(receipt)
    if status["assets_waiting"]:
        say(f"Wearcast is working through them: {words.count(status['assets_waiting'], 'asset')} to go.")
    elif receipt["first_run"]:
        parts = f" with {words.count(status['components'], 'component')}" * bool(status["components"])
        say(f"Wearcast is watching {words.count(status['assets'], 'asset')}{parts}.")
    if receipt["first_run"]:
        hint(
            "It learns from the history by itself, so the forecasts get better over the next few minutes.",
            "Upload newer exports on the Data page, where a file can also be undone.",
        )
    st.button("Done", on_click=_forget, type="primary")


def _forget() -> None:
    st.session_state.pop(_IMPORT, None)
