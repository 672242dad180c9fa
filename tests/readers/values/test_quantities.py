"""Every file's amounts come in one unit, wherever that is written."""

import numpy as np
import pytest

from mecgeo.model import MecgeoError
from mecgeo.readers import OptionNeededError
from tests.readers.samples import CELLS, pairs, read, reading, said, upload

TRAFFIC = "id,TRAFFIC (MBIT/S)\n1,5\n2,5\n3,5\n4,5\n5,5\n"


def regions(north, south, **options):
    files = [upload(f"id,{north}\n1,10\n", "north.csv"), upload(f"id,{south}\n2,48\n", "south.csv")]
    return read(workload=files, **options)


def links(header, value, **options):
    rows = "".join(f"{at},{at + 1},{value}\n" for at in range(1, 5))
    return read(links=f"from,to,{header}\n{rows}", workload=TRAFFIC, **options)


def capacities(header, value, workload=TRAFFIC):
    found = reading(candidates=f"id,lon,lat,{header}\nA,9.2,45.5,{value}\n", workload=workload)
    return found.site_rules, found.network


@pytest.mark.parametrize(
    ("north", "south", "unit", "second"),
    [
        ("Traffic (MB/s)", "Traffic (Mb/s)", "MB/s", 6),
        ("Traffic (GB/h)", "Traffic (GB/day)", "GB/h", 2),
        ("Hourly traffic (GB)", "Daily traffic (GB)", "GB/h", 2),
        ("TRAFFIC_MBPS", "trafficgbps", "MBPS", 48_000),
        ("volume_mb", "volume_gb", "mb", 48_000),
    ],
)
def test_files_are_converted_to_the_unit_of_the_first(north, south, unit, second):
    network = regions(north, south)
    assert network.demand.unit == unit and "converted" in said(network.notes)
    assert network.demand.workload[0, :2] == pytest.approx([10, second])


def test_files_that_differ_are_converted_to_a_unit_that_is_asked_for():
    demand = regions("MB/s", "Mb/s", workload_unit="kbit/s").demand
    assert (demand.workload[0, :2].tolist(), demand.unit) == ([80_000, 48_000], "kbit/s")


@pytest.mark.parametrize("south", ["Traffic (GB)", "Users", "Traffic (Erl)", "traffic (mb/s)"])
def test_units_that_do_not_plainly_convert_get_a_question(south):
    with pytest.raises(OptionNeededError, match="different units") as caught:
        regions("Traffic (MB/s)", south)
    assert caught.value.option == "workload_unit"
    assert "taken to be in MB/s" in said(regions("MB/s", south, workload_unit="MB/s").warnings)


def test_a_file_with_no_unit_is_not_added_in_silence():
    network = regions("load", "Mbps")
    assert network.demand.unit == "Mbps" and "north.csv: it states no" in said(network.warnings)
    assert "taken to have the same" in said(regions("load (a)", "load (b2)").warnings)


def test_demand_files_are_converted_or_refused():
    first, second = upload("from,to,Traffic (MB)\n1,2,5\n"), "from,to,{}\n1,2,2\n"
    assert pairs(read(CELLS, [first, upload(second.format("GB"))])) == {("1", "2"): 2005}
    with pytest.raises(MecgeoError, match="different units"):
        read(CELLS, [first, upload(second.format("Mbps"))])


@pytest.mark.parametrize(
    "table",
    [
        "id,traffic\n1,500 Mbit/s\n2,1.5 Gbps\n3,2Mbit/s\n",
        "id,traffic (Mbit/s)\n1,500\n2,1.5G\n3,250 kB/s\n",
        "id,traffic,unit\n1,500,Mbit/s\n2,1.5,Gbit/s\n3,2,Mbit/s\n",
        "id,traffic\n-,Mbit/s\n1,500\n2,1500\n3,2\n",
        "Traffic in Mbit/s\nid,traffic\n1,500\n2,1500\n3,2\n",
    ],
    ids=["values", "both", "column", "row", "title"],
)
def test_the_unit_of_traffic_may_stand_anywhere(table):
    demand = read(workload=table).demand
    assert (demand.workload[0, :3].tolist(), demand.unit) == ([500, 1500, 2], "Mbit/s")


@pytest.mark.parametrize("second", ["3", "3 GB", "3M"])
def test_a_value_whose_unit_is_unclear_is_refused(second):
    with pytest.raises(MecgeoError, match=f'row 3: "traffic" is "{second}"'):
        read(workload=f"id,traffic\n1,5 Mbps\n2,{second}\n3,4 Mbps\n")


@pytest.mark.parametrize(
    ("header", "value"),
    [
        ("Throughput (Mbps)", 400),
        ("CAPACITY (GBIT/S)", 0.4),
        ("CAPACITYMBPS", 400),
        ("Line rate [MB/s]", 50),
        ("bandwidth_bps", 4e8),
        ("LinkSpeed", "400M"),
        ("LinkSpeed,LinkSpeedUnits", "400,M"),
        ("Capacity,Used (Mbps)", "400,7"),
    ],
)
def test_a_links_capacity_is_found_and_converted(header, value):
    network = links(header, value)
    assert network.transport.capacity == pytest.approx([400] * 4) and not network.warnings


@pytest.mark.parametrize(
    ("header", "value"),
    [
        ("Peak throughput (Mbps)", 400),
        ("Spare capacity", 400),
        ("Interface", "10GE"),
        ("Speed", 400),
        ("Span (m)", 12_000),
        ("Shape_Length", 0.1),
        ("Shape_Leng", 0.1),
    ],
)
def test_a_column_that_may_measure_links_is_named(header, value):
    network = links(header, value)
    assert np.isinf(network.transport.capacity).all()
    assert f'"{header}" went unused' in said(network.warnings)


def test_a_second_measure_is_named_and_other_numbers_are_not():
    assert '"Throughput (Mbps)" went' in said(links("capacity,Throughput (Mbps)", "9,8").warnings)
    assert '"E1" in "Capacity (E1)" is no known unit' in said(links("Capacity (E1)", 4).warnings)
    others = links("Loss (dB/km),Mast height (m),Bandwidth (MHz),Technology", "0.2,30,56,5G")
    assert not others.warnings and "measured on the map" in said(others.notes)


@pytest.mark.parametrize(
    ("header", "ms"),
    [
        ("TWAMP delay (ms)", 0.5),
        ("2-way latency", 0.5),
        ("Ping", 0.5),
        ("TWAMP one-way delay", 1),
        ("Latency (ms)", 1),
    ],
)
def test_a_round_trip_is_halved(header, ms):
    assert links(header, 1).links.ms.tolist() == [ms] * 4


@pytest.mark.parametrize(
    ("header", "value"),
    [("Capacity (Gbit/s)", 0.5), ("capacity", "0.5 Gbps"), ("capacity_mbps", 500), ("cap", 500)],
)
def test_a_sites_capacity_comes_in_the_unit_of_the_traffic(header, value):
    rules, _ = capacities(header, value)
    assert (rules.capacities, rules.in_shares) == ((("A", 500),), False)


def test_a_sites_capacity_that_does_not_convert_is_asked_about():
    with pytest.raises(OptionNeededError, match="in GB and the traffic is in MBIT/S"):
        capacities("capacity (GB)", 5)
    assert "as they stand" in said(capacities("capacity (GB)", 5, "id,load\n1,5\n")[1].warnings)
    assert capacities("capacity (%)", 40)[0].capacities == (("A", 0.4),)
