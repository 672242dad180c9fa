"""Links as lines. A duct runs north from A to B, and a branch leaves it eastwards for C."""

import json
from itertools import pairwise

import geopandas as gpd
import numpy as np
import pytest
import shapely

from mecgeo import MecgeoError
from mecgeo.network.geometry.distance import kilometres
from tests.readers.samples import features, parquet, read, said, saved_as, written, zipped

A, B, C, FORK = (9.0, 45.0), (9.0, 45.02), (9.02, 45.01), (9.0, 45.01)
CELLS = "id,lon,lat\nA,9.0,45.0\nB,9.0,45.02\nC,9.02,45.01\n"
TO_FORK, BRANCH = kilometres(np.array([FORK]), np.array([A, C]))[0]
EXPECTED = [0, 2 * TO_FORK, TO_FORK + BRANCH]
LAYER = gpd.GeoDataFrame(
    {"name": ["duct", "branch"]}, geometry=shapely.linestrings([[A, B], [FORK, C]]), crs=4326
)


def lines(*each, **options):
    return read(CELLS, links=features(*(("LineString", line) for line in each)), **options)


def saved(kind):
    metres = LAYER.to_crs(32632)
    way = {"type": "way", "tags": {}}
    corners = [[{"lon": x, "lat": y} for x, y in line] for line in ([A, B], [FORK, C])]
    marks = "".join(
        "<LineString><coordinates>{},{} {},{}</coordinates></LineString>".format(*one, *other)
        for one, other in ([A, B], [FORK, C])
    )
    return {
        "geojson": lambda: written(metres, "a.geojson")["a.geojson"],
        "gpkg": lambda: written(metres, "a.gpkg")["a.gpkg"],
        "shp": lambda: zipped(written(metres, "a.shp")),
        "parquet": lambda: parquet(metres),
        "wkt": lambda: LAYER.to_wkt().to_csv(index=False),
        "kml": lambda: f"<kml><Placemark><MultiGeometry>{marks}</MultiGeometry></Placemark></kml>",
        "esri": lambda: json.dumps(
            {"features": [{"attributes": {}, "geometry": {"paths": [[A, B], [FORK, C]]}}]}
        ),
        "overpass": lambda: json.dumps(
            {"elements": [way | {"id": n, "geometry": each} for n, each in enumerate(corners)]}
        ),
    }[kind]()


@pytest.mark.parametrize(
    "kind", ["geojson", "gpkg", "shp", "parquet", "wkt", "kml", "esri", "overpass"]
)
def test_lines_are_read_from_every_format(kind):
    network = read(CELLS, links=saved(kind))
    np.testing.assert_allclose(network.distance[0], EXPECTED, atol=1e-3)
    assert network.warnings == () and len(network.transport) == 3


@pytest.mark.parametrize(
    "drawn",
    [
        ([A, FORK, B], [(8.99, 45.01), FORK, C]),
        ([A, FORK], [FORK, B], [C, FORK]),
        ([A, B], [(9.00008, 45.01), C]),
        ([A, B], [(8.99992, 45.01), C]),
        ([A, (9.0, 45.00997)], [(9.0, 45.01003), B], [FORK, C]),
        ([A, B], [FORK, C], [FORK, (8.99, 45.01)]),
        ([A, A, FORK, FORK, B], [FORK, C]),
    ],
    ids=["shared vertex", "ends", "short", "over", "near ends", "two on one", "repeats"],
)
def test_lines_join(drawn):
    network = lines(*drawn)
    assert network.transport.piece_count == 1
    np.testing.assert_allclose(network.distance[0], EXPECTED, atol=0.01)


def test_lines_that_only_cross_or_stop_too_short_do_not_join():
    for branch in ([(8.99, 45.01), C], [(9.0003, 45.01), C]):
        network = lines([A, B], branch)
        assert network.distance[0, 2] == np.inf
        assert "2 separate pieces with no route between them" in said(network.warnings)
    assert lines([A, B], branch, link_tolerance=30).transport.piece_count == 1


def test_a_line_drawn_in_many_short_pieces_keeps_its_length():
    steps = np.c_[np.full(501, 9.0), np.linspace(45, 45.02, 501)].tolist()
    network = lines(*pairwise(steps))
    assert network.distance[0, 1] == pytest.approx(2 * TO_FORK)


def test_a_ring_keeps_both_sides_and_a_road_drawn_both_ways_is_one_link():
    west = (8.98, 45.01)
    assert len(lines([A, C, B], [B, west, A]).links) == 2
    assert len(lines([A, FORK, B], [B, FORK, A]).links) == 1
    closed = lines([A, C, B, west, A])
    assert closed.distance[0, 1] == pytest.approx(2 * closed.distance[0, 2], rel=1e-3)


def test_the_parts_of_a_line_share_its_length_and_latency_and_keep_its_capacity():
    layer = LAYER.assign(
        length_m=[3000, 2000], latency=[1.0, 0.5], capacity=[10, 1], Shape_Length=1
    )
    links = read(CELLS, links=layer.to_json()).links
    assert links.ids == ("duct/1", "duct/2", "branch")
    found = [links.km, links.ms, links.capacity]
    np.testing.assert_allclose(found, [[1.5, 1.5, 2], [0.5] * 3, [10, 10, 1]], rtol=1e-4)


def test_named_ends_decide_what_lines_join_and_the_lines_how_long_they_are():
    layer = LAYER.assign(one="A", other=["B", "C"]).to_json()
    network = read(CELLS, links=layer, link_from_column="one", link_to_column="other")
    np.testing.assert_allclose(network.distance[0], EXPECTED, rtol=1e-5)
    assert 'from the place with its id joined it by a straight line ("A"' in said(network.warnings)


@pytest.mark.parametrize(
    ("system", "per_km", "is_guess"),
    [(2965, 3280.83, False), (2965, 1000, False), (32616, 1000, False), (4326, 3280.84, True)],
)
def test_bare_lengths_are_in_metres_or_the_unit_of_the_coordinate_system(system, per_km, is_guess):
    ends = [(-86.3, 39.7), (-86.3, 39.745)]
    duct = gpd.GeoDataFrame(
        {"LENGTH": [5.2 * per_km]}, geometry=[shapely.LineString(ends)], crs=4326
    )
    links = written(duct.to_crs(system), "a.gpkg")["a.gpkg"]
    network = read("id,lon,lat\nA,-86.3,39.7\nB,-86.3,39.745\n", links=links)
    assert network.distance[0, 1] == pytest.approx(5.2, rel=1e-5)
    assert ("was read in feet" in said(network.warnings)) == is_guess


def test_what_is_no_line_is_named():
    shapes = ("LineString", [A, B]), ("Point", C), ("LineString", [C, C]), ("LineString", "?")
    network = read(CELLS, links=features(*shapes))
    assert "passed over 1 point" in said(network.notes)
    assert "left out features 3, 4, without a usable line" in said(network.warnings)
    with pytest.raises(MecgeoError, match="holds points or polygons, but no lines"):
        read(CELLS, links=saved_as("geojson"))


def test_swapped_lines_are_caught():
    with pytest.raises(MecgeoError, match="swapped") as asked:
        lines([A[::-1], B[::-1]])
    assert lines([A[::-1], B[::-1]], **{asked.value.option: True}).distance[0, 1] < 3
