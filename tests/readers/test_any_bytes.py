"""Whatever the bytes, the result is a sound Network or a MecgeoError."""

import tracemalloc
import zipfile
from contextlib import nullcontext, suppress
from io import BytesIO

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from mecgeo.model import MecgeoError, matrices
from mecgeo.readers import read_assignment, read_study
from mecgeo.readers.forecast import read_forecast
from mecgeo.readers.prices import read_prices
from tests.readers import samples
from tests.readers.samples import CELLS, DEMAND, read, upload

MOST_BYTES = 64 * 2**20
TRACED = ("workload", "hours across", "handovers", "links", "lines", "prices", "forecast", "rates")
"""Tracing memory is slow, so it is kept for the files whose numbers can size an array."""
SITES = "id,lon,lat,fixed,capacity\n1,9.1,45.4,yes,0.5\n2,9.3,45.5,,\n"
VALID = {
    "demand": DEMAND,
    "matrix": ",1,2,3\n1,0,2,1.5\n2,4,,0\n3,1,1,1\n",
    "loads": "cell;load\n1;1,5\n2;1.200,5\n",
    "timed": "time,from,to\n2024-03-15T08:00:00Z,1,2\n16/03/2024 9:00 PM,2,3\n",
    "epoch": "1383519600000\t1\t2\t0.5\n1383523200000\t2\t3\t0.25\n",
    "candidates": SITES,
    "boundary": 'id,wkt\n1,"POLYGON ((9 45, 10 45, 10 46, 9 46, 9 45))"\n',
    "distances": "cell,site,km\n" + "".join(f"{a},{b},{a}\n" for a in range(1, 6) for b in (1, 2)),
    "assignment": "cell,server\n1,1\n2,1\n3,3\n4,3\n5,3\n",
    "workload": "cell,time,traffic (Mbit/s)\n"
    + "".join(f"{cell},2024-03-15 {hour}:00,{cell}.5\n" for cell in range(1, 6) for hour in (8, 9)),
    "hours across": "cell,08:00,09:00\n" + "".join(f"{n},{n},2\n" for n in range(1, 6)),
    "handovers": "from,to,handovers\n1,2,40\n2,3,5\n4,5,1\n",
    "links": "from,to,km,capacity,delay (ms),status\n1,2,20,10G,0.1,live\n2,3,15,1G,,\n"
    "3,4,12,155M,0.2,live\n4,5,9,1G,0.1,planned\n",
    "lines": 'id,wkt\na,"LINESTRING (9.1 45.41, 9.25 45.42, 9.15 45.5)"\n',
    "prices": 'currency = "EUR"\ndiscount_rate = 0.08\nsite = 9\ntransport = 0.5\n[[sizes]]\n'
    'name = "S"\ncapacity = 1e9\npurchase = 450\nlife = 5\n',
    "forecast": "cell,2030,2032\n" + "".join(f"{n},{n},9\n" for n in range(1, 6)),
    "rates": "cell,growth (%)\n" + "".join(f"{n},{n}\n" for n in range(1, 6)),
    "study": "servers,capacity,epsilon,method,seed,cost,spread\n8,0.05,inf,refined,0,0.6,2.1\n",
}
WORDS = [
    *("", " ", "0", "1", "2", "3", "-1", "1.5", "1,5", "1.234", "45.5", "180", "-90", "1e308"),
    *("nan", "null", "9" * 25, "id", "lon", "lat", "from", "to", "time", "amount", "load", "kind"),
    *("cell", "server_id", "Total", "[9,45]", "POINT (9 45)", "POINT EMPTY", "2024-03-15", "08:00"),
    *(
        "Mbit/s",
        "GB",
        "km",
        "ms",
        "10G",
        "%",
        "2030",
        "9999",
        "24",
        "growth",
        "=",
        "sizes",
        "1e-300",
    ),
    *('"', "'", "\n", ";", ",", "\t", "{", "[", "]", "<", "é", "²", "٣", "\x00", "#"),
]
words = st.sampled_from(WORDS)
tables = st.builds(
    lambda rows, delimiter: "\n".join(map(delimiter.join, rows)).encode(),
    st.lists(st.lists(words, max_size=5), max_size=6),
    st.sampled_from(",;\t"),
)

