"""Each cell's own limit and each site's installed hardware, from the file to the bill."""

import math

import pytest

import mecgeo
from mecgeo import MecgeoError, Scenario, export
from mecgeo.network.problem import build_problem
from mecgeo.readers import Upload

PRICES = b"""discount_rate = 0
sizes = [[50, 7]]
[site]
purchase = 1000
life = 10
price = 30
"""


def table(name, *rows):
    return Upload(name, "\n".join(rows).encode())


def cells(header="limit", values=("2", "", "9")):
    rows = (f"{name};{9 + n / 100};45;40;{values[n]}" for n, name in enumerate("abc"))
    return table("cells.csv", f"id;lon;lat;traffic (Mbit/s);{header}", *rows)


def sites(header="have", values=("100", "")):
    rows = (f"{name},{9 + n / 50},45,200,{values[n]}" for n, name in enumerate("AB"))
    return table("sites.csv", f"id,lon,lat,capacity,{header}", *rows)


def read(file=None, **more):
    return Scenario.read(file or cells(), workload_column="traffic (Mbit/s)", **more)


def problem_of(scenario):
    return build_problem(scenario.network, scenario.settings)


def test_the_lower_limit_holds_and_a_blank_has_none_of_its_own():
    scenario = read(max_distance_column="limit")
    assert problem_of(scenario).max_distance.tolist() == [2, math.inf, 9]
    assert problem_of(scenario.with_settings(max_distance=5)).max_distance.tolist() == [2, 5, 5]
    assert problem_of(read()).max_distance is None


@pytest.mark.parametrize(
    ("header", "values"),
    [("limit (m)", ("2000", "-", "9000")), ("limit", ("2000 m", "none", "9 km"))],
)
def test_limits_convert_from_the_unit_in_the_header_or_the_values(header, values):
    network = read(cells(header, values), max_distance_column=header).network
    assert network.own_limits.tolist() == pytest.approx([2, math.inf, 9])


@pytest.mark.parametrize("bad", ["soon", "-3", "3 kg"])
def test_a_limit_that_is_no_number_names_its_row(bad):
    with pytest.raises(MecgeoError, match=f'cells.csv, row 3: "limit" is "{bad}"'):
        read(cells(values=("2", bad, "9")), max_distance_column="limit")


def test_latencies_are_no_limits_on_kilometres():
    with pytest.raises(MecgeoError, match=r"in ms, but distances are in km.*--latency"):
        read(cells("max_ms"), max_distance_column="max_ms")


def test_a_limit_on_the_round_trip_is_halved_along_links():
    links = table("links.csv", "from,to", "a,b", "b,c")
    network = read(
        cells("max_rtt_ms"), links=links, latency=True, max_distance_column="max_rtt_ms"
    ).network
    assert network.own_limits.tolist() == [1, math.inf, 4.5]


def test_hardware_converts_and_must_fit_its_site():
    given = {"installed_column": "have (Gbit/s)"}
    scenario = read(candidates=sites("have (Gbit/s)", ("0.1", "")), **given)
    assert problem_of(scenario).installed.tolist() == [100, 0]
    with pytest.raises(MecgeoError, match=r"sites.csv, row 3: .* B 300 Mbit/s, .* 200 Mbit/s"):
        read(candidates=sites("have (Gbit/s)", ("0.1", "0.3")), **given)
    with pytest.raises(MecgeoError, match=r"sites.csv, row 2: .* A 100 Mbit/s, .* 60 Mbit/s"):
        scenario.with_settings(site_capacities={"A": 60}).solve()


def test_a_masts_sectors_share_its_hardware():
    rows = "a,9,45,1,70", "b,9,45,1,70", "c,9.1,45,1,"
    file = table("cells.csv", "id,lon,lat,traffic (Mbit/s),have", *rows)
    network = read(file, installed_column="have").network
    assert network.installed.tolist() == [70, 0]
    assert "not the sum (a)" in " ".join(network.warnings).replace('"', "")


def test_a_starting_capacity_holds_what_is_installed():
    demand = table("demand.csv", "from,to,calls", "a,b,10", "b,c,10")
    file = cells("have", ("", "15", ""))
    scenario = Scenario.read(file, demand=demand, installed_column="have")
    assert scenario.settings.capacity * scenario.network.demand.total == pytest.approx(15)
    assert problem_of(scenario).installed.tolist() == [0, 15, 0]


def test_a_site_with_hardware_pays_neither_for_that_nor_its_purchase():
    today = table("today.csv", "cell,server", "a,A", "b,A", "c,B")
    files = {"candidates": sites(values=("60", "")), "prices": Upload("p.toml", PRICES)}

    def bill(scenario):
        problem = problem_of(scenario)
        return mecgeo.bill(problem, scenario.settings.prices.yearly, scenario.baseline).total

    scenario = read(**files, assignment=today, installed_column="have")
    assert bill(scenario) == (30 + 7) + (130 + 7)
    assert bill(scenario.with_files(installed_column=None)) == (130 + 14) + (130 + 7)


def test_both_are_saved_and_follow_new_traffic_or_are_said_to_go():
    scenario = read(candidates=sites(), max_distance_column="limit", installed_column="have")
    opened = export.open_scenario(export.render(scenario, "mecgeo"))
    assert problem_of(opened).max_distance.tolist() == [2, math.inf, 9]
    counters = table("counters.csv", "cell,traffic (Gbit/s)", "a,0.04", "b,0.04", "c,0.04")
    for each in (opened, scenario, scenario.with_files(workload=counters)):
        assert each.with_files(workload=counters).network.installed.tolist() == [0.1, 0]
    updated = opened.with_files(candidates=sites(values=("", "5")))
    assert updated.network.installed.tolist() == [0, 5]
    moved = opened.with_files(candidates=sites("other"))
    assert not moved.network.installed.any()
    assert '"have" is no longer used' in " ".join(moved.notices)
    assert opened.with_files(max_distance_column="(none)").network.limit_column is None


def test_a_saved_scenario_can_name_its_columns_later():
    opened = export.open_scenario(export.render(read(candidates=sites()), "mecgeo"))
    network = opened.with_files(max_distance_column="limit", installed_column="have").network
    assert (network.own_limits[0], network.installed[0]) == (2, 100)
