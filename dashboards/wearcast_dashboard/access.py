"""Who may look. A visitor's token stays in their session, and is the only one sent for them."""

import hmac
import os
from dataclasses import replace

import streamlit as st

from wearcast_dashboard.api import Api, ApiError, Json, is_loopback
from wearcast_dashboard.widgets.markup import notice

_VISITOR = "visitor"
_READ_VARIABLE, _WRITE_VARIABLE = "WEARCAST_READ_TOKEN", "WEARCAST_WRITE_TOKEN"


def api_url() -> str:
    return os.environ.get("WEARCAST_API", "http://127.0.0.1:8700")


def admit() -> tuple[Api, Json] | None:
    """The visitor's API and the service's status; or None, having shown them why not."""
    api: Api = st.session_state.get(_VISITOR) or Api(api_url())
    if api.token or not _secret(_READ_VARIABLE):
        # A web page can point its own domain at 127.0.0.1, but can't change the name it asks by.
        welcome = bool(api.token) or is_loopback(f"//{st.context.headers.get('Host', '')}")
        try:
            status = api.get("status")
            if welcome:
                return api, status
        except ApiError as error:
            if error.status == 401:
                st.session_state.pop(_VISITOR, None)
                return _ask_for_token()
            if welcome:
                raise
        notice("warning", "Without tokens, this dashboard opens only as localhost or 127.0.0.1.")
        return None
    return _ask_for_token()


def offer_sign_out() -> None:
    if api := st.session_state.get(_VISITOR):
        st.caption("Signed in to read and write." if api.can_write else "Signed in to read only.")
        st.button("Sign out", on_click=st.session_state.clear)


def _ask_for_token() -> tuple[Api, Json] | None:
    st.title("Sign in")
    with st.form("sign in", width=480):
        token = st.text_input("Access token", type="password", max_chars=4096).strip()
        st.caption(
            "Ask whoever runs Wearcast for one. The read token lets you look; the write token also lets "
            "you record work, handle alerts and upload files. "
            "It is forgotten when you reload or close this tab."
        )
        if st.form_submit_button("Sign in", type="primary"):
            if (api := _verified(token)) is not None:
                st.session_state[_VISITOR] = api
                st.rerun()
            notice("warning", "That token isn't right. Check that you copied all of it.")
    return None


def _verified(token: str) -> Api | None:
    api = Api(api_url(), token)
    if not token or not token.isprintable() or _is_refused(api):
        return None
    if _is_refused(Api(api.url)):
        # The service checks the token before the method, so this asks about writing and changes nothing.
        try:
            api.post("status")
        except ApiError as error:
            return replace(api, can_write=error.status == 405)
    # The service would take any token at all, so those in the environment decide.
    for variable, can_write in ((_WRITE_VARIABLE, True), (_READ_VARIABLE, False)):
        if hmac.compare_digest(token.encode(), _secret(variable).encode(errors="replace")):
            return replace(api, can_write=can_write)
    return None


def _is_refused(api: Api) -> bool:
    try:
        api.get("status")
    except ApiError as error:
        if error.status != 401:
            raise
        return True
    return False


def _secret(variable: str) -> str:
    return os.environ.get(variable, "").strip()
