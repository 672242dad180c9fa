import datetime
import io
import json
import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely

from mecgeo import MecgeoError, export
from mecgeo.analysis.planning import score

pytestmark = pytest.mark.filterwarnings("ignore:File /vsimem.*non conformant")


def features(scenario, kind):
    def refuse(constant):
        raise AssertionError(constant)

    collection = json.loads(export.render(scenario, "geojson"), parse_constant=refuse)
    assert "crs" not in collection
    return [each for each in collection["features"] if each["properties"]["kind"] == kind]


def test_geojson_holds_enough_to_recompute_cost_and_spread(town):
    cells = pd.DataFrame(each["properties"] for each in features(town, "cell"))
    demand = np.triu(town.network.demand.matrix.toarray())
    served = 0
    for server in features(town, "server"):
        mine = (cells["server_id"] == server["properties"]["server_id"]).to_numpy()
        served += min(0.1, demand[np.ix_(mine, mine)].sum() / demand.sum())
    assert 1 - served == pytest.approx(town.plan.cost, abs=1e-12)
    spread = cells["demand_weight"] @ cells["distance_to_server"]
    assert spread == pytest.approx(town.plan.spread, abs=1e-12)
    assert cells["users"].tolist() == list(range(12))


def test_geojson_rings_run_anticlockwise_and_are_cut_at_the_180th_meridian(make_scenario):
    scenario = make_scenario(centre=(180, -17))
    shapes = [shapely.geometry.shape(each["geometry"]) for each in features(scenario, "cell")]
    parts = shapely.get_parts(shapes)
    assert len(parts) > len(shapes)
    assert all(part.exterior.is_ccw and part.bounds[2] - part.bounds[0] < 1 for part in parts)
    for layer in ("links", "traffic"):
        assert shapely.length(export.to_geodataframe(scenario, layer).geometry.array).max() < 1


def test_geopackage_layers(town):
    data = export.render(town, "gpkg")
    counts = {
        name: pyogrio.read_info(data, layer=name)["features"]
        for name, _ in pyogrio.list_layers(data)
    }
    assert counts.pop("summary") > 10
    assert counts == {"cells": 12, "regions": 3, "servers": 3, "links": 12, "traffic": 3}
    cells, regions = (pyogrio.read_dataframe(data, layer=name) for name in ("cells", "regions"))
    assert cells.crs == "EPSG:4326"
    areas = [shapely.area(frame.geometry.array).sum() for frame in (cells, regions)]
    assert areas[0] == pytest.approx(areas[1])


def test_colliding_columns_are_kept_under_other_names(make_scenario):
    names = [
        "kind",
        "Server_ID",
        "fid",
        "geom",
        "geometry",
        "a",
        "A",
        "kind_input",
        "lon",
        'x"; --',
    ]
    scenario = make_scenario(
        3, {name: [name] * 3 for name in names} | {"cell_id": ["c0", "c1", "c2"]}
    )
    expected = {
        **{"kind": "cell", "cell_id": "c0", "server_id": "c0", "a": "a", 'x"; --': 'x"; --'},
        **{"kind_input": "kind_input", "kind_input2": "kind"},
        **{f"{name}_input": name for name in ("Server_ID", "fid", "geom", "geometry", "A", "lon")},
    }
    package = pyogrio.read_dataframe(export.render(scenario, "gpkg"), layer="cells")
    for row in (features(scenario, "cell")[0]["properties"], package.iloc[0].to_dict()):
        assert {name: row[name] for name in expected} == expected
        assert "cell_id_input" not in row


def test_odd_values_and_no_limit_stay_strict_json(make_scenario):
    columns = {
        "gap": [math.nan, math.inf, 1.5],
        "count": pd.array([None, 2**62, 1], dtype="Int64"),
        "flag": pd.array([None, True, False], dtype="boolean"),
        "mixed": [1, "a", None],
        "nested": [[1, math.nan], {"a": None}, b"\x00\xff"],
        "day": [datetime.date(2024, 1, 2), None, None],
        "nothing": [None] * 3,
    }
    scenario = make_scenario(3, columns)
    settings = replace(scenario.settings, capacity=math.inf, epsilon=math.inf)
    plan = score(scenario.network, settings, scenario.plan.assignment)
    scenario = replace(scenario, settings=settings, plan=plan)
    rows = [each["properties"] for each in features(scenario, "cell")]
    assert {name: [row[name] for row in rows] for name in columns} == {
        "gap": [None, None, 1.5],
        "count": [None, 2**62, 1],
        "flag": [None, True, False],
        "mixed": ["1", "a", None],
        "nested": ["[1, null]", '{"a": null}', "00ff"],
        "day": ["2024-01-02", None, None],
        "nothing": [None] * 3,
    }
    assert all(export.render(scenario, extension) for extension in export.FORMATS)


def test_gdal_reads_the_columns_of_our_kml(town):
    if "LIBKML" not in pyogrio.list_drivers():
        pytest.skip("this GDAL has only the KML driver that drops attributes")
    cells = pyogrio.read_dataframe(io.BytesIO(export.render(town, "kml")), layer="cells")
    assert cells["users"].tolist() == list(range(12))
    assert cells["server_id"].tolist() == town.network.sites.ids_at(town.plan.assignment)


def test_an_unknown_layer_is_refused(town):
    with pytest.raises(MecgeoError, match="cells, regions"):
        export.to_geodataframe(town, "towers")


def test_columns_beyond_what_a_geopackage_table_takes_go_to_further_tables(make_scenario, tmp_path):
    wide = make_scenario(3, {f"x{n}": [n, n, n] for n in range(2100)})
    export.write(wide, tmp_path / "wide.gpkg")
    first, rest = (
        pyogrio.read_dataframe(tmp_path / "wide.gpkg", layer=name)
        for name in ("cells", "cells_columns_2")
    )
    joined = first.merge(rest, on="cell_id")
    assert joined[[f"x{n}" for n in range(2100)]].iloc[0].tolist() == list(range(2100))


@pytest.mark.parametrize("column", ["cell_name", "CELL_NAME"])
def test_a_planners_column_of_cell_names_keeps_its_name(town, column):
    cells = town.network.cells
    own = pd.DataFrame({"name": [f"Mast {each}" for each in cells.ids], column: cells.ids})
    network = replace(town.network, cells=replace(cells, columns=own, name_columns=("name",)))
    frame = export.to_geodataframe(replace(town, network=network))
    assert [each for each in frame if each.lower().startswith("cell_name")] == [column]
    assert tuple(frame[column]) == cells.ids