pytestmark = pytest.mark.slow


@st.composite
def mutations(draw, data):
    for _ in range(draw(st.integers(1, 3))):
        at = draw(st.integers(0, len(data)))
        patch = draw(words.map(str.encode) | st.binary(max_size=4))
        data = data[:at] + patch + data[at + draw(st.sampled_from([len(patch), 0, 1, 5, 10**6])) :]
    return data


def check(role, content):
    """A few hundred bytes never need much memory, which also keeps the work on them short."""
    if role in TRACED:
        tracemalloc.start()
    try:
        read_as(role, content)
        assert tracemalloc.get_traced_memory()[1] < MOST_BYTES
    finally:
        tracemalloc.stop()


def read_as(role, content):
    with suppress(MecgeoError):
        if role in ("workload", "hours across", "handovers"):
            files = {
                "workload": VALID["workload"],
                role.replace("hours across", "workload"): content,
            }
            assert_sound(network := read(**files))
            assert np.isfinite(network.demand.workload).all() and network.demand.workload.min() >= 0
        elif role in ("links", "lines"):
            distance = read(links=content).distance
            assert distance.shape == (5, 5) and distance.min() >= 0
        elif role == "prices":
            prices = read_prices(upload(content), read()).yearly
            assert np.isfinite(np.r_[prices.site, prices.transport, np.ravel(prices.sizes)]).all()
        elif role in ("forecast", "rates"):
            network = read(workload=VALID["workload"])
            factors = read_forecast(upload(content), network).factors(None, 5)
            assert factors.shape[1] == 5 and np.isfinite(factors).all() and factors.min() >= 0
        elif role == "study":
            assert len(read_study(upload(content)))
        elif role == "assignment":
            assert set(read_assignment(upload(content), read()).sites) <= set(range(5))
        elif role in ("cells", "candidates", "boundary", "distances"):
            assert_sound(read(**{role: content}))
        else:
            periods = {"timed": "hour", "epoch": "given"}.get(role)
            assert_sound(read(CELLS, content, periods=periods))


def assert_sound(network):
    for places in (network.cells, network.sites):
        assert len(set(places.ids)) == len(places.columns) == len(places.lonlat) > 0
        assert (np.abs(places.lonlat) <= (180, 90)).all()
    assert shapely.is_valid(network.shapes).all() and len(network.shapes) == len(network.cells)
    assert matrices.is_symmetric(network.demand.matrix) and 0 < network.demand.total < np.inf
    assert network.distance.min() >= 0  # which no NaN is
    assert np.isfinite(network.distance).all() or network.distance_table is not None


@settings(max_examples=200)
@given(st.sampled_from(["cells", *VALID]), st.binary() | tables)
def test_any_bytes(role, content):
    check(role, content)


@pytest.mark.parametrize("role", VALID)
def test_the_undamaged_tables_are_read(role, monkeypatch):
    monkeypatch.setitem(globals(), "suppress", lambda _: nullcontext())
    read_as(role, VALID[role].encode())


@pytest.mark.parametrize("role", VALID)
@settings(max_examples=25)
@given(data=st.data())
def test_damaged_tables(role, data):
    check(role, data.draw(mutations(VALID[role].encode())))


@pytest.mark.parametrize("kind", samples.FORMATS)
@settings(max_examples=25)
@given(data=st.data())
def test_damaged_cells_in_each_format(kind, data):
    content = samples.saved_as(kind)
    if kind in ("shp", "xlsx"):  # past the checksums, so that the damage reaches the parser
        with zipfile.ZipFile(BytesIO(content)) as archive:
            members = {name: archive.read(name) for name in archive.namelist()}
        name = data.draw(st.sampled_from(sorted(members)))
        check("cells", samples.zipped(members | {name: data.draw(mutations(members[name]))}))
    else:
        check("cells", data.draw(mutations(content)))
