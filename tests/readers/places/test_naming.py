"""Counters, today's assignment and forecasts name cells in the same ways."""

import numpy as np
import pandas as pd
import pytest

from mecgeo import MecgeoError, Scenario
from mecgeo.readers import OptionNeededError
from tests.dashboard import sheets

SHEET = sheets.sectors(4, 1200).assign(
    **{
        "Cell name": lambda sheet: (
            sheet["Site name"] + " " + sheet["Sector"].map(" ABC".__getitem__)
        )
    }
)
SERVERS = np.repeat(["NG2001", "NG2003"], 6)
NAMINGS = [["Site ID", "Sector"], ["Sector", "Site ID"], ["Cell name"], ["Site ID"], ["Site name"]]


@pytest.fixture(scope="module", params=[False, True], ids=["numbered", "with cell ids"])
def scenario(request):
    ids = {"Cell ID": [f"x{n}" for n in range(12)]} if request.param else {}
    return Scenario.read(pd.DataFrame(ids).join(SHEET, how="right"), workload_column=sheets.TRAFFIC)


def table(columns, renamed=False, **values):
    rows = SHEET[columns].assign(**values).drop_duplicates(columns).iloc[::-1]
    names = {"Site ID": "eNodeB ID", "Sector": "Local cell ID", "Cell name": "Object"}
    return rows.rename(columns=names if renamed else {}).reset_index(drop=True)


def masts_of(scenario):
    return scenario.network.sites.columns["Site ID"][scenario.baseline].tolist()


@pytest.mark.parametrize("renamed", [False, True])
@pytest.mark.parametrize("columns", NAMINGS, ids=" + ".join)
def test_todays_assignment_names_cells_or_whole_masts(scenario, columns, renamed):
    read = scenario.with_today(table(columns, renamed, Server=SERVERS))
    assert masts_of(read) == SERVERS.tolist() and not read.notices


@pytest.mark.parametrize("renamed", [False, True])
@pytest.mark.parametrize("columns", NAMINGS, ids=" + ".join)
def test_so_does_a_forecast(scenario, columns, renamed):
    rates = np.repeat([0.1, 0.2, 0.3, 0.4], 3)
    growth = scenario.growth(table(columns, renamed, growth=rates))
    assert growth.given.tolist() == rates.tolist() and not growth.warnings


def test_an_id_in_two_parts_can_be_named(scenario):
    rows = table(["Site ID", "Sector"], Server=np.tile(["NG2001", "NG2003"], 6), growth=0.1)
    assert masts_of(scenario.with_today(rows, cell_column="Site ID + Sector"))[:2] == [
        "NG2001",
        "NG2003",
    ]
    assert len(scenario.growth(rows, "Site ID + Sector").given) == 12
    with pytest.raises(MecgeoError, match="more than one server for"):
        scenario.with_today(rows, cell_column="Site ID")


@pytest.mark.parametrize("heading", ["Edge site", "Homed on", "Serving DC"])
def test_a_cells_own_mast_is_not_taken_for_its_server(scenario, heading):
    rows = table(["Site ID", "Site name", "Cell name"], **{heading: SERVERS})
    assert masts_of(scenario.with_today(rows)) == SERVERS.tolist()


def test_two_columns_of_servers_are_asked_about(scenario):
    rows = table(["Site ID", "Cell name"], **{"Edge site": SERVERS, "Backup site": SERVERS[::-1]})
    with pytest.raises(OptionNeededError) as asked:
        scenario.with_today(rows)
    assert set(asked.value.choices) == {"Edge site", "Backup site"}


def test_a_missing_sector_does_not_take_its_masts_row(scenario):
    rows = table(["Site ID", "Sector"], Server=SERVERS, growth=0.1).iloc[1:]
    assert "no server for 1 cell" in scenario.with_today(rows).notices[0]
    with pytest.raises(MecgeoError, match="no row for 1 cell"):
        scenario.growth(rows)
