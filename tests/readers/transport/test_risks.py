"""Ducts and shared risk groups. The five cells lie on the chain 1 - 2 - 3 - 4 - 5."""

import json

import pandas as pd
import pytest

import mecgeo
from mecgeo.model.failures import single_failures
from mecgeo.network.problem import base_problem
from tests.readers.samples import LONLAT, read, said

RING = pd.DataFrame({"from": [1, 2, 3, 4, 5], "to": [2, 3, 4, 5, 1]})


def ring(column, values, **options):
    return read(links=RING.assign(**{column: values}).to_csv(index=False), **options)


def groups(network):
    return {name: links.tolist() for name, links in network.transport.graph.risks}


@pytest.mark.parametrize("column", ["duct", "Duct ID", "SRLGs", "shared_risk_group", "Trasse"])
def test_the_column_is_found_and_a_link_may_name_several(column):
    network = ring(column, ["Duct 1; Bridge", "duct 1", "-", "bridge, own", None])
    assert groups(network) == {"Duct 1": [0, 1], "Bridge": [0, 3]}
    assert "names 2 risk groups" in said(network.notes) and not network.warnings


@pytest.mark.parametrize(
    "values", [[1, 1, None, 2, 2], ["1", "1 9", "", "2|8", "02"], ["1,2", "1", "3", "4", "2"]]
)
def test_numbers_are_names(values):
    assert sorted(groups(ring("srlg", values))) == ["1", "2"]


@pytest.mark.parametrize(
    ("column", "values"),
    [("duct type", [*"aabbb"]), ("duct", ["yes"] * 3 + ["no"] * 2), ("duct", [*"abcde"])],
)
def test_other_columns_about_ducts_are_not_taken_for_groups(column, values):
    network = ring(column, values)
    assert not groups(network) and not network.warnings


@pytest.mark.parametrize("number", ["2,100", "2 100", "2\u202f100"])
def test_a_list_that_may_be_one_number_is_pointed_out(number):
    (warning,) = ring("srlg", [number, number, None, "7", "8"]).warnings
    assert "was read as a list of groups" in warning


def test_the_column_can_be_named_or_turned_down():
    assert groups(ring("way", [*"aabcd"], link_risk_column="way")) == {"a": [0, 1]}
    assert not groups(ring("duct", [*"aabcd"], link_risk_column="(none)"))
    assert "no two links share" in ring("way", [*"abcde"], link_risk_column="way").warnings[0]
    with pytest.raises(mecgeo.MecgeoError, match="there is no column"):
        ring("duct", [*"aabcd"], link_risk_column="way")


def test_a_link_that_is_given_twice_lies_in_the_ducts_of_both_rows():
    network = read(links="from,to,duct\n1,2,a\n2,1,b\n2,3,a\n3,4,b\n4,5,\n")
    assert groups(network) == {"a": [0, 1], "b": [0, 2]}


def test_the_parts_of_a_drawn_line_keep_its_groups_which_may_be_a_list():
    def line(points, srlg):
        geometry = {"type": "LineString", "coordinates": points}
        return {"type": "Feature", "geometry": geometry, "properties": {"srlg": srlg}}

    lines = [line(LONLAT[:3], [7, 8]), line(LONLAT[2:4], [9]), line(LONLAT[3:], [7])]
    network = read(links=json.dumps({"type": "FeatureCollection", "features": lines}))
    assert [network.transport.ids[link][-2:] for link in groups(network)["7"]] == ["/1", "/2", " 3"]


def test_a_group_is_cut_together_also_after_saving(tmp_path):
    network = ring("duct", ["D", None, "D", None, None])
    mecgeo.write(mecgeo.Scenario(network, mecgeo.Settings(2)), tmp_path / "ring.mecgeo")
    problem = base_problem(mecgeo.open_scenario(tmp_path / "ring.mecgeo").network)
    problem = problem.replace(survive="link")
    plan = mecgeo.evaluate(problem, [0, 0, 2, 0, 0], [2, 2, 0, 2, 2])
    *alone, both = single_failures(problem, plan.assignment, plan.backup)
    assert not any(len(each.cells) for each in alone)
    assert (both.name, both.links.tolist()) == ("risk group D", [0, 2])
    assert both.cells[both.moved].tolist() == [1]
