"""Where pieces nearly meet, and the tolerance that closes the gaps."""

import re

import networkx as nx
import numpy as np
import pytest
import shapely

from mecgeo.network.transport.links import Links
from mecgeo.network.transport.near_misses import near_misses
from mecgeo.views.pieces import piece_layers
from tests.readers.samples import features, read, said

CELLS = "id,lon,lat\nA,9.0,45.0\nB,9.0,45.04\nC,9.02,45.01\n"
LINES = features(
    ("LineString", [[9, 45], [9, 45.02]]),
    ("LineString", [[9, 45.0212], [9, 45.04]]),
    ("LineString", [[9.0003, 45.01], [9.02, 45.01]]),
    ("LineString", [[9.1, 45], [9.1, 45.02]]),
)


def test_the_warning_names_a_tolerance_that_closes_the_gaps():
    warning = said(read(CELLS, links=LINES).warnings)
    assert "nearly meet in 2 places, 24 to 134 m apart" in warning
    every, some = re.search(r"of (\d+) m .* all, and one of (\d+) m across 1", warning).groups()
    for tolerance, pieces in ((every, 2), (int(every) - 1, 3), (some, 3), (int(some) - 1, 4)):
        network = read(CELLS, links=LINES, link_tolerance=int(tolerance))
        assert network.transport.piece_count == pieces


def test_the_map_marks_each_gap_with_its_size():
    layers, keys = piece_layers(read(CELLS, links=LINES))
    labels = next(each for each in layers if each.id == "gap-sizes").data
    assert [row["label"].strip() for row in labels] == ["24 m", "134 m"]
    assert labels[0]["p"] == pytest.approx([9.0003, 45.01])
    assert "2 places where pieces nearly meet" in keys[-1]


def test_no_tolerance_is_offered_between_nodes_with_ids():
    cells = "id,lon,lat\nA,9,45\nB,9,45.02\nC,9,45.0203\nD,9,45.04\n"
    warning = said(read(cells, links="from,to\nA,B\nC,D\n").warnings)
    assert "nearly meet in 1 place, 33 m apart" in warning and "tolerance" not in warning


def test_the_gaps_are_those_of_a_minimum_spanning_tree():
    lonlat = np.random.default_rng(0).uniform(0, 0.003, (60, 2))
    points = shapely.points(lonlat * 111_319.49)
    graph = nx.Graph()
    for a in range(60):
        for b in range(a):
            gap = 0 if a // 2 == b // 2 else shapely.distance(points[a], points[b])
            graph.add_edge(a, b, weight=gap)
    tree = sorted(w for *_, w in nx.minimum_spanning_tree(graph).edges(data="weight") if w)
    found = near_misses(Links.of(lonlat, np.arange(60)))
    np.testing.assert_allclose(found.metres, tree, rtol=1e-4)
