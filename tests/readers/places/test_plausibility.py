"""Positions that parse, but may not be what the file means."""

import json

import numpy as np
import pytest
import shapely

from mecgeo.model import MecgeoError
from mecgeo.readers import OptionNeededError
from mecgeo.readers.places.plausibility import outliers
from tests.readers.samples import CELLS, IDS, LONLAT, features, pairs, read, said

BOX = features(("Polygon", [[[9, 45], [10, 45], [10, 46], [9, 46], [9, 45]]]))
LATITUDE_FIRST = "id;coordinates\n" + "".join(f"{y};{y},{x}\n" for x, y in LONLAT)


def asked(*files, **options):
    with pytest.raises(OptionNeededError) as caught:
        read(*files, **options)
    return caught.value


def first(network):
    return pytest.approx(network.cells.lonlat[0].tolist(), abs=1e-3)


def test_the_file_that_does_not_state_its_order_is_the_one_to_swap():
    for options in ({}, {"boundary_swap_axes": False}):
        assert asked(LATITUDE_FIRST, boundary=BOX, **options).option == "swap_axes"
    assert asked(LATITUDE_FIRST, candidates=CELLS).option == "swap_axes"
    assert asked(LATITUDE_FIRST, boundary=BOX, swap_axes=False).option == "boundary_swap_axes"
    wrong = read(LATITUDE_FIRST, boundary=BOX, boundary_swap_axes=True)
    assert "(--swap-axes) for the cells instead" in said(wrong.warnings)
    right = read(LATITUDE_FIRST, boundary=BOX, swap_axes=True)
    assert right.cells.lonlat.tolist() == LONLAT and not right.warnings


def test_an_answer_of_no_is_honoured():
    network = read(candidates="id,lon,lat\nA,45.5,9.2\n", candidate_swap_axes=False)
    assert network.sites.lonlat.tolist() == [[45.5, 9.2]] and "as asked" in said(network.warnings)
    assert not read(LATITUDE_FIRST, swap_axes=False).warnings
    with pytest.raises(MecgeoError, match="cannot be read as they are"):
        read("id,lon,lat\n1,35.5,139.5\n", swap_axes=False)


@pytest.mark.parametrize("options", [{}, {"swap_axes": True}])
def test_hemispheres_show_which_column_is_which(options):
    assert first(read("id;X;Y\n1;33°30'S;70°15'W\n", **options)) == [-70.25, -33.5]


def test_o_is_asked_about_where_nothing_shows_its_language():
    cells = "id;lon;lat\n1;3°30'O;43°15'N\n"
    assert asked(cells).option == "hemispheres"
    assert first(read(cells, hemispheres="north-west")) == [-3.5, 43.25]
    assert first(read(cells, hemispheres="north-east")) == [3.5, 43.25]


def test_a_hemisphere_in_a_name_counts_but_not_one_in_an_unrelated_column():
    network = read("id,Longitude (W),Latitude (N)\n1,99.5,19.5\n")
    assert first(network) == [-99.5, 19.5] and "degrees west" in said(network.warnings)
    assert first(read("id,Longitude (west negative),Latitude\n1,9.5,45.5\n")) == [9.5, 45.5]
    network = read("id,lon,lat,region\n1,9.5,45.5,South\n2,9.5,45.6,North\n")
    assert first(network) == [9.5, 45.5] and '"region"' in said(network.warnings)
    assert first(read("id,lon,lat\n1,70.5,33.5\n", hemispheres="south-west")) == [-70.5, -33.5]


def test_a_hemisphere_for_only_one_coordinate_is_pointed_out():
    assert '"lon" has none' in said(read("id,lon,lat\n1,70.5,33.5 S\n").warnings)


def test_naming_the_degrees_brings_their_minutes_along():
    cells = "id,lat_d,lat_m,lon_d,lon_m\n1,45,30,9,15\n"
    assert first(read(cells, x_column="lon_d", y_column="lat_d")) == [9.25, 45.5]
    assert first(read(cells, degrees="decimal")) == [9, 45]


