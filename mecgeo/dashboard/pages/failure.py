"""What happens when one server fails, or one link is cut."""

import numpy as np
import pandas as pd
import streamlit as st

from mecgeo.analysis import words
from mecgeo.analysis.failure.servers import failures
from mecgeo.analysis.planning import score
from mecgeo.dashboard import cutting, frame, mapping, widgets
from mecgeo.dashboard.solving import current_plan
from mecgeo.dashboard.state import Shown, State
from mecgeo.model import Plan
from mecgeo.network.network import Network
from mecgeo.views import curves, text


def draw(state: State) -> None:
    about = "When a server fails, each of its cells goes to the best of the remaining servers."
    has_links = state.network.links is not None
    if is_cut := has_links and state.cuts:
        about = "When a link is cut, its cells take the best route left to their own server."
    with frame.heading(state, "Failure", about):
        if has_links:
            widgets.attribute(
                "segmented_control",
                "What fails",
                state,
                "cuts",
                options={False: "A server fails", True: "A link is cut"},
                required=True,
                label_visibility="collapsed",
                key="what-fails",
            )
    if (shown := current_plan(state)) is not None:
        (cutting.draw if is_cut else _servers)(state, shown)


def _servers(state: State, shown: Shown) -> None:
    network, settings, plan = state.network, shown.settings, shown.plan
    found = state.results.get(
        ("failure", plan, settings),
        lambda progress: failures(network, settings, plan, progress=progress),
    )
    if found is None:
        return
    left, right = st.columns([52, 48], gap="medium")
    with right:
        widgets.messages("info", [found.summary])
        servers = found.table["server_id"].tolist()
        failed = st.selectbox(
            "Server that fails",
            servers,
            servers.index(found.worst),
            widgets.place_name(network.sites),
            key=f"failed-{id(plan)}",
        )
        after = score(network, settings, found.without(failed))
        row = found.table.iloc[servers.index(failed)]
        _effect(network, plan, row)
        widgets.chart(curves.failure_bars(network, found.table, shown.colours), "failures")
    with left:
        moved = np.flatnonzero(after.assignment != plan.assignment)
        without = Shown(settings, after, shown.colours)
        ring = network.sites.index_of[failed]
        mapping.plan_picture(state, without, "failure-map", 500, changed=moved, chosen_site=ring)
        stranded = " Those that fit nowhere keep its own." * bool(row["unplaced_cells"])
        st.caption(
            f"The ring marks the failed server. Its cells have their backup's colour.{stranded}"
        )
    widgets.table_downloads("Backup for each cell", "backups", lambda: found.backup_table, network)
    widgets.dataframe(_briefly(found.table), network)


def _briefly(table: pd.DataFrame) -> pd.DataFrame:
    """Leave out the changes, which stand above, and any trouble that no failure has."""
    troubles = ["broken_rules", "unplaced_cells", "unplaced_load", "unplaced"]
    unwanted = [name for name in troubles if not table[name].any()]
    return table.drop(columns=["spread", "cost_change", "mean_distance_change", *unwanted])


def _effect(network: Network, plan: Plan, row: pd.Series) -> None:
    """The figures after one failure, each with its change."""
    changes = {}
    if plan.workloads:
        changes["unplaced_load"] = ""
        if np.isfinite(plan.capacities).any():
            changes["peak_utilisation"] = text.points(
                row["peak_utilisation"] - plan.peak_utilisation
            )
    if words.cost_name(network):
        changes["cost"] = text.points(row["cost_change"])
    changes["mean_distance"] = text.signed(text.distance(row["mean_distance_change"], network))
    with st.container(key="headline"):
        for name, change in changes.items():
            value = widgets.plain(words.written(name, float(row[name]), network))
            # Cells that nobody serves drop out of the figures, which would pass for a gain.
            delta = None if row["unplaced_cells"] else widgets.plain(change).removeprefix("\\")
            st.metric(words.column_label(name, network), value, delta or None, "inverse")
