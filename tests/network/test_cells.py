import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from mecgeo.model import MecgeoError
from mecgeo.network.examples import milan
from mecgeo.network.geometry.cells import build_shapes, positions
from mecgeo.network.geometry.distance import kilometres
from mecgeo.network.geometry.voronoi import planar_cells

MILAN = np.array([9.19, 45.46])


def scattered(count, west, south, east, north):
    lon, lat = np.random.default_rng(count).uniform((west, south), (east, north), (count, 2)).T
    return np.c_[(lon + 180) % 360 - 180, lat]


def lattice(side, step):
    return MILAN + step * np.indices((side, side)).reshape(2, -1).T


def ring(count):
    turn = np.arange(count) * 2 * np.pi / count
    return 0.01 * np.c_[np.cos(turn), np.sin(turn)]


def assert_tessellation(lonlat, shapes):
    assert shapely.is_valid(shapes).all()
    assert set(shapely.get_type_id(shapes)) <= {3, 6}
    assert (shapely.area(shapes) > 0).all()
    assert shapely.dwithin(shapes, shapely.points(lonlat), 2e-7).all()
    assert (np.abs(shapely.bounds(shapes)) <= [180, 90, 180, 90]).all()
    distinct = shapes[np.unique(shapely.to_wkb(shapes), return_index=True)[1]]
    assert shapely.area(distinct).sum() == pytest.approx(shapely.union_all(distinct).area, rel=1e-6)


