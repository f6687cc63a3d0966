"""What every page shares: the visitor, the refresh, and what to say when the service can't answer."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime

import streamlit as st

from wearcast_dashboard import words
from wearcast_dashboard.access import admit, api_url
from wearcast_dashboard.api import Api, ApiError, Json
from wearcast_dashboard.widgets.filters import choose_scope
from wearcast_dashboard.widgets.markup import badge, code, hint, join, link, notice, say, tag, title

REFRESH_SECONDS = 15
_STALE_SECONDS = 60


@dataclass(frozen=True)
class Visit:
    """``chosen`` is the visitor's site, line and criticality, as far as they have chosen any."""

    api: Api
    status: Json
    chosen: dict[str, str] = field(default_factory=dict)

    @property
    def scope(self) -> dict[str, str]:
        """As the parameters of a list."""
        return {f"attribute.{name}": value for name, value in self.chosen.items()}

    @property
    def scope_name(self) -> str:
        return ", ".join(words.attribute(name, value) for name, value in self.chosen.items())

    @property
    def unit(self) -> str:
        return str(self.status["usage_unit"])


def live(view: Callable[[Visit], None]) -> Callable[[], None]:
    """The view as a page that redraws in place, so scrolling and typing carry on."""

    @st.fragment(run_every=REFRESH_SECONDS)
    def page() -> None:
        loading = st.empty()
        loading.html(tag("div", "Loading… The service is slow to answer just now.", kind="wc-loading"))
        try:
            if admitted := admit():
                api, status = admitted
                with st.container(horizontal=True, vertical_alignment="center", key="masthead"):
                    chosen = choose_scope(api.get("attributes")["items"])
                    _masthead(status)
                view(Visit(api, status, chosen))
        except ApiError as error:
            _explain(error)
        loading.empty()

    return page


def _masthead(status: Json) -> None:
    parts = [status["fleet"], f"page refreshed {datetime.now(words.zone()):%H:%M:%S}"]
    flags = [badge("info", "Simulated data")] * bool(status["simulated"])
    if status["stale"]:
        flags.append(badge("warning", f"Data ends {words.moment(status['data_until'])}"))
    if (delay := status["assessment_delay_seconds"]) > _STALE_SECONDS:
        flags.append(badge("warning", f"Figures are {words.count(delay // 60, 'minute')} behind the events"))
    st.html(tag("p", join([*flags, join(parts, " · ")]), kind="wc-hint wc-masthead"))


def _explain(error: ApiError) -> None:
    if error.status is None:
        title("Can't reach the Wearcast service")
        notice("warning", "The dashboard looks for it at", code(api_url()) + ".", str(error))
        say("Start it with", code("wearcast serve") + ", or ask whoever runs it.")
        hint("If it runs at another address, start the dashboard with", code("wearcast dashboard --api URL"))
    else:
        notice("warning", "The service couldn't answer:", words.sentence(str(error)))
    hint(f"This page tries again every {REFRESH_SECONDS} seconds.")
    st.button("Try now")


def explain_whole_fleet(visit: Visit, why: str) -> None:
    """For what the site, line and criticality don't narrow."""
    if visit.chosen:
        notice("quiet", f"{why}, so this is not only for {visit.scope_name}.")


def explain_no_components(visit: Visit) -> None:
    if not visit.status["assets"]:
        explain_empty_fleet()
    elif visit.status["components"]:
        notice("quiet", f"There are no components for {visit.scope_name}.")
    else:
        notice(
            "quiet", "This page is about components, such as bearings and seals, and the fleet has none yet."
        )
        say(link("Upload work orders", "data"), "that name the parts, or list them in the fleet config.")


def explain_empty_fleet() -> None:
    notice("info", "No asset has reported yet.")
    say(link("Upload a file", "data"), "of readings or work orders, or run", code("wearcast send FILE") + ".")
    hint("To look around a simulated fleet first, run", code("wearcast demo") + ".")