def test_a_system_that_lists_the_northing_first():
    poland = "id,X,Y\n1,484563,637293\n"
    assert "longitude 21.01, latitude 52.21, set" in said(read(poland, crs="2180").warnings)
    network = read(poland, crs="2180", swap_axes=True)
    assert first(network) == [21.01, 52.21] and not network.warnings
    assert not read(poland, crs="2180", x_column="Y", y_column="X").warnings
    assert not read(poland.replace("X,Y", "northing,easting"), crs="2180").warnings
    sweden = "id,X,Y\n1,6580822,674032\n"
    network = read(sweden, crs="3006")
    assert first(network) == [18.059, 59.330] and "read as the northing" in said(network.warnings)
    assert not read("id,X,Y\n1,674032,6580822\n", crs="3006").warnings


def test_places_outside_the_area_of_their_system():
    cells = "id,x,y\n1,652000,6862000\n2,653000,6862000\n3,653000,4862000\n"
    assert "row 4 lie outside the area" in said(read(cells, crs="2154").warnings)
    assert not read("id,x,y\n1,920000,5800000\n", crs="25832").warnings


def test_metres_under_the_names_of_degrees_are_not_scaled():
    cells = "id,longitude,latitude\n1,652381,6862794\n"
    assert asked(cells).option == "crs" and "millionths" in str(asked(cells))
    assert first(read(cells, crs="2154")) == [2.351, 48.864]


def test_minutes_with_three_decimals_are_no_thousands():
    assert first(read("id,lon,lat\n1,9 15.000,45 30.600\n")) == [9.25, 45.51]


def test_decimals_that_look_like_minutes_and_seconds():
    rows = "".join(f"{n},9.{n:02}{59 - n:02},45.{n:02}{n:02}\n" for n in range(30))
    assert "dd.mmss" in said(read("id,lon,lat\n" + rows).warnings)


@pytest.mark.parametrize(
    "cells",
    [
        "id,latency,longest call\n1,12.5,30.5\n",
        "id,Long calls,Lat (ms)\n1,12,30\n",
        'id,bands\n1,"[800, 1800]"\n',
        "id,height,power\n1,30.5,120.5\n",
        "id,flat,salon\n1,30.5,12.5\n",
    ],
)
def test_names_or_values_alone_make_no_position(cells):
    question = asked(cells)
    assert question.option == "x_column" and '"id" ("1")' in str(question)


def test_a_column_with_the_name_but_not_the_values_gives_way():
    cells = "id,Länge,Breite,geo_lon,geo_lat\n1,12,3,9.25,45.5\n"
    assert first(read(cells)) == [9.25, 45.5]
    assert first(read("id,long,lat,x,y\n1,yes,no,9.25,45.5\n")) == [9.25, 45.5]


def test_whole_degrees_are_pointed_out():
    assert "whole degrees" in said(read("id,lon,lat\n1,9,45\n2,9,46\n3,10,45\n").warnings)


def test_a_log_is_pointed_out_but_not_the_sectors_of_a_mast():
    def rows(header, value, count):
        return header + "".join(f"{value.format(n)},9.{n % 3 + 1},45.5\n" for n in range(count))

    log = rows("time,lon,lat\n", "2024-03-01 08:{:02}", 15)
    assert "15 rows share 3 positions" in said(read(log).warnings)
    assert "60 rows share 3 positions" in said(read(rows("speed,lon,lat\n", "{}", 60)).warnings)
    assert not read(rows("cell_id,lon,lat\n", "C{}", 54)).warnings


def test_an_unusable_position_is_quoted_with_its_column():
    with pytest.raises(MecgeoError, match=r'row 2, "lon" is "4.81_", "lat" is "45.71_"'):
        read("id,lon,lat\n1,4.81_,45.71_\n")
    assert '"lat" is "95.5"' in said(read(CELLS + "6,Far,1,9.2,95.5\n").warnings)
    broken = "id,wkt\n1,POINT (9.1 45.5)\n2,POINT (9.2)\n"
    assert '"wkt" is "POINT (9.2)"' in said(read(broken).warnings)


