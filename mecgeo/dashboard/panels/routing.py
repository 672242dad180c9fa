"""The controls for how routes follow a network's links."""

from functools import partial
from typing import Any

import streamlit as st

from mecgeo.dashboard.panels import overrides
from mecgeo.dashboard.widgets.controls import control, plain
from mecgeo.roles import OPTIONS, ROUTING_OPTIONS
from mecgeo.workspace.state import State

_NUMBERS = {"hop_delay": (0.0, 0.01), "link_tolerance": (0.0, 5.0), "detour": (1.0, 0.1)}
"""The least value and the step."""


def draw(state: State) -> None:
    """Draw nothing without links, and offer to bridge gaps only where there are any."""
    transport = state.network.transport
    if transport is None:
        return
    routing = state.files.options.routing(transport.routing)

    def field(kind: str, name: str, **more: Any) -> None:
        option = OPTIONS[name]
        label = f"{option.label} ({option.unit})" if option.unit else option.label
        value, change = getattr(routing, ROUTING_OPTIONS[name]), partial(_choose, state, name)
        control(kind, label, value, change, key=f"option-{name}", help=plain(option.help), **more)

    with st.container(border=True, key="routing"):
        with st.container(horizontal=True):
            field("toggle", "latency")
            if transport.piece_count > 1:
                field("toggle", "bridge_gaps")
        for column, (name, (least, step)) in zip(st.columns(3), _NUMBERS.items(), strict=True):
            with column:
                field("number_input", name, min_value=least, step=step, format="%g")


def _choose(state: State, name: str, value: Any) -> None:
    overrides.choose(state, **{name: value})
