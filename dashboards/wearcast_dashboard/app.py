"""The script that Streamlit runs: the pages and their addresses."""

from pathlib import Path

import streamlit as st

from wearcast_dashboard.access import offer_sign_out
from wearcast_dashboard.frame import live
from wearcast_dashboard.views import (
    alerts,
    asset,
    component_types,
    data,
    jobs,
    kpis,
    model_quality,
    plan,
    sensors,
    stock,
    today,
)

_PAGES = (
    ("Today", "today", "today", today.show),
    ("Asset", "asset", "precision_manufacturing", asset.show),
    ("Alerts", "alerts", "notifications", alerts.show),
    ("Jobs", "jobs", "assignment", jobs.show),
    ("Plan and spares", "plan", "calendar_month", plan.show),
    ("Stock", "stock", "inventory_2", stock.show),
    ("KPIs", "kpis", "monitoring", kpis.show),
    ("Component types", "types", "category", component_types.show),
    ("Sensors", "sensors", "sensors", sensors.show),
    ("Model quality", "quality", "target", model_quality.show),
    ("Data", "data", "upload_file", data.show),
)
_HERE = Path(__file__).parent

# The icon comes first, or the browser would fetch the page's own from a font service.
st.set_page_config("Wearcast", str(_HERE / "icon.svg"), layout="wide", initial_sidebar_state=220)
page = st.navigation(
    [
        st.Page(live(view), title=name, url_path=path, icon=f":material/{icon}:", default=path == "today")
        for name, path, icon, view in _PAGES
    ]
)
st.set_page_config(f"{page.title} · Wearcast")
st.logo(str(_HERE / "logo.svg"), icon_image=str(_HERE / "icon.svg"))
st.html(_HERE / "style.css")
_script = (_HERE / "links.js").read_text(encoding="utf-8")
st.html(f'<span class="wc-script"></span><script>{_script}</script>', unsafe_allow_javascript=True)
page.run()
with st.sidebar:
    offer_sign_out()
