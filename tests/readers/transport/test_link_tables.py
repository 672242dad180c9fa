"""Links as tables and graphs. The five cells lie on the chain 1 - 2 - 3 - 4 - 5."""

import json
import re

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from mecgeo import MecgeoError
from mecgeo.network.geometry.distance import kilometres
from mecgeo.readers import OptionNeededError
from tests.readers.samples import LONLAT, NAMES, TABLE, pairs, read, reading, said, workbook

XY = np.array(LONLAT)
STRAIGHT = np.r_[0, np.cumsum(kilometres(XY, XY).diagonal(1))]
LENGTHS, ALONG = [20, 15, 25, 12], [0, 20, 35, 60, 72]
CHAIN = pd.DataFrame({"from": [1, 2, 3, 4], "to": [2, 3, 4, 5]})
ENDS = np.c_[XY[:-1], XY[1:]]


def csv(frame=CHAIN, header=True, **columns):
    return frame.assign(**columns).to_csv(index=False, header=header)


def from_first(links, *files, **options):
    return read(*files, links=links, **options).distance[0]


@pytest.mark.parametrize(
    "header",
    ["from,to", "Source,Target", "A End,Z End", "node1,node2", "u,v", "FROMNODE,TONODE", "p,q"],
)
def test_ends_are_found_by_their_names_or_values(header):
    network = read(links=f"{header}\n{csv(header=False)}")
    np.testing.assert_allclose(network.distance[0], STRAIGHT)
    assert network.warnings == () and network.transport.ids[0] == "Città – São João, Sul"


@pytest.mark.parametrize(
    "header",
    ["lon1,lat1,lon2,lat2", "src.lon,src.lat,dst.lon,dst.lat", "FromX,FromY,ToX,ToY"],
)
def test_ends_can_be_positions(header):
    links = f"{header}\n{csv(pd.DataFrame(ENDS), header=False)}"
    np.testing.assert_allclose(from_first(links), STRAIGHT)


def test_positions_can_be_points_or_named_columns():
    points = [[f"POINT ({x} {y})" for x, y in each] for each in (XY[:-1], XY[1:])]
    np.testing.assert_allclose(from_first(csv(CHAIN[[]], start=points[0], end=points[1])), STRAIGHT)
    bare = csv(pd.DataFrame(ENDS), header=False)
    with pytest.raises(OptionNeededError, match="ends of the links were not found") as asked:
        read(links=bare)
    named = {asked.value.option: "column 1 + column 2", "link_to_column": "column 3+column 4"}
    np.testing.assert_allclose(from_first(bare, **named), STRAIGHT)


def test_ends_can_be_names_even_without_a_header():
    links = csv(pd.DataFrame({"a": NAMES[:-1], "b": NAMES[1:]}), header=False)
    np.testing.assert_allclose(from_first(links), STRAIGHT)


def test_a_column_that_numbers_the_links_is_no_end_and_an_unnamed_one_is_no_length():
    network = read(links="1,1,2,7.5\n2,2,3,7.5\n3,3,4,7.5\n4,4,5,7.5\n")
    np.testing.assert_allclose(network.distance[0], STRAIGHT)
    assert '"column 4" went unused' in said(network.warnings)
    assert '"column 1" was taken to number the links' in said(network.warnings)
    with pytest.raises(OptionNeededError, match="ends of the links were not found"):
        read(links=",1,2\n2,2,3\n3,3,4\n4,4,5\n")


def test_ids_and_positions_mix_and_ends_meet_within_the_tolerance():
    """Cell 2's antenna is 40 m from it, and the two ends at cell 4 are 6 m from each other."""
    antenna, beside = XY[1] + (0.0005, 0), XY[3] + (0.00007, 0)
    rows = [
        (1, None, None, 2, *antenna),
        (None, *antenna, 3, None, None),
        (3, *XY[2], None, *XY[3]),
        (None, *beside, None, *XY[4]),
    ]
    links = csv(pd.DataFrame(rows, columns=["a_id", "a_lon", "a_lat", "b_id", "b_lon", "b_lat"]))
    np.testing.assert_allclose(from_first(links), STRAIGHT)
    assert read(links=links, link_tolerance=3).transport.piece_count == 2


def test_an_end_far_from_the_place_with_its_id_stays_where_it_is():
    ends = pd.DataFrame(ENDS, columns=["from_lon", "from_lat", "to_lon", "to_lat"])
    network = read(links=csv(ends, from_id=[1, 2, 3, 1]))
    np.testing.assert_allclose(network.distance[0], STRAIGHT)
    network = read(links=csv(ends, from_id=[1, 2, 3, 1], to_id=[2, 3, 4, 5]))
    np.testing.assert_allclose(network.distance[0], STRAIGHT)
    assert '1 end over 1 km from the place with its id ("1"; row 5)' in said(network.warnings)


