"""Maps and charts stay readable when they are crowded, narrow, or seen without red and green."""

import itertools
import json
from dataclasses import replace

import numpy as np
import pytest
import shapely

from mecgeo.network.geometry.cells import build_shapes
from mecgeo.readers.examples import load_example
from mecgeo.views import charts, geometry, maps, regions
from mecgeo.views.labels import place_labels
from mecgeo.views.maps import MapOptions
from mecgeo.views.palette import ALARM, HEAT, INK, rgb, series_colours, server_colours

# Viénot, Brettel and Mollon's model on linear RGB, which is not the one that the palette uses.
SIGHTS = {
    "normal": np.eye(3),
    "deuteranopia": [[0.29275, 0.70725, 0], [0.29275, 0.70725, 0], [-0.02234, 0.02234, 1]],
    "protanopia": [[0.11238, 0.88762, 0], [0.11238, 0.88762, 0], [0.00401, -0.00401, 1]],
}


def seen(colours, sight):
    """CIELAB, where a difference of 2 is just noticed."""
    linear = ((np.array([rgb(colour) for colour in colours]) / 255 + 0.055) / 1.055) ** 2.4
    to_xyz = np.array(
        [[0.4339, 0.3762, 0.1899], [0.2126, 0.7152, 0.0722], [0.0178, 0.1095, 0.8728]]
    )
    x, y, z = np.cbrt(to_xyz @ np.clip(SIGHTS[sight] @ linear.T, 0, 1))
    return np.column_stack([116 * y - 16, 500 * (x - y), 200 * (y - z)])


def least_difference(pairs, sight):
    one, other = (seen(colours, sight) for colours in zip(*pairs, strict=True))
    return np.linalg.norm(one - other, axis=1).min()


def drawn(network, plan, **options):
    deck = maps.plan_map(network, plan, server_colours(network, plan), MapOptions(**options))
    return deck, layers_of(deck)


def layers_of(deck):
    return {layer["id"]: layer for layer in json.loads(deck.to_json())["layers"]}


@pytest.mark.parametrize("sight", SIGHTS)
def test_colours_differ_with_any_sight(milan, plan_of, sight):
    assert least_difference(itertools.combinations(series_colours(12), 2), sight) > 14
    assert (np.diff(seen(HEAT, sight)[:, 0]) < -5).all()
    for servers in (10, 20, 50):
        plan = plan_of(milan, range(servers))
        colours, sites = server_colours(milan, plan), plan.assignment
        borders = sites[np.array(milan.adjacency.nonzero())].T.tolist()
        assert (
            least_difference({(colours[a], colours[b]) for a, b in borders if a != b}, sight) > 14
        )


def test_the_days_lines_differ_without_their_colours(plan_of):
    daily = load_example("milan625-daily")
    plan = plan_of(daily, range(30))
    lines = charts.period_loads(daily, plan, server_colours(daily, plan)).data[:30]
    assert len({(line.line.dash, line.marker.symbol) for line in lines}) == 30


def test_bar_labels_are_never_slanted_or_skipped(milan, plan_of):
    for servers, labels in ((12, 12), (24, 24), (25, 0)):
        plan = plan_of(milan, range(servers))
        axis = charts.load_bars(milan, plan, server_colours(milan, plan)).layout.xaxis
        assert len(axis.ticktext or ()) == labels
        assert axis.autotickangles == (0, -90) if labels else axis.showticklabels is False


def test_crowded_labels_do_not_cover_each_other():
    points = np.random.default_rng(0).normal(400, 60, (200, 2))
    centres = place_labels(points, np.tile([16.0, 10.0], (200, 1)), 3, np.array([800.0, 800.0]))
    assert all((np.abs(a - b) >= (16, 10)).any() for a, b in itertools.combinations(centres, 2))


def test_a_label_goes_to_the_side_that_is_away_from_a_neighbour():
    points = np.array([[200.0, 200.0], [230.0, 240.0]])
    lower, upper = place_labels(points, np.tile([90.0, 18.0], (2, 1)), 10, np.full(2, 400.0))
    assert lower[1] < 200 and upper[1] > 240


@pytest.mark.parametrize("size", [(600, 520), (310, 360)])
def test_a_label_without_room_waits_for_the_zoom(network_at, plan_of, size):
    lonlat = [(-120, 47), (-75, 42), *np.random.default_rng(0).normal((-95, 30), 0.5, (14, 2))]
    network = network_at(lonlat, [f"Exchange {n:02}" for n in range(16)])
    deck, _ = drawn(network, plan_of(network, range(16)))
    deck.fit(size)
    placed, small = (layers_of(deck)[f"{a}labels-servers-0"]["data"] for a in ("", "small-"))
    assert len(placed) + len(small) == 16 and small
    assert [row["label"] for row in placed[:2]] == [" Exchange 00 ", " Exchange 01 "]
    dots = geometry.extent(network).pixels(np.array([row["p"] for row in placed]), *size)
    assert ((dots > 0) & (dots < size)).all()
    centres = dots + np.array([row["o"] for row in placed]) * (1, -1)
    assert all((np.abs(a - b) >= (95, 16)).any() for a, b in itertools.combinations(centres, 2))


