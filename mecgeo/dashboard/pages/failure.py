"""What happens when one server, building or link is lost."""

from typing import Any

import streamlit as st

from mecgeo.analysis import words
from mecgeo.analysis.failure import tables
from mecgeo.analysis.failure.failures import Failures
from mecgeo.analysis.failure.outage import Outage
from mecgeo.dashboard import frame
from mecgeo.dashboard.solving import current_plan
from mecgeo.dashboard.widgets import controls, mapping, runs
from mecgeo.model import MecgeoError
from mecgeo.scenario import Scenario
from mecgeo.views import maps, text
from mecgeo.views.failure_map import failure_map
from mecgeo.views.palette import scenario_colours
from mecgeo.workspace.state import State

_MOST_ROWS = 500
_SURVIVE = "Survive the loss of any one site"


def draw(state: State) -> None:
    what = "server" if state.network.links is None else "server, building or link"
    frame.heading(state, "Failure", f"What happens when any one {what} is lost.")
    if (shown := current_plan(state)) is None:
        return
    found = runs.answer(state, shown, Failures, shown.failures)
    if found is None:
        _offer(state, None)
        return
    good, bad = map(controls.plain, found.good_and_bad)
    if good:
        st.success(good)
    if bad:
        st.warning(bad)
    _offer(state, found)
    outage = _chosen(state, found)
    left, right = st.columns([52, 48], gap="medium")
    with right:
        _choice(state, found, outage)
        _effect(found, outage)
    with left:
        _map(state, shown, outage)
    if found.findings:
        st.subheader("What is lacking" if bad else "Also worth knowing", anchor=False)
        st.markdown("".join(f"- {controls.plain(each)}\n" for each in found.findings))
    _tables(found)


def _offer(state: State, found: Failures | None) -> None:
    """A button that turns the rule on. A second click finds it on, and does nothing."""

    def turn_on() -> None:
        if not state.settings.rules.survive:
            state.change(_SURVIVE, survive="server")
            state.map.failure = ""

    if not state.settings.rules.survive:
        about = "Turns this rule on and solves again. Undo brings this plan back."
        needed = found is None or found.remedy == "server"
        kind: Any = "primary" if needed else "secondary"
        st.button(_SURVIVE, "survive-now", about, turn_on, type=kind, icon=":material/shield:")
    elif found and found.remedy:
        frame.link("Rules", "Plan for lost buildings and links too, under Rules")


def _chosen(state: State, found: Failures) -> Outage:
    """The planner's choice, unless this plan lacks it, and otherwise the worst."""
    kind, _, name = state.map.failure.partition(":")
    try:
        return found.outage(kind, name)
    except MecgeoError:
        return found.outage(*found.first)


def _choice(state: State, found: Failures, outage: Outage) -> None:
    states, (kind, name, title) = found.each, outage.identity
    states = states.sort_values("spur", kind="stable").groupby("kind").head(_MOST_ROWS)
    names = dict(zip(states["kind"] + ":" + states["failure_id"], states["failure"], strict=True))
    names[chosen := f"{kind}:{name}"] = title
    controls.control(
        "selectbox",
        "What fails",
        chosen,
        lambda choice: setattr(state.map, "failure", choice),
        options={key: title[0].upper() + title[1:] for key, title in names.items()},
        key="what-fails",
        help="The worst come first. You can also click a site or a link on the map.",
    )


def _effect(found: Failures, outage: Outage) -> None:
    """One failure's figures, its words and its cells."""
    network, figures, (kind, name, _) = found.network, outage.figures, outage.identity
    shown = {"Traffic lost": words.written("lost_traffic", figures["lost_traffic"], network)}
    if figures["late_cells"]:
        shown["Served too late"] = words.written("late_traffic", figures["late_traffic"], network)
    shown["Cells moved"] = f"{figures['moved_cells']:,}"
    if kind != "server":
        shown["Cells rerouted"] = f"{figures['rerouted_cells']:,}"
    with st.container(key="headline"):
        for label, value in shown.items():
            st.metric(label, controls.plain(value))
        # Cells that nobody serves drop out of these figures, which would pass for a gain.
        if kind == "server" and not figures["lost_cells"]:
            row = found.table.set_index("server_id").loc[name]
            distance = text.signed(text.distance(row["mean_distance_change"], network))
            changes = {"cost": text.points(row["cost_change"])} if words.cost_name(network) else {}
            for column, change in (changes | {"mean_distance": distance}).items():
                value = controls.plain(words.written(column, float(row[column]), network))
                delta = controls.plain(change).removeprefix("\\") or None
                st.metric(words.column_label(column, network), value, delta, "inverse")
    harmful = figures["lacks"] or (network.links is not None and len(outage.overloaded))
    controls.messages("warning" if harmful else "info", ["\n\n".join(outage.paragraphs)])
    if len(outage.cells):
        with st.expander("Its cells"):
            controls.dataframe(tables.cells(outage).head(_MOST_ROWS), network, placeholder="")
            controls.table_downloads("Its cells", "failure-cells", lambda: outage.table, network)


def _map(state: State, shown: Scenario, outage: Outage) -> None:
    def click() -> None:
        state.map.clicks += 1
        for rows in st.session_state["failure-map"]["selection"]["objects"].values():
            kind, name = (rows and maps.clicked(rows[0])) or ("", "")
            if kind in ("site", "link"):
                state.map.failure = f"{'server' if kind == 'site' else kind}:{name}"

    options = mapping.options(
        state, size=(470, 460), rules=shown.settings.rules, edition=state.map.clicks
    )
    deck = failure_map(outage, scenario_colours(shown), options)
    mapping.picture(deck, "failure-map", 500, on_select=click)


def _tables(found: Failures) -> None:
    network, ranking = found.network, tables.ranking(found)
    st.subheader("All failures, the worst first", anchor=False)
    rest = f" Shown are the first {_MOST_ROWS} of {len(ranking):,}." * (len(ranking) > _MOST_ROWS)
    st.caption(f"They are ranked by the traffic that is lost or served too late.{rest}")
    controls.dataframe(ranking.head(_MOST_ROWS), network, placeholder="")
    controls.table_downloads("All failures", "failures", lambda: found.ranking, network)
    if found.plan.workloads:
        st.subheader("Each site's highest load", anchor=False)
        st.caption(tables.about_room(found))
        controls.dataframe(tables.room(found), network)
    if len(found.overloaded_links):
        st.subheader("Links over capacity in a failure", anchor=False)
        controls.dataframe(tables.links(found), network)
    st.subheader("The plan without each site's servers", anchor=False)
    controls.dataframe(tables.servers(found), network)
    controls.table_downloads("Backup for each cell", "backups", lambda: found.backup_table, network)