def test_short_links_keep_their_lengths():
    x = 9.1 + np.arange(30) * 5e-5
    road = pd.DataFrame({"x1": x[:-1], "y1": 45.41, "x2": x[1:], "y2": 45.41, "km": 0.004})
    assert read(links=csv(road)).links.km.sum() == pytest.approx(29 * 0.004)


@pytest.mark.parametrize(
    ("header", "values"),
    [
        ("length", LENGTHS),
        ("Distance (km)", LENGTHS),
        ("length_m", np.multiply(LENGTHS, 1000)),
        ("length", np.multiply(LENGTHS, 1000)),
        ("LENGTHM", np.multiply(LENGTHS, 1000)),
        ("miles", np.divide(LENGTHS, 1.609344)),
        ("Länge", ["20 km", "15000 m", "25km", "12"]),
    ],
)
def test_lengths_are_read_in_their_unit(header, values):
    network = read(links=csv(**{header: values}))
    np.testing.assert_allclose(network.distance[0], ALONG)
    assert network.warnings == ()


def test_an_empty_length_is_measured_and_an_odd_one_is_pointed_out():
    network = read(links=csv(km=[None, 0, 25, 12]))
    np.testing.assert_allclose(
        network.distance[0], STRAIGHT[1] * np.r_[0, 1, 1, 1, 1] + [0, 0, 0, 25, 37]
    )
    assert "far from that on the map (row 3), such as 0 km for 11.8 km" in said(network.warnings)
    assert "(rows 2, 5)" in said(read(links=csv(km=[20_000, 15, 25, 0.012])).warnings)
    assert '"weight" went unused' in said(read(links=csv(weight=LENGTHS)).warnings)
    assert "times those on the map" in said(read(links=csv(length=[1, 1, 1, 1])).warnings)


@pytest.mark.parametrize("bad", ["-1", "far", "3 furlongs", "<3 km"])
def test_a_bad_length_names_its_row(bad):
    with pytest.raises(MecgeoError, match=rf'links.dat, row 3: "length" is "{bad}"'):
        read(links=csv(length=[20, bad, 25, 12]))


@pytest.mark.parametrize(
    ("header", "own"),
    [
        ("latency", 2),
        ("delay (µs)", 2000),
        ("LATENCYUS", 2000),
        ("mapping delay", 2),
        ("RTT ms", 4),
        ("Two-way delay", 4),
        ("RTD (ms)", 4),
    ],
)
def test_latency_is_a_links_own_or_from_its_length_and_the_hop_delay(header, own):
    links = csv(km=LENGTHS, **{header: [own, None, None, None]})
    network = read(links=links, latency=True, hop_delay=0.1)
    np.testing.assert_allclose(network.distance[0], [0, 2, 2.1735, 2.396, 2.5548])
    assert network.distance_unit == "ms"
    np.testing.assert_allclose(from_first(links, hop_delay=0.1), ALONG)


@pytest.mark.parametrize(
    ("header", "values"),
    [
        ("capacity_gbps", [10, 1, None, 0]),
        ("Bandwidth", ["10G", "1000 Mbps", "n/a", "0"]),
        ("capacity_g", [10, 1, np.inf, 0]),
        ("CapacityGb", [10, 1, None, 0]),
        ("capacity", ["4 x 2.5 Gb", "1GigE", "unlimited", "0"]),
        ("Link speed (Gbit/s)", [10, 1, None, 0]),
        ("Speed", ["10G", "1 Gbps", "", "0"]),
    ],
)
def test_capacities_come_in_the_unit_of_the_traffic(header, values):
    workload = "id,traffic (Mbit/s)\n1,5\n2,5\n3,5\n4,5\n5,5\n"
    network = read(links=csv(**{header: values}), workload=workload)
    assert network.transport.capacity.tolist() == [10_000, 1_000, np.inf, 0]
    assert "compared as they stand" in said(read(links=csv(**{header: values})).warnings)


def test_capacities_can_be_sdh_and_sonet_levels_or_have_a_column_of_units():
    levels = read(links=csv(capacity=["STM-16", "2xSTM1", "OC-192", "oc3c"]))
    np.testing.assert_allclose(levels.links.capacity, [2488.32, 311.04, 9953.28, 155.52])
    apart = read(links=csv(LinkSpeed=[10, 155, 2.5, None], LinkSpeedUnits=["G", "M", "G", "G"]))
    assert apart.links.capacity.tolist() == [10_000, 155, 2_500, np.inf]
    assert levels.links.capacity_unit == apart.links.capacity_unit == "Mbit/s"


