import numpy as np
import pyproj
import pytest

from mecgeo.network.geometry.distance import between, cartesian, kilometres
from mecgeo.network.geometry.projection import LocalProjection


def geodesic(one, other):
    return pyproj.Geod(ellps="WGS84").inv(*one.T, *other.T)[2] / 1000


def pair_kilometres(one, other):
    return between(cartesian(one), cartesian(other))


def anywhere(count, seed):
    random = np.random.default_rng(seed)
    return np.c_[random.uniform(-180, 180, count), random.uniform(-90, 90, count)]


def test_distances_match_geodesics_all_over_the_earth():
    one, other = anywhere(50_000, 0), anywhere(50_000, 1)
    true = geodesic(one, other)
    error = np.abs(pair_kilometres(one, other) / true - 1)
    assert error.max() < 0.002
    assert error[true < 5000].max() < 0.0002


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ((0, 0), (180, 0)),
        ((0, 90), (0, -90)),
        ((179.9999, -17), (-179.9999, -17)),
        ((9.19, 45.46), (9.19, 45.4600001)),
    ],
)
def test_antipodes_the_date_line_and_a_centimetre(one, other):
    one, other = np.array([one], float), np.array([other], float)
    assert kilometres(one, other)[0] == pytest.approx(geodesic(one, other), rel=0.002)


def test_the_matrix_is_filled_block_by_block_and_is_zero_on_the_spot():
    places = anywhere(700, 2)
    matrix = kilometres(places, places[:300])
    rows, columns = np.indices(matrix.shape).reshape(2, -1)
    np.testing.assert_allclose(matrix.ravel(), pair_kilometres(places[rows], places[columns]))
    assert not matrix.diagonal().any()


def test_the_projection_is_in_metres_across_the_date_line():
    places = np.array([[179.5, -17.0], [-179.5, -16.0]])
    projection = LocalProjection.around(places)
    xy = projection.forward(places)
    assert np.hypot(*(xy[0] - xy[1])) / 1000 == pytest.approx(geodesic(*places), rel=1e-4)
    np.testing.assert_allclose(projection.inverse(xy), places)
