"""A link that is given twice is no way round a cut. A duct runs north from A to B."""

import networkx as nx
import numpy as np
import pytest

from mecgeo.readers.transport import repeats
from tests.readers.samples import features, read, said

CELLS = "id,lon,lat\nA,9.0,45.0\nB,9.0,45.04\n"
DUCT = np.array([(9.0, 45.0), (9.004, 45.01), (9.0, 45.02), (9.003, 45.03), (9.0, 45.04)])
EAST = np.array([1 / 78_800, 0])
"""A metre."""


def drawn(*lines):
    return read(CELLS, links=features(*(("LineString", np.array(n).tolist()) for n in lines)))


def survives_every_cut(network):
    transport = network.transport
    graph = nx.MultiGraph(transport.ends.tolist())
    one, other = transport.cell_nodes[:2]
    graph.remove_edges_from(list(nx.bridges(graph)))
    return nx.has_path(graph, one, other)


def bent(metres):
    return DUCT + np.outer([0, 1, 1, 1, 0], EAST * metres)


@pytest.mark.parametrize(
    "again",
    [
        [DUCT],
        [DUCT[::-1]],
        [DUCT + 4 * EAST],
        [bent(30)[::-1]],
        [bent(3)[:3], bent(3)[2:]],
        [bent(30)[:3], bent(30)[2:]],
        [DUCT, bent(5), DUCT[::-1]],
    ],
    ids=["same", "reversed", "shifted", "redrawn", "in two", "redrawn in two", "four times"],
)
def test_a_line_that_is_drawn_again_counts_once(again):
    network = drawn(DUCT, *again)
    assert len(network.links) == len(network.links.lonlat) - 1
    assert network.distance[0, 1] == pytest.approx(drawn(DUCT).distance[0, 1], rel=0.01)
    assert "drawn along others" in said(network.warnings)


def test_the_repeats_are_named_and_a_line_elsewhere_is_a_way_round():
    assert "the repeated lines in features 2, 3" in said(drawn(DUCT, DUCT, bent(2)).notes)
    ring = drawn(DUCT, bent(400))
    assert survives_every_cut(ring) and not ring.warnings


def test_a_search_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(repeats, "_MOST_WORK", 0)
    network = drawn(DUCT, bent(30)[:3], bent(30)[2:])
    assert "too many lines lie close together" in said(network.warnings)


@pytest.mark.parametrize(
    "rows",
    ["A,B,,\nA,B,,10", "A,B,5,1\nA,B,5.02,10", "A,B,,10\nA,B,5,1", "A,B,5,1\nB,A,5,10\nA,B,5,1"],
)
def test_rows_with_the_same_ends_and_length_are_one_link_with_the_largest_capacity(rows):
    network = read(CELLS, links=f"from,to,km,capacity\n{rows}\n")
    assert network.links.capacity.tolist() == [10] and not survives_every_cut(network)
    assert "Each set counts as one link" in said(network.warnings)


def test_rows_of_different_lengths_are_separate_paths():
    network = read(CELLS, links="from,to,km\nA,B,5\nA,B,8\nB,A,8.1\nB,A,5\n")
    assert network.links.km.tolist() == [5, 8] and survives_every_cut(network)
    assert "another length (row 3), and so taken as a way round" in said(network.warnings)