@pytest.mark.parametrize("bad", ["10", "2x10", "10G+1G", "2x+5G", "2x.5G"])
def test_an_unclear_capacity_is_refused_as_it_was_written(bad):
    with pytest.raises(MecgeoError, match=re.escape(f'row 3: "capacity" is "{bad}"')):
        read(links=csv(capacity=["10G", bad, "1G", "1G"]))


@pytest.mark.parametrize(
    ("what", "text"), [("length", "~20"), ("latency", "<1"), ("capacity", "E1")]
)
def test_a_measure_with_no_numbers_is_not_dropped_in_silence(what, text):
    links = csv(**{what: text})
    assert f'"{what}" went unused, as values such as "{text}"' in said(read(links=links).warnings)
    assert not read(links=links, **{f"link_{what}_column": "(none)"}).warnings


@pytest.mark.parametrize(("ms", "is_odd"), [(0.0002, True), (0.2, False), (5, False), (200, True)])
def test_latencies_that_look_like_another_unit_are_pointed_out(ms, is_odd):
    assert ("If the unit is another" in said(read(links=csv(latency=ms)).warnings)) == is_odd


def test_nodes_without_an_id_or_at_zero_are_pointed_out():
    nodes = "id,lon,lat\nJ,9.2,45.45\nK,0,0\n,9.2,45.5\n"
    network = read(links="from,to\n1,J\nJ,K\nK,2\n", nodes=nodes)
    assert "left out row 4, without an id" in said(network.warnings)
    assert 'a position for 1 node ("K")' in said(network.warnings) and network.links.km.max() < 20


def test_a_nodes_file_beside_drawn_lines_is_said_to_be_unused():
    links = csv(CHAIN[:1][[]], name="duct", geometry="LINESTRING (9.1 45.41, 9.25 45.42)")
    assert "nodes.dat: not used" in said(read(links=links, nodes=csv(TABLE)).warnings)


def test_the_count_of_pieces_names_the_tolerance_only_where_that_joins_ends():
    by_position = csv(pd.DataFrame(ENDS[[0, 3]], columns=["x1", "y1", "x2", "y2"]))
    warned = said(read(links=by_position, link_tolerance=25).warnings)
    assert "within 25 m, the links form 2 separate" in warned and "--link-tolerance" in warned
    by_id = said(read(links=csv(CHAIN.iloc[[0, 3]])).warnings)
    assert "2 separate pieces" in by_id and "--link-tolerance" not in by_id


def test_both_directions_are_one_link_and_a_loop_is_none():
    network = read(links="from,to,km\n1,2,20\n2,1,20\n2,3,15\n3,2,14\n3,3,1\n")
    assert network.links.km.tolist() == [20, 14] and network.distance[0, 2] == 34
    assert "both ends are one node (row 6)" in said(network.warnings)
    assert "2 links given in both directions" in said(network.notes)
    assert "same ends" not in said(network.warnings)


@pytest.mark.parametrize(
    "cells",
    [
        "Site ID,Sector,lon,lat\n7,1,9,45\n7,2,9,45\n8,1,9.1,45\n8,2,9.1,45\n9,1,9.2,45\n",
        "Cell name,eNodeB,Sector,Site name,lon,lat\nOak1,7,1,Oak,9,45\nOak2,7,2,Oak,9,45\n"
        "Elm1,8,1,Elm,9.1,45\nElm2,8,2,Elm,9.1,45\nAsh1,9,1,Ash,9.2,45\n",
    ],
    ids=["numbered", "named"],
)
def test_links_name_cells_as_counters_do(cells):
    tables = [
        "from,to,km\n7,8,9\n8,9,10\n",
        "from,to,km\n7-2,8-1,9\n8_02,9_01,10\n",
        "A site,A sector,Z site,Z sector,km\n7,2,8,1,9\n8,2,9,1,10\n",
    ]
    if "name" in cells:
        tables += ["a,b,km\nOak,elm,9\nElm,Ash,10\n", "a,b,km\nOak2,Elm1,9\nElm2,Ash1,10\n"]
    for links in tables:
        assert from_first(links, cells).tolist() == [0, 9, 19], links
    named = {"link_from_column": "p + q", "link_to_column": "r + s"}
    assert from_first("p,q,r,s,km\n7,2,8,1,9\n8,2,9,1,10\n", cells, **named).tolist() == [0, 9, 19]


