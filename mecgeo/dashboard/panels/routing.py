"""The controls for how routes follow a network's links."""

from functools import partial
from typing import Any

import streamlit as st

from mecgeo.dashboard.panels import overrides
from mecgeo.dashboard.widgets.controls import control, number, plain
from mecgeo.network.transport.links import Routing
from mecgeo.readers.typed import Field
from mecgeo.roles import OPTIONS, ROUTING_OPTIONS
from mecgeo.workspace.state import State

_LEAST = {"hop_delay": 0.0, "link_tolerance": 0.0, "detour": 1.0}


def draw(state: State) -> None:
    """Draw nothing without links, and offer to bridge gaps only where there are any."""
    transport = state.network.transport
    if transport is None:
        return
    routing = state.files.options.routing(transport.routing)

    def field(name: str) -> None:
        option, value = OPTIONS[name], getattr(routing, ROUTING_OPTIONS[name])
        label = f"{option.label} ({option.unit})" if option.unit else option.label
        change, key = partial(_choose, state, name), f"option-{name}"
        if name in _LEAST:
            number(Field(label, _LEAST[name]), value, change, key=key, help=plain(option.help))
        else:
            control("toggle", label, value, change, key=key, help=plain(option.help))

    with st.container(border=True, key="routing"):
        with st.container(horizontal=True):
            field("latency")
            if transport.piece_count > 1:
                field("bridge_gaps")
        for column, name in zip(st.columns(3), _LEAST, strict=True):
            with column:
                field(name)


def _choose(state: State, name: str, value: Any) -> None:
    """An emptied field goes back to its usual value."""
    usual = getattr(Routing(), ROUTING_OPTIONS[name])
    overrides.choose(state, **{name: usual if value is None else value})
