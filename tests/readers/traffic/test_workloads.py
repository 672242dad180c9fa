"""Each cell's own traffic, and the handovers that go with it."""

import math

import numpy as np
import pytest

from mecgeo.model import MecgeoError
from mecgeo.readers import OptionNeededError, ReadOptions, limits, read_inputs
from tests.readers.samples import pairs, read, reading, said, upload

CELLS = """sector_id,sector_name,lon,lat,Busy-hour traffic (Mbit/s)
7-0,Hill-1,9.1,45.4,10
7-1,Hill-2,9.1,45.4,20
8-0,Dale-1,9.2,45.5,30
9-0,Moor-1,9.3,45.4,0
"""
COLUMN = "Busy-hour traffic (Mbit/s)"
DAYS = """start time,period,cell name,DL volume (GB),drop rate (%)
2024-03-02 00:00,1440,Hill-1,3,0.1
2024-03-01 00:00,1440,Hill-1,1,0.1
2024-03-01 00:00,1440,Hill-2,8,0.2
2024-03-02 00:00,1440,Hill-2,2,NIL
2024-03-01 00:00,1440,Dale-1,5,0.1
2024-03-02 00:00,1440,Dale-1,5,0.1
"""
HANDOVERS = (
    "scell,ncell,attempts\n7-0,7-1,5\n7-1,7-0,5\n7-1,8-0,3\n8-0,7-1,3\n8-0,9-0,2\n9-0,8-0,2\n"
)
LOG = """user,time,cell
u1,2024-03-01 08:05,7-0
u2,2024-03-01 08:40,7-0
u1,2024-03-01 10:15,8-0
u3,2024-03-01 10:20,7-0
"""


def workloads(*files, **options):
    return read(*files, **options).demand.workload.tolist()


def asked(*files, **options):
    with pytest.raises(OptionNeededError) as caught:
        read(*files, **options)
    return caught.value


def test_a_column_of_the_cells_is_a_workload_in_its_own_unit():
    network = read(CELLS, workload_column=COLUMN)
    demand = network.demand
    assert demand.workload.tolist() == [[10, 20, 30, 0]]
    assert (demand.unit, demand.modelled, demand.periods) == ("Mbit/s", False, ())
    assert '1 of the 4 cells have no workload ("9-0")' in said(network.warnings)
    assert read(CELLS, workload_column=COLUMN, workload_unit="vCPU").demand.unit == "vCPU"


def test_a_traffic_column_that_only_weights_pairs_says_so_unless_that_was_chosen():
    plain = reading(CELLS)
    assert plain.network.demand.workload is None and plain.workload_columns == (COLUMN,)
    assert "--workload-column" in said(plain.network.warnings)
    assert not read(CELLS, workload_column="(none)").warnings
    assert not reading(CELLS.replace(COLUMN, "population")).workload_columns
    assert not reading(CELLS.replace(COLUMN, "PRB load (%)")).workload_columns
    assert read_inputs(upload(CELLS), prefer_workload=True).network.demand.total == 60


def test_each_time_is_a_period_unless_the_peak_or_the_mean_is_chosen():
    demand = read(CELLS, workload=DAYS).demand
    assert [each.label for each in demand.periods] == ["2024-03-01 00:00", "2024-03-02 00:00"]
    assert (demand.workload.tolist(), demand.unit) == ([[1, 8, 5, 0], [3, 2, 5, 0]], "GB")
    assert workloads(CELLS, workload=DAYS, workload_times="peak") == [[3, 8, 5, 0]]
    assert workloads(CELLS, workload=DAYS, workload_times="mean") == [[2, 5, 5, 0]]
    assert workloads(CELLS, workload=DAYS, workload_times="sum") == [[4, 10, 10, 0]]


def test_periods_take_the_mean_or_the_peak_of_their_times():
    rows = [(1, "08:00", 2), (1, "08:30", 4), (2, "08:00", 9), (2, "08:30", 1), (1, "20:00", 7)]
    table = "time,cell,Mbps\n" + "".join(f"2024-03-0{d} {t},7-0,{v}\n" for d, t, v in rows)
    demand = read(CELLS, workload=table, periods="hour").demand
    assert [(each.label, each.weight) for each in demand.periods] == [("08:00", 2), ("20:00", 1)]
    assert (demand.workload[:, 0].tolist(), demand.unit) == ([4, 7], "Mbps")
    peaks = read(CELLS, workload=table, periods="hour", workload_times="peak").demand
    assert peaks.workload[:, 0].tolist() == [9, 7]
    week = read(CELLS, workload=table, periods="weekend").demand
    assert week.workload[:, 0] == pytest.approx([13 / 3, 5])


