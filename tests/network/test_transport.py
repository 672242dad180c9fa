"""Routes along links, against networkx and by hand."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree

from mecgeo import MecgeoError
from mecgeo.model.transport.contraction import contracted
from mecgeo.model.transport.graphs import graph_of
from mecgeo.network.geometry.distance import kilometres
from mecgeo.network.transport.joining import join, meet
from mecgeo.network.transport.links import Links

SQUARE = np.array([(9.0, 45.0), (9.1, 45.0), (9.1, 45.1), (9.0, 45.1)])
RING = [(0, 1), (1, 2), (2, 3), (3, 0)]


def joined(links, cells, sites=None):
    lonlat = np.r_[cells, cells if sites is None else sites]
    return join(links, [f"p{row}" for row in range(len(lonlat))], lonlat, len(cells))


def km(one, other):
    return kilometres(np.array([one]), np.array([other]))[0, 0]


def drawn(*lines, **more):
    shapes = np.array([shapely.LineString(each) for each in lines])
    tips = np.array([[each[0], each[-1]] for each in lines]).reshape(-1, 2)
    return replace(Links.of(*np.unique(tips, axis=0, return_inverse=True), **more), shapes=shapes)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("latency", [False, True])
def test_distances_and_routes_match_networkx(seed, latency):
    """With parallel links, loops, lengths of 0, several pieces and some links cut."""
    random = np.random.default_rng(seed)
    nodes, count = 150, 190 + 60 * seed
    lonlat, ends = random.uniform(5, 6, (nodes, 2)), random.integers(0, nodes, (count, 2))
    ends[-10:] = ends[:10, ::-1]
    lengths = random.uniform(0, 50, count) * (random.random(count) > 0.1)
    own = np.where(random.random(count) < 0.3, random.random(count), np.nan)
    links = Links.of(lonlat, ends, km=lengths, ms=own, latency=latency, hop_delay=0.2)
    weights = np.where(np.isnan(own), 0.0049 * lengths + 0.2, own) if latency else lengths
    cells, sites = np.arange(40), np.arange(30, 50)
    transport, cut = joined(links, lonlat[cells], lonlat[sites]), random.choice(count, 5 * seed)
    graph = nx.MultiGraph()
    graph.add_nodes_from(range(nodes))
    graph.add_weighted_edges_from((*ends[n], weights[n]) for n in range(count) if n not in cut)
    found = [nx.single_source_dijkstra_path_length(graph, site) for site in sites]
    expected = np.array([[each.get(cell, np.inf) for each in found] for cell in cells])
    np.testing.assert_allclose(transport.distances(cut=cut), expected)
    np.testing.assert_allclose(transport.distances([3, 1], cut), expected[:, [3, 1]])
    assert transport.piece_count == nx.number_connected_components(
        nx.MultiGraph([*map(tuple, ends), *((n, n) for n in range(nodes))])
    )

    assignment = random.integers(0, len(sites), len(cells))
    routes, reach = transport.routes(assignment, cut), expected[cells, assignment]
    np.testing.assert_allclose(routes.ms if latency else routes.km, reach)
    np.testing.assert_allclose(routes.matrix @ weights, np.where(np.isinf(reach), 0, reach))
    for cell in np.flatnonzero(np.isfinite(reach)):
        node = cell
        for link in routes.of(cell):
            assert node in ends[link] and link not in cut
            node = ends[link].sum() - node
        assert node == sites[assignment[cell]]
    some = transport.routes(assignment, cut, cells=np.array([7, 2]))
    np.testing.assert_allclose(some.km, routes.km[[7, 2]])


def test_contraction_keeps_the_distances_on_a_grid_of_streets():
    random, streets = np.random.default_rng(0), nx.grid_2d_graph(30, 30)
    ends = random.permutation(np.array(nx.convert_node_labels_to_integers(streets).edges))[:1_400]
    graph = graph_of(ends, random.integers(0, 5, len(ends)).astype(float), 900)
    kept = random.choice(900, 40)
    small, nodes = contracted(graph, kept)
    assert small.shape[0] < 150
    expected = dijkstra(graph, indices=kept)[:, kept]
    np.testing.assert_array_equal(dijkstra(small, indices=nodes)[:, nodes], expected)


def test_a_place_off_the_links_has_a_spur_which_those_beside_it_share():
    near, off = (9.00005, 45.0), (9.2, 45.0)
    places = np.array([near, off, off, (9.20005, 45.0)])
    transport = joined(Links.of(SQUARE, RING, km=[10, 20, 30, 40], detour=1.5), places)
    assert transport.ids[4:] == ("spur to p1",) and transport.kinds[4] == "spur"
    far = 10 + 1.5 * km(off, SQUARE[1])
    np.testing.assert_allclose(transport.distances()[:2], [[0, far, far, far], [far, 0, 0, 0]])


def test_of_two_nodes_at_one_position_a_place_takes_the_one_with_its_id():
    links = Links.of(
        SQUARE[[0, 0, 1]], RING[:2], ms=[1, 2], node_ids=["p1", "p0", ""], latency=True
    )
    assert joined(links, SQUARE[[0, 0]], SQUARE[[1]]).distances().tolist() == [[2], [3]]


def test_a_spur_joins_a_drawn_line_where_it_is_nearest_and_adds_no_hop_to_it():
    links = drawn([(9, 45), (9, 45.1), (9, 45.4)], km=50, hop_delay=1, ids=["duct"])
    beside, on = (9.01, 45.2), (9.00001, 45.3)
    transport = joined(links, np.array([beside, on, (9, 45.4)]), np.array([(9, 45)]))
    assert transport.ids == ("duct/1", "duct/2", "duct/3", "spur to p0")
    spur = 1.3 * km(beside, (9, 45.2))
    assert transport.distances().ravel() == pytest.approx([25 + spur, 37.5, 50], abs=0.01)
    assert transport.routes(np.zeros(3, int)).ms[2] == pytest.approx(1 + 50 * 0.0049)
    tips = [shapely.get_coordinates(each)[[0, -1]] for each in transport.shapes]
    np.testing.assert_allclose(tips, transport.lonlat[transport.ends])
    assert shapely.get_num_coordinates(transport.shapes).tolist() == [3, 2, 2, 2]


def test_a_line_over_the_180th_meridian_is_joined_on_its_short_way():
    transport = joined(
        drawn([(179.9, -17), (-179.9, -17)]), np.array([(-179.95, -17), (179.9, -17)])
    )
    assert transport.distances()[0, 1] == pytest.approx(km((179.9, -17), (-179.95, -17)), rel=1e-4)


@pytest.mark.parametrize("pieces", [2, 3, 40])
@pytest.mark.parametrize("in_a_row", [False, True])
def test_bridges_are_the_shortest_that_join_all_pieces_and_only_made_on_request(pieces, in_a_row):
    lonlat = np.random.default_rng(pieces).uniform(0, 0.5, (2 * pieces, 2)) * (1, not in_a_row)
    ends = np.arange(2 * pieces).reshape(-1, 2)
    apart = joined(Links.of(lonlat, ends), lonlat)
    assert np.isinf(apart.distances()).sum() == 2 * pieces * (2 * pieces - 2)
    assert set(apart.kinds) == {"given"}
    bridged = joined(Links.of(lonlat, ends, bridge_gaps=True, detour=2), lonlat)
    gaps = kilometres(lonlat, lonlat).reshape(pieces, 2, pieces, 2).min(axis=(1, 3))
    bridges = bridged.km[bridged.kinds == "bridge"]
    assert (len(bridges), bridged.piece_count) == (pieces - 1, pieces)
    assert bridges.sum() == pytest.approx(2 * minimum_spanning_tree(gaps).sum(), rel=1e-3)
    assert np.isfinite(bridged.distances()).all()


def test_a_bridge_meets_a_drawn_line_between_its_ends():
    links = drawn([(9, 45), (9, 45.4)], [(9.001, 45.2), (9.1, 45.2)], bridge_gaps=True, detour=1)
    transport = joined(links, np.array([(9, 45), (9.1, 45.2)]))
    assert transport.km[transport.kinds == "bridge"] == pytest.approx([0.0785], abs=0.001)


def test_a_row_of_close_points_does_not_shrink_to_one():
    row = np.c_[np.arange(9) * 6e-5, np.zeros(9)]  # 6.7 m apart
    assert meet(row, 0.01).tolist() == [0, 0, 2, 2, 4, 4, 6, 6, 8]
    assert meet(row, 0.01, np.zeros(9, int)).tolist() == list(range(9))


def test_ids_stay_distinct_beside_those_of_spurs():
    transport = joined(Links.of(SQUARE, RING[:1], ids=["spur to p0"]), np.array([(8.0, 45.0)]))
    assert pd.Index(transport.ids).is_unique and len(transport) == 2


@pytest.mark.parametrize("bad", [{"detour": 0.9}, {"tolerance": -1}, {"hop_delay": np.nan}])
def test_routing_that_makes_no_sense_is_refused(bad):
    with pytest.raises(MecgeoError, match=r"\(--[a-z-]+\) must be"):
        Links.of(SQUARE, RING, **bad)
