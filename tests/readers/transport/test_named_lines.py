"""Lines that name their ends. Huts A, B and C lie 2.2 km apart, from south to north."""

import json

import numpy as np
import pytest

from tests.readers.samples import read, said

CELLS = "id,lon,lat\nA,9.0,45.0\nB,9.0,45.02\nC,9.0,45.04\n"
STEP = 2.22264
SHORT = [[9, 45.001], [9, 45.019]], [[9, 45.021], [9, 45.039]]


def spans(*rows, keys=("from", "to")):
    def geometry(line):
        kind = "MultiLineString" if isinstance(line[0][0], list) else "LineString"
        return {"type": kind, "coordinates": line}

    found = [
        {"type": "Feature", "properties": dict(zip(keys, ends, strict=True))}
        | {"geometry": line and geometry(line)}
        for *ends, line in rows
    ]
    return json.dumps({"type": "FeatureCollection", "features": found})


@pytest.mark.parametrize(
    "links",
    [
        spans(("A", "B", SHORT[0]), ("B", "C", SHORT[1])),
        spans(("B", "A", SHORT[0]), ("B", "C", SHORT[1][::-1]), keys=("A End", "Z End")),
        spans(("A", "B", SHORT[0]), ("B", "C", None)),
        spans(("A", "J", SHORT[0][::-1]), ("C", "J", SHORT[1])),
        spans(({"id": "A"}, {"id": "B"}, SHORT[0]), ({"id": "B"}, {"id": "C"}, SHORT[1])),
        spans(("A", "C", [SHORT[1], SHORT[0][::-1], SHORT[1]])),
        spans(("A", "B", SHORT[0]), (None, None, [[9, 45.02], [9, 45.04]])),
        spans(("A", None, [[9, 45.001], [9, 45.02]]), (None, "C", [[9, 45.02004], [9, 45.039]])),
        'from,to,route\nA,B,"LINESTRING (9 45.001, 9 45.019)"\nB,C,\n',
    ],
    ids=["short", "turned", "no line", "junction", "objects", "parts", "no ids", "one id", "wkt"],
)
def test_ids_join_lines_that_stop_short(links):
    network = read(CELLS, links=links)
    np.testing.assert_allclose(network.distance[0], [0, STEP, 2 * STEP], atol=0.01)
    assert network.warnings == ()


def test_the_ids_can_be_switched_off():
    links = spans(("A", "B", SHORT[0]), ("B", "C", SHORT[1]))
    assert read(CELLS, links=links, link_from_column="(none)").transport.piece_count == 2


def test_named_lines_do_not_join_where_they_share_a_vertex_or_listed_nodes_touch():
    middle = [9, 45.01]
    across = ("W", "E", [[8.99, 45.01], middle, [9.01, 45.01]])
    links = spans(("A", "B", [[9, 45], middle, [9, 45.02]]), across)
    assert read(CELLS, links=links).transport.piece_count == 2
    links = spans(("A", "P", [[9, 45], middle]), ("Q", "B", [middle, [9, 45.02]]))
    assert read(CELLS, links=links).transport.piece_count == 1
    nodes = "id,lon,lat\nP,9,45.01\nQ,9,45.01\n"
    assert read(CELLS, links=links, nodes=nodes).transport.piece_count == 2


def test_a_branch_from_a_splice_joins_the_line_that_passes():
    links = spans(("A", "C", [[9, 45], [9, 45.04]]), ("Splice", "D", [[9, 45.01], [9.01, 45.01]]))
    network = read(CELLS + "D,9.01,45.01\n", links=links)
    assert network.distance[0, 3] == pytest.approx(STEP / 2 + 0.788, abs=0.01)


def test_a_line_that_passes_a_named_junction_joins_it_only_if_nothing_else_does():
    trunk = ("A", "C", [[9, 45], [9, 45.04]])
    east, west = (("B", name, [[9, 45.02], [x, 45.02]]) for name, x in (("E", 9.01), ("W", 8.99)))
    assert read(CELLS, links=spans(trunk, east, west)).distance[0, 1] == pytest.approx(STEP, 1e-3)
    back = ("E", "C", [[9.01, 45.02], [9, 45.04]])
    assert len(read(CELLS, links=spans(trunk, east, west, back)).links) == 4


def test_columns_that_do_not_fit_the_drawing_join_nothing():
    lines = [[[9 + n / 50, 45], [9 + n / 50, 45.001]] for n in range(3)]
    network = read(CELLS, links=spans(*(("High St", "Mill Rd", line) for line in lines)))
    assert network.transport.piece_count == 3
    assert '"from" and "to" do not fit the drawing' in said(network.warnings)


def test_junctions_that_are_numbered_like_the_cells_are_not_those_cells():
    cells = "id,lon,lat\n2,9.0,45.0\n3,9.0,45.02\n1,9.0,45.04\n"
    links = spans((1, 2, [[9, 45], [9, 45.019]]), (2, 3, [[9, 45.021], [9, 45.04]]))
    np.testing.assert_allclose(read(cells, links=links).distance[0], [0, STEP, 2 * STEP], atol=0.01)


def test_a_placeholder_does_not_join_far_ends():
    rows = (
        ("A", "B", SHORT[0]),
        ("A", "?", [[9, 45], [9.01, 45]]),
        ("C", "?", [[9, 45.04], [9.01, 45.04]]),
    )
    network = read(CELLS, links=spans(*rows))
    assert network.distance[0, 2] == np.inf and 'stayed as drawn ("?"' in said(network.warnings)