def test_ends_are_nodes_cells_or_candidates():
    sites = "id,lon,lat\nDC,9.4,45.4\n"
    links = "from,to,km\n1,J,11\n2,J,12\n3,J,13\n4,J,14\n5,J,15\nJ,DC,20\n"
    network = read(links=links, nodes="node,x,y\nJ,9.2,45.45\n", candidates=sites)
    assert network.distance.ravel().tolist() == [31, 32, 33, 34, 35] and not network.warnings
    unplaced = read(links=links, candidates=sites)
    assert unplaced.distance.ravel().tolist() == [31, 32, 33, 34, 35]
    assert 'no file has a position for 1 node ("J")' in said(unplaced.warnings)


def test_a_node_is_not_the_cell_that_happens_to_have_its_id():
    nodes = csv(TABLE[["id", "lon", "lat"]], id=[5, 4, 3, 2, 1])
    book = workbook(links=CHAIN.assign(km=LENGTHS), nodes=TABLE.assign(id=[5, 4, 3, 2, 1]))
    for files in ({"links": csv(km=LENGTHS), "nodes": nodes}, {"links": book, "nodes": book}):
        assert read(**files).distance[4].tolist() == ALONG[::-1]


def test_a_missing_node_is_not_taken_for_a_cell_and_namesakes_are_pointed_out():
    nodes = csv(TABLE[["id", "lon", "lat"]][1:], id=[4, 5, 2, 1])
    assert 'a position for 1 node ("3")' in said(read(links=csv(), nodes=nodes).warnings)
    network = read(links=csv(), candidates="id,lon,lat\n2,9.2,45.5\n")
    assert '"2" name both a cell and a candidate' in said(network.warnings)


def test_links_between_unknown_places_ask_for_the_nodes():
    with pytest.raises(MecgeoError, match=r'3 of the 3 nodes .*"a".*--nodes'):
        read(links="from,to\na,b\nb,c\n")


def test_links_to_different_sectors_meet_at_their_mast():
    cells = "id,lon,lat\nA1,9,45\nB1,9.1,45\nB2,9.1,45\nC1,9.2,45\n"
    assert from_first("from,to,km\nA1,B1,9\nB2,C1,10\n", cells).tolist() == [0, 9, 19]


def graph():
    found = nx.Graph(demands={"1": {"2": 7.5}, "4": {"5": 2}})
    found.add_nodes_from(
        (str(r.id), {"Longitude": r.lon, "Latitude": r.lat}) for r in TABLE.itertuples()
    )
    found.add_edges_from((str(n), str(n + 1), {"dist": km}) for n, km in enumerate(LENGTHS, 1))
    return found


def node_link(key="edges"):
    found = graph()
    nodes = [{"id": name} | data for name, data in found.nodes.items()]
    links = [{"source": a, "target": b} | data for (a, b), data in found.edges.items()]
    return json.dumps({"directed": False, "graph": found.graph, "nodes": nodes, key: links})


def graphml():
    found = graph()
    found.graph.clear()
    return "\n".join(nx.generate_graphml(found))


@pytest.mark.parametrize("text", [node_link(), node_link("links"), graphml()], ids=range(3))
def test_a_graph_gives_the_links_alone_or_the_cells_too(text):
    assert from_first(text).tolist() == read(text).distance[0].tolist() == ALONG
    assert read(text, layer="nodes").links is None
    assert read(text, distances="cell,site,km\n1,1,1\n2,1,1\n3,1,1\n4,1,1\n5,1,1\n").links is None


def test_a_graphs_demands_count_unless_other_traffic_is_given():
    assert (
        pairs(read(node_link()))
        == pairs(read(demand=node_link()))
        == {("1", "2"): 7.5, ("4", "5"): 2}
    )
    assert read(node_link(), workload="id,load\n1,3\n2,4\n").demand.total == 7
    assert read(links=node_link()).demand.modelled
    assert [each.role for each in reading(node_link()).files] == ["cells", "links", "demand"]


def test_a_graph_without_positions_names_the_cells():
    text = "\n".join(nx.generate_graphml(nx.path_graph(range(1, 6))))
    np.testing.assert_allclose(from_first(text), STRAIGHT)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<!DOCTYPE g [<!ENTITY a "b">]>' + graphml(), "declares XML entities"),
        (graphml()[:-30], "looks like GraphML, but is damaged"),
        ("<graphml><key/></graphml>", "holds no graph"),
    ],
    ids=range(3),
)
def test_bad_graphml_is_refused(text, message):
    with pytest.raises(MecgeoError, match=message):
        read(links=text)


def test_the_speed_of_a_road_is_no_capacity():
    network = read(links=csv(**{"speed (km/h)": [50] * 4, "max speed": ["30 mph"] * 4}))
    assert np.isinf(network.transport.capacity).all()
