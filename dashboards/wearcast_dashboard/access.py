"""Who may look. A visitor's token stays in their session, and is the only one sent for them."""

import hmac
import os
from dataclasses import replace

import streamlit as st

from wearcast_dashboard.api import Api, ApiError, Json, is_loopback
from wearcast_dashboard.widgets.markup import hint, notice, tag

_VISITOR = "visitor"
_ROLES = {"viewer": "a viewer.", "planner": "a planner.", "admin": "an admin."}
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
        who = (tag("strong", api.person) + ",") if api.person else ""
        hint("Signed in as", who, _ROLES[api.role])
        st.button("Sign out", on_click=st.session_state.clear)


def _ask_for_token() -> tuple[Api, Json] | None:
    st.title("Sign in")
    with st.form("sign in", width=480):
        token = st.text_input("Access token", type="password", max_chars=4096).strip()
        st.caption(
            "Ask whoever runs Wearcast for a token in your name. A viewer can look. A planner can also "
            "handle alerts, jobs and stock, and upload files. An admin can also delete and rename. "
            "The token is forgotten when you reload or close this tab."
        )
        if st.form_submit_button("Sign in", type="primary"):
            if (api := _verified(token)) is not None:
                st.session_state[_VISITOR] = api
                st.rerun()
            notice(
                "warning",
                "That token isn't right. Check that you copied all of it, and that it is still in use.",
            )
    return None


def _verified(token: str) -> Api | None:
    api = Api(api_url(), token)
    if not token or not token.isprintable():
        return None
    try:
        me = api.get("me")
    except ApiError as error:
        if error.status != 401:
            raise
        return None
    if me["tokens_required"]:
        return replace(api, role=me["role"], person=me["name"] if me["named"] else "")
    # The service would take any token at all, so those in the environment decide.
    for variable, role in ((_WRITE_VARIABLE, "admin"), (_READ_VARIABLE, "viewer")):
        if hmac.compare_digest(token.encode(), _secret(variable).encode(errors="replace")):
            return replace(api, role=role)
    return None


def _secret(variable: str) -> str:
    return os.environ.get(variable, "").strip()
