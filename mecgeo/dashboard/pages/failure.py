"""What happens when one server fails, or one link is cut."""

from dataclasses import replace

import numpy as np
import pandas as pd
import streamlit as st

from mecgeo.analysis import words
from mecgeo.dashboard import frame
from mecgeo.dashboard.panels import cutting
from mecgeo.dashboard.solving import current_plan
from mecgeo.dashboard.widgets import controls, mapping, runs
from mecgeo.model import Plan
from mecgeo.network.network import Network
from mecgeo.scenario import Scenario
from mecgeo.scenario.results import Failures
from mecgeo.views import curves, text
from mecgeo.views.palette import scenario_colours
from mecgeo.workspace.state import State


def draw(state: State) -> None:
    about = "When a server fails, each of its cells goes to the best of the remaining servers."
    has_links = state.network.links is not None
    if is_cut := has_links and state.cuts:
        about = "When a link is cut, its cells take the best route left to their own server."
    with frame.heading(state, "Failure", about):
        if has_links:
            controls.attribute(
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


def _servers(state: State, shown: Scenario) -> None:
    network, plan = state.network, shown.current
    found = runs.answer(state, shown, Failures, shown.failures)
    if found is None:
        return
    left, right = st.columns([52, 48], gap="medium")
    with right:
        controls.messages("info", [found.summary])
        servers = found.table["server_id"].tolist()
        failed = st.selectbox(
            "Server that fails",
            servers,
            servers.index(found.worst),
            controls.place_name(network.sites),
            key=f"failed-{id(plan)}",
        )
        after = found.plan_without(failed)
        row = found.table.iloc[servers.index(failed)]
        _effect(network, plan, row)
        controls.chart(
            curves.failure_bars(network, found.table, scenario_colours(shown)), "failures"
        )
    with left:
        moved = np.flatnonzero(after.assignment != plan.assignment)
        without = replace(shown, plan=after)
        ring = network.sites.index_of[failed]
        mapping.plan_picture(state, without, "failure-map", 500, changed=moved, chosen_site=ring)
        stranded = " Those that fit nowhere keep its own." * bool(row["unplaced_cells"])
        st.caption(
            f"The ring marks the failed server. Its cells have their backup's colour.{stranded}"
        )
    controls.table_downloads("Backup for each cell", "backups", lambda: found.backup_table, network)
    controls.dataframe(_briefly(found.table), network)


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
            value = controls.plain(words.written(name, float(row[name]), network))
            # Cells that nobody serves drop out of the figures, which would pass for a gain.
            delta = None if row["unplaced_cells"] else controls.plain(change).removeprefix("\\")
            st.metric(words.column_label(name, network), value, delta or None, "inverse")
