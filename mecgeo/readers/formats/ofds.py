"""The Open Fibre Data Standard: networks of nodes and spans, in a package or as plain tables."""

from typing import Any

from mecgeo.readers.formats.attributes import flattened
from mecgeo.readers.formats.geojson import geometries
from mecgeo.readers.formats.graphs import Graph, Record, are_records
from mecgeo.readers.values.table import Table

_SPEED = "Gbit/s"
"""The schema's unit of capacity."""
_FLAT = "spans/0/"
_OWN_NAMES = {
    *("featureType", "readyForServiceDate", "transmissionMedium", "fibreLength", "fibreCount"),
    *("fibreType", "darkFibre", "networkProviders", "physicalInfrastructureProvider"),
    *("capacityDetails", "network"),
}


def ofds_graph(document: Record) -> Graph | None:
    """Return all the networks of a package as one graph, or the one network that a file is."""
    networks = document["networks"] if are_records(document.get("networks")) else [document]
    if not any(are_records(each.get("spans")) for each in networks):
        return None
    nodes: list[Record] = []
    spans: list[Record] = []
    place_of: dict[str, Any] = {}
    for number, network in enumerate(networks, 1):
        renamed = {}
        for node in network.get("nodes") or ():
            own, place = str(node["id"]), node.get("location")
            if own in place_of and place_of[own] != place:  # Ids count anew in each network.
                renamed[own] = f"{own} (network {number})"
            elif own in place_of:
                continue
            place_of[renamed.get(own, own)] = place
            nodes.append(node | {"id": renamed.get(own, own)})
        for span in network.get("spans") or ():
            ends = {end: _id(span.get(end)) for end in ("start", "end")}
            spans.append(span | {end: renamed.get(own or "", own) for end, own in ends.items()})
    return Graph(
        [flattened({k: v for k, v in each.items() if k != "location"}, 1) for each in nodes],
        list(map(_span, spans)),
        directed=True,
        points=geometries([each.get("location") for each in nodes]),
        lines=geometries([each.get("route") for each in spans]),
    )


def _span(span: Record) -> Record:
    plain = {key: value for key, value in span.items() if not isinstance(value, dict)}
    return plain if span.get("capacity") is None else plain | {"capacity unit": _SPEED}


def _id(end: Any) -> str | None:
    end = end.get("id") if isinstance(end, dict) else end
    return None if end is None else str(end)


def as_spans(table: Table) -> Table:
    """Give the standard's GeoJSON and CSV tables of spans the unit that their headers lack."""
    if f"{_FLAT}id" in table.frame:
        own = {each: each.removeprefix(_FLAT) for each in table.columns if each.startswith(_FLAT)}
        table.frame = table.frame[list(own)].rename(columns=own)
    elif len(_OWN_NAMES & {each.partition(".")[0] for each in table.columns}) < 2:
        return table
    if "capacity" in table.frame and not any("unit" in each.lower() for each in table.columns):
        table.frame = table.frame.assign(**{"capacity unit": _SPEED})
        table.note(f"capacities are in {_SPEED}, as the Open Fibre Data Standard has them.")
    return table
