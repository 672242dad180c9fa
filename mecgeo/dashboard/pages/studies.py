"""Open the table that `mecgeo study` writes, and plot it."""

from typing import Any

import pandas as pd
import streamlit as st

from mecgeo import readers
from mecgeo.dashboard.widgets import controls
from mecgeo.dashboard.widgets.controls import plain
from mecgeo.model import MecgeoError, counted
from mecgeo.views import curves
from mecgeo.views.curves import PARAMETERS
from mecgeo.workspace.state import State

_COMMAND = (
    "mecgeo study example:milan625 --servers 8,10,12 --capacity 0.05,0.08 --seeds 5 "
    "--out results.csv"
)


def draw(state: State) -> None:
    with st.container(horizontal=True, key="heading"):
        st.header("Studies", anchor=False)
    st.caption("Plot the table that a study has written.")
    controls.uploader("Table of a study", lambda files: _open(state, *files), key="upload-study")
    with st.container(key="notices"):
        controls.messages("error", [state.study.error] if state.study.error else [])
    table = state.study.table
    if table is None:
        st.caption(
            "A study solves many combinations of settings from the command line. For instance:"
        )
        st.code(_COMMAND, "sh")
        return
    summary = f"{state.study.name}: {counted(len(table), 'run')}"
    if failed := int(table["cost"].isna().sum()):
        summary += f", {failed:,} without a plan"
    st.caption(plain(f"{summary}. Points are means over seeds, and whiskers their range."))
    _plot(state, table)
    with st.expander("All runs"):
        st.dataframe(table, hide_index=True)


def _open(state: State, upload: readers.Upload) -> None:
    study = state.study
    try:
        study.table, study.name, study.error = readers.read_study(upload), upload.name, None
    except MecgeoError as error:
        study.error = str(error)


def _plot(state: State, table: pd.DataFrame) -> None:
    pairs = "cost_of" not in table or bool((table["cost_of"] == "backhaul").all())
    shares = pairs and bool((table["capacity"] <= 1).all())
    names = [
        name for name in PARAMETERS if name != "servers" or not curves.for_the_fewest(table).all()
    ]

    def select(label: str, options: dict[Any, str]) -> Any:
        key = f"study-{label}-{id(state.study.table)}"  # Another table starts afresh.
        return st.selectbox(
            label, options, 0, options.__getitem__, key=key, persist_state="session"
        )

    with st.container(horizontal=True, key="study-choices"):
        y = select("Show", curves.figures_in(table))
        if y == "servers":
            table = table[curves.for_the_fewest(table) & (table["servers"] > 0)]
        by_variety = sorted((n for n in names if n != y), key=lambda n: -table[n].nunique())
        x = select("Against", {name: PARAMETERS[name] for name in by_variety})
        rest = {name: PARAMETERS[name] for name in by_variety if name != x}
        by = select("A line for each", rest)
        for name, label in rest.items():
            values = sorted(table[name].dropna().unique())
            if name != by and len(values) > 1:
                chosen = select(label, {each: curves.label(name, each, shares) for each in values})
                table = table[table[name] == chosen]
    controls.chart(curves.study_lines(table, x, y, by, shares=shares, height=430), "study")
