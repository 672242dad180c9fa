"""The roles that an input file can have, each with the options that say how to read it.

The flags, the Data page, `ReadOptions` and the order in which files are parsed all follow from
`ROLES`. It stands apart from `readers`, and imports nothing slow, so that --help is quick.
"""

from typing import Literal, NamedTuple

NO_COLUMN = "(none)"
"""As a column option: use no column, whatever would be detected."""

Kind = Literal["column", "layer", "choice", "crs", "text", "yes-no", "switch", "number"]
"""A switch is off until it is given, while a yes-no is detected."""


class Option(NamedTuple):
    """An override of what is detected: a flag, a keyword of `read_files` and a control."""

    kind: Kind
    label: str
    help: str
    choices: tuple[str, ...] = ()
    slider: tuple[float, float] = (1.0, 0.05)
    """A number's largest value and its step."""
    acts_on: Literal["own file", "any file", "workloads", "anything"] = "own file"
    unless: str = ""
    """A role whose file leaves this option with nothing to do."""
    unit: str = ""
    """What a number is in."""
    role: str = ""
    """Filled in for `OPTIONS`: a key of `ROLES`, "text" for every text file, or "gravity"."""


class Role(NamedTuple):
    """What a file is read for. Its key in `ROLES` is its flag and its keyword."""

    title: str
    help: str
    prefix: str
    """Begins the options that several roles have, such as `crs` and `layer`."""
    layers: tuple[str, ...]
    """What its sheet, layer or zipped file is usually called, the most usual first."""
    options: dict[str, Option]
    several: bool = False
    """Whether it takes more than one file."""
    common: bool = False
    """Whether most planners have such a file, so that the Data page shows it unfolded."""
    stand_in: str = ""
    """A role whose file its options can also apply to."""
    borrows: tuple[str, ...] = ()
    """Options of the demand that also say how to read this file, which never comes with one."""


def _column(label: str, text: str) -> Option:
    return Option("column", label, text)


def _choice(label: str, text: str, *choices: str) -> Option:
    return Option("choice", label, text, choices)


def _layer(prefix: str) -> dict[str, Option]:
    return {f"{prefix}layer": Option("layer", "Layer or sheet", "The layer, sheet or zipped file.")}


def _place_columns(prefix: str, place: str) -> dict[str, Option]:
    return {
        f"{prefix}id_column": _column(
            "Id", f"Each {place}'s id, or 'A + B' for two parts. Any column can be '(none)'."
        ),
        f"{prefix}x_column": _column("Longitude or x", "Longitude or easting."),
        f"{prefix}y_column": _column("Latitude or y", "Latitude or northing."),
        f"{prefix}geometry_column": _column("Geometry", "Positions as WKT or as lon,lat pairs."),
    }


def _geography(prefix: str) -> dict[str, Option]:
    crs = Option("crs", "Coordinate system (CRS)", "The coordinate system, such as EPSG:2154.")
    swap = Option("yes-no", "Swap longitude and latitude", "Whether the file has latitude first.")
    # The cells' system also serves for any other file that is in metres and declares none.
    crs = crs if prefix else crs._replace(acts_on="any file")
    return {
        f"{prefix}crs": crs,
        **_layer(prefix),
        f"{prefix}swap_axes": swap,
        f"{prefix}degrees": _choice(
            "Degrees written as",
            "What a plain number means as a position; e6 is millionths of a degree.",
            *("decimal", "ddmm", "ddmmss", "ddmmssss", "dd.mmss"),
            *("e5", "e6", "e7", "seconds", "milliseconds"),
        ),
        f"{prefix}hemispheres": _choice(
            "Hemispheres",
            "Where positions lie that have no sign or clear letter.",
            *("north-east", "north-west", "south-east", "south-west"),
        ),
    }


