"""GNPy's optical topologies, where fibres and amplifiers are elements like the sites they join."""

from collections import defaultdict
from typing import Any

from mecgeo.model import MecgeoError
from mecgeo.readers.errors import quoted
from mecgeo.readers.formats.graphs import Graph, Record, are_records

_KM = {"km": 1.0, "m": 1e-3}
_SITES = ("Roadm", "Transceiver")


def gnpy_graph(name: str, document: Record) -> Graph | None:
    """Return the sites, and a link for each chain of elements between two, with its fibres' km."""
    document = next((v for k, v in document.items() if k.endswith(":topology")), document)
    if not (isinstance(document, dict) and are_records(document.get("elements"))):
        return None
    if not are_records(document.get("connections")) or "uid" not in document["elements"][0]:
        return None
    elements = {each["uid"]: each for each in document["elements"]}
    kinds = {uid: _bare(each.get("type")) for uid, each in elements.items()}
    onward: dict[Any, dict[Any, None]] = defaultdict(dict)
    site_of = {uid: uid for uid in elements if kinds[uid] in _SITES}
    for each in document["connections"]:
        ends = each["from_node"], each["to_node"]
        if unknown := [end for end in ends if end not in elements]:
            raise MecgeoError(
                f"{name}: a connection names {quoted(unknown[0])}, which is not among the "
                "elements. Add it, or remove the connection."
            )
        onward[ends[0]][ends[1]] = None
        for one, other in (ends, ends[::-1]):
            if (kinds[one], kinds[other]) == _SITES:  # A transceiver is part of its ROADM's site.
                site_of[other] = one
    links, seen = [], set()
    for start, here in [(uid, following) for uid in site_of for following in onward[uid]]:
        fibres = []
        while here not in site_of:
            if here in seen or len(onward[here]) != 1:
                raise MecgeoError(
                    f"{name}: the line forks or stops at {quoted(here)}. Connect each fibre and "
                    "amplifier from one element and to one other."
                )
            seen.add(here)
            if kinds[here].endswith("Fiber") or "length" in (elements[here].get("params") or {}):
                fibres.append(elements[here])
            (here,) = onward[here]
        if site_of[start] != site_of[here]:
            km = sum(_km(name, each) for each in fibres) if fibres else None
            links.append({"source": site_of[start], "target": site_of[here], "length (km)": km})
    nodes = [_site(elements[uid]) for uid in dict.fromkeys(site_of.values())]
    return Graph(nodes, links, directed=True)


def _bare(value: Any) -> str:
    """Take off the name of the YANG module."""
    return str(value).rpartition(":")[2]


def _km(name: str, fibre: Record) -> float:
    stated = fibre.get("params") or {}
    try:
        return float(stated["length"]) * _KM[_bare(stated.get("length_units", "km"))]
    except (KeyError, TypeError, ValueError):
        raise MecgeoError(
            f'{name}: the fibre {quoted(fibre["uid"])} has no "params.length" in km or m. Add it.'
        ) from None


def _site(element: Record) -> Record:
    place = (element.get("metadata") or {}).get("location") or {}
    own = {"name": "city", "longitude": "longitude", "latitude": "latitude"}
    return {"id": element["uid"]} | {key: place[at] for key, at in own.items() if at in place}
