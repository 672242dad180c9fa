"""A plan's backups go wherever the plan goes."""

import io
import json
import zipfile

import pandas as pd
import pytest

import mecgeo
from mecgeo import MecgeoError, Rules, export
from mecgeo.export.summary import summary
from mecgeo.readers import Upload
from tests.backed_up import FAILURE_LOADS, FILES, backed_up, unsolved, upload

BACKUPS = list("BBACBB")


def backups(scenario):
    return scenario.cells["backup_id"].fillna("-").tolist()


def with_plan(old, new):
    file = Upload("plan.csv", FILES["plan.csv"].replace(old, new))
    return unsolved(assignment=file).score_today()


def test_todays_backups_give_the_loads_the_verdict_and_the_bill():
    scenario = backed_up()
    assert backups(scenario) == BACKUPS
    assert scenario.servers["failure_load"].tolist() == FAILURE_LOADS
    assert scenario.verdict[:2] == (
        True,
        "This plan survives the loss of any one site: every cell is served within its own limit, "
        "and the servers are sized for that.",
    )
    bill = scenario.bill
    assert bill["hardware_capacity"][:3].tolist() == [50 + 60, 180, 180]
    assert bill["hardware_utilisation"][0] == pytest.approx(60 / 110)
    assert bill["yearly_cost"].iloc[-1] == 300 + 70
    assert scenario.resilience().results.resilience.added_cost == 70 - 40


def test_the_verdict_goes_by_failures_alone():
    tight = backed_up().with_settings(site_capacities={"B": 170}).keep_assignment()
    assert not tight.verdict.survives
    assert "in a failure: B (180 Mbit/s against 170" in tight.broken_rules[0]
    crowded = backed_up().with_settings(headroom=0.5).keep_assignment()
    assert crowded.broken_rules
    assert crowded.verdict.survives


def test_the_verdict_says_what_it_leaves_out():
    scenario = backed_up(links=upload("links.csv"))
    assert "Not covered: lost buildings, cut links" in scenario.verdict.text
    both = scenario.with_settings(survive=["link", "site"]).keep_assignment()
    assert "with its links, or the cut of any one link" in both.verdict.text
    assert "Not covered" not in both.verdict.text
    assert both.with_files(links=None).settings.rules.survive == "server"


def test_a_backup_that_is_missing_or_unknown_is_said():
    lacking = with_plan(b"c1,A,B", b"c1,A,")
    assert backups(lacking)[1] == "-"
    assert not lacking.verdict.survives
    with pytest.raises(MecgeoError, match="needs a plan that keeps"):
        lacking.resilience()
    with pytest.raises(MecgeoError, match=r'plan\.csv, row 3: "backup_id" is "Z"'):
        with_plan(b"c1,A,B", b"c1,A,Z")


def test_a_cell_that_moves_to_its_backup_gets_its_old_server_as_one():
    moved = backed_up().move("c2", "A")
    assert backups(moved) == list("BBBCBB")
    assert moved.broken_rules == []


def test_backups_outlast_saving_keeping_and_new_traffic():
    opened = export.open_scenario(export.render(backed_up().keep("first").resilience(), "mecgeo"))
    assert backups(opened) == backups(opened.score_today()) == BACKUPS
    assert not opened.results.resilience.stale
    assert opened.move("c2", "A").results.resilience.stale
    rows = "\n".join(f"c{n},{5 * (n + 1)}" for n in range(6))
    halved = opened.with_files(workload=Upload("half.csv", f"id,traffic (Mbit/s)\n{rows}".encode()))
    for each in (halved.keep_assignment(), halved.use("first"), halved.score_today()):
        assert backups(each) == BACKUPS
        assert (2 * each.plan.failure_loads).tolist() == FAILURE_LOADS


@pytest.mark.parametrize("extension", ["csv", "geojson", "gpkg", "kml", "xlsx", "mecgeo"])
def test_an_export_reads_back_with_its_backups(extension, tmp_path):
    mecgeo.write(backed_up(), path := tmp_path / f"plan.{extension}")
    assert backups(unsolved().with_today(path).score_today()) == BACKUPS


def test_the_json_and_the_workbook_say_what_resilience_adds():
    scenario = backed_up().resilience()
    about = json.loads(json.dumps(summary(scenario)))
    assert (about["failure_loads"], about["resilience"]["survives"]) == (FAILURE_LOADS, True)
    assert about["resilience"]["adds"]["yearly_cost"] == 30
    book = zipfile.ZipFile(io.BytesIO(export.render(scenario, "xlsx")))
    assert b'name="resilience"' in book.read("xl/workbook.xml")


def test_the_report_has_the_verdict_and_each_cells_backup():
    page = export.render(backed_up(), "html").decode()
    assert "This plan survives the loss of any one site" in page
    assert '"backup":["B","B","A","C","B","B"]' in page


def test_without_the_rule_there_are_no_backups():
    plain = backed_up().with_settings(survive="none").keep_assignment()
    assert (plain.plan.backup, plain.verdict) == (None, None)
    assert "backup_id" not in pd.read_csv(io.BytesIO(export.render(plain, "csv")))


def test_the_failures_have_one_spelling():
    assert (
        Rules(survive="Link, site") == Rules(survive=["site", "link"]) == Rules(survive="site,link")
    )
    assert Rules(survive=None) == Rules()