_CELLS = {
    **_place_columns("", "cell"),
    "weight_column": Option(
        "column", "Weight", "Each cell's size, for modelled demand.", unless="demand"
    ),
    "max_distance_column": Option(
        "column",
        "Own limit",
        "Each cell's own limit on distance or latency. An empty value means none.",
        acts_on="anything",
    ),
    **_geography(""),
    "exclude_outliers": Option(
        "switch", "Exclude outliers", "Leave out places at 0,0 or far off.", acts_on="any file"
    ),
}
_DEMAND = {
    "origin_column": _column("Origin", "The cell where traffic starts, or that has the load."),
    "destination_column": _column("Destination", "The cell where it ends."),
    "amount_column": _column("Amount", "How much traffic a row stands for."),
    "time_column": _column("Time", "When a row's traffic took place."),
    **_layer("demand_"),
    "demand_layout": _choice("Layout", "How the table is laid out.", "pairs", "matrix", "loads"),
    "direction": _choice(
        "Direction", "Add a pair's two directions, or count it once.", "directed", "symmetric"
    ),
    "periods": Option(
        "choice",
        "Periods",
        "Split demand by hour of day, by weekend, or as given (by time or file). Else sum it.",
        ("hour", "weekend", "given"),
        acts_on="anything",
    ),
    "time_zone": Option("text", "Time zone", "The zone of hours and days, such as Europe/Rome."),
    "date_order": _choice("Date order", "How to read 01/02/2024.", "day-first", "month-first"),
}
_WORKLOAD = {
    "workload_column": _column(
        "Workload",
        "Each cell's own traffic: in the workload file, or else in the cells file. "
        "In a workload file, '(none)' counts rows.",
    ),
    "workload_id_column": _column("Cell", "The cell that has the workload, or 'A + B'."),
    "workload_unit": Option(
        "text", "Unit", "The unit of workloads and capacities.", acts_on="workloads"
    ),
    "workload_times": _choice(
        "Several times",
        "Keep capacity at each time (default), or take each cell's peak, mean or sum.",
        *("each", "peak", "mean", "sum"),
    ),
    "workload_repeats": _choice(
        "Repeated rows", "How to combine rows for one cell and time.", "sum", "peak", "mean"
    ),
    **_layer("workload_"),
    "exclude_idle": Option(
        "switch",
        "Exclude idle cells",
        "Leave out cells that have no workload.",
        acts_on="workloads",
    ),
}
_CANDIDATES = {
    **_place_columns("candidate_", "site"),
    **_geography("candidate_"),
    "fixed_column": _column("Has a server", "Marks the sites that already have a server."),
    "forbidden_column": _column("Forbidden", "Marks the sites that must not have a server."),
    "capacity_column": _column("Capacity", "Each site's capacity: a share up to 1, or an amount."),
    "installed_column": Option(
        "column",
        "Installed hardware",
        "The capacity that each site has already, in the traffic's unit. It costs nothing.",
        acts_on="anything",
    ),
}
_BOUNDARY = {
    **_geography("boundary_"),
    "exclude_outside": Option(
        "switch", "Exclude sites outside", "Leave out the cells that lie outside the boundary."
    ),
}
_DISTANCES = {
    "distance_cell_column": _column("Cell", "The cell of a distance."),
    "distance_site_column": _column("Site", "The site of a distance."),
    "distance_column": _column("Distance", "The distance or latency."),
    "distance_unit": Option("text", "Unit", "The unit of the distances, such as km or ms."),
    **_layer("distance_"),
}
_LINKS = {
    "latency": Option(
        "yes-no", "Plan by latency", "Take the quickest routes, and measure distances in ms."
    ),
    "hop_delay": Option(
        "number",
        "Hop delay",
        "What each link adds to 0.0049 ms a km, unless it has a latency of its own. Default 0.",
        unit="ms",
    ),
    "bridge_gaps": Option(
        "yes-no", "Bridge gaps", "Join separate pieces by marked bridges. Else there is no route."
    ),
    "link_tolerance": Option(
        "number", "Tolerance", "Ends and places this near each other meet. Default 10.", unit="m"
    ),
    "detour": Option(
        "number", "Detour factor", "A spur or bridge is this times the straight line. Default 1.3."
    ),
    "link_from_column": _column("From", "One end's id, or its position as 'lon + lat'."),
    "link_to_column": _column("To", "The other end."),
    "link_length_column": _column("Length", "Each link's length. Else it is measured on the map."),
    "link_latency_column": _column("Latency", "Each link's own one-way latency."),
    "link_capacity_column": _column("Capacity", "The traffic that each link can carry."),
    "link_risk_column": _column(
        "Duct or risk group", "Links that name the same one are cut together. Several: 'D1; D2'."
    ),
    "all_links": Option(
        "switch", "Use links not in service", "Also route over planned and decommissioned links."
    ),
    **_geography("link_"),
}
ROUTING_OPTIONS = {
    name: name.removeprefix("link_")
    for name in ("latency", "hop_delay", "bridge_gaps", "link_tolerance", "detour")
}
"""The options that also act on links that were read earlier, with their fields in `Routing`."""