def test_a_missing_reading_is_reported():
    for table in (DAYS.replace("Hill-1,3,", "Hill-1,NIL,"), DAYS.replace("Hill-1,3,", "Gone,3,")):
        network = read(CELLS, workload=table)
        assert network.demand.workload[:, 0].tolist() == [1, 0]
        assert "1 of the 6 values" in said(network.warnings)
    with pytest.raises(MecgeoError, match=r'row 2: "DL volume \(GB\)" is "-3"'):
        read(CELLS, workload=DAYS.replace(",3,", ",-3,"))


def test_a_footer_is_no_period_and_amounts_with_units_are_not_counted_instead():
    network = read(CELLS, workload=DAYS + "Exported by the OSS,,,,\n")
    assert len(network.demand.periods) == 2 and "row 8, with no cell" in said(network.warnings)
    with pytest.raises(MecgeoError, match='"DL traffic" is "3 lots"'):
        read(CELLS, workload="hour,cell,DL traffic\n8,7-0,3 lots\n9,7-0,4 lots\n")


def test_repeated_rows_are_neither_summed_nor_dropped_without_being_asked():
    table = DAYS + "2024-03-01 00:00,1440,Hill-2,4,0\n"
    question = asked(CELLS, workload=table)
    assert question.option == "workload_repeats"
    assert '"Hill-2" at 2024-03-01 00:00 with 8, 4 (rows 4, 8)' in str(question)
    for how, amount in (("sum", 12), ("peak", 8), ("mean", 6)):
        assert workloads(CELLS, workload=table, workload_repeats=how)[0][1] == amount
    assert asked(CELLS, workload=[upload(DAYS), upload(DAYS)]).option == "workload_repeats"
    assert asked(CELLS, workload="cell,load\n7-0,1\n7-0,2\n").option == "workload_repeats"


def test_files_without_times_are_periods_or_else_regions():
    north, south = "cell,load\n7-0,1\n7-1,2\n", "cell,load\n8-0,3\n9-0,4\n"
    assert workloads(CELLS, workload=[upload(north), upload(south)]) == [[1, 2, 3, 4]]
    demand = read(CELLS, workload=[upload(north, "am.csv"), upload(north, "pm.csv")]).demand
    assert [each.label for each in demand.periods] == ["am", "pm"]


def test_a_log_is_counted():
    assert workloads(CELLS, workload=LOG) == [[3, 0, 1, 0]]
    assert workloads(CELLS, workload=LOG, workload_times="peak") == [[2, 0, 1, 0]]
    assert workloads(CELLS, workload=LOG, workload_times="mean") == [[1, 0, 1 / 3, 0]]
    hourly = read(CELLS, workload=LOG, periods="hour").demand
    assert (hourly.workload[:, 0].tolist(), hourly.unit) == ([2, 0, 1], "rows per hour")


def test_a_log_with_amounts_is_not_taken_for_counters():
    ids = ["7-0", "7-1", "8-0", "9-0"] * 3
    rows = (f"2024-03-01 08:{4 * at:02}:1{at % 7},{cell},5\n" for at, cell in enumerate(ids))
    table = "time,cell,MB\n" + "".join(rows)
    assert asked(CELLS, workload=table).option == "workload_times"
    assert workloads(CELLS, workload=table, workload_times="sum") == [[15] * 4]
    assert workloads(CELLS, workload=table, workload_column="(none)") == [[3] * 4]


def test_cells_with_a_row_for_each_time_are_not_taken_for_more_cells():
    table = "hour,site,lon,lat,load\n8,a,9.1,45,1\n8,b,9.2,45,2\n9,a,9.1,45,3\n9,b,9.2,45,4\n"
    network = read(table, workload_column="load")
    assert (network.cells.ids, network.demand.workload.tolist()) == (("a", "b"), [[1, 2], [3, 4]])


def test_each_sectors_own_busy_hour_is_no_series_and_a_lost_row_says_its_share():
    rows = "a,1,19:00,9.1,45,1\na,2,20:00,9.1,45,2\nb,1,20:00,9.2,45,3\nb,2,19:00,,,4\n"
    network = read("site,sector,time,lon,lat,load\n" + rows, workload_column="load")
    assert network.demand.workload.tolist() == [[1, 2, 3]]
    assert "with 40.0% of" in said(network.warnings)


