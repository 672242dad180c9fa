import io
import math

import numpy as np
import pandas as pd
import pytest

from mecgeo.model import MecgeoError
from tests.readers.samples import parquet, read, said

CELLS = "id,lon,lat\n1,9.1,45\n2,9.2,45\n3,9.3,45\n"
SITES = "id,lon,lat\nA,9.1,45\nB,9.3,45\n"
LONG = "cell,site,latency_ms\n1,A,1\n1,B,2\n2,A,3\n2,B,4\n3,A,5\n3,B,6.5\n"


@pytest.mark.parametrize(
    "table",
    [
        LONG,
        LONG.partition("\n")[2],
        LONG.replace("cell,site", "origin_id,destination_id"),
        "cell;B;A\n3;6,5;5\n1;2;1\n2;4;3\n",
        ",1,2,3\nA,1,3,5\nB,2,4,6.5\n",
    ],
)
def test_own_distances_replace_straight_lines(table):
    network = read(CELLS, candidates=SITES, distances=table)
    assert network.distance.tolist() == [[1, 2], [3, 4], [5, 6.5]] and not network.warnings


def test_the_unit_is_read_from_the_name_or_given():
    assert read(CELLS, candidates=SITES, distances=LONG).distance_unit == "ms"
    assert (
        read(CELLS, candidates=SITES, distances=LONG, distance_unit="hops").distance_unit == "hops"
    )


@pytest.mark.parametrize(
    ("header", "values", "unit"),
    [
        ("distance (km)", ("9 km", "4000 m", "5"), "km"),
        ("latency", ("9 ms", "4000 us", "5ms"), "ms"),
        ("latency,unit", ("9,ms", "0.004,s", "5,ms"), "ms"),
        ("value", ("9 min", "4 minutes", "5 min"), "min"),
    ],
)
def test_units_after_the_values_are_converted(header, values, unit):
    network = read(CELLS, distances="cell,site,{}\n1,3,{}\n2,3,{}\n2,1,{}".format(header, *values))
    assert network.distance_unit == unit
    np.testing.assert_allclose(network.distance, [[0, 9], [5, 4], [9, 0]])


def test_a_length_among_latencies_is_refused():
    with pytest.raises(MecgeoError, match=r'row 3.*"km" does not convert to ms'):
        read(CELLS, distances="cell,site,latency_ms\n1,3,9\n2,3,4 km\n2,1,5")


def test_without_candidates_the_table_names_the_sites():
    network = read(CELLS, distances="cell,site,km\n1,3,9\n2,3,4\n2,1,5\n")
    assert network.sites.ids == ("1", "3")
    assert network.distance.tolist() == [[0, 9], [5, 4], [9, 0]]
    with pytest.raises(MecgeoError, match="Give a candidates file"):
        read(CELLS, distances=LONG)


@pytest.mark.parametrize(
    "table",
    [
        *(LONG.replace("2,B,4\n", row) for row in ("", "2,B,\n", "2,B,inf\n", "2,B,No route\n")),
        *(f"cell;A;B\n1;1;2\n2;3;{gap}\n3;5;6,5\n" for gap in ("", "-", "∞", "Inf")),
        parquet(pd.read_csv(io.StringIO(LONG.replace("2,B,4", "2,B,inf")))),
    ],
)
def test_a_gap_or_inf_is_no_route(table):
    network = read(CELLS, candidates=SITES, distances=table)
    assert network.distance.tolist() == [[1, 2], [3, math.inf], [5, 6.5]]
    assert "1 of the 6 pairs of a cell and a site have no route" in said(network.notes)


def test_no_route_one_way_is_not_filled_in_from_the_other():
    network = read(CELLS, distances="cell,site,km\n1,2,inf\n2,1,5\n3,1,4\n3,2,3\n")
    assert network.distance.tolist() == [[0, math.inf], [5, 0], [4, 3]]


@pytest.mark.parametrize("large", ["999", "9999", "1e12"])
def test_a_large_stand_in_stays_a_distance_with_a_warning(large):
    network = read(CELLS, candidates=SITES, distances=LONG.replace("2,B,4", f"2,B,{large}"))
    assert network.distance[1, 1] == float(large) and "write inf" in said(network.warnings)


def test_sites_at_one_position_stay_apart_if_their_distances_differ():
    together = SITES.replace("9.3", "9.1")
    assert read(CELLS, candidates=together, distances=LONG).sites.ids == ("A", "B")
    alike = read(CELLS, candidates=together, distances="cell,A,B\n1,1,1\n2,3,\n3,,5\n")
    assert alike.sites.ids == ("A",) and alike.distance.tolist() == [[1], [3], [5]]


def test_cells_without_a_route_and_clashes_are_refused_and_unknown_ids_reported():
    with pytest.raises(MecgeoError, match=r'1 cell no route to any site: "2"'):
        read(CELLS, candidates=SITES, distances=LONG.replace("2,A,3\n2,B,4\n", ""))
    with pytest.raises(MecgeoError, match='different distances from "1" to "A"'):
        read(CELLS, candidates=SITES, distances=LONG + "1,A,7\n")
    assert '"Z"' in said(read(CELLS, candidates=SITES, distances=LONG + "1,Z,7\n").warnings)
