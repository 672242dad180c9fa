"""The service level: its controls, and the curve of coverage against the number of servers."""

from functools import partial
from typing import Any

import streamlit as st

from mecgeo.dashboard import frame
from mecgeo.dashboard.widgets import controls, runs
from mecgeo.dashboard.widgets.controls import control, number, plain
from mecgeo.network.settings import label
from mecgeo.readers.typed import Field
from mecgeo.scenario import Scenario
from mecgeo.scenario.results import CoverageCurve, has_curve
from mecgeo.views import curves
from mecgeo.workspace.state import State

SHARE = Field(f"{label('coverage')} (% of traffic)", most=100, percent=True)
SHARE_HELP = (
    "The share of the mean traffic that must be within the limit, such as 95. The other cells are "
    "still served, from further away. Leave it empty to hold every cell to the limit."
)


def least_switch(state: State) -> None:
    """Ask for the shortest limit that the servers can keep, in place of typing one."""
    control(
        "toggle",
        f"Make the longest {state.network.distance_name} as short as possible",
        state.settings.rules.max_distance == "least",
        lambda on: state.change(max_distance="least" if on else None),
        key="least-distance",
    )


def share_controls(state: State) -> None:
    """Only where there is a limit for a share to be within."""
    rules = state.settings.rules
    if rules.max_distance is None and not state.network.limit_column:
        return
    if not isinstance(rules.coverage, str):
        more = {"placeholder": "Every cell", "help": SHARE_HELP, "key": "coverage"}
        number(SHARE, rules.coverage, lambda share: state.change(coverage=share or None), **more)
    if rules.max_distance != "least":
        control(
            "toggle",
            "Bring as much traffic as possible within the limit",
            rules.coverage == "most",
            lambda on: state.change(coverage="most" if on else None),
            key="most-coverage",
        )


def curve(state: State, **own: Any) -> None:
    """A section that is worked out when it is open. `own` settings hold for it alone."""
    scenario = state.scenario
    asked = scenario.with_settings(**own).settings
    if not has_curve(state.network, asked):
        return
    title, share = "What do the last few percent of coverage cost?", asked.rules.coverage
    with st.expander(title, share is not None, key="coverage-curve", on_change="rerun") as section:
        if not section.open:
            return
        question = partial(Scenario.coverage_curve, scenario, **own)
        found = runs.answer(
            state,
            scenario,
            CoverageCurve,
            lambda *_, progress: question(progress=progress),
            *own.items(),
            fits=lambda last: last.is_for(asked),
            ask=frame.ask(state, "Work out the coverage for each number of servers"),
        )
        if found is not None:
            st.markdown(plain(found.summary))
            controls.chart(curves.coverage_curve(found, share), "coverage")
            controls.table_downloads("Coverage", "coverage", lambda: found.table, state.network)
