"""The map of one failure: what is lost, who moves where, and who is left out."""

from dataclasses import replace

import numpy as np
import pydeck

from mecgeo.analysis.failure.outage import CUT_OFF, LATE, Outage
from mecgeo.model import Ints
from mecgeo.views import geometry, links, maps, marks
from mecgeo.views.link_layers import LinkView
from mecgeo.views.palette import INK, Colours, rgb

_SIGN = "×"
_MOST_RINGS, _MOST_LINES = 2_000, 400


def failure_map(outage: Outage, colours: Colours, options: maps.MapOptions) -> maps.Map:
    """The plan during a failure, closed in on the cells that it touches."""
    network, failure, cells = outage.network, outage.failure, outage.cells
    after, transport = outage.assignment, network.transport
    view, lost = None, network.sites.lonlat[[] if failure.kind == "link" else [failure.row]]
    if transport is not None:
        new = np.flatnonzero(outage.after.routes.matrix[cells].sum(axis=0))
        view = LinkView(outage.after, marked=new, marked_key="the new routes", cut=failure.links)
        if failure.kind == "link":
            lost = links.middles(transport.shapes[failure.links])
    focus = np.r_[lost, network.cells.lonlat[cells], network.sites.lonlat[after[cells]]]
    options = replace(
        options, changed=cells, links=view, focus=focus, candidates=False, marked=lost
    )
    deck = maps.plan_map(network, outage.plan_after, colours, options)
    moved = np.flatnonzero(after != outage.plan.assignment)
    layers, keys = [], [f"{_SIGN} What is lost"]
    if len(moved):
        keys.append("Moved cells have their backup's colour")
    if len(moved) and transport is None:  # With links, their new routes show where they go.
        layers.append(_moves(outage, moved))
        keys[-1] += ", and a line to it"
    for outcome, filled, key in ((LATE, False, "rings"), (CUT_OFF, True, "dots")):
        if len(rows := outage.having(outcome)):
            layers.append(marks.stranded_layer(network, rows[:_MOST_RINGS], filled=filled))
            first = f", the first {_MOST_RINGS:,}" * (len(rows) > _MOST_RINGS)
            keys.append(f"Red {key}: cells {'served ' * (outcome == LATE)}{outcome}{first}")
    at = next(n for n, each in enumerate(deck.layers) if "servers-" in each.id)
    deck.layers[at:at] = layers
    # It lies above the servers, as the worst cuts tend to be right beside one.
    deck.layers.append(marks.alarm_layer("lost-sign", network, lost, _SIGN, 16))
    deck.keys[:0] = keys
    return deck


def _moves(outage: Outage, cells: Ints) -> pydeck.Layer:
    """A line from each mast to its backup, or from some masts if there are too many."""
    network = outage.network
    ends = np.c_[network.cells.lonlat[cells], network.sites.lonlat[outage.assignment[cells]]]
    ends = np.unique(ends, axis=0)
    ends = ends[:: -(-len(ends) // _MOST_LINES)]
    starts, stops = (geometry.points(each, network) for each in (ends[:, :2], ends[:, 2:]))
    rows = [{"p": path} for path in zip(starts, stops, strict=True)]
    style = {"get_width": 1, "width_units": "'pixels'", "get_color": [*rgb(INK), 110]}
    return pydeck.Layer("PathLayer", rows, id="moves", get_path="p", **style)
