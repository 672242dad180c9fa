"""The field's formats of graph. Three sites lie on the chain Oak - Elm - Ash."""

import json
import random
from contextlib import suppress

import numpy as np
import pytest

from mecgeo import MecgeoError
from tests.readers.samples import features, pairs, read, said

SITES = {"Oak": [9.0, 45.0], "Elm": [9.0, 45.05], "Ash": [9.0, 45.1]}
CELLS = "id,lon,lat\n" + "".join(f"{name},{x},{y}\n" for name, (x, y) in SITES.items())
HOPS = [("Oak", "Elm", 7), ("Elm", "Ash", 8)]
STRAIGHT = [0, 5.5566, 11.1133]

GML = """Creator "a planner"
# Two circuits in one cable
graph
[
  Network "Trees [2031]"
  node [ id 0 label "Oak" Longitude 9.0 Latitude 45.0 ]
  node [ id 1 label "Elm" Longitude 9.0 Latitude 45.05 Note "Bed &amp; Breakfast" ]
  node [ id 2 label "Ash" Longitude 9 Latitude 4.51E1 ]
  edge [ source 0 target 1 length 7 LinkSpeed "10" LinkSpeedUnits "G" LinkSpeedRaw 1.0E10 ]
  edge [ source 2 target 1 length 8 LinkSpeed "155" LinkSpeedUnits "M" LinkSpeedRaw 1.55E8 ]
  edge [ source 0 target 2 length 12 LinkStatus "Future" ]
]
"""
SNDLIB = """?SNDlib native format; type: network; version: 1.0
# network trees
META (
  unit = MBITPERSEC
  origin = a planner (2031)
)
NODES (
  Oak ( 9.00 45.00 )
  Elm (9.00 45.05)
  Ash ( 9.00 45.10 )
)
LINKS (
  L1 ( Oak Elm ) 9920.00 0.00 0.00 133.00 ( 40000.00 133.00 )
  L2 ( Elm Ash ) 0.00 0.00 0.00 0.00 ( )
)
DEMANDS (
  D1 ( Oak Ash ) 1 34.50 UNLIMITED
  D2 ( Elm Ash ) 1 2.00 4
)
ADMISSIBLE_PATHS (
  D1 (
    P_0 ( L1 L2 )
  )
)
"""


def fibre_network(**more):
    number = {name: str(n) for n, name in enumerate(SITES, 1)}
    nodes = [
        {"id": number[name], "name": name, "location": {"type": "Point", "coordinates": at}}
        for name, at in SITES.items()
    ]
    spans = [
        {"id": f"{a}-{b}", "start": number[a], "end": number[b], "status": "operational"}
        | {"fibreLength": 1000 * km, "capacity": 2.5, "capacityDetails": {"description": "STM-16"}}
        for a, b, km in HOPS
    ]
    spans[0]["route"] = {"type": "LineString", "coordinates": [[9, 45.001], [9.01, 45.049]]}
    spans.append({"id": "next", "start": "1", "end": "3", "status": "proposed"})
    return {"id": "trees", "nodes": nodes, "spans": spans} | more


def optical():
    elements, chains = [], []
    for name, (x, y) in SITES.items():
        place = {"metadata": {"location": {"city": name, "longitude": x, "latitude": y}}}
        elements += [{"uid": f"trx {name}", "type": "Transceiver"} | place]
        elements += [{"uid": f"roadm {name}", "type": "Roadm"} | place]
        chains.append([f"trx {name}", f"roadm {name}", f"trx {name}"])
    for a, b, km in [*HOPS, *((b, a, km) for a, b, km in HOPS)]:
        line = [
            {"type": "Fiber", "params": {"length": km - 2, "length_units": "km"}},
            {"type": "Edfa"},
            {"type": "RamanFiber", "params": {"length": 2000, "length_units": "m"}},
        ]
        elements += [{"uid": f"{a}{b}{n}"} | each for n, each in enumerate(line)]
        chains.append([f"roadm {a}", *(f"{a}{b}{n}" for n in range(3)), f"roadm {b}"])
    connections = [
        {"from_node": chain[n], "to_node": chain[n + 1]}
        for chain in chains
        for n in range(len(chain) - 1)
    ]
    return {"elements": elements, "connections": connections}


FILES = {
    "gml": GML,
    "sndlib": SNDLIB,
    "ofds": json.dumps({"networks": [fibre_network()]}),
    "ofds network": json.dumps(fibre_network()),
    "gnpy": json.dumps(optical()),
    "gnpy yang": json.dumps({"gnpy-network-topology:topology": optical()}),
}


@pytest.mark.parametrize("kind", FILES)
def test_a_graph_is_the_cells_with_their_links_or_the_links_alone(kind):
    text, expected = FILES[kind], STRAIGHT if kind == "sndlib" else [0, 7, 15]
    for network in (read(text), read(CELLS, links=text), read(text, links=text, layer="nodes")):
        np.testing.assert_allclose(network.distance[0], expected, atol=1e-3)
        assert network.cells.lonlat.tolist() == list(SITES.values()) and len(network.links) == 2
        assert "unused" not in said(network.warnings)