def test_a_label_that_lies_nearer_another_dot_points_at_its_own(network_at, plan_of):
    lonlat = [(-1, -1), (1, 1), *np.random.default_rng(1).normal(0, 0.25, (10, 2))]
    network = network_at(lonlat, [f"Exchange {n:02}" for n in range(12)])
    rows = drawn(network, plan_of(network, range(12)))[1]["labels-servers-0"]["data"]
    dots = geometry.extent(network).pixels(network.sites.lonlat, 600, 520)
    for row in rows:
        own = network.sites.index_of[row["k"].removeprefix("site:")]
        nearest = np.hypot(*(dots - dots[own] - np.multiply(row["o"], (1, -1))).T).argmin()
        assert nearest == own or ("←" if row["o"][0] > 0 else "→") in row["label"]
    assert any({"←", "→"} & set(row["label"]) for row in rows)


def test_no_label_covers_the_ring_of_a_failed_server(network_at, plan_of):
    network = network_at([(0, 0), (0, 0.08), (-1, -1), (1, 1)])
    for ring, is_above in ((None, True), (1, False)):
        layers = drawn(network, plan_of(network, [0, 3]), chosen_site=ring)[1]
        assert (layers["labels-servers-0"]["data"][0]["o"][1] < 0) == is_above


def test_a_label_at_the_side_is_placed_before_its_neighbours(network_at, plan_of):
    lonlat = [(0.25, 0.0), (0.25, -0.001), (1.0, 0.0), (0.0, 0.0)]
    network = network_at(lonlat, [f"Exchange {n:02}" for n in range(4)])
    _, layers = drawn(network, plan_of(network, range(4)), size=(310, 360))
    assert " Exchange 03 " in [row["label"] for row in layers["labels-servers-0"]["data"]]


def test_sites_outside_the_boundary_are_pale_and_have_no_outline(network_at, plan_of):
    network = network_at(np.random.default_rng(0).random((80, 2)))
    assert not regions.patches(network).any()
    town = shapely.box(-1, -1, 0.5, 2)
    shapes = build_shapes(shapely.points(network.cells.lonlat), boundary=town).shapes
    network = replace(network, shapes=shapes)
    outside = ~shapely.intersects(shapes, town)
    plan = plan_of(network, range(4))
    deck, layers = drawn(network, plan)
    pale = {row["k"] for row in layers["areas-0"]["data"] if len(row["c"]) == 4}
    assert pale == {f"cell:{cell}" for cell in np.flatnonzero(outside)}
    assert not shapely.intersects(regions.outlines(network, plan), shapes[outside, None]).any()
    assert deck.keys == [regions.PATCH_KEY]
    heat = maps.network_map(network, maps.MapOptions())
    assert {row["k"] for row in heat.layers[0].data if len(row["c"]) == 4} == pale
    assert heat.keys == [regions.PATCH_KEY]


def test_a_split_mast_has_a_sign_and_each_servers_stripes(network_at, plan_of):
    network = network_at([(9, 45), (9.2, 45.2), (9.1, 45.1), (9.1, 45.1)])
    deck, layers = drawn(network, plan_of(network, assignment=np.array([0, 1, 0, 1])))
    stripes = [row for row in layers["areas-0"]["data"] if "split" in row["t"]]
    assert {row["k"] for row in stripes} == {"cell:2", "cell:3"}
    assert len({tuple(row["c"]) for row in stripes}) == 2
    assert [row["p"] for row in layers["split-masts"]["data"]] == [[9.1, 45.1]]
    assert deck.keys == ["÷ 1 mast split between sites (striped)"]
    assert not drawn(network, plan_of(network, assignment=np.array([0, 1, 0, 0])))[0].keys


def test_an_overload_ring_lies_on_white_and_the_label_says_so_too(plan_of):
    daily = load_example("milan625-daily")
    plan = plan_of(daily, range(0, 50, 5))
    over = plan.period_overloads[12] > 0
    _, layers = drawn(daily, plan, heat=True, period=12)
    ring, casing = layers["over-servers-0"], layers["casing-servers-0"]
    assert 0 < len(ring["data"]) == len(casing["data"]) == over.sum()
    assert (ring["getLineColor"], casing["getLineColor"]) == (rgb(ALARM), rgb(INK))
    assert casing["getRadius"] > ring["getRadius"] + ring["getLineWidth"] / 2
    assert ["!" in row["label"] for row in layers["servers-0"]["data"]] == over.tolist()


def test_the_180th_meridian_is_no_border(network_at, plan_of):
    fiji = network_at([[179.5, -17], [-179.6, -17.2], [179.9, -16.4], [-179.9, -16.8]])
    for row in drawn(fiji, plan_of(fiji, [0, 1]))[1]["regions"]["data"]:
        assert all(abs(a[0] + b[0]) < 360 for a, b in itertools.pairwise(row["p"]))


def test_a_server_far_from_its_cells_is_in_view(network_at, plan_of):
    network = network_at([(9, 45), (9.1, 45.1)])
    sites = replace(network.sites, lonlat=np.array([(9.0, 45), (10, 46)]))
    network = replace(network, sites=sites)
    deck, _ = drawn(network, plan_of(network, [1]))
    assert (deck.box.east, deck.box.north) == (10, 46)
