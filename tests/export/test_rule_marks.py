import json
import re
from dataclasses import replace
from xml.etree import ElementTree

import pytest

import mecgeo
from mecgeo import export
from mecgeo.network.settings import changed

KINDS = ["Fixed site", "Forbidden site", "Pinned cell"]


@pytest.fixture
def ruled(town):
    pin = "c7", town.network.sites.ids[town.plan.assignment[7]]
    rules = {"fixed_sites": ("c0",), "forbidden_sites": ("c5", "c6"), "pinned": (pin,)}
    return replace(town, settings=changed(town.settings, **rules))


def test_a_picture_has_a_key_to_its_rules_and_says_what_it_shows(town, ruled):
    plain, marked = (export.render(each, "svg").decode() for each in (town, ruled))
    assert all(f">{kind}<" in marked and kind not in plain for kind in KINDS)
    assert f">Edge servers and their cells ({town.network.name})<" in marked


def test_the_report_marks_each_ruled_place(ruled):
    page = export.render(ruled, "html").decode()
    drawn = json.loads(re.search(r'type="application/json">(.*?)</script>', page)[1])["map"]
    assert [len(spots) for *_, spots in drawn["ruled"]] == [1, 2, 1]
    assert drawn["ruled"][1][-1] == drawn["sites"][5:7]
    assert all(f"{kind}.</p>" in page for kind in KINDS)
    assert "<h1>Edge servers and their cells" in page


def test_kml_has_a_folder_for_each_rule_and_still_reads_back(ruled, tmp_path):
    mecgeo.write(ruled, path := tmp_path / "plan.kml")
    folders = ElementTree.parse(path).findall(".//{*}Folder")[2:]
    assert [[name.text for name in each.iterfind(".//{*}name")] for each in folders] == [
        ["□ Fixed sites", "□ c0"],
        ["× Forbidden sites", "× c5", "× c6"],
        ["◆ Pinned cells", "◆ c7"],
    ]
    assert mecgeo.read_files(path)[0].cells.ids == ruled.network.cells.ids
    again = ruled.with_today(path).baseline
    assert again.tolist() == ruled.plan.assignment.tolist()
