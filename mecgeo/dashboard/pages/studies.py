"""Open the table that `mecgeo study` writes, and plot it."""

import pandas as pd
import streamlit as st

from mecgeo import readers
from mecgeo.dashboard import widgets
from mecgeo.dashboard.state import State
from mecgeo.dashboard.widgets import plain
from mecgeo.model import MecgeoError
from mecgeo.views import curves, text
from mecgeo.views.curves import FIGURES, PARAMETERS

_COMMAND = (
    "mecgeo study example:milan625 --servers 8,10,12 --capacity 0.05,0.08 --seeds 5 "
    "--out results.csv"
)


def draw(state: State) -> None:
    with st.container(key="heading"):
        st.header("Studies", anchor=False)
    widgets.uploader("Table of a study", lambda files: _open(state, *files), key="upload-study")
    with st.container(key="notices"):
        widgets.messages("error", [state.study.error] if state.study.error else [])
    table = state.study.table
    if table is None:
        st.caption("A study solves a whole grid of settings from the command line. For instance:")
        st.code(_COMMAND, "sh")
        return
    summary = f"{state.study.name}: {text.count(len(table), 'run')}"
    if failed := int(table["cost"].isna().sum()):
        summary += f", {failed:,} without a plan"
    st.caption(plain(f"{summary}. Points are means over seeds, and whiskers their range."))
    _plot(table)
    with st.expander("All runs"):
        st.dataframe(table, hide_index=True)


def _open(state: State, upload: readers.Upload) -> None:
    study = state.study
    try:
        study.table, study.name, study.error = readers.read_study(upload), upload.name, None
    except MecgeoError as error:
        study.error = str(error)


def _plot(table: pd.DataFrame) -> None:
    shares = bool((table["capacity"] <= 1).all())
    by_variety = sorted(PARAMETERS, key=lambda name: -table[name].nunique())
    figures = [name for name in FIGURES if name in table and table[name].dtype.kind in "fi"]
    keep = {"persist_state": "session"}
    with st.container(horizontal=True, wrap=False):
        y = st.selectbox("Show", figures, format_func=FIGURES.get, key="study-y", **keep)
        x = st.selectbox("Against", by_variety, format_func=PARAMETERS.get, key="study-x", **keep)
        rest = [name for name in by_variety if name != x]
        by = st.selectbox(
            "A line for each", rest, format_func=PARAMETERS.get, key="study-by", **keep
        )
        for name in rest:
            values = {
                curves.label(name, v, shares): v for v in sorted(table[name].dropna().unique())
            }
            if name != by and len(values) > 1:
                chosen = st.selectbox(PARAMETERS[name], list(values), key=f"study-{name}", **keep)
                table = table[table[name] == values[chosen]]
    widgets.chart(curves.study_lines(table, x, y, by, shares=shares, height=430), "study")
