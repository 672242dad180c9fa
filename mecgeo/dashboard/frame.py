"""What every page shares. Each sets itself up here, so a deep link works on a fresh server."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from mecgeo.dashboard import loading, my_work, runs, sidebar
from mecgeo.dashboard.server import stay_private
from mecgeo.dashboard.state import State
from mecgeo.dashboard.tab import Tab
from mecgeo.dashboard.widgets import messages, plain
from mecgeo.model import MecgeoError
from mecgeo.network.network import Network
from mecgeo.readers.examples import EXAMPLES
from mecgeo.solver.compiling import compile_behind

_HERE = Path(__file__).parent


class Page(NamedTuple):
    script: str
    icon: str


PAGES = {
    "Plan": Page("app.py", ":material/map:"),
    "Data": Page("pages/data.py", ":material/upload_file:"),
    "Rules": Page("pages/rules.py", ":material/rule:"),
    "Sizing": Page("pages/sizing.py", ":material/straighten:"),
    "Trade-off": Page("pages/trade-off.py", ":material/balance:"),
    "Today's plan": Page("pages/today.py", ":material/move_up:"),
    "Compare": Page("pages/compare.py", ":material/compare:"),
    "Money": Page("pages/money.py", ":material/payments:"),
    "Failure": Page("pages/failure.py", ":material/power_off:"),
    "Through the day": Page("pages/day.py", ":material/schedule:"),
    "Studies": Page("pages/studies.py", ":material/science:"),
}
_QUICK_CELLS = 1_000
_ALWAYS_SHOWN = ("Plan", "Data", "Rules", "Sizing", "Trade-off")


def run(title: str, draw: Callable[[State], None]) -> None:
    """Draw the navigation, the settings and then the page."""
    # The icon is a file of ours: a built-in one would be fetched from the internet.
    icon = str(_HERE / "icon.svg")
    st.set_page_config(f"{title} · mecgeo", icon, "wide", 290)
    st.html(_HERE / "style.css")
    st.html(_HERE / "navigation.css")
    st.logo(str(_HERE / "logo.svg"), size="large", icon_image=icon)
    stay_private()
    runs.reserve_progress()
    tab = my_work.session()
    state = tab.state
    my_work.save(tab)
    _navigation(title, tab)
    with my_work.saving(tab):
        loading.read_wanted(state)
        my_work.save(tab)
        with st.sidebar:
            sidebar.draw(state)
        while state.notices:
            st.toast(plain(state.notices.pop(0)), duration="long")
        try:
            draw(state)
        except MecgeoError as error:
            messages("error", [error])
    compile_behind()


def link(title: str, label: str | None = None) -> None:
    """Link to one of the pages."""
    script, icon = PAGES[title]
    st.page_link(script, label=label or title, icon=icon, query_params=my_work.address())


def go(title: str) -> None:
    """Switch to one of the pages."""
    st.switch_page(PAGES[title].script, query_params=my_work.address())


def is_large(state: State) -> bool:
    """Whether a refined plan for this network takes long enough to be waited for."""
    network = state.network
    return len(network.cells) * max(1, len(network.demand.periods) // 4) > _QUICK_CELLS


def ask(state: State, label: str) -> str | None:
    """On a large network, many solves wait for a click on a button with this label."""
    return label if is_large(state) else None


def network_title(network: Network) -> str:
    """What to call a network, as Markdown."""
    return plain(EXAMPLES[network.name].title if network.name in EXAMPLES else network.name)


def heading(state: State, title: str | None = None, about: str | None = None) -> DeltaGenerator:
    """Name the page and the network, and say if its demand is modelled. Return the row."""
    name = network_title(state.network)
    row = st.container(horizontal=True, vertical_alignment="center", key="heading")
    with row:
        st.header(title or name, anchor=False, width="content")
        if title:
            st.markdown(f":gray[{name}]", width="content")
        if state.network.demand.modelled:
            st.badge(
                "Modelled demand", color="orange", help=plain(state.network.demand.description)
            )
    if about:
        st.caption(about)
    return row


def _navigation(current: str, tab: Tab) -> None:
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", key="navigation"):
        for title in dict.fromkeys([*_ALWAYS_SHOWN, current]):
            link(title)
        with st.popover("More", type="tertiary", key=f"more-{current}"):
            for title in PAGES:
                if title not in _ALWAYS_SHOWN:
                    link(title)
        my_work.menu(tab)
