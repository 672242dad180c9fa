"""The same counters give the same workloads, whichever way round they are laid out."""

import pandas as pd
import pytest

from mecgeo.model import MecgeoError
from mecgeo.readers import OptionNeededError
from tests.readers.samples import CELLS, pairs, read, said, upload, workbook

SECTORS = "Sector ID,lon,lat\nMill,9.1,45.4\nGB1,9.2,45.5\n"
NUMBERED = "id,lon,lat\n1,9.1,45.4\n2,9.2,45.5\n"
RIGHT = [[10, 40], [20, 50], [30, 60]]
ROWS = "Mill,10,20,30\nGB1,40,50,60\n"


def down(header, *times, cells=("Mill", "GB1")):
    rows = (
        f"{cell},{time},{row[at]}\n"
        for at, cell in enumerate(cells)
        for time, row in zip(times, RIGHT, strict=True)
    )
    return f"Sector ID,{header},Traffic\n{''.join(rows)}"


def across(header, *times):
    return header + "".join(f"\n{t},{a},{b}" for t, (a, b) in zip(times, RIGHT, strict=True))


def labels(demand):
    return [each.label for each in demand.periods]


HOURS = ("2026-03-02 08:00", "2026-03-02 09:00", "2026-03-02 10:00")


@pytest.mark.parametrize(
    ("table", "unit"),
    [
        ("Sector ID,08:00,09:00,10:00\n" + ROWS, ""),
        ("Sector ID,8,9,10\n" + ROWS, ""),
        ("Sector ID,H08,H09,H10\n" + ROWS, ""),
        ("Sector ID,0,8,16\n" + ROWS, ""),
        ("Sector ID,0800,0900,1000\n" + ROWS, ""),
        ("Sector ID,08-09,09-10,10-11\n" + ROWS, ""),
        ("Sector ID,Mon,Tue,Wed\n" + ROWS, ""),
        ("Sector ID,08:00-09:00,09:00-10:00,10:00-11:00\n" + ROWS, ""),
        ("Sector ID,2026-03-01,2026-03-02,2026-03-03\n" + ROWS, ""),
        ("Sector ID,01-Mar-2026,02-Mar-2026,03-Mar-2026\n" + ROWS, ""),
        (f"Objekt,{','.join(HOURS)}\n" + ROWS, ""),
        (f"Sector ID,{','.join(f'{each}-05:00' for each in HOURS)}\n" + ROWS, ""),
        ("Sector ID,mbps_h8,mbps_h9,mbps_h10\n" + ROWS, "mbps"),
        ("Sector ID,08:00 (GB),09:00 (GB),10:00 (GB)\n" + ROWS, "GB"),
        (",Traffic (Mbit/s),,\nSector ID,08:00,09:00,10:00\n" + ROWS, "Mbit/s"),
        ("Sector ID,Traffic (Mbit/s),,\n,08:00,09:00,10:00\n" + ROWS, "Mbit/s"),
        (",2026-03-01,,2026-03-02\nSector ID,08:00,20:00,08:00\n" + ROWS, ""),
        ("Sector ID,8,9,10,Total\nMill,10,20,30,60\nGB1,40,50,60,150\n", ""),
        ("Date,Sector ID,8,9,10\n2026-03-02,Mill,10,20,30\n2026-03-02,GB1,40,50,60\n", ""),
        (across("time,Mill,GB1", *HOURS), ""),
        (across(",Mill,GB1", *HOURS), ""),
        (across("Zeitstempel,Mill (Mbps),GB1 (Mbps)", *HOURS), "Mbps"),
        (across("hour,traffic_Mill,traffic_GB1", 8, 9, 10), ""),
        (across("Traffic in GB\nshift,Mill,GB1", "early", "late", "night"), "GB"),
        (across("Date,Hour,Mill,GB1", "2026-03-02,22", "2026-03-02,23", "2026-03-02,24"), ""),
        (across("Day,Hour,Mill,GB1", "Fri,8", "Fri,9", "Sat,8"), ""),
    ],
    ids=lambda value: value.partition("\n")[0],
)
def test_a_column_for_each_time_or_each_cell(table, unit):
    network = read(SECTORS, workload=table)
    assert (network.demand.workload.tolist(), network.demand.unit) == (RIGHT, unit)
    assert not network.warnings


