import bz2
import gzip
import lzma
import pickle
import tempfile
import zipfile
from datetime import date

import numpy as np
import pandas as pd
import pytest

from mecgeo.cli import data
from mecgeo.model import MecgeoError
from mecgeo.network.examples import milan
from mecgeo.readers import ReadOptions, Upload, read_inputs
from mecgeo.readers.traffic.milan_raw import (
    MilanFilter,
    lines,
    parse_days,
    parse_hours,
    reduce_file,
    reduce_files,
    reduction,
    summing,
)

MIDNIGHT = 1_383_519_600_000  # 4 November 2013 in Milan, and 23:00 the day before in UTC


@pytest.fixture(scope="module")
def calls():
    random = np.random.default_rng(0)
    return pd.DataFrame(
        {
            "time": MIDNIGHT + 600_000 * random.integers(288, size=3000),
            "origin": random.integers(1, 10_001, 3000),
            "destination": random.integers(1, 10_001, 3000),
            "amount": random.exponential(1e-3, 3000),
        }
    )


def raw(frame):
    return frame.to_csv(sep="\t", header=False, index=False, lineterminator="\n").encode()


def saved(folder, content, name="MItoMI.txt"):
    (folder / name).write_bytes(content)
    return folder / name


def assert_sums(table, calls, block):
    ends = {end: milan.block_ids(calls[end], block) for end in ("origin", "destination")}
    expected = calls.assign(**ends).groupby(list(ends), as_index=False)["amount"].sum()
    pd.testing.assert_frame_equal(table, expected, check_dtype=False, rtol=1e-9, atol=1e-14)


@pytest.mark.parametrize("block", [1, 4, 7, 100])
def test_sums_match_pandas_for_any_block(tmp_path, calls, block):
    result = reduce_files([saved(tmp_path, raw(calls))], MilanFilter(block))
    assert_sums(result.table, calls, block)
    assert (result.lines, result.kept, result.corrupt, result.warnings) == (3000, 3000, 0, ())


def test_a_large_file_of_single_squares_is_summed_to_the_same_bits(tmp_path, calls, monkeypatch):
    path = saved(tmp_path, raw(calls) * 2)
    on_disk = reduce_file(path, MilanFilter(1))
    monkeypatch.setattr(reduction, "_LARGE_BYTES", 0)
    assert reduce_file(path, MilanFilter(1)).table.equals(on_disk.table)


