import geopandas
import numpy as np
import pytest
import shapely
from scipy.sparse.csgraph import connected_components
from shapely import box

from mecgeo.network.examples import milan
from mecgeo.network.outlines import region_outlines


def pairs(network):
    return {(int(i), int(j)) for i, j in zip(*network.adjacency.nonzero(), strict=True) if i < j}


def rook(side):
    cells = range(side * side)
    return {(i, i + 1) for i in cells if (i + 1) % side} | {(i, i + side) for i in cells[:-side]}


def hand_drawn(side):
    """Squares whose corners each miss by up to 30 cm."""
    corners = shapely.get_coordinates(milan.grid(100 // side)[1]).reshape(-1, 5, 2)[:, :4]
    return shapely.polygons(corners + np.random.default_rng(0).uniform(-3e-6, 3e-6, corners.shape))


@pytest.mark.parametrize(
    "cells", [milan.grid(10)[1], milan.grid(10)[0].lonlat.round(6), hand_drawn(10)]
)
def test_squares_have_four_neighbours_as_polygons_points_or_with_slivers(network_of, cells):
    assert pairs(network_of(cells)) == rook(10)


def test_staggered_overlapping_and_enclosed_polygons_but_not_islands(network_of):
    cells = [
        box(0, 0, 1, 1),
        box(0.9, 1, 2, 2),
        box(1.5, 1.5, 3, 3),
        box(0.2, 0.2, 0.3, 0.3),
        box(5, 5, 6, 6),
        box(6, 5, 7, 6),
    ]
    assert pairs(network_of(cells)) == {(0, 1), (1, 2), (0, 3), (4, 5)}


def test_a_shape_that_touches_nothing_neighbours_the_nearest_on_each_side(network_of):
    cells = [box(0, 0, 1, 1), box(1, 0, 2, 1), box(3, 0, 4, 1), box(5, 0, 6, 1)]
    assert pairs(network_of(cells)) == {(0, 1), (1, 2), (2, 3)}


def test_neighbours_across_the_date_line(network_of):
    assert pairs(network_of([box(179, 0, 180, 1), box(-180, 0, -179, 1)])) == {(0, 1)}


def test_sectors_neighbour_each_other_and_the_next_mast(network_of):
    network = network_of([(9, 45), (9, 45), (9.01, 45), (9.02, 45)])
    assert pairs(network) == {(0, 1), (0, 2), (1, 2), (2, 3)}


def test_a_crowd_at_one_position_stays_sparse_and_connected(network_of):
    adjacency = network_of([(9, 45)] * 3000 + [(9.01, 45)]).adjacency
    assert adjacency.nnz < 30 * 3000
    assert connected_components(adjacency)[0] == 1


def test_the_official_grid_matches_ours(network_of, public_data):
    official = geopandas.read_file(public_data / "milan/milano-grid.geojson").sort_values("cellId")
    network = network_of(official.geometry.to_numpy())
    assert pairs(network) == rook(100)
    np.testing.assert_allclose(network.cells.lonlat, milan.grid(1)[0].lonlat, atol=2e-5)


def test_real_counties_neighbour_where_they_share_a_line(network_of, public_data):
    counties = geopandas.read_file(public_data / "ny-counties/NY_counties_2011.geojson").geometry
    shapes = counties.to_numpy()
    shared = shapely.length(shapely.intersection(shapes[:, None], shapes))
    found = network_of(shapes).adjacency.toarray() > 0
    assert found[np.triu(shared > 0.005, k=1)].all()
    assert shapely.distance(shapes[:, None], shapes)[found].max() < 0.0003


@pytest.mark.parametrize("cells", [milan.grid(10)[1], milan.grid(10)[0].lonlat, hand_drawn(10)])
def test_outlines_have_no_slivers_but_keep_an_enclave(network_of, cells):
    network = network_of(cells)
    assignment = np.where(np.arange(100) < 50, 7, 3)
    assignment[22] = 3
    north, south = region_outlines(network, assignment)
    assert len(north.geoms) == 2
    assert len(south.interiors) == 1
    assert south.area == pytest.approx(
        shapely.area(network.shapes[assignment == 7]).sum(), rel=1e-3
    )


def test_a_mast_split_between_servers_is_in_both_outlines(network_of):
    network = network_of([(9, 45), (9, 45), (9, 45), (9.01, 45)])
    first, second = region_outlines(network, np.array([0, 0, 3, 3]))
    assert first.equals(network.shapes[0])
    assert second.area == pytest.approx(shapely.area(network.shapes[2:]).sum())
