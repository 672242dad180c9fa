"""The settings, which are the same on every page."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import streamlit as st

from mecgeo.analysis import scales, words
from mecgeo.dashboard.widgets.controls import control, number, plain
from mecgeo.network.settings import label, value_of
from mecgeo.readers.typed import Field
from mecgeo.scenario.sweeps import AT_RANDOM
from mecgeo.views import charts, text
from mecgeo.wording import exact_percent
from mecgeo.workspace.state import State

METHOD_NAMES = {
    "refined": "Refined (best)",
    "three-phase": "Three-phase (the paper's)",
    "fm-hungarian": "FM + Hungarian (ignores distance)",
    "k-median": "k-median (nearest server)",
    "random": "Random (a baseline)",
}
HEADROOM = Field(f"{label('headroom')} (%)", most=99.9, percent=True)
HEADROOM_HELP = "The part of each site's capacity that stays free: 20 fills it to 80% at most."
_SERVERS = (*range(1, 31), *range(35, 61, 5), 70, 80, 90, 100, 125, 150, 200, 250, 300, 400, 500)
_SHARES = tuple(
    per_mille / 1000
    for per_mille in (
        *(1, 2, 3, 4, 5, 6, 8, 10, 15, 20, 25, 30, 35, 40, 45, 50, 55, 60, 70, 80, 90, 100),
        *(120, 150, 200, 250, 300, 400, 500, 750, 1000),
    )
)
_EPSILONS = (0.0, 0.01, 0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0, math.inf)
_KAPPAS = (1e-6, 3e-6, 1e-5, 3e-5, 1e-4, 3e-4, 1e-3, 3e-3, 1e-2, 3e-2, 1e-1)
_LIMITED = ("three-phase", "refined")
"""The methods that ε holds for."""
_EFFORTS = (0.1, 0.3, 1.0, 3.0, 10.0, 30.0)
_STARTING = {
    ("servers", "capacity"): "Servers and W are starting values, chosen from your data.",
    ("capacity",): "W is a starting value. It follows the servers until you set it.",
    ("servers",): "The number of servers is a starting value, from your data.",
}


def draw(state: State) -> None:
    """Draw the controls. A change is stored at once, and the page then solves again."""
    _servers(state)
    _capacity(state)
    _epsilon(state)
    _method(state)
    with st.expander("Exact values and more"):
        _exact_values(state)


def setting(state: State, kind: str, title: str, name: str, **more: Any) -> None:
    """Draw the widget `st.<kind>` for any setting or rule, on any page."""
    value = value_of(state.settings, name)
    usual = {"value": value, "change": lambda chosen: state.change(**{name: chosen}), "key": name}
    more = usual | more
    control(kind, title, **more)


def capacity_text(state: State, capacity: float) -> str:
    """Write a capacity exactly, in the unit that the planner gives them in."""
    if state.capacity_in_shares or math.isinf(capacity):
        return exact_percent(capacity)
    digits = f"{capacity:.6g}" if capacity >= 1e9 else f"{capacity:,.10g}"
    return f"{digits} {state.network.demand.unit}".strip()


def in_own_unit(state: State, title: str) -> str:
    """The label of a field for an amount of traffic."""
    unit = state.network.demand.unit
    return f"{title}, in {unit}" if unit else title


def _steps(
    state: State, name: str, steps: Iterable[float], write: Callable[[Any], str], **more: Any
) -> None:
    """A slider over round values, which also holds the current one if that was typed."""
    value = getattr(state.settings, name)
    options = list({write(step): step for step in (*steps, value)}.values())
    options.sort(
        key=lambda step: state.scenario.server_count - 0.5 if isinstance(step, str) else step
    )
    title = more.pop("title", label(name))
    if len(options) == 1:
        st.caption(f"{title}: {write(value)}")
    else:
        more |= {"options": options, "format_func": write}
        setting(state, "select_slider", title, name, **more)


def _servers(state: State) -> None:
    about = "How many edge servers to place. Each takes a candidate site of its own."
    more = {"help": about}
    if words.server_word(state.settings) == "site":
        more = {"title": "Sites", "help": "How many sites to use. Each gets the servers it needs."}
    most = state.scenario.most_servers
    _steps(state, "servers", [min(count, most) for count in _SERVERS], str, **more)


def _capacity(state: State) -> None:
    network, steps = state.network, list(_SHARES)
    if not state.scenario.capacity_matters:
        st.caption("Every site has a capacity of its own, which you can change under Rules.")
        return
    word = words.server_word(state.settings)
    if words.has_workloads(network):
        about = f"The most that a {word}'s cells may add up to, in any period."
    else:
        scale = 1.0 if state.capacity_in_shares else network.demand.total
        now = words.load_text(state.settings.capacity / scale, network)
        about = (
            f"How much of all {text.demand_name(network)} one server can handle, now "
            f"{plain(now)}. The rest goes to the data centre."
        )
    if not state.capacity_in_shares:
        total = scales.peak_total(network) * network.demand.load_scale or 1.0
        steps = [
            *scales.round_values(total / (2 * min(state.scenario.most_servers, 500)), total),
            math.inf,
        ]
    more = {"help": about, "title": label("capacity").replace("server", word)}
    _steps(state, "capacity", steps, lambda value: plain(capacity_text(state, value)), **more)
    if state.capacity_in_shares and 1 < (share := state.settings.capacity) < math.inf:
        st.warning(
            f"A capacity of {share:g} is {exact_percent(share)} of all demand, and so no limit. "
            "Type 0.12 for 12%, or give it as an amount."
        )
    limited = state.settings.capacity < math.inf
    names = tuple(name for name in state.scenario.starting_values if name != "capacity" or limited)
    if state.scenario.starting.source == "data" and names:
        st.caption(_STARTING[names])


def _epsilon(state: State) -> None:
    settings, network = state.settings, state.network
    by_price = settings.servers == "cheapest"
    about = "How much further cells may be from their servers, on average, than "
    if words.has_workloads(network):
        about += "in the most compact plan, so that fewer handovers cross between servers."
    else:
        about += (
            "if each used the nearest. More freedom keeps more traffic at the edge, at the "
            "price of latency."
        )
    if words.cost_name(network) and settings.method in _LIMITED and not by_price:
        _steps(state, "epsilon", _EPSILONS, exact_percent, help=about)
    if settings.max_spread is not None:
        limit = words.distance_text(charts.mean_distance(network, settings.max_spread), network)
        instead = "" if by_price else ", in place of ε"
        held = (
            "The plan is the frontier's best"
            if settings.on_frontier
            else f"The mean {network.distance_name} is held"
        )
        st.caption(f"{held} within {plain(limit)}{instead}.")
        lift = "Lift that limit" if by_price else "Use ε again"
        st.button(lift, on_click=lambda: state.change(max_spread=None))
    if not (by_price or settings.method in AT_RANDOM or words.is_design(settings)):
        about = (
            "In the first phase, a server moves to another site only if that shortens distances "
            "by this much. Smaller is more thorough; larger is faster."
        )
        _steps(state, "kappa", _KAPPAS, exact_percent, help=about)


def _method(state: State) -> None:
    names, about = (
        METHOD_NAMES,
        (
            "Three-phase places servers near the demand, trades cells between them so that less "
            "traffic crosses, and places them again. Refined shows that plan first, and then "
            "searches further. The others are baselines."
        ),
    )
    if words.is_design(state.settings):
        names = names | {"three-phase": "Short search", "k-median": "Short search, distance only"}
        about = (
            "The paper's method cannot keep rules on failures or links, so another search takes "
            "its place. Refined runs that search for longer. The others are baselines."
        )
    if state.settings.servers != "cheapest":
        setting(state, "selectbox", "Method", "method", options=names, help=about)
    about = "The search starts at random. The same seed gives the same plan; try a few."
    setting(state, "number_input", "Seed", "seed", min_value=0, help=about)


def _chosen_count(state: State, aim: str, title: str) -> None:
    def switch(on: bool) -> None:
        state.change(servers=aim if on else state.scenario.server_count)

    control("toggle", title, state.settings.servers == aim, switch, key=aim)


def _exact_values(state: State) -> None:
    settings, count = state.settings, state.scenario.server_count
    word = words.server_word(settings)
    _chosen_count(state, "fewest", f"As few {word}s as the rules allow")
    if settings.prices:
        _chosen_count(state, "cheapest", f"As many {word}s as cost least")
    if not isinstance(settings.servers, str):
        limits = {"min_value": 1, "max_value": max(state.scenario.most_servers, count)}
        setting(
            state, "number_input", f"Number of {word}s", "servers", key="exact-servers", **limits
        )
    if not words.has_workloads(state.network):
        unit = state.network.demand.unit or "an amount"
        control(
            "selectbox",
            "Capacity is given as",
            settings.capacity_unit,
            lambda unit: state.change(capacity_unit=unit),
            options={"share": "a share (0.05 is 5%)", "demand": unit},
            key="capacity-unit",
            help="A share of all demand, or an amount in the demand's own unit.",
        )
    number(
        Field("Capacity" if state.capacity_in_shares else in_own_unit(state, "Capacity")),
        settings.capacity,
        lambda capacity: state.change(capacity=math.inf if capacity is None else capacity),
        placeholder="No limit",
        key="exact-capacity",
    )
    if settings.method == "refined" or settings.servers == "cheapest":
        about = "How long the search goes on. More effort can find a better plan."
        _steps(state, "effort", _EFFORTS, "{:g}×".format, help=about)
