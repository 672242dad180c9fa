import sys
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely

from mecgeo import export
from mecgeo.analysis.planning import score
from mecgeo.export.flat import flatten


def words_in(svg):
    return [each.text for each in ElementTree.fromstring(svg).iterfind(".//{*}text")]


def test_the_map_has_a_legend_and_a_scale_bar(town):
    words = words_in(export.render(town, "svg"))
    for site, load in zip(("c0", "c1", "c2"), town.plan.loads, strict=True):
        assert {site, f"{site} · {load:.1%}"} <= set(words)
    assert any(each.startswith("2 km") for each in words)
    assert export.render(town, "png").startswith(b"\x89PNG")
    assert export.render(town, "pdf").startswith(b"%PDF")
    assert "matplotlib.pyplot" not in sys.modules


@pytest.mark.slow
def test_names_stay_text(hostile):
    svg = export.render(hostile, "svg")
    assert {"$x^$", "=1+1", "Edge servers and their cells (</script><b>bold</b>)"} <= set(
        words_in(svg)
    )
    assert b"<b>" not in svg and b"<img" not in svg


def test_maps_take_the_colours_that_they_are_given(town):
    colours = {0: "#010203", 1: "#040506", 2: "#070809"}
    assert b"#040506" in export.render(town, "svg", colours=colours)
    assert b"a6060504" in export.render(town, "kml", colours=colours)


def test_the_sheet_is_true_to_scale_and_whole_across_the_180th_meridian(make_scenario):
    scenario = make_scenario(centre=(180, -17))
    flat = flatten(scenario)
    on_paper = np.linalg.norm(flat.sites[:, None] - flat.sites, axis=2)
    assert on_paper == pytest.approx(scenario.network.distance, rel=0.01)
    assert np.ptp(flat.extent, axis=0).max() < 30
    assert shapely.get_num_geometries(flat.regions).tolist() == [1, 1, 1]


WORLD = [(13.4, 52.5), (2.3, 48.9), (-3.7, 40.4), (-99.1, 19.4), (-58.4, -34.6), (151.2, -33.9)]
PLACES = {
    # Positions, whether north is up, and whether one scale holds.
    "the world": (WORLD, True, False),
    "Alaska to Florida": ([(-150, 61), (-122, 47), (-95, 30), (-80, 26), (-71, 42)], True, False),
    "the Pacific": ([(140, 36), (151, -34), (178, -18), (-158, 21), (-122, 37)], True, False),
    "Norway": ([(5, 60), (11, 60), (19, 69.6), (30, 70)], False, True),
    "a county": ([(9, 45), (9.4, 45.1), (9.2, 45.5)], True, True),
    "Fiji": ([(179.5, -17), (-179.6, -17.2), (179.9, -16.4)], True, True),
    "the South Pole": ([(0, -88), (100, -87), (179, -88), (-90, -86), (30, -89.9)], False, True),
    "the Arctic": ([(-150, 61), (-50, 64), (19, 69), (88, 69), (177, 64)], False, False),
}


@pytest.mark.parametrize("where", PLACES)
def test_an_arrow_and_a_bar_are_drawn_only_where_they_are_true(make_scenario, where):
    lonlat, north_is_up, true_to_scale = PLACES[where]
    scenario = make_scenario(len(lonlat), lonlat=lonlat, servers=len(lonlat))
    flat, far = flatten(scenario), scenario.network.distance
    assert (flat.north_is_up, flat.true_to_scale) == (north_is_up, true_to_scale)
    assert bool(flat.graticule) != (north_is_up and true_to_scale)
    if north_is_up:
        assert flat.sites[:, 1].argsort().tolist() == np.argsort([y for _, y in lonlat]).tolist()
    if true_to_scale:
        assert np.linalg.norm(flat.sites[:, None] - flat.sites, axis=2) == pytest.approx(far, 0.03)
    assert shapely.intersects_xy(flat.regions, flat.sites).all()
    # A stray line is a border that has the same region on both sides.
    closed = shapely.buffer(shapely.buffer(flat.regions, 0.1), -0.1)
    assert shapely.length(closed) == pytest.approx(shapely.length(flat.regions), rel=0.01)


def test_a_world_map_has_berlin_east_of_paris_and_no_scale_bar(make_scenario):
    world = make_scenario(len(WORLD), lonlat=WORLD, servers=len(WORLD))
    assert flatten(world).sites[:5, 0].argsort().tolist() == [3, 4, 2, 1, 0]
    words = words_in(export.render(world, "svg"))
    assert {"The scale varies across this map     ↑ N", "60° W"} <= set(words)


def test_a_split_mast_shows_both_servers(make_scenario):
    made = make_scenario(4, lonlat=[(9, 45), (9.2, 45.2), (9.1, 45.1), (9.1, 45.1)], servers=2)
    plan = score(made.network, made.settings, np.array([0, 1, 0, 1]))
    flat = flatten(split := replace(made, plan=plan))
    assert flat.striped.tolist() == [2, 3]
    assert shapely.area(flat.stripes) / flat.cells[2].area == pytest.approx([0.5, 0.5], abs=0.05)
    assert "1 mast split between sites (striped)" in words_in(export.render(split, "svg"))
    assert "÷ 1 mast split between sites" in export.render(split, "html").decode()


def test_servers_too_crowded_for_their_names_are_numbered(make_scenario):
    lonlat = [(9.5, 45.5), *np.random.default_rng(0).normal((9, 45), 0.001, (19, 2))]
    ids = [f"Exchange no. {n}" for n in range(20)]
    words = words_in(export.render(make_scenario(ids, lonlat=lonlat, servers=20), "svg"))
    assert "20" in words
    assert any(each.startswith("20: Exchange no. 19") for each in words)
