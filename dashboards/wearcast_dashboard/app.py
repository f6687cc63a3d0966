"""The script that Streamlit runs: the pages and their addresses."""

from pathlib import Path

import streamlit as st

from wearcast_dashboard.access import offer_sign_out
from wearcast_dashboard.frame import live
from wearcast_dashboard.views import asset, today

_PAGES = (
    ("Today", "today", "today", today.show),
    ("Asset", "asset", "precision_manufacturing", asset.show),
)
_HERE = Path(__file__).parent

st.set_page_config("Wearcast", layout="wide", initial_sidebar_state=210)
page = st.navigation(
    [
        st.Page(live(view), title=name, url_path=path, icon=f":material/{icon}:", default=path == "today")
        for name, path, icon, view in _PAGES
    ]
)
st.set_page_config(f"{page.title} · Wearcast", str(_HERE / "icon.svg"))
st.logo(str(_HERE / "logo.svg"), icon_image=str(_HERE / "icon.svg"))
st.html(_HERE / "style.css")
_script = (_HERE / "links.js").read_text(encoding="utf-8")
st.html(f'<span class="wc-script"></span><script>{_script}</script>', unsafe_allow_javascript=True)
page.run()
with st.sidebar:
    offer_sign_out()
