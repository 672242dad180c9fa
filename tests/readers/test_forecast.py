from dataclasses import replace

import numpy as np
import pytest

import mecgeo
from mecgeo import MecgeoError
from mecgeo.model.growth import grown
from mecgeo.network.demand.growth import grown_network
from mecgeo.network.problem import base_problem
from mecgeo.readers import Upload
from mecgeo.readers.forecast import read_forecast

SHEET = "Site ID,Sector,lon,lat,Area,traffic\nA,1,9,45,N,10\nA,2,9,45,N,30\nB,1,10,45,S,20"


@pytest.fixture(scope="module")
def network():
    return mecgeo.read_files(Upload("s.csv", SHEET.encode()), workload_column="traffic")[0]


def read(text, network):
    first, second, third = network.cells.ids
    text = text.replace("@1", first).replace("@2", second).replace("@3", third)
    return read_forecast(Upload("f.csv", text.replace("|", "\n").encode()), network)


@pytest.mark.parametrize(
    ("text", "first_year"),
    [
        ("cell,2027,2028|@3,20,20|@1,10,15|@2,30,45", 2027),
        ("cell;Traffic 2028;Traffic 2027|@1;15,0;10|@2;45;30|@3;20;20", 2027),
        ("cell,year 1,year 2|@1,1,1.5|@2,1,1.5|@3,1,1", 1),
        ("Site ID,Sector,2027,2028|A,1,10,15|A,2,30,45|B,1,20,20", 2027),
        ("Site ID,2027,2028|A,40,60|B,20,20", 2027),
        ("area,growth|S,0|N,0.5", 1),
        ("cell,growth|@1,50%|@2,0.5|@3,0", 1),
        ("cell,Growth (%)|@1,50|@2,50|@3,0", 1),
        ("cell,CAGR 2026-2030 (%)|@1,50|@2,50|@3,0", 1),
        ("cell,Yearly rate|@1,0.5|@2,0.5|@3,0", 1),
        ("cell,Data rate 2027,Data rate 2028|@1,10,15|@2,30,45|@3,20,20", 2027),
        ("cell,growth factor 2027,growth factor 2028|@1,1,1.5|@2,1,1.5|@3,1,1", 2027),
    ],
)
def test_each_layout_gives_the_same_growth(network, text, first_year):
    growth = read(text, network)
    assert growth.factors(2, 3).tolist() == [[1, 1, 1], [1.5, 1.5, 1]]
    assert (growth.first_year, growth.warnings) == (first_year, ())


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("cell,Growth %|@1,0.5|@2,0.25|@3,0", '0.5 in "Growth %" were read as 50%'),
        ("cell,traffic 2026,growth|@1,10,50%|@2,30,25%|@3,20,0", 'and not "traffic 2026"'),
    ],
)
def test_a_choice_between_readings_is_told(network, text, said):
    growth = read(text, network)
    assert growth.given.tolist() == [0.5, 0.25, 0]
    assert said in growth.warnings[0]
    assert "grows by 0% to 50% a year" in growth.description


def test_small_rates_with_their_own_sign_are_percentages(network):
    growth = read("area,Growth (%)|N,0.5%|S,0.25%", network)
    assert (growth.given.tolist(), growth.warnings) == ([0.005, 0.005, 0.0025], ())
    assert "for 2 groups of cells" in growth.description


def test_missing_years_are_interpolated_and_other_rows_are_named(network):
    growth = read("cell,2027,2029|@1,10,30|@2,30,30|@3,20,0|Gone,6,6", network)
    assert growth.factors(None, 3).tolist() == [[1, 1, 1], [2, 1, 0.5], [3, 1, 0]]
    assert "interpolated" in growth.description
    assert '"Gone"' in growth.warnings[0]
    with pytest.raises(MecgeoError, match="covers 3 years, not 5"):
        growth.factors(5, 3)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("cell,size|@1,1", "a column for each year"),
        ("cell,2027|x,1|y,2", "names none of the cells"),
        ("cell,2027|@1,10|@2,30", "no row for 1 cell"),
        ("cell,2027|@1,10|@2,30|@3,20|@3,25", "row 5: .* has another row"),
        ("cell,2027|@1,10|@2,|@3,20", 'row 3: "2027" is empty'),
        ("cell,2027|@1,10|@2,-3|@3,20", 'row 3: "2027" is "-3"'),
        ("cell,2027|@1,10000|@2,30000|@3,20000", "adds up to 60,000.*against 60 today"),
        ("cell,low 2027,high 2027|@1,10,11|@2,30,31|@3,20,21", "the same year"),
        ("cell,growth 2027,growth 2028|@1,25,20|@2,25,20|@3,25,20", "a column for each year"),
        ("cell,growth factor|@1,1|@2,0.9|@3,1", "a column for each year"),
        ("cell,Data rate|@1,0.5|@2,0.3|@3,0.2", "a column for each year"),
        ("cell,factor 2027,2028|@1,1,12|@2,1,33|@3,1,22", 'but not for "2028"'),
        ("cell,2027,2028|@1,10,0|@2,30,0|@3,20,0", '"2028" is all 0'),
        ("cell,growth|@1,25|@2,0|@3,0", 'row 2: "growth" is "25".*25%'),
        ("cell,growth|@1,-100%|@2,0|@3,0", "above -100%"),
    ],
)
def test_a_forecast_that_does_not_fit_is_refused(network, text, said):
    with pytest.raises(MecgeoError, match=f"f.csv.*{said}"):
        read(text, network)


def test_a_missing_cell_is_named_though_its_group_has_rows():
    sheet = SHEET + "\nC,1,11,45,N,5"
    network = mecgeo.read_files(Upload("s.csv", sheet.encode()), workload_column="traffic")[0]
    first, second, third, _ = network.cells.ids
    text = f"cell,Area,growth\n{first},N,0.1\n{second},N,0.2\n{third},S,0.3"
    with pytest.raises(MecgeoError, match='no row for 1 cell: "C"'):
        read_forecast(Upload("f.csv", text.encode()), network)


def test_traffic_cannot_grow_from_none(network):
    idle = replace(network, demand=replace(network.demand, workload=np.array([[10.0, 30, 0]])))
    with pytest.raises(MecgeoError, match=r"row 4.*none at"):
        read("cell,2027|@1,10|@2,30|@3,20", idle)


def test_a_later_network_has_the_traffic_that_the_roll_out_planned_for(street, busy_street):
    factors = np.array([1, 2, 0.5, 3, 1, 4])
    for network in (street, busy_street):
        planned = grown(base_problem(network), factors)
        shown = base_problem(grown_network(network, factors, "year 2"))
        assert shown.cell_traffic == pytest.approx(planned.cell_traffic)
        assert shown.demand_total == pytest.approx(planned.demand_total)


@pytest.mark.parametrize("year", ["2127", "227", "20228", "1028"])
def test_a_mistyped_year_is_refused(network, year):
    with pytest.raises(MecgeoError, match=f"{year}.*mistyped year"):
        read(f"cell,2027,{year}|@1,10,15|@2,30,45|@3,20,20", network)


@pytest.mark.parametrize("headings", ["2027,2O28", "2027,202B", "Traffic 2027,Traffic 2128"])
def test_a_heading_that_is_nearly_a_year_is_named(network, headings):
    (warning,) = read(f"cell,{headings}|@1,10,15|@2,30,45|@3,20,20", network).warnings
    assert headings.split(",")[1] in warning and "mistyped year" in warning
