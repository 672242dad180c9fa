"""Routes and link loads in every format."""

import io
import json
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import mecgeo
from mecgeo import export
from mecgeo.export import layers
from tests.linked import planned, ring_of, without
from tests.scenarios import HOSTILE

RING = ring_of()


def test_a_route_runs_from_its_cell_along_drawn_links_to_its_server():
    links = RING.network.links
    starts, ends = links.lonlat[links.ends].transpose(1, 0, 2)
    bends = (3 * starts + ends) / 4 + 0.01, (starts + 3 * ends) / 4 + 0.01
    drawn = replace(links, shapes=shapely.linestrings(np.stack([starts, *bends, ends], axis=1)))
    network = replace(RING.network.of_cells(np.arange(7), RING.network.demand), links=drawn)
    scenario = planned(network, RING.plan.assignment)
    routes = mecgeo.to_geodataframe(scenario, "routes").set_index("cell_id")
    e, c, b, a = links.lonlat[[4, 2, 1, 0]]
    one, two = bends
    expected = [e, two[4], one[4], c, one[1], two[1], b, two[0], one[0], a]
    assert shapely.get_coordinates(routes.geometry["e"]) == pytest.approx(np.array(expected))
    assert routes.loc["e", ["length_km", "latency_ms", "hops"]].tolist() == [30, 1.5, 3]
    assert routes.geometry["a"].length == 0


def test_lines_are_cut_at_the_180th_meridian():
    scenario = ring_of(east=179.95)
    for layer in layers.ROUTE_LAYERS:
        lengths = shapely.length(mecgeo.to_geodataframe(scenario, layer).geometry.to_numpy())
        usual = shapely.length(mecgeo.to_geodataframe(RING, layer).geometry.to_numpy())
        assert lengths == pytest.approx(usual)


def tables_in(path):
    if path.suffix == ".xlsx":
        return pd.read_excel(path, list(layers.ROUTE_LAYERS), engine="calamine").values()
    if path.suffix == ".geojson":
        found = gpd.read_file(path)
        return found[found["kind"] == "route"], found[found["kind"] == "link_load"]
    return [gpd.read_file(path, layer=name) for name in layers.ROUTE_LAYERS]


@pytest.mark.parametrize("extension", ["geojson", "gpkg", "kml", "xlsx"])
def test_the_data_formats_hold_both_layers_and_still_read_back(extension, tmp_path):
    scenario = without(ring_of(link_ids=(*HOSTILE[:4], "ce", HOSTILE[5])), "ce")
    mecgeo.write(scenario, path := tmp_path / f"plan.{extension}")
    routes, loads = tables_in(path)
    assert routes["hops"].astype(int).tolist() == [0, 1, 2, 1, 0, 0, 1]
    for column in ("length_km", "latency_ms"):
        assert routes[column].dtype == float
        assert routes[column].isna().tolist() == [name == "e" for name in "abcdefg"]
    if extension != "xlsx":
        assert routes.geometry.isna().tolist() == [name == "e" for name in "abcdefg"]
    if extension != "kml":  # GDAL's driver drops attributes in some builds.
        peaks = dict(zip(loads["link_id"], loads["peak_traffic"], strict=True))
        assert peaks == dict(zip(HOSTILE, [60, 30, 0, 10], strict=False)) | {
            HOSTILE[5]: 0,
            "spur to g": 5,
        }
    again = mecgeo.read_files(path)[0]
    assert again.cells.ids == scenario.network.cells.ids
    assert "link_id" not in again.cells.columns


def test_a_cell_without_a_route_leaves_a_csv_column_numeric_in_gdal(tmp_path):
    mecgeo.write(without(ring_of(), "ce"), path := tmp_path / "plan.csv")
    distances = gpd.read_file(path, AUTODETECT_TYPE="YES")["distance_to_server"]
    assert distances.dtype == float and distances.isna().sum() == 1


def test_of_very_many_links_only_those_in_use_are_written(monkeypatch):
    monkeypatch.setattr(layers, "MOST_IDLE_LINKS", 1)
    written = mecgeo.to_geodataframe(RING, "link_loads")
    assert written["link_id"].tolist() == ["ab", "bc", "ce", "da", "spur to g"]


def test_pictures_and_the_report_show_links_with_their_key():
    scenario = replace(ring_of(link_ids=HOSTILE[:6]), latency_target=0.5)
    picture, report = (export.render(scenario, each).decode() for each in ("svg", "html"))
    for page in (picture, report):
        assert "Width: peak traffic, up to 70 Mbit/s" in page
        assert "Dotted: a spur" in page
        assert HOSTILE[0] not in page
    assert "stroke-dasharray" in picture
    assert "Traffic within 0.5 ms</th><td>85.0%" in report
    assert "made with “Link limits”" in report


def test_without_links_no_file_speaks_of_them(town):
    about = json.loads(export.render(town, "geojson"))
    assert {each["properties"]["kind"] for each in about["features"]} == {"cell", "server"}
    assert not about["mecgeo"].keys() & {"latency", "links_over_capacity"}
    sheets = pd.read_excel(io.BytesIO(export.render(town, "xlsx")), None, engine="calamine")
    assert not sheets.keys() & set(layers.ROUTE_LAYERS)
    assert "latency_ms" not in sheets["cells"]
    with pytest.raises(mecgeo.MecgeoError, match="has no links"):
        mecgeo.to_geodataframe(town, "routes")


def test_the_maps_by_year_mark_the_links_that_each_years_traffic_overloads(tmp_path):
    (prices := tmp_path / "prices.toml").write_text("site = 100\n")
    scenario = RING.with_files(prices=prices).with_settings(
        pinned=[(cell, "a") for cell in "abcde"]
    )

    def marks(growth):
        schedule = scenario.roll_out(growth=growth, years=2).results.roll_out
        return export.render(schedule, "svg").count(b">!</text>")

    assert marks(0.0) == 2  # Link ab, in each year.
    assert marks(1.5) == 3  # And bc in the second.