@pytest.mark.parametrize(
    ("kind", "expected"), [("gml", [10_000, 155]), ("sndlib", [9920, np.inf]), ("ofds", [2500] * 2)]
)
def test_capacities_are_in_each_formats_unit(kind, expected):
    network = read(CELLS, links=FILES[kind], workload="id,traffic (Mbit/s)\nOak,1\nElm,2\n")
    assert network.transport.capacity.tolist() == expected


def test_the_fibre_standards_tables_have_its_unit_too():
    flat = "id,spans/0/id,spans/0/start,spans/0/end,spans/0/capacity\nn,s1,Oak,Elm,2.5\n"
    drawn = json.loads(features(("LineString", [SITES["Oak"], SITES["Elm"]])))
    drawn["features"][0]["properties"] = {"id": "s1", "capacity": 2.5, "featureType": "span"} | {
        "start": {"id": "1", "status": "planned"},
        "end": {"id": "2", "status": "operational"},
        "network": {"id": "n"},
    }
    for links in (flat, json.dumps(drawn)):
        network = read(CELLS, links=links, workload="id,traffic (Mbit/s)\nOak,1\nElm,2\n")
        assert network.links.ids == ("s1",) and network.transport.capacity[0] == 2500


def test_the_networks_of_a_package_may_use_the_same_ids():
    other = json.loads(json.dumps(fibre_network()).replace("[9", "[10"))
    for text in (
        json.dumps({"networks": [fibre_network(), other]}),
        f"{json.dumps(fibre_network())}\n{json.dumps(other)}",
    ):
        network = read(text)
        assert network.cells.ids[2:4] == ("3", "1 (network 2)")
        assert network.distance[3].tolist() == [np.inf] * 3 + [0, 7, 15]


def test_sndlib_gives_its_demands():
    expected = {("Oak", "Ash"): 34.5, ("Elm", "Ash"): 2}
    assert pairs(read(SNDLIB)) == pairs(read(CELLS, demand=SNDLIB)) == expected
    assert read(SNDLIB).demand.unit == "Mbit/s"


def test_gml_nodes_go_by_their_labels_unless_those_repeat():
    network = read(GML)
    assert network.cells.ids == tuple(SITES) and network.cells.columns.Note[1] == "Bed & Breakfast"
    assert read(GML.replace('"Ash"', '"Oak"')).cells.ids == ("0", "1", "2")
    by_number = read(GML, workload="id,load\n0,1\n1,2\n2,3\n")
    assert by_number.distance[0].tolist() == [0, 7, 15] and by_number.demand.total == 6


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (GML[:-3], "GML graph that ends too soon"),
        (GML.replace("id 1", "1"), 'line 7: "1" does not belong'),
        ("graph [" + " a [" * 99, "does not belong"),
        (SNDLIB.replace("( Elm Ash ) 0", "Elm Ash 0"), "line 14: .* should have SNDlib's form"),
        (SNDLIB[:-3], 'ends within its section "ADMISSIBLE_PATHS"'),
        (FILES["gnpy"].replace('"uid": "OakElm1"', '"uid": "x"'), 'names "OakElm1", which is not'),
        (FILES["gnpy"].replace('"to_node": "OakElm2"', '"to_node": "OakElm0"'), "forks or stops"),
        (FILES["gnpy"].replace('"m"', '"ell"'), 'no "params.length" in km or m'),
    ],
    ids=range(8),
)
def test_a_broken_graph_is_refused_with_the_place(text, message):
    with pytest.raises(MecgeoError, match=message):
        read(text)


@pytest.mark.parametrize("kind", ["gml", "sndlib", "ofds", "gnpy"])
def test_changed_bytes_give_a_network_or_a_clear_error(kind):
    rng, networks = random.Random(kind), []
    for turn in range(30):
        data = bytearray(FILES[kind].encode())
        for _ in range(rng.randint(1, 2)):
            at = rng.randrange(len(data))
            data[at : at + rng.choice((0, 1, 1, 9))] = rng.choices(b'09-.e []()"#\n\xff', k=1)
        with suppress(MecgeoError):
            networks.append(read(CELLS, links=bytes(data)) if turn % 2 else read(bytes(data)))
    assert networks and all((each.distance >= 0).all() for each in networks)


@pytest.mark.parametrize("kind", ["geojson", "wkt"])
def test_cables_beside_pins_are_links_and_no_places(kind):
    pins, cable = list(SITES.values()), "LINESTRING (9 45, 9 45.1)"
    text = features(*(("Point", at) for at in pins), ("LineString", pins))
    if kind == "wkt":
        text = "name,WKT\n" + "".join(f"{n},POINT ({x} {y})\n" for n, (x, y) in SITES.items())
        text += f'cable,"{cable}"\n'
    network = read(text, links=text, candidates=text)
    np.testing.assert_allclose(network.distance[0], STRAIGHT, atol=1e-3)
    assert len(network.cells) == 3 and "and not its 1 line" in said(network.warnings)
