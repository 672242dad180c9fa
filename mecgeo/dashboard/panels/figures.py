"""A plan's figures: the headline, the findings, the loads, the phases and the bounds."""

import math

import streamlit as st

from mecgeo.analysis import words
from mecgeo.analysis.money.bills import statement_if_any
from mecgeo.analysis.plans.findings import findings
from mecgeo.analysis.plans.headlines import headlines
from mecgeo.analysis.tables import server_table
from mecgeo.dashboard.panels import link_report, proofs
from mecgeo.dashboard.widgets.controls import chart, dataframe, plain
from mecgeo.model import Plan, counted
from mecgeo.network.network import Network
from mecgeo.scenario import Scenario
from mecgeo.views import charts, text
from mecgeo.views.palette import ACCENT, ALARM, scenario_colours
from mecgeo.workspace.state import State

_OVER = 1.0005
"""The least utilisation that reads as more than 100.0%."""
_PHASE_NAMES = {
    "random": "Random start",
    "k-median": "Place servers (k-median)",
    "coverage": "Bring traffic within the limit",
    "compaction": "Find the most compact plan",
    "FM": "Trade cells (FM)",
    "Hungarian": "Move servers (Hungarian)",
    "refinement": "Refine",
}


def headline(shown: Scenario) -> None:
    """The figures that come first; for a refined plan, the three-phase ones too."""
    network, plan, settings = shown.network, shown.current, shown.settings
    bill = statement_if_any(network, settings, plan)
    with st.container(key="headline"):
        for each in headlines(network, plan, settings):
            st.metric(each.label, plain(each.text), help=plain(each.help))
        if bill:
            st.metric("Yearly cost", plain(bill.total_text), help=plain(bill.prices.note) or None)
    if bill and bill.order:
        st.caption(plain(f"The servers to buy are {bill.order}."))
    if plan.workloads:
        return
    names = [phase.name for phase in plan.phases]
    if "refinement" in names[1:] and not words.is_design(settings):
        before = plan.phases[names.index("refinement") - 1]
        distance = text.distance(charts.mean_distance(network, before.spread), network)
        st.caption(f"Three-phase alone: {text.percent(before.cost)} at {plain(distance)}")
    _split_bar(plan)
    if plan.peak_utilisation > _OVER:
        st.caption("Load above 100% of capacity goes to the data centre.")


def summary(network: Network, plan: Plan) -> str:
    """A plan in a few words of plain text: what it costs, and its mean distance."""
    cost = words.cost_name(network)
    what = f"{text.percent(plan.cost)} {cost}" if cost else counted(len(plan.sites), "server")
    return f"{what} at {words.distance_text(plan.mean_distance, network)}"


def _split_bar(plan: Plan) -> None:
    parts = (("Cross-server", plan.cross_server, ACCENT), ("Overload", plan.overload, ALARM))
    bar = "".join(f'<div style="width:{share:.2%};background:{c}"></div>' for _, share, c in parts)
    key = "".join(
        f'<span><i style="background:{colour}"></i>{name} {text.percent(share)}</span>'
        for name, share, colour in parts
    )
    st.html(
        f'<div class="mecgeo-bar">{bar}<b style="left:{plan.cost_floor:.2%}"></b></div>'
        f'<div class="mecgeo-key">{key}<span title="No plan goes below this: it is the demand '
        'that is left when every server is full."><i style="width:2px;background:currentColor">'
        f"</i>Floor {text.percent(plan.cost_floor)}</span></div>"
    )


def broken_rules(shown: Scenario, subject: str = "This plan") -> None:
    """One warning on the rules that an edited or imported plan breaks. It goes above the map."""
    if len(rules := shown.broken_rules) > 1:
        lines = "".join(f"\n- {plain(rule)}" for rule in rules)
        st.warning(f"{subject} breaks {len(rules)} rules:{lines}")
    elif rules:
        st.warning(plain(f"{subject} breaks a rule. {rules[0]}"))


def in_words(network: Network, shown: Scenario) -> None:
    """What a planner should know about the plan: warnings, the load bars, and then remarks."""
    found = findings(network, shown.settings, shown.current)
    found = [each for each in found if each.kind not in ("rules", "survival", "stopped")]
    for finding in (each for each in found if each.level == "warning"):
        st.warning(plain(finding.text))
    loads(network, shown)
    for finding in (each for each in found if each.level != "warning"):
        st.caption(plain(finding.text))


def loads(network: Network, shown: Scenario) -> None:
    """Load bars against the capacity line."""
    bars = charts.load_bars(
        network, shown.current, scenario_colours(shown), height=230, settings=shown.settings
    )
    chart(bars, "loads")


def phases(network: Network, plan: Plan) -> None:
    """What each phase gained."""
    if not words.cost_name(network):
        return
    cost = "Crossing" if plan.workloads else "Backhaul"
    reach = network.distance_name.title()
    rows = [f"| After phase | {cost} | {reach} | Time |", "|---|--:|--:|--:|"]
    for phase in plan.phases:
        distance = text.distance(charts.mean_distance(network, phase.spread), network)
        name = _PHASE_NAMES.get(phase.name, phase.name.capitalize())
        cells = name, text.percent(phase.cost), distance, f"{phase.seconds:.2f} s"
        rows.append(f"| {' | '.join(plain(cell) for cell in cells)} |")
    if plan.phases:
        with st.container(key="phases"):
            st.markdown("\n".join(rows))


def details(state: State, shown: Scenario) -> None:
    """Sections that are worked out only when they are opened."""
    network, plan = state.network, shown.current
    with st.expander("How far from the best possible?", key="bounds", on_change="rerun") as section:
        if section.open:
            proofs.gap(state, shown)
    with st.expander(
        f"All {words.server_word(shown.settings)}s", key="all-servers", on_change="rerun"
    ) as section:
        if section.open:
            servers(network, plan)
            if 1 < plan.load_ratio < math.inf:
                ratio = text.number(plan.load_ratio)
                st.caption(f"The busiest site carries {ratio} times the load of the quietest.")
    link_report.load_table(state, shown)


def servers(network: Network, plan: Plan) -> None:
    """A row for each server."""
    dataframe(server_table(network, plan).drop(columns=["lon", "lat"]), network)