def test_handovers_are_directed_and_may_use_other_ids_than_the_workloads():
    network = read(CELLS, workload=DAYS, handovers=HANDOVERS)
    assert network.cells.ids == ("7-0", "7-1", "8-0", "9-0")
    assert network.demand.by_cell.tolist() == [2, 5, 5, 0]
    assert pairs(network) == {("7-0", "7-1"): 10, ("7-1", "8-0"): 6, ("8-0", "9-0"): 4}
    named = read(CELLS, workload=DAYS, handovers=HANDOVERS, id_column="sector_name")
    assert pairs(named)["Hill-1", "Hill-2"] == 10
    once = read(CELLS, workload=DAYS, handovers=HANDOVERS, direction="symmetric")
    assert pairs(once)["7-0", "7-1"] == 5


def test_workloads_of_sites_merge_their_sectors_and_keep_the_sectors_handovers():
    cells = "site,cell,lon,lat\nA,a1,9.1,45\nA,a2,9.1,45\nB,b1,9.2,45\nB,b2,9.2,45\n"
    moves = "from,to,count\na1,b1,1\na2,b2,2\n"
    network = read(cells, workload="site,load\nA,5\nB,6\n", handovers=moves)
    assert (network.demand.workload.tolist(), pairs(network)) == ([[5, 6]], {("A", "B"): 3})


def test_idle_cells_can_be_left_out_with_their_handovers_accounted_for():
    network = read(CELLS, workload=DAYS, handovers=HANDOVERS, exclude_idle=True)
    assert (network.cells.ids, network.sites.ids) == (("7-0", "7-1", "8-0"), ("7-0", "8-0"))
    assert "4 of the 20 handovers (20.0%)" in said(network.notes)
    whole = read(CELLS, workload=DAYS, handovers=HANDOVERS)
    later = read_inputs(whole, options=ReadOptions(exclude_idle=True)).network
    assert (later.sites.ids, pairs(later)) == (network.sites.ids, pairs(network))
    assert "--exclude-idle" not in said(later.warnings) and len(later.shapes) == 3


def test_an_export_may_cover_more_than_the_cells():
    far = "".join(f"2024-03-01 00:00,1440,Far-{at},90,0\n" for at in range(20))
    network = read(CELLS, workload=DAYS + "2024-03-01 00:00,1440,Moor-1,1,0\n" + far)
    assert network.demand.workload[0].tolist() == [1, 8, 5, 1]
    assert "20 unknown cells" in said(network.warnings)


def test_a_network_takes_new_workloads_by_any_column_and_keeps_its_handovers():
    first = read(CELLS, workload_column=COLUMN, handovers=HANDOVERS)
    network = read_inputs(first, workload=upload(DAYS)).network
    assert network.demand.by_cell.tolist() == [2, 5, 5, 0] and pairs(network) == pairs(first)
    again = read_inputs(network, options=ReadOptions(workload_column=COLUMN)).network
    assert again.demand.total == 60
    mixed = read_inputs("example:operator", workload=upload("cell,load\nM001-1,5\n")).network
    assert not mixed.demand.modelled and "handovers are modelled" in mixed.demand.description


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"handovers": HANDOVERS}, "handovers need each cell's workload"),
        ({"demand": HANDOVERS, "workload": DAYS}, "not both"),
        ({"demand": HANDOVERS, "workload_column": COLUMN}, "not both"),
        ({"demand": HANDOVERS, "handovers": HANDOVERS}, "not with demand"),
        ({"workload": DAYS, "handovers": "cell,count\n7-0,1\n"}, "the cell that is entered"),
        ({"workload": "cell,load\n7-0,0\n"}, "every workload is 0"),
        ({"workload": "cell,load\nx,1\n"}, "id column is probably wrong"),
        ({"workload_column": "Trafic"}, 'no column "Trafic"'),
    ],
)
def test_what_cannot_be_planned_is_refused(files, message):
    with pytest.raises(MecgeoError, match=message):
        read(CELLS, **files)


def test_too_many_periods_are_refused_before_they_are_built(monkeypatch):
    monkeypatch.setattr(limits, "MAX_WORKLOADS", 7)
    monkeypatch.setattr(limits, "MAX_MODELLED_LOADS", 7)
    assert asked(CELLS, workload=DAYS).choices == ("peak", "mean")
    assert "give the loads as workloads" in str(asked(CELLS, DAYS, periods="given"))
    assert math.isclose(np.sum(workloads(CELLS, workload=DAYS, workload_times="peak")), 16)
