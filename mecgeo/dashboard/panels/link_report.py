"""What the Plan page says of routes: the latency report and the links' loads."""

import streamlit as st

from mecgeo.analysis import words
from mecgeo.analysis.routes.latency import latency, share_text, slowest_text
from mecgeo.analysis.routes.link_loads import (
    link_loads,
    readable,
    what_links_carry,
)
from mecgeo.dashboard.widgets.controls import dataframe, number, plain, table_downloads
from mecgeo.model import counted
from mecgeo.readers.typed import Field
from mecgeo.scenario import Scenario
from mecgeo.workspace.state import State

MOST_ROWS = 1_000


def chosen_link(state: State) -> str | None:
    """The id of the link that was clicked, unless a new site has since split it in two."""
    transport, name = state.network.transport, state.map.link
    return name if transport is not None and name is not None and name in transport.ids else None


def latency_report(state: State, shown: Scenario) -> None:
    """The share of traffic within a latency that the planner chooses, and the slow end."""
    if state.network.links is None:
        return
    found = latency(state.network, shown.current, shown.reported_latency)
    with st.container(border=True, key="latency", gap="xsmall"):
        with st.container(horizontal=True, gap="medium"):
            st.metric(
                f"Within {found.target:g} ms", share_text(found.share_within), width="content"
            )
            about = "One way along the routes. 95% of all traffic is served within it."
            percentile = words.latency_text(found.percentile_95)
            st.metric("95th percentile", percentile, help=about, width="content")
        st.caption(plain(slowest_text(found)))
        number(
            Field("Latency target (ms)"),
            found.target,
            lambda ms: state.change("Change the latency target", latency_target=ms or None),
            key="latency-target",
            help="It changes only this report. By class of service, 3GPP allows 1, 2, 5, 10 or "
            "20 ms. The lowest are for delay-critical services; ordinary traffic has 20.",
        )


def load_table(state: State, shown: Scenario) -> None:
    """A section with a row for each link in use."""
    network = state.network
    if network.links is None:
        return
    with st.expander("Traffic on the links", key="link-loads", on_change="rerun") as section:
        if not section.open:
            return
        loads = link_loads(network, shown.current)
        used = loads.in_use
        st.caption(what_links_carry(network))
        dataframe(readable(loads.table(used[:MOST_ROWS]), network), network, placeholder="")
        if len(used) > MOST_ROWS:
            st.caption(f"The first {MOST_ROWS:,} of {counted(len(used), 'link')} in use.")
        table_downloads("Links in use", "link-loads", lambda: loads.table(used), network)
