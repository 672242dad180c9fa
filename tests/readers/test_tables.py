"""Distances, today's assignment and studies."""

import math

import pytest

from mecgeo.model import MecgeoError
from mecgeo.readers import OptionNeededError, read_assignment, read_study
from tests.readers.samples import read, said, upload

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


def test_without_candidates_the_table_names_the_sites():
    network = read(CELLS, distances="cell,site,km\n1,3,9\n2,3,4\n2,1,5\n")
    assert network.sites.ids == ("1", "3")
    assert network.distance.tolist() == [[0, 9], [5, 4], [9, 0]]
    with pytest.raises(MecgeoError, match="Give a candidates file"):
        read(CELLS, distances=LONG)


def test_gaps_and_clashes_are_refused_and_unknown_ids_reported():
    with pytest.raises(MecgeoError, match=r'lacks 1 of the 6 distances.*"2" to "B"'):
        read(CELLS, candidates=SITES, distances=LONG.replace("2,B,4\n", ""))
    with pytest.raises(MecgeoError, match='different distances from "1" to "A"'):
        read(CELLS, candidates=SITES, distances=LONG + "1,A,7\n")
    assert '"Z"' in said(read(CELLS, candidates=SITES, distances=LONG + "1,Z,7\n").warnings)


@pytest.fixture(scope="module")
def network():
    return read(CELLS, candidates=SITES)


@pytest.mark.parametrize(
    "table",
    [
        "cell_id,server_id\n1,A\n2,B\n3,B\n",
        "Server;Cell\nb;3.0\nB;2\nA;1\n",
        "1,A\n2,B\n3,B\n",
        ",site_id,name,assigned site\n0,1,x,A\n1,2,y,B\n2,3,z,B\n",
        "kind,cell_id,server_id\ncell,1,A\ncell,2,B\ncell,3,B\nserver,,A\nserver,,B\n",
    ],
)
def test_an_assignment_in_every_spelling(network, table):
    result = read_assignment(upload(table), network)
    assert result.sites.tolist() == [0, 1, 1] and not result.warnings


def test_omitted_and_unknown_cells_are_reported():
    network = read(CELLS + "4,9.29,45\n", candidates=SITES)
    result = read_assignment(upload("cell,server\n1,A\n2,A\n3,B\n9,B\n"), network)
    assert result.sites.tolist() == [0, 0, 1, 1]
    assert '"9"' in result.warnings[0] and '"4"' in result.warnings[1]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("cell,server\n1,A\n2,Z\n3,B\n", '"Z" are not among the candidate sites'),
        ("cell,server\n1,A\n1,B\n2,B\n3,B\n", 'more than one server for "1"'),
        ("cell,server\n7,A\n8,B\n", "unknown cells"),
        ("cell,server\n1,A\n", "only 1 of the 3 cells"),
    ],
)
def test_a_wrong_assignment_is_refused(network, table, message):
    with pytest.raises(MecgeoError, match=message):
        read_assignment(upload(table), network)


def test_two_server_columns_are_asked_about(network):
    table = upload("cell,old server,new server\n1,A,B\n2,A,B\n3,B,A\n")
    with pytest.raises(OptionNeededError) as caught:
        read_assignment(table, network)
    assert caught.value.option == "server_column"
    assert read_assignment(table, network, server_column="new server").sites.tolist() == [1, 1, 0]


def test_a_study_after_a_spreadsheet():
    table = "Servers;capacity;epsilon;method;seed;cost;spread;error\n"
    frame = read_study(
        upload(table + "8;0,05;inf;refined;0;0,6;2,125;\n9;0,05;0,1;random;1;;;No plan\n")
    )
    assert frame.iloc[0].tolist() == [8, 0.05, math.inf, "refined", 0, 0.6, 2.125, ""]
    assert math.isnan(frame.cost[1]) and frame.error[1] == "No plan"
    with pytest.raises(MecgeoError, match="not a study"):
        read_study(upload(CELLS))
