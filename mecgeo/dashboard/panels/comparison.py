"""Two plans side by side, in matched colours, with what differs between them."""

import numpy as np
import pandas as pd
import streamlit as st

from mecgeo.analysis import words
from mecgeo.analysis.plans.compare import compare
from mecgeo.analysis.tables import move_table
from mecgeo.dashboard.panels import bills, figures
from mecgeo.dashboard.widgets import controls, mapping
from mecgeo.model import Ints, counted
from mecgeo.scenario import NamedPlan
from mecgeo.views import text
from mecgeo.workspace.state import State


def draw(state: State, first: NamedPlan, second: NamedPlan) -> None:
    """Draw the maps, the differences in each figure, and the list of moves."""
    network = state.network
    found = compare(network, first.plan, second.plan)
    highlight = _highlight(np.flatnonzero(found.regrouped), np.flatnonzero(found.changed))
    left = state.beside(first)
    sides = (("first", first, left), ("second", second, state.beside(second, like=left)))
    for column, (key, side, shown) in zip(st.columns(2), sides, strict=True):
        with column:
            summary = figures.summary(network, side.plan)
            st.markdown(f"**{controls.plain(side.name)}** · {controls.plain(summary)}")
            mapping.plan_picture(state, shown, f"{key}-map", 400, changed=highlight)
    with st.container(width=680):
        modelled = f", on {text.demand_name(network)}" * network.demand.modelled
        st.markdown(f"**Figures**{modelled}")
        rows = text.differences(network, second.settings, found.figures)
        controls.text_table(pd.DataFrame(rows, columns=["Figure", *bills.headings(first, second)]))
    bills.side_by_side(state, first, second)
    moves = move_table(network, first.plan.assignment, second.plan.assignment)
    way = controls.plain(f"from {first.name} to {second.name}")
    st.markdown(f"**{words.cells_text(network, np.flatnonzero(found.changed))}** to move {way}")
    if len(moves):
        brief = moves.drop(columns=["weight", "workload"], errors="ignore")
        controls.dataframe(brief, network, height=min(250, 38 + 35 * len(moves)))
        controls.table_downloads("Moves", "moves", lambda: moves, network)


def _highlight(regrouped: Ints, changed: Ints) -> Ints | None:
    choices = {
        "regrouped": (f"{counted(len(regrouped), 'cell')} in another region", regrouped),
        "changed": (f"{counted(len(changed), 'cell')} served from another site", changed),
        "all": ("All cells", None),
    }
    choice = st.segmented_control(
        "Highlight",
        list(choices),
        default="regrouped",
        required=True,
        format_func=lambda name: choices[name][0],
        label_visibility="collapsed",
        key=f"highlight-{len(regrouped)}-{len(changed)}",
    )
    cells = choices[choice or "all"][1]
    return cells if cells is not None and len(cells) else None