def test_days_and_hours_are_on_milans_clock(tmp_path, calls):
    selection = MilanFilter(4, (date(2013, 11, 5),), (0, 9))
    result = reduce_files([saved(tmp_path, raw(calls))], selection)
    wanted = calls[((calls.time - MIDNIGHT) // 3_600_000).isin([24, 33])]
    assert_sums(result.table, wanted, 4)
    assert (result.lines, result.kept) == (3000, len(wanted))


@pytest.mark.parametrize("by_hour", [False, True])
def test_small_pieces_and_sums_on_disk_give_the_same_bits(tmp_path, calls, monkeypatch, by_hour):
    path, selection = saved(tmp_path, raw(calls)), MilanFilter(50, by_hour=by_hour)
    whole = reduce_files([path], selection)
    monkeypatch.setattr(lines, "PIECE_BYTES", 2_000)
    monkeypatch.setattr(summing, "_MOST_IN_MEMORY", 0)
    monkeypatch.setattr(summing, "_ROWS_AT_ONCE", 20)
    shares = []
    pieces = reduce_files([path], selection, progress=lambda _, share: shares.append(share))
    assert pieces.table.equals(whole.table)
    assert len(shares) > 6 and shares == sorted(shares) and shares[-1] == 1


@pytest.mark.parametrize(
    "line",
    [
        b"1383519600000\t12",
        b"1383519600000\t1\t2\t0.5\t9",
        b"1383519600000\t1\t2\t",
        b"1383519600000\t1\t10001\t0.5",
        b"1383519600000\t0\t2\t0.5",
        b"1383519600000\t1.5\t2\t0.5",
        b"1383519600000\t1\t2\t-0.5",
        b"1383519600000\t1\t2\tnan",
        b"1383519600000\t1\t2\t1e13",
        b"1383519600000\t1\t2\t0.51383519600000\t1\t2\t0.5",
        b"13835\t1\t2\t0.5",
        b'"1383519600000\t1\t2\t0.5',
        b"\x00\xff\xfe broken",
    ],
)
def test_a_corrupt_line_is_counted_and_named(tmp_path, calls, line):
    content = raw(calls[:10]) + line + b"\n\n" + raw(calls[10:50])
    result = reduce_files([saved(tmp_path, content)], MilanFilter())
    assert_sums(result.table, calls[:50], 4)
    assert (result.lines, result.corrupt) == (51, 1)
    assert "1 corrupt line (line 11)" in result.warnings[0]


@pytest.mark.parametrize("ending", [b"\n", b"\r\n", b"\r"])
@pytest.mark.parametrize("size", [7, 101, 150, 2**22])
def test_line_numbers_hold_wherever_pieces_end(tmp_path, calls, monkeypatch, ending, size):
    monkeypatch.setattr(lines, "PIECE_BYTES", size)
    content = raw(calls[:9]) + b"x\n\n \t\n" + raw(calls[9:20]) + b"1\t2\t3\t4\n" * 3
    result = reduce_files([saved(tmp_path, content.replace(b"\n", ending))], MilanFilter())
    assert_sums(result.table, calls[:20], 4)
    assert (result.lines, result.corrupt) == (24, 4)
    assert "(line 10, 24, 25), among others" in result.warnings[0].replace(" and", ",")


def test_a_long_run_of_zero_bytes_is_one_corrupt_line(tmp_path, calls, monkeypatch):
    monkeypatch.setattr(lines, "PIECE_BYTES", 50_000)
    content = raw(calls[:10]) + bytes(300_000) + b"\n" + raw(calls[10:])
    result = reduce_files([saved(tmp_path, content)], MilanFilter())
    assert_sums(result.table, calls, 4)
    assert "1 corrupt line (line 11)" in result.warnings[0]


@pytest.mark.parametrize("neighbour", [b"", b"broken\n"])
@pytest.mark.parametrize("line", [b" 1\t+2\t0.5 ", b"1.0\t02\t5e-1", b"1\t2\t.5\t"])
def test_other_spellings_of_a_number_are_sound(tmp_path, line, neighbour):
    content = b"1383519600000\t1\t2\t1\n1383519600000\t" + line + b"\n" + neighbour
    result = reduce_files([saved(tmp_path, content)], MilanFilter(1))
    assert result.table.to_numpy().tolist() == [[1, 2, 1.5]]
    assert result.corrupt == bool(neighbour)


def test_single_squares_by_hour_are_merged_and_written(tmp_path, calls, monkeypatch):
    monkeypatch.setattr(data, "_ROWS_AT_ONCE", 700)
    last = pd.DataFrame([[MIDNIGHT - 1, 10_000, 10_000, 2.0]], columns=calls.columns)
    days = [pd.concat([calls, last]), pd.concat([calls[:99], last])]
    files = [str(saved(tmp_path, raw(day), f"{at}.txt")) for at, day in enumerate(days)]
    out = str(tmp_path / "out.csv")
    data.reduce_milan(files, out, MilanFilter(1, by_hour=True), None, as_json=False)
    both = pd.concat(days)
    both["time"] = ((both.time - MIDNIGHT) // 3_600_000 % 24).map("{:02}:00".format)
    expected = both.groupby(["time", "origin", "destination"], as_index=False).sum()
    pd.testing.assert_frame_equal(pd.read_csv(out), expected, check_like=True, rtol=1e-9, atol=0)


def test_temporary_files_are_removed_and_their_lack_is_explained(tmp_path, calls, monkeypatch):
    path, folder = saved(tmp_path, raw(calls)), tmp_path / "temporary"
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    with pytest.raises(MecgeoError, match="folder for temporary files"):
        reduce_file(path, MilanFilter(1))
    folder.mkdir()
    reduce_file(path, MilanFilter(1))
    assert not any(folder.iterdir())


def test_copies_saved_in_other_ways_give_the_same(tmp_path, calls):
    with zipfile.ZipFile(tmp_path / "day.zip", "w") as archive:
        archive.writestr("day.txt", raw(calls))
    renamed = calls.set_axis(["time", "source", "dest", "call"], axis=1)
    for path in (
        tmp_path / "day.zip",
        saved(tmp_path, bz2.compress(raw(calls)), "day.bz2"),
        saved(tmp_path, lzma.compress(raw(calls)), "day.xz"),
        saved(tmp_path, gzip.compress(raw(calls)), "packed.txt"),
        saved(tmp_path, raw(calls).replace(b"\n", b"\r\n").rstrip(), "plain.gz"),
        saved(tmp_path, renamed.to_csv().encode("utf-8-sig"), "again.csv"),
    ):
        result = reduce_files([path], MilanFilter())
        assert_sums(result.table, calls, 4)
        assert result.corrupt == 0


def test_a_name_is_never_a_pattern_or_sql(tmp_path, calls):
    saved(tmp_path, raw(calls[10:]), "day1'.txt")
    result = reduce_file(saved(tmp_path, raw(calls[:10]), "day[1]'.txt"), MilanFilter())
    assert result.lines == 10
    with pytest.raises(MecgeoError, match="Cannot read"):
        reduce_file(tmp_path / "day*.txt", MilanFilter())


def test_a_file_to_a_task_gives_the_same_result(tmp_path, calls):
    paths = [saved(tmp_path, raw(calls[at::3]), f"{at}.txt") for at in range(3)]

    def elsewhere(function, items):
        function = pickle.loads(pickle.dumps(function))
        return [pickle.loads(pickle.dumps(function(item))) for item in items]

    here = reduce_files(paths, MilanFilter(20))
    assert reduce_files(paths, MilanFilter(20), map_files=elsewhere).table.equals(here.table)
    assert_sums(here.table, calls, 20)


@pytest.mark.parametrize(("block", "cells"), [(4, 625), (7, 225)])
@pytest.mark.slow
def test_the_table_and_the_raw_file_load_as_the_same_demand(tmp_path, calls, block, cells):
    path, hourly = saved(tmp_path, raw(calls)), ReadOptions(periods="hour")
    result = reduce_files([path], MilanFilter(block, by_hour=True))
    table = Upload("demand.csv", result.table.to_csv(index=False).encode())
    reduced = read_inputs(result.cells_source, demand=table, options=hourly).network
    direct = read_inputs(result.cells_source, demand=path, options=hourly).network
    assert len(reduced.cells) == cells and not reduced.demand.modelled and not reduced.warnings
    assert reduced.demand.total * 24 == pytest.approx(calls.amount.sum())
    for two_days, one_day in zip(reduced.demand.periods, direct.demand.periods, strict=True):
        assert abs(two_days.matrix - 2 * one_day.matrix).max() < 1e-12


def test_activity_becomes_loads(tmp_path):
    content = b"1\t1383519600000\t0\t0.5\t\t\t\t\n2\t1383519600000\t39\t1\t1\t1\t1\t10\n"
    content += b"5\t1383519600000\t39\t\t\t\t\t3\n6\t1383519600000\t39\t2\t\t\t\t\n"
    result = reduce_files([saved(tmp_path, content)], MilanFilter())
    assert result.table.to_dict("list") == {"cell_id": [1, 2], "load": [14.5, 5]}
    table = Upload("loads.csv", result.table.to_csv(index=False).encode())
    demand = read_inputs(result.cells_source, demand=table).network.demand
    assert demand.modelled and demand.total == pytest.approx(19.5)


def test_a_small_raw_file_can_be_uploaded_with_its_corrupt_lines(calls):
    content = raw(calls[:20]) + b"13835\t1\n1383519600000\t1\t2\t3\t4\t5\n" + raw(calls[20:50])
    network = read_inputs("example:milan625", demand=Upload("day.txt", content)).network
    assert network.demand.total == pytest.approx(calls.amount[:50].sum())
    assert "2 corrupt lines (rows 21, 22)" in network.warnings[0]


def test_refusals(tmp_path, calls):
    path = saved(tmp_path, raw(calls))
    activity = saved(tmp_path, b"1\t1383519600000\t0\t0.5\t\t\t\t\n", "activity.txt")
    for paths, selection, message in (
        ([path], MilanFilter(days=(date(2013, 12, 1),)), "No traffic"),
        ([path, path], MilanFilter(), "only once"),
        ([path, activity], MilanFilter(), "only one kind"),
        ([saved(tmp_path, b"a,b\n1,2\n", "other.csv")], MilanFilter(), "not one of"),
        ([saved(tmp_path, b"", "empty.txt")], MilanFilter(), "not one of"),
        (
            [saved(tmp_path, gzip.compress(raw(calls))[:-99], "cut.gz")],
            MilanFilter(),
            "Cannot read",
        ),
    ):
        with pytest.raises(MecgeoError, match=message):
            reduce_files(paths, selection)


def test_days_and_hours_as_typed():
    assert parse_hours("22-1, 8") == (0, 1, 8, 22, 23)
    assert parse_days("2013-11-30..2013-12-01") == (date(2013, 11, 30), date(2013, 12, 1))
    for parse, text in (
        (parse_hours, "24"),
        (parse_days, "4/11"),
        (parse_days, "2013-12-02..2013-12-01"),
    ):
        with pytest.raises(MecgeoError):
            parse(text)
