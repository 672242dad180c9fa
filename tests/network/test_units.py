"""Units in their usual spellings and positions."""

import pytest

from mecgeo.network.units import DELAY, LENGTH, RATE, VOLUME, find_unit, parse_unit, unit_factor

RATES = {
    1e6: [
        *("Mbit/s", "MBit/s", "MBIT/S", "Mbps", "MBPS", "mbps", "Mb/s", "Mbits/sec", "Mbit / s"),
        *("TRAFFIC_MBPS", "dl_mbit_s", "DLThroughputMbps", "MbpsDL", "Mbps DL", "Мбит/с", "Mbitps"),
        *("megabits per second", "mbit_per_sec", "Traffic [Mbit/s] 4G", "MB total (Mbps)"),
        "Mbit s-1",
    ],
    8e6: ["MB/s", "MBps", "MByte/s", "MBYTES/S", "megabytes per second", "Débit (Mo/s)"],
    8 * 2**20: ["MiB/s"],
    1e3: ["kbps", "Kbit/s", "kb/s"],
    1: ["bps", "bit/s", "BPS"],
    1e8: ["Capacity (100 Mbit/s)"],
    8e9 / 3_600: ["GB/h", "GB per hour", "Hourly volume (GB)", "Traffic (GB) per hour"],
    8e9 / 86_400: ["GB/day", "gb_per_day", "Traffic per day [GB]", "DAILY_GB", "GB/24h"],
    8e6 / 900: ["MB/15min", "MB per 15 minutes"],
}
VOLUMES = {8e9: ["GB", "DL_GBytes", "volume_gb", "VolGB", "Trafic (Go)"], 1e9: ["Gb", "GBIT"]}


@pytest.mark.parametrize(("kind", "sizes"), [(RATE, RATES), (VOLUME, VOLUMES)], ids=[RATE, VOLUME])
def test_data_is_read_in_any_spelling_and_its_name_reads_the_same(kind, sizes):
    for size, headings in sizes.items():
        for heading in headings:
            unit = find_unit(heading)
            assert unit and (unit.kind, unit.size) == (kind, pytest.approx(size)), heading
            assert parse_unit(unit.name)[:3] == unit[:3], heading


def test_words_that_only_hold_a_units_letters_are_none():
    for heading in ("To", "Site B", "b", "eMBB", "Orbit", "Go live", "Débit", "Number", "PRB"):
        assert find_unit(heading) is None, heading


def test_one_case_cannot_tell_bits_from_bytes():
    assert [find_unit(each).is_clear for each in ("mb/s", "MB/S", "mb")] == [False] * 3
    assert all(find_unit(each).is_clear for each in ("MB/s", "Mb/s", "MBPS", "mbps", "MB"))


def test_lengths_and_delays():
    lengths = {"Length [KM]": 1, "len_m": 1e-3, "lengthFt": 0.0003048, "M route (mi)": 1.609344}
    assert {each: find_unit(each, LENGTH).size for each in lengths} == lengths
    delays = {"delay (µs)": 1e-3, "US delay ms": 1, "Delay (0.1 ms)": 0.1, "latency_sec": 1e3}
    assert {each: find_unit(each, DELAY).size for each in delays} == delays
    assert not any(find_unit(each, LENGTH) for each in ("dB/km", "cost per km", "km/h", "Name"))


def test_only_units_of_one_kind_convert():
    assert unit_factor("MB/s", "TRAFFIC (MBIT/S)") == 8
    assert unit_factor("GB/h", "GB/day") == pytest.approx(24)
    assert unit_factor("Load (Erl)", "erl") == unit_factor("", "GB") == 1
    for old, new in [("GB", "GB/h"), ("users", "Mbps"), ("Mbps", "Load (Mbps) per hour")]:
        assert unit_factor(old, new) is None