def test_pins_and_their_wedges_are_not_both_cells():
    mark = "<Placemark><name>{}</name>{}</Placemark>"
    pin = "<Point><coordinates>{},{}</coordinates></Point>"
    wedge = "<Polygon><outerBoundaryIs><LinearRing><coordinates>{0},{1} {2},{1} {2},{3} {0},{1}"
    wedge += "</coordinates></LinearRing></outerBoundaryIs></Polygon>"
    pins = [mark.format(i, pin.format(*xy)) for i, xy in zip(IDS, LONLAT, strict=True)]
    wedges = [
        mark.format(f"{x}{step}", wedge.format(x, y, x + step, y + step))
        for x, y in LONLAT
        for step in (0.002, -0.002)
    ]
    folder = "<Folder><name>{}</name>{}</Folder>".format
    kml = f"<kml>{folder('Sites', ''.join(pins))}{folder('Sectors', ''.join(wedges))}</kml>"
    assert read(kml).cells.ids == IDS and "5 points and 10 polygons" in said(read(kml).warnings)
    for layer, count in (("sites", 5), ("Sectors", 10), ("polygons", 10)):
        network = read(kml, layer=layer)
        assert len(network.cells) == count and not network.warnings
    assert len(read(kml, layer="all").cells) == 15


def test_points_and_polygons_that_lie_apart_all_stay_and_labels_do_not():
    square = ("Polygon", [[[9, 45], [9.1, 45], [9.1, 45.1], [9, 45.1], [9, 45]]])
    network = read(features(square, ("Point", [9.2, 45.2])))
    assert len(network.cells) == 2 and "mixes 1 point and 1 polygon" in said(network.warnings)
    assert read(features(square, ("Point", [9.05, 45.05]))).cells.ids == ("1",)


def test_esri_rings_keep_their_holes_and_a_cut_off_answer_is_said():
    area = shapely.box(9, 45, 10, 46).difference(shapely.box(9.2, 45.2, 9.4, 45.4))
    feature = {
        "attributes": {"id": 7},
        "geometry": {"rings": area.__geo_interface__["coordinates"]},
    }
    network = read(json.dumps({"features": [feature], "exceededTransferLimit": True}))
    assert network.shapes[0].equals(area) and "incomplete" in said(network.warnings)


def test_several_lists_of_places_are_layers():
    content = json.dumps({"north": LONLAT[:2], "south": LONLAT[2:]})
    assert asked(content).choices == ("north", "south")
    network = read(content, layer="south")
    np.testing.assert_array_equal(network.cells.lonlat, LONLAT[2:])
    assert "longitude, then latitude" in said(network.warnings)


def test_sites_outside_the_boundary_can_be_left_out():
    west = features(("Polygon", [[[9, 45], [9.2, 45], [9.2, 46], [9, 46], [9, 45]]]))
    kept, cut = read(boundary=west), read(boundary=west, exclude_outside=True)
    assert kept.cells.ids == IDS and "--exclude-outside" in said(kept.warnings)
    assert cut.cells.ids == cut.sites.ids == ("1", "3") and cut.demand.total == pytest.approx(40)
    assert "3 places outside the boundary, with 98.1% of the demand" in said(cut.warnings)
    assert shapely.area(cut.shapes).sum() == pytest.approx(0.2)
    demand = "from,to,amount\n1,3,5\n2,4,100\n1,2,7\n"
    assert pairs(read(CELLS, demand, boundary=west, exclude_outside=True)) == {("1", "3"): 5}


def far_ones(*others):
    """Which of some places, in km east and north of a town of 300 masts, are outliers."""
    town = np.random.default_rng(0).normal(0, 10, (300, 2))
    far = outliers(np.vstack([town, *others]) / 111.2 + [30, 0])[1]
    assert not far[:300].any()
    return far[300:].tolist()


def test_strays_at_graded_distances_are_outliers():
    strays = [(100 * 1.4**at, 30 * (-1) ** at) for at in range(9)]
    assert far_ones(strays) == [True] * 9
    assert far_ones(np.repeat(strays[:3], 6, axis=0)) == [True] * 18


def test_a_road_through_the_countryside_and_a_second_town_are_no_outliers():
    assert not any(far_ones([(-30 * at, 0) for at in range(1, 20)]))
    assert not any(far_ones([(120, at) for at in range(8)]))