@pytest.mark.parametrize(
    "table",
    [
        across("hour,1,2", 1, 2, 3),
        across("Zeitstempel,1,2", *HOURS),
        "cell,1,2,3\n1,10,20,30\n2,40,50,60\n",
        workbook(a=pd.DataFrame(RIGHT, pd.to_datetime(HOURS), [1, 2]).reset_index(names="when")),
    ],
    ids=range(4),
)
def test_numbered_cells_are_told_from_hours(table):
    assert read(NUMBERED, workload=table).demand.workload.tolist() == RIGHT


def test_columns_in_different_units_are_converted_and_unknown_cells_are_named():
    network = read(SECTORS, workload="time,Mill (Mbps),GB1 (Gbps),Far (Mbps)\n08:00,5,2,1\n")
    assert network.demand.workload.tolist() == [[5, 2000]]
    assert '1 unknown cell ("Far")' in said(network.warnings)


@pytest.mark.parametrize(
    "rows",
    [",Mbps,Gbps\n08:00,NIL,2\n09:00,NIL,3\n10:00,1,4", "08:00,,2 Gbps\n10:00,1 Mbps,4 Gbps"],
)
def test_a_cells_column_may_have_gaps_and_units(rows):
    last = read(SECTORS, workload=f"time,Mill,GB1\n{rows}\n").demand.workload[-1]
    assert last[1] == pytest.approx(4000 * last[0]) and last[0] > 0


def test_a_footer_under_the_cells_columns_is_no_period():
    network = read(SECTORS, workload=across("time,Mill,GB1", *HOURS) + "\nExported today,,\n")
    assert network.demand.workload.tolist() == RIGHT and "row 5" in said(network.warnings)


def test_details_by_time_do_not_displace_a_column_of_traffic():
    network = read(SECTORS, workload="cell,traffic,peak 08:00,peak 09:00\nMill,1,2,3\nGB1,4,5,6\n")
    assert network.demand.workload.tolist() == [[1, 4]]


def test_a_bad_reading_is_named_by_its_row_and_its_own_column():
    with pytest.raises(MecgeoError, match='row 3: "09:00" is "-50"'):
        read(SECTORS, workload="Sector ID,08:00,09:00,10:00\n" + ROWS.replace("50", "-50"))
    with pytest.raises(MecgeoError, match='row 2: "GB1" is "-40"'):
        read(SECTORS, workload=across("time,Mill,GB1", *HOURS).replace("40", "-40"))


def test_of_several_measures_at_each_time_one_is_asked_for():
    table = ",DL,,UL,\ncell,08:00,09:00,08:00,09:00\nMill,1,2,3,4\nGB1,5,6,7,8\n"
    with pytest.raises(OptionNeededError) as caught:
        read(SECTORS, workload=table)
    assert caught.value.choices == ("DL", "UL")
    for column, right in (("UL", [[3, 7], [4, 8]]), ("DL 09:00", [[2, 6]])):
        found = read(SECTORS, workload=table, workload_column=column)
        assert found.demand.workload.tolist() == right


