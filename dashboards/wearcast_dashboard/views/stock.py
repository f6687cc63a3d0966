"""Stock: what is on hand and on order, against what the plan needs."""

import streamlit as st

from wearcast_dashboard import words
from wearcast_dashboard.api import READ_ONLY, Api, ApiError, Json
from wearcast_dashboard.frame import Visit, explain_no_components, explain_whole_fleet
from wearcast_dashboard.widgets import cells
from wearcast_dashboard.widgets.controls import attempt, show_outcome
from wearcast_dashboard.widgets.markup import code, heading, hint, join, stacked, table, tag, title, type_link

_PLACE, _MOST_TYPES = "stock", 1000
_CHANGES = {
    "on_hand": "I counted what is on hand",
    "order": "I ordered more",
    "receive": "A delivery arrived",
    "on_order": "I checked what is on order",
}


def show(visit: Visit) -> None:
    title("Stock", "What to order is net of what is on hand and on order. A job that is done takes one part.")
    if not (parts := {part["type"]: part for part in visit.api.get("stock", limit=_MOST_TYPES)["items"]}):
        explain_no_components(visit)
        return
    explain_whole_fleet(visit, "All sites share one stock")
    plan = visit.api.get("plan", limit=1)
    spares, assumed = {spare["type"]: spare for spare in plan["spares"]}, plan["assumptions"]
    ahead = f"Needed in {assumed['horizon_days']} days"
    hints = {
        "Order now": "for the lead time and a week",
        ahead: f"to be {words.exact(100 * assumed['service_level'])} % sure",
    }
    table("Stock", [_row(part, spares.get(name, {}), ahead) for name, part in parts.items()], hints)
    show_outcome(_PLACE)
    if not visit.api.can_write:
        hint(READ_ONLY)
        return
    left, right = st.columns(2, gap="large")
    with left:
        _change_form(visit.api, parts)
    with right:
        _upload(visit.api)


def _row(part: Json, spare: Json, ahead: str) -> dict[str, str]:
    now, needed, short = (spare.get(key) for key in ("order_now", "needed", "short"))
    counted = part["updated_at"] is not None
    return {
        "Part": type_link(part["type"]),
        "On hand": f"{part['on_hand'] or 0:,}" if counted else "Not counted",
        "On order": f"{part['on_order'] or 0:,}" if counted else "",
        "Order now": "Not known" if now is None else tag("strong", f"{now:,}") if now else "0",
        ahead: "Not known" if needed is None else stacked(f"{needed:,}", f"{short:,} short" if short else ""),
        "Last changed": join([words.ago(part["updated_at"]), part["updated_by"]], ", by ") if counted else "",
    }


def _change_form(api: Api, parts: dict[str, Json]) -> None:
    def change() -> str:
        name, what, number = (st.session_state[f"stock {field}"] for field in ("part", "change", "number"))
        if number is None:
            raise ApiError("say how many", 400)
        # A count replaces the figure, so it must not overwrite a change that the visitor hasn't seen.
        seen = {"version": parts[name]["version"]} if what in ("on_hand", "on_order") else {}
        part = api.post("stock", name, body={what: number, **seen})
        st.session_state["stock number"] = None
        return f"The stock of {name} is now {cells.in_stock(part)}."

    heading("Change the stock")
    with st.form("stock", border=False, enter_to_submit=False):
        st.selectbox("Part", list(parts), key="stock part")
        st.radio("What happened?", list(_CHANGES), format_func=_CHANGES.__getitem__, key="stock change")
        st.number_input("How many", 0, 10**9, None, key="stock number", width=200)
        st.form_submit_button("Save", type="primary", on_click=attempt, args=(_PLACE, change))


def _upload(api: Api) -> None:
    heading("Or upload a stock list")
    hint(
        "It needs the columns",
        code("type"),
        "and",
        code("on_hand") + ", and may have",
        code("on_order") + ".",
        "Parts that it doesn't list stay as they are.",
    )
    file = st.file_uploader("CSV, Excel or JSON", key="stock file")

    def send() -> str:
        if file is None:
            raise ApiError("choose a file", 400)
        answer = api.post("stock", body=file.getvalue(), query={"name": file.name})
        said = f"Took the stock of {words.count(len(answer['items']), 'part')} from {file.name}."
        unknown = ", ".join(answer["ignored"][:10]) + " and more" * (len(answer["ignored"]) > 10)
        return said + f" The fleet has no such parts as these, so they were left out: {unknown}." * bool(
            unknown
        )

    st.button("Import the stock list", disabled=file is None, on_click=attempt, args=(_PLACE, send))
