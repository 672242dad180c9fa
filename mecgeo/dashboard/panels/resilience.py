"""Surviving a failure: the switches, the verdict, and what it adds to the count or the bill."""

import streamlit as st

from mecgeo.analysis.plans.resilience import Resilience, adds_anything
from mecgeo.dashboard import frame
from mecgeo.dashboard.sidebar import setting
from mecgeo.dashboard.widgets import runs
from mecgeo.dashboard.widgets.controls import control, number, plain
from mecgeo.network.settings import CHOSEN_COUNTS, Rules
from mecgeo.readers.typed import Field
from mecgeo.scenario import Scenario
from mecgeo.workspace.state import State

SWITCH = "Survive the loss of any one site"
HELP = (
    "N+1: each cell gets a backup on another site, which takes it over if its own site's servers "
    "fail. With workloads, the other sites must then have room for all the traffic."
)


def is_on(rules: Rules) -> bool:
    """Whether the loss of a site must be survived, with or without its building."""
    return bool({"server", "site"} & _kinds(rules))


def switched(rules: Rules, *, on: bool) -> str:
    """The failures to survive once the switch is set. Any rule on cut links stays."""
    if on == is_on(rules):
        return rules.survive
    return ",".join(["server"] * on + ["link"] * ("link" in _kinds(rules)))


def _kinds(rules: Rules) -> set[str]:
    return set(rules.survive.split(","))


def switch(state: State) -> None:
    """Draw the one switch."""
    rules = state.settings.rules

    def change(on: bool) -> None:
        state.change(f"Turn {'on' if on else 'off'} “{SWITCH}”", survive=switched(rules, on=on))

    control("toggle", SWITCH, is_on(rules), change, key="survive", help=HELP)


def switches(state: State) -> None:
    """Draw that switch, those that links add, and the limit during a failure."""
    network, rules = state.network, state.settings.rules
    kinds = _kinds(rules)
    switch(state)
    if network.links is not None:
        if is_on(rules):
            control(
                "checkbox",
                "Its building goes too, with the links that end there",
                "site" in kinds,
                lambda on: state.change(
                    survive=kinds - {"server", "site"} | {"site" if on else "server"}
                ),
                key="survive-site",
                help="Otherwise only the servers fail, and traffic still passes through the site.",
            )
        control(
            "toggle",
            "Survive the cut of any one link",
            "link" in kinds,
            lambda on: state.change(survive=kinds | {"link"} if on else kinds - {"link"}),
            key="survive-link",
            help="Traffic takes the best route left, or else goes to its backup.",
        )
    if rules.survive:
        name = network.distance_name
        number(
            Field(f"Maximum {name} during a failure ({network.distance_unit})"),
            rules.backup_distance,
            lambda limit: state.change(backup_distance=limit),
            placeholder="As in normal operation",
            help=f"The backup {name}: how far a cell may be from the site that serves it then.",
            key="backup-distance",
        )
    if network.links is not None:
        about = "This holds in normal operation. A link that a failure overloads is only reported."
        setting(
            state, "toggle", "Link limits: no link over its capacity", "link_limits", help=about
        )


def verdict(shown: Scenario) -> None:
    """One line on whether the plan survives, if it is meant to."""
    if said := shown.verdict:
        (st.success if said.survives else st.warning)(plain(said.text))


def added(state: State, shown: Scenario) -> None:
    """Say what the rule adds. The answer for the current plan is kept with the work."""
    if not adds_anything(shown.network, shown.settings, shown.current):
        return
    searches = shown.settings.servers in CHOSEN_COUNTS
    ask = frame.ask(state, "Work out what resilience adds") if searches else None
    if shown.current is state.scenario.plan:
        found = runs.answer(state, shown, Resilience, shown.resilience, ask=ask)
    else:
        key = "resilience", shown.settings, shown.current
        found = runs.get(
            state, key, lambda tell: shown.resilience(progress=tell).results.resilience, ask
        )
    if found:
        st.markdown(plain(found.summary))