def test_demand_and_handovers_may_have_a_column_for_each_time():
    table = "from,to,08:00,09:00\n1,2,3,4\n2,3,5,6\n"
    right = {("1", "2"): 7, ("2", "3"): 11}
    assert pairs(read(CELLS, table)) == right
    assert pairs(read(CELLS, workload="id,load\n1,5\n", handovers=table)) == right
    assert labels(read(CELLS, table, periods="hour").demand) == ["08:00", "09:00"]
    assert read(SECTORS, across("time,Mill,GB1", *HOURS)).demand.total == pytest.approx(210)


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("DATE_ID,HOUR_ID", "2026-03-02,{}"),
        ("DATE_ID,HOUR_ID", "20260302,{}"),
        ("Date,HOUR_ID,MIN_ID", "2026-03-02 00:00:00,{},0"),
        ("Year,Month,Day,Hour", "2026,3,2,{}"),
        ("Date,Hour ending", "46083,HE{}"),
        ("Datum,Stunde", "2026-03-02,{}"),
        ("Date,Time", "2026-03-02,{}00"),
        ("Report Date,Start Time", "2026-03-02,{}:00"),
        ("hr,day", "{},2026-03-02"),
    ],
)
def test_a_time_may_take_several_columns(header, form):
    network = read(SECTORS, workload=down(header, *map(form.format, (8, 9, 10))))
    assert (labels(network.demand), network.demand.workload.tolist()) == (list(HOURS), RIGHT)
    assert not network.warnings


def test_minutes_may_have_a_column():
    table = down("date,hour,minute", "2026-03-02,8,0", "2026-03-02,8,15", "2026-03-02,8,30")
    assert labels(read(SECTORS, workload=table).demand)[1] == "2026-03-02 08:15"


def test_hours_from_1_to_24_stay_in_their_own_day_in_every_file():
    friday = down("Date,Hour", "2026-03-06,23", "2026-03-06,24", "2026-03-07,1")
    demand = read(SECTORS, workload=friday, periods="weekend").demand
    assert demand.workload.tolist() == [[15, 45], [30, 60]]
    short = upload("Sector ID,Date,Hour,Traffic\nMill,2026-03-06,22,7\n")
    both = read(SECTORS, workload=[upload(friday), short]).demand
    assert labels(both)[:2] == ["2026-03-06 21:00", "2026-03-06 22:00"]


def test_24_00_among_other_times_is_the_next_midnight():
    table = down("time", "2026-03-06 23:30", "2026-03-06 23:45", "2026-03-06 24:00")
    assert labels(read(SECTORS, workload=table).demand)[2] == "2026-03-07 00:00"


@pytest.mark.parametrize(
    ("times", "options"),
    [
        (("2026-10-25T02:00+02:00", "2026-10-25T02:00+01:00", "2026-10-25T03:00+01:00"), {}),
        (("2026-10-25T00:00Z", "2026-10-25T01:00Z", "2026-10-25T02:00Z"), {"time_zone": "CET"}),
        ((1792886400, 1792890000, 1792893600), {"time_zone": "Europe/Rome"}),
        (("2026-10-25 02:00", "2026-10-25 02:00", "2026-10-25 03:00"), {}),
        (("2026-10-25 02:00 CEST", "2026-10-25 02:00 CET", "2026-10-25 03:00 CET"), {}),
    ],
    ids=["offsets", "utc", "epoch", "local", "letters"],
)
def test_the_hour_that_occurs_twice_is_two_periods(times, options):
    demand = read(SECTORS, workload=down("time", *times), **options).demand
    assert labels(demand) == ["2026-10-25 02:00", "2026-10-25 02:00 again", "2026-10-25 03:00"]
    assert demand.workload.tolist() == RIGHT


def test_a_day_may_have_25_hours_but_other_repeats_get_a_question():
    long = down("Date,Hour", "2026-10-25,24", "2026-10-25,25", "2026-10-26,1")
    assert read(SECTORS, workload=long).demand.workload.tolist() == RIGHT
    with pytest.raises(OptionNeededError, match="repeat a cell and a time"):
        read(SECTORS, workload=down("time", *["2026-10-18 02:00"] * 2, "2026-10-18 03:00"))


def test_cells_in_two_time_zones_share_their_local_hour():
    table = "cell,time,load\nMill,2026-03-02T08:00+01:00,1\nGB1,2026-03-02T08:00+00:00,2\n"
    assert read(SECTORS, workload=table).demand.workload.tolist() == [[1, 2]]