LAYOUTS = {
    "one": MILAN[None],
    "one mast": np.tile(MILAN, (3, 1)),
    "two": MILAN + np.array([[0, 0], [0.01, 0]]),
    "on the equator": np.c_[np.arange(40) / 100, np.zeros(40)],
    "on a meridian": np.c_[np.full(40, 9.0), 45 + np.arange(40) / 100],
    "lattice": lattice(20, 0.01),
    "lattice of metres": lattice(8, 1e-5),
    "projected lattice": milan.grid(4)[0].lonlat,
    "circle": ring(60),
    "masts a metre apart": np.vstack([lattice(4, 0.5), lattice(4, 0.5) + [0, 1e-5]]),  # noqa: RUF005
    "masts a hair apart": np.vstack([lattice(4, 0.01), lattice(4, 0.01) + 1e-13]),
    "an outlier at 0,0": np.vstack([scattered(200, 9, 45, 9.2, 45.2), [0, 0]]),
    "Fiji": scattered(200, 177, -19, 182, -16),
    "on the date line": np.array([[180, 10], [-180, 10], [180, 11], [179, 10.5]]),
    "North America": scattered(150, -170, 20, -60, 70),
    "round the pole": scattered(80, -180, 75, 180, 89),
    "the world": scattered(300, -180, -55, 180, 70),
    "London, New York, Sydney": np.array([[0, 51.5], [-74, 40.7], [151.2, -33.9]]),
    "antipodes": np.array([[0.0, 0.0], [180.0, 0.0]]),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_cell_holds_its_own_site_and_none_overlap(layout):
    shapes, lonlat, warnings = build_shapes(shapely.points(LAYOUTS[layout]))
    np.testing.assert_array_equal(lonlat, LAYOUTS[layout])
    assert_tessellation(lonlat, shapes)
    assert warnings == ()


@given(
    st.lists(st.tuples(st.integers(0, 6), st.integers(0, 6)), min_size=1, max_size=45),
    st.sampled_from([1e-6, 1e-3, 0.1, 3.0]),
    st.sampled_from([(0, 0), (9, 45), (179.9, -40), (-70, 65)]),
)
def test_any_points_of_a_lattice_are_tessellated(steps, spacing, corner):
    shapes, lonlat, _ = build_shapes(shapely.points(np.array(steps) * spacing + corner))
    assert_tessellation(lonlat, shapes)


@pytest.mark.parametrize("layout", ["North America", "Fiji", "round the pole", "the world"])
def test_a_place_lies_in_the_cell_of_its_truly_nearest_site(layout):
    sites = LAYOUTS[layout]
    shapes = build_shapes(shapely.points(sites)).shapes
    probes = np.vstack([scattered(20_000, -180, -89, 180, 89), scattered(2000, 177, -19, 182, -16)])
    probe, cell = shapely.STRtree(shapes).query(shapely.points(probes), predicate="within")
    reach = kilometres(probes[probe], sites)
    assert len(probe) > 500
    assert (reach[np.arange(len(cell)), cell] <= 1.01 * reach.min(axis=1)).all()


def test_sectors_of_a_mast_share_its_shape():
    shapes = build_shapes(shapely.points(lattice(2, 0.01)[[0, 1, 0, 2, 0]])).shapes
    assert shapes[0] == shapes[2] == shapes[4] != shapes[1]


@pytest.mark.parametrize("fault", ["order", "overlap", "stray line", "exception"])
def test_a_faulty_diagram_is_noticed_and_made_again(fault, monkeypatch):
    sites = np.random.default_rng(0).random((12, 2))
    true, real, calls = planar_cells(sites, 2), shapely.voronoi_polygons, []

    def once_faulty(*args, **options):
        cells = list(shapely.get_parts(real(*args, **options)))
        calls.append(1)
        if len(calls) == 1:
            if fault == "exception":
                raise shapely.errors.GEOSException("side location conflict")
            line = shapely.LineString(cells[0].exterior.coords[:2])
            cells[:2] = {
                "order": [cells[1], cells[0]],
                "overlap": [cells[0].buffer(0.05), cells[1]],
                "stray line": [shapely.GeometryCollection([cells[0], line]), cells[1]],
            }[fault]
        return shapely.GeometryCollection(cells)

    monkeypatch.setattr(shapely, "voronoi_polygons", once_faulty)
    cells = planar_cells(sites, 2)
    assert set(shapely.get_type_id(cells)) == {3}
    assert shapely.area(shapely.symmetric_difference(cells, true)).max() < 1e-3


@pytest.mark.parametrize("count", [1, 2, 300])
def test_cells_fill_a_detailed_boundary_exactly(count):
    town = shapely.Point(MILAN).buffer(0.2, quad_segs=500)
    boundary = town - shapely.box(9.3, 45.45, 9.33, 45.5) | shapely.box(9.5, 45.4, 9.6, 45.5)
    sites = scattered(count, 9.1, 45.4, 9.28, 45.55)
    shapes, _, warnings = build_shapes(shapely.points(sites), boundary=boundary.geoms)
    assert_tessellation(sites, shapes)
    assert shapely.union_all(shapes).symmetric_difference(boundary).area < 1e-9
    assert warnings == ()


def test_a_boundary_may_cross_the_date_line():
    boundary = shapely.Polygon([(176, -20), (-177, -20), (-177, -15), (176, -15)])
    shapes = build_shapes(shapely.points(LAYOUTS["Fiji"]), boundary=boundary).shapes
    assert shapely.area(shapes).sum() == pytest.approx(35)


def test_sites_outside_the_boundary_stay_with_a_warning():
    sites = MILAN + np.array([[0, 0], [0.01, 0], [0.5, 0]])
    boundary = shapely.Point(MILAN).buffer(0.05)
    shapes, _, warnings = build_shapes(shapely.points(sites), boundary=boundary, names=list("abc"))
    assert_tessellation(sites, shapes)
    assert boundary.buffer(1e-9).contains(shapes[:2]).all()
    assert shapes[2].area < 0.25 * build_shapes(shapely.points(sites)).shapes[2].area
    assert warnings[0].endswith("(1 of 3): c.")


@pytest.mark.parametrize(
    ("boundary", "message"),
    [
        (shapely.box(45, 9, 46, 10), "No site lies inside"),
        (shapely.LineString([(9, 45), (10, 46)]), "no polygon"),
        ([shapely.Point(9, 45), None], "no polygon"),
        ([], "no polygon"),
    ],
)
def test_a_useless_boundary_is_refused(boundary, message):
    with pytest.raises(MecgeoError, match=message):
        build_shapes([shapely.Point(MILAN)], boundary=boundary)


@pytest.mark.parametrize(
    "bad", [None, shapely.Point(), shapely.Point(500_900, 5_022_575), shapely.Point(9, np.nan)]
)
def test_a_geometry_without_degrees_is_refused(bad):
    with pytest.raises(MecgeoError, match="degrees: 2"):
        build_shapes([shapely.Point(MILAN), bad])


def test_polygons_are_used_as_they_are_with_a_position_inside():
    horseshoe = shapely.box(0, 0, 3, 3) - shapely.box(1, 0.5, 2, 3)
    shapes, lonlat, warnings = build_shapes(
        [shapely.box(4, 0, 6, 2), horseshoe], boundary=horseshoe
    )
    assert shapes[1] == horseshoe
    assert lonlat[0].tolist() == [5, 1]
    assert shapely.contains_xy(horseshoe, *lonlat[1])
    assert "boundary is not used" in warnings[0]


@pytest.mark.parametrize("east", [-178, 182])
def test_a_polygon_across_the_date_line_is_cut(east):
    polygon = shapely.Polygon([(179, 0), (east, 0), (east, 1), (179, 1)])
    (shape,), lonlat, warnings = build_shapes([polygon])
    assert sorted(shapely.area(shapely.get_parts(shape))) == [1, 2]
    assert lonlat[0] == pytest.approx([-179.5, 0.5])
    assert warnings == ()


def test_broken_polygons_and_other_geometries_all_become_cells():
    geometries = [
        shapely.Polygon([(0, 0), (1, 1), (1, 0), (0, 1)]),
        shapely.Polygon([(2, 0), (3, 0), (2.5, 0)]),
        shapely.GeometryCollection([shapely.box(0, 2, 1, 3), shapely.Point(9, 9)]),
        shapely.Point(2, 2, 120),
        shapely.MultiPoint([(3, 1), (3, 3)]),
    ]
    shapes, lonlat, warnings = build_shapes(geometries)
    assert_tessellation(lonlat, shapes)
    assert shapely.area(shapes[[0, 2]]).tolist() == [0.5, 1]
    assert lonlat[4] == pytest.approx([3, 2])
    assert ["repaired" in warnings[0], "as points" in warnings[1]] == [True, True]


def test_the_middle_of_points_across_the_date_line():
    middle = positions([shapely.MultiPoint([(179, 0), (-177, 0)]), shapely.Point(190, 5)])
    np.testing.assert_allclose(middle, [[-179, 0], [-170, 5]])


@pytest.mark.slow
def test_real_sites_within_real_districts(public_data):
    sites = geopandas.read_file(public_data / "milan/aggregated_bs_data-LTE.geojson").geometry
    districts = geopandas.read_file(public_data / "milan/mi-districts.geojson").geometry
    shapes, lonlat, warnings = build_shapes(sites, boundary=districts)
    assert_tessellation(lonlat, shapes)
    assert districts.union_all().difference(shapely.union_all(shapes)).area < 1e-9
    assert "of 5,840" in warnings[0]


def test_real_sites_from_alaska_to_the_atlantic(public_data):
    lonlat = pd.read_csv(public_data / "sites/313.csv")[["lon", "lat"]].to_numpy()
    assert_tessellation(lonlat, build_shapes(shapely.points(lonlat)).shapes)
