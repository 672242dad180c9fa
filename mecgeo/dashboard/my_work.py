"""Saved work as the planner meets it: the key in the address, the menu, and the messages."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

import streamlit as st
from streamlit import runtime
from streamlit.delta_generator import DeltaGenerator
from streamlit.runtime.scriptrunner import get_script_run_ctx

from mecgeo import export
from mecgeo.dashboard.widgets import controls
from mecgeo.dashboard.widgets.controls import plain
from mecgeo.model import MecgeoError, counted
from mecgeo.readers.examples import EXAMPLES
from mecgeo.workspace.state import State
from mecgeo.workspace.store import Label, Store, is_token, new_token
from mecgeo.workspace.tab import Tab

KEY = "work"
_COOKIE = "mecgeo-browser"
_MOST_OFFERED = 5


def session() -> Tab:
    """Return this tab. A new one opens the work that its address names."""
    if "tab" not in st.session_state:
        try:
            store, refusal = Store.configured(), None
        except MecgeoError as error:
            store, refusal = None, str(error)
        tab = Tab(store, _browser(), partial(_is_connected, _session_id()))
        if key := st.query_params.get(KEY):
            tab.open(key)
        tab.not_saved = refusal
        st.session_state["tab"] = tab
        st.session_state["offer"] = None if key else next(iter(tab.earlier_work()), None)
    tab = st.session_state["tab"]
    st.session_state["state"] = tab.state
    return tab


def address() -> dict[str, str]:
    """The query that a link to another page must carry."""
    key = st.session_state["tab"].key
    return {KEY: key} if key else {}


def save(tab: Tab) -> None:
    """Start saving, and keep the key in the page's address. Call it before any long work."""
    tab.save()
    if st.query_params.get(KEY) != tab.key:
        if tab.key:
            st.query_params[KEY] = tab.key
        else:
            del st.query_params[KEY]


@contextmanager
def saving(tab: Tab) -> Iterator[None]:
    """Save once a page is drawn, or interrupted, and say above it what went wrong."""
    with st.container(key="work-notices"):
        _remember_browser(tab)
        _restoring(tab)
        place = st.empty()
    _warn(tab, place)
    try:
        yield
    finally:
        tab.save()
    save(tab)
    while not tab.has_saved(0.1):
        _warn(tab, place)  # Sending anything lets a click end the wait.
    _warn(tab, place)


def menu(tab: Tab) -> None:
    """Say how work is kept, and offer earlier work, a fresh start and deletion."""
    opened = st.popover(
        "My work", type="tertiary", icon=":material/folder:", key="my-work", on_change="rerun"
    )
    with opened, st.container(width=310):
        if tab.store is None:
            st.caption("This server keeps no work, so a reload loses it. Use Save, on Plan.")
        else:
            st.caption(
                "Your work is saved on the server as you go, and kept until it has been unused "
                f"for {tab.store.days:g} days. Whoever has this page's address can open a copy."
            )
        for label in tab.earlier_work()[:_MOST_OFFERED] if opened.open else ():
            _action(f"Open {_described(label)}", f"open-{label.key}", partial(tab.open, label.key))
        _action("Start afresh", "start-afresh", tab.start_afresh)
        with st.expander("Delete my data"):
            st.caption("This deletes the files and plans of all work done in this browser.")
            _action("Delete for good", "delete-data", tab.delete_all)


def save_button(state: State) -> None:
    """Offer the scenario file."""
    controls.download(
        "Save",
        lambda: export.render(state.scenario, "mecgeo"),
        export.file_name(state.scenario, "mecgeo"),
        export.FORMATS["mecgeo"].mime,
        icon=":material/save:",
        help="A scenario file with the network, settings, plans and results. Open it under Data.",
    )


def _remember_browser(tab: Tab) -> None:
    """Set the cookie by which this browser finds its work again. Only a script can."""
    cookie = f"{_COOKIE}={tab.browser}; Path=/; Max-Age={400 * 24 * 3600}; SameSite=Lax"
    secure = '(location.protocol === "https:" ? "; Secure" : "")'
    if tab.store:
        script = f'<script>document.cookie = "{cookie}" + {secure}</script>'
        st.container(key="cookie").html(script, unsafe_allow_javascript=True)


def _action(label: str, key: str, act: Callable[[], None]) -> None:
    def click() -> None:
        st.session_state["my-work"], st.session_state["offer"] = False, None
        act()

    st.button(label, key, on_click=click, width="stretch")


def _restoring(tab: Tab) -> None:
    offer = st.session_state["offer"]
    if tab.not_restored:
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            st.warning(f"**Your work could not be restored.** {plain(tab.not_restored)}")
            st.button("Dismiss", on_click=setattr, args=(tab, "not_restored", None))
    elif tab.originals:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.warning(
                "**This browser's copy is deleted, but the work at the address that you opened is "
                "still saved.** It is a colleague's, or yours from before this browser's cookie "
                "was cleared."
            )
            st.button("It is mine: delete it too", on_click=tab.delete_originals)
            st.button("Leave it", on_click=tab.originals.clear)
    elif offer and tab.key is None:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.info(f"Your last work is {_described(offer)}.")
            st.button("Continue it", type="primary", on_click=_answer, args=(tab, offer))
            st.button("Not now", on_click=_answer, args=(tab, None))


def _answer(tab: Tab, accepted: Label | None) -> None:
    st.session_state["offer"] = None
    if accepted:
        tab.open(accepted.key)


def _warn(tab: Tab, place: DeltaGenerator) -> None:
    if tab.not_saved:
        remedy = "Use Save, on Plan, before you close or reload this tab."
        place.warning(f"**Your work is not being saved.** {plain(tab.not_saved)} {remedy}")
    else:
        place.empty()


def _described(label: Label) -> str:
    title = EXAMPLES[label.title].title if label.title in EXAMPLES else label.title
    minutes = int(time.time() - label.saved) // 60
    spans = ((minutes // 1440, "day"), (minutes // 60, "hour"), (minutes, "minute"))
    ago = next((f"{counted(count, unit)} ago" for count, unit in spans if count > 0), "just now")
    return f"“{plain(title)}”, from {ago}"


def _browser() -> str:
    known = st.context.cookies.get(_COOKIE)
    return str(known) if is_token(known) else new_token()


def _session_id() -> str:
    context = get_script_run_ctx()
    return context.session_id if context else ""


def _is_connected(session_id: str) -> bool:
    return runtime.exists() and bool(runtime.get_instance().is_active_session(session_id))
