"""The plan's costs and assumptions, as a visitor may vary them. The changes are theirs alone until saved."""

import streamlit as st

from wearcast_dashboard import words
from wearcast_dashboard.api import Api, Json
from wearcast_dashboard.widgets.controls import attempt
from wearcast_dashboard.widgets.markup import hint, label, table
from wearcast_dashboard.words import figure

PLACE = "plan"
_TERMS, _WIDGET = "plan terms", "term "
_COSTS = {"planned_cost": "planned", "failure_cost": "failure", "lead_time": "lead_time"}


def changed_terms() -> dict[str, float]:
    """As the plan's query parameters."""
    terms: dict[str, float] = st.session_state.setdefault(_TERMS, {})
    return terms


def _reset() -> None:
    for name in st.session_state.pop(_TERMS, {}):
        st.session_state[_WIDGET + name] = None


def reset_button() -> None:
    st.button("Back to the fleet's settings", on_click=_reset)


def save_button(api: Api) -> None:
    def save() -> str:
        settings: Json = {}
        for term, value in changed_terms().items():
            name, _, kind = term.partition(".")
            if name in _COSTS:
                settings.setdefault("costs", {}).setdefault(kind, {})[_COSTS[name]] = value
            else:
                settings[name] = value
        api.post("plan", "settings", body=settings)
        _reset()
        return "Saved. Everyone's plan now uses these figures."

    if api.can_write:
        st.button("Save for everyone", type="primary", on_click=attempt, args=(PLACE, save))


def adjust_terms(assumed: Json) -> None:
    hint("Try other figures. Until they are saved, only your view of this page and its downloads change.")
    with st.container(horizontal=True):
        _field("Look ahead (days)", "horizon_days", assumed["horizon_days"], 1, 1096)
        _field("Jobs a week (0 = no limit)", "weekly_capacity", assumed["weekly_capacity"] or 0, 0, 10**9)
        _field("Be this sure of spares (%)", "service_level", assumed["service_level"], 1.0, 99.99, per=100)
        _field(
            "Saved by sharing a stop (%)", "grouping_saving", assumed["grouping_saving"], 0.0, 100.0, per=100
        )
    if not (costs := assumed["costs"]):
        return
    currency, unit = assumed["currency"], assumed["usage_unit"]
    priced = f" ({label(currency)})" if currency else ""
    with st.container(horizontal=True):
        kind = st.selectbox("Costs of", list(costs), key="costs of", persist_state="page")
        _field(f"Planned work{priced}", f"planned_cost.{kind}", costs[kind]["planned"], 0.01, 1e12)
        _field(f"A failure{priced}", f"failure_cost.{kind}", costs[kind]["failure"], 0.01, 1e12)
        _field(f"Lead time ({label(unit)})", f"lead_time.{kind}", costs[kind]["lead_time"], 0.0, 1e12)
    rows = [
        {
            "Type": name,
            "Planned work": words.money(cost["planned"], currency),
            "A failure": words.money(cost["failure"], currency),
            "Lead time": f"{figure(cost['lead_time'])} {unit}",
        }
        for name, cost in costs.items()
    ]
    table("Costs", rows, {"A failure": "with its downtime", "Lead time": "use between ordering and fitting"})


def _field(text: str, name: str, present: float, low: float, high: float, per: int = 1) -> None:
    """Empty means the fleet's setting. Whole bounds make it a whole number."""
    key, terms = _WIDGET + name, changed_terms()

    def keep() -> None:
        if (value := st.session_state[key]) is None:
            changed_terms().pop(name, None)
        else:
            changed_terms()[name] = value if whole else value / per

    whole = isinstance(low, int)
    if name in terms:
        st.session_state.setdefault(key, round(terms[name]) if whole else terms[name] * per)
    shown = words.exact(present * per)
    st.number_input(
        text, low, high, None, format="%d" if whole else "%.12g", key=key, placeholder=shown, on_change=keep
    )