ROLES = {
    "cells": Role(
        "Sites or cells",
        "Points or polygons. This is the only file that you need.",
        prefix="",
        layers=("cells", "sites", "locations", "stations", "nodes"),
        options=_CELLS,
        common=True,
    ),
    "demand": Role(
        "Demand",
        "Traffic between cells as pairs or a matrix, or a load for each cell. Several files are "
        "summed, or can be periods. Without any, demand is modelled.",
        prefix="demand_",
        layers=("demand", "flows", "traffic", "od", "matrix", "loads"),
        options=_DEMAND,
        several=True,
        common=True,
    ),
    "workload": Role(
        "Workloads",
        "Each cell's own traffic, as counters or a log. A server's load is then the sum of its "
        "cells' workloads, and capacity is a rule in their unit.",
        prefix="workload_",
        layers=("workload", "workloads", "kpi", "kpis", "counters", "traffic", "loads"),
        options=_WORKLOAD,
        several=True,
        common=True,
        stand_in="cells",
        borrows=("time_column", "periods", "time_zone", "date_order"),
    ),
    "handovers": Role(
        "Handovers",
        "With workloads: counts from cell to cell, as pairs or a matrix. They are read with the "
        "column options of the demand.",
        prefix="handover_",
        layers=("handovers", "handover", "ho", "neighbours", "neighbors", "relations"),
        options=_layer("handover_"),
        several=True,
        borrows=(
            *("origin_column", "destination_column", "amount_column"),
            *("demand_layout", "direction"),
        ),
    ),
    "candidates": Role(
        "Candidate sites",
        "Where servers may go. Without it, at the cells themselves.",
        prefix="candidate_",
        layers=("candidates", "candidatesites", "servers", "sites"),
        options=_CANDIDATES,
        stand_in="cells",
    ),
    "boundary": Role(
        "Boundary",
        "An outline to clip the cells to.",
        prefix="boundary_",
        layers=("boundary", "border", "outline", "regions"),
        options=_BOUNDARY,
    ),
    "distances": Role(
        "Distances or latencies",
        "Cell-to-site distances or latencies, in place of straight lines.",
        prefix="distance_",
        layers=("distances", "distance", "latency", "latencies"),
        options=_DISTANCES,
    ),
    "links": Role(
        "Links",
        "Your transport network, which distances then follow: a table of links, lines such as "
        "ducts or roads, or a graph (OFDS, GML, GraphML, node-link JSON, SNDlib or GNPy).",
        prefix="link_",
        layers=("links", "edges", "lines", "fibre", "fiber", "cables", "spans", "ducts", "roads"),
        options=_LINKS,
    ),
    "nodes": Role(
        "Nodes of the links",
        "The ids and positions of the links' ends, where those are not cells or candidates.",
        prefix="node_",
        layers=("nodes", "junctions", "vertices", "points"),
        options={**_place_columns("node_", "node"), **_geography("node_")},
    ),
}
OPTIONAL_ROLES = {name: role for name, role in ROLES.items() if name != "cells"}

_TEXT = {
    "encoding": Option("text", "Encoding", "The code page of non-Unicode text, such as cp1250."),
    "decimal": _choice("Decimal mark", "The decimal mark, where 1.234 is ambiguous.", ".", ","),
}
_GRAVITY = {
    "gravity_decay": Option(
        "number", "Distance decay", "Traffic falls with distance to this power.", slider=(4.0, 0.1)
    ),
    "gravity_inside": Option(
        "number", "Share inside the cell", "The share of traffic with both ends in one cell."
    ),
}

# In the order of --help, where modelled demand follows the demand that is read.
OPTIONS_BY_ROLE = {"cells": _CELLS, "demand": _DEMAND, "gravity": _GRAVITY}
OPTIONS_BY_ROLE |= {name: role.options for name, role in ROLES.items()} | {"text": _TEXT}
OPTIONS = {
    name: option._replace(role=role)
    for role, options in OPTIONS_BY_ROLE.items()
    for name, option in options.items()
}
OPTIONS_BY_ROLE |= {
    name: role.options | {each: OPTIONS[each] for each in role.borrows}
    for name, role in ROLES.items()
}


def mention(name: str) -> str:
    """Name an option in a warning, which is shown beside both its control and its flag."""
    return f'"{OPTIONS[name].label}" (--{name.replace("_", "-")})'


def option_for(role: str, option: str) -> str:
    """Name the option that does for another file what `option` does for the cells."""
    return ROLES[role].prefix + option
