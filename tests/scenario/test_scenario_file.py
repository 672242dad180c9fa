import dataclasses
import datetime
import decimal
import io
import json
import math
import tracemalloc
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from mecgeo import MecgeoError, export
from mecgeo.analysis.planning import make_plan, score
from mecgeo.network.network import Period
from mecgeo.network.price_list import PriceList, Size
from mecgeo.network.settings import Rules, Settings, Unchosen
from mecgeo.network.transport.links import Links
from mecgeo.scenario import NamedPlan, Scenario
from mecgeo.scenario import file as scenario_file

SAVED = Path(__file__).with_name("version-1.mecgeo")
SAVED_2 = SAVED.with_name("version-2.mecgeo")
SAVED_3 = SAVED.with_name("version-3.mecgeo")


@pytest.fixture(scope="module")
def full(make_scenario):
    """A scenario in which every optional part is there."""
    columns = {
        "text": pd.array(["é", None, "=1", ""], dtype="string"),
        "whole": pd.array([2**62, None, 0, -1], dtype="Int64"),
        "real": [0.1 + 0.2, math.nan, math.inf, -0.0],
        "flag": [True, False, True, True],
        "when": pd.to_datetime(["2024-03-31T02:30", None, "2020-01-01T00:00", None], utc=True),
        "kind": pd.Categorical(["a", "b", "a", None]),
        "mixed": [1, "1", [1.5, {"float": None}], b"\xff"],
        "other": [datetime.date(2024, 1, 2), decimal.Decimal("1.10"), None, datetime.time(8)],
    }
    network = make_scenario(4, columns, modelled=True).network
    matrix = network.demand.matrix
    periods = (Period("day", matrix * 1.25, 2.0), Period("night", matrix * 0.5))
    network = replace(
        network,
        sites=network.cells.take([0, 1, 3]),
        demand=replace(network.demand, periods=periods),
        distance_table=np.arange(12).reshape(4, 3) / 7,
        distance_unit="ms",
        notes=("a note",),
        warnings=("a warning",),
    )
    rules = Rules(("c0",), ("c3",), (("c1", 30.0),), (("c1", "c1"),), 50.0, True)
    settings = Settings(2, 20.0, "demand", epsilon=math.inf, method="refined", seed=3, rules=rules)
    today = np.array([0, 0, 2, 2])
    kept = (NamedPlan("</b>today", Settings(2), score(network, Settings(2), today)),)
    return Scenario(network, settings, make_plan(network, settings), kept, today, 3, 0.4)


@pytest.fixture(scope="module")
def loaded(full):
    """The same with all that version 2 adds."""
    network = full.network
    periods = tuple(replace(period, matrix=None) for period in network.demand.periods)
    workload = np.array([[4.0, 3, 2, 1], [1, 2, 3, 4]])
    distance = network.distance.copy()
    distance[0, 2] = math.inf
    links = Links.of(network.cells.lonlat, [(0, 1), (1, 2)], ms=[0.5, math.nan], hop_delay=0.1)
    network = replace(
        network,
        cells=replace(network.cells, name_columns=("text",)),
        sites=replace(network.sites, aliases=(("c2", "c1"),)),
        demand=replace(network.demand, periods=periods, workload=workload, unit="Mbit/s"),
        distance_table=distance,
        links=replace(links, shapes=shapely.linestrings(links.lonlat[links.ends])),
    )
    rules = replace(full.settings.rules, min_load=1.0, headroom=0.1, split_masts=False)
    sizes = (Size("Small", 5.0, 20.0, "a purchase"),)
    prices = PriceList(1.0, sizes, 0.5, 0.25, "€", "real", (1.0, 2.0, 3.0), "bought", 0.08, "note")
    settings = Settings("fewest", 8.0, "demand", rules=rules, prices=prices)
    plan = replace(score(network, settings, [0, 1, 1, 0]), server_bound=2, price_bound=7.5)
    plan = replace(plan, phases=full.plan.phases)
    cut_off = replace(score(network, settings, [2, 1, 1, 2]), method="edited")
    kept, colours = (NamedPlan("no route", settings, cut_off),), (("c0", "#112233"),)
    full = replace(full, latency_target=2.0)
    return replace(full, network=network, settings=settings, plan=plan, kept=kept, colours=colours)


def assert_same(first, second):
    assert type(first) is type(second) or isinstance(first, Unchosen)
    if dataclasses.is_dataclass(first):
        for field in dataclasses.fields(first):
            assert_same(getattr(first, field.name), getattr(second, field.name))
    elif isinstance(first, tuple):
        for pair in zip(first, second, strict=True):
            assert_same(*pair)
    elif isinstance(first, pd.DataFrame):
        # By name, as pandas 2 tells text that Arrow holds from the same text held by Python.
        assert list(map(str, first.dtypes)) == list(map(str, second.dtypes))
        pd.testing.assert_frame_equal(first, second, check_exact=True, check_dtype=False)
    elif sparse.issparse(first):
        assert_same(first.toarray(), second.toarray())
    elif isinstance(first, np.ndarray) and first.dtype == object:
        assert shapely.equals_identical(first, second).all()
    elif isinstance(first, np.ndarray):
        np.testing.assert_array_equal(first, second, strict=True)
    else:
        assert first == second


def rewritten(data, changes):
    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(buffer, "w") as new:
        for name in old.namelist():
            if (content := changes.get(name, old.read(name))) is not None:
                new.writestr(name, content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def index_of(data):
    return json.loads(zipfile.ZipFile(io.BytesIO(data)).read("scenario.json"))


def npy(array):
    buffer = io.BytesIO()
    np.save(buffer, array, allow_pickle=True)
    return buffer.getvalue()


def test_it_reopens_to_exactly_the_same_state(full, tmp_path):
    export.write(full, tmp_path / "plan.mecgeo")
    opened = export.open_scenario(tmp_path / "plan.mecgeo")
    assert_same(full, opened)
    assert opened.plan.phases and not opened.plan.assignment.flags.writeable
    assert export.render(opened, "mecgeo") == (tmp_path / "plan.mecgeo").read_bytes()
    assert_same(make_plan(opened.network, opened.settings).assignment, full.plan.assignment)


def test_a_file_saved_in_version_1_still_opens():
    opened = export.open_scenario(SAVED)
    again = score(opened.network, opened.settings, opened.plan.assignment)
    assert (again.cost, again.spread) == pytest.approx((opened.plan.cost, opened.plan.spread))
    assert opened.network.cells.ids == ("c0", "c1", "c2", "c3")
    assert opened.network.cells.columns["whole"][0] == 2**62
    assert [period.label for period in opened.network.demand.periods] == ["day", "night"]
    assert opened.network.distance[3, 2] == 11 / 7
    assert (opened.settings.epsilon, opened.settings.rules.pinned) == (math.inf, (("c1", "c1"),))
    assert [phase.name for phase in opened.plan.phases][-1] == "refinement"
    assert (opened.kept[0].name, opened.baseline.tolist()) == ("</b>today", [0, 0, 2, 2])


def test_a_file_saved_in_version_2_still_opens():
    opened = export.open_scenario(SAVED_2)
    network, settings, plan = opened.network, opened.settings, opened.plan
    assert network.demand.workload.tolist() == [[4, 3, 2, 1], [1, 2, 3, 4]]
    assert (network.cells.names[0], network.sites.index_of["c2"]) == ("é", 1)
    assert network.distance[0, 2] == opened.kept[0].plan.spread == math.inf
    assert (settings.servers, settings.rules.headroom, plan.server_bound) == ("fewest", 0.1, 2)
    assert_same(score(network, settings, plan.assignment).period_loads, plan.period_loads)
    assert network.transport.ms[0] == 0.5 and network.links.routing.hop_delay == 0.1
    assert opened.colours == (("c0", "#112233"),)


def test_a_file_saved_in_version_3_still_opens():
    opened = export.open_scenario(SAVED_3)
    assert len(list(opened.results)) == len(dataclasses.fields(opened.results))
    assert [each.kind for each in opened.results if each.stale] == ["sweep", "resilience"]
    assert opened.results.sweep.network.demand.total == opened.network.demand.total / 2
    assert opened.results.roll_out.labels == [2030, 2031]
    assert opened.with_settings(seed=1).roll_out().results.roll_out.labels == [2030, 2031]
    assert (opened.origin, opened.baseline_source.name) == ("Edited by hand", "area")
    assert opened.starting_values == ("capacity",) and opened.site_rules.fixed == ("A",)


def test_older_files_count_only_the_default_capacity_as_a_starting_value(full):
    typed = replace(full, settings=Settings(2, 0.05))
    data = export.render(typed, "mecgeo")
    assert export.open_scenario(data).starting_values == ()
    older = json.dumps(index_of(data) | {"version": 2})
    opened = export.open_scenario(rewritten(data, {"scenario.json": older}))
    assert opened.starting_values == ("capacity",)


def test_results_reopen_to_exactly_the_same_state(answered):
    opened = export.open_scenario(export.render(answered, "mecgeo"))
    assert_same(replace(answered, files=None, notices=()), opened)
    assert opened.results.roll_out.network is opened.network


def test_a_file_cannot_name_other_files_to_read(full):
    data = export.render(full, "mecgeo")
    index = json.dumps(index_of(data) | {"files": {"cells": "example:operator"}})
    assert export.open_scenario(rewritten(data, {"scenario.json": index})).files is None


@pytest.mark.parametrize(
    "member",
    [
        "results/failures/backup.npy",
        "results/roll_out/factors.npy",
        "results/roll_out/found/years/1/units.npy",
        "results/frontier/plans/0/plan/assignment.npy",
    ],
)
def test_a_damaged_result_is_refused(answered, member):
    data = rewritten(export.render(answered, "mecgeo"), {member: npy(np.array([99, 99]))})
    with pytest.raises(MecgeoError, match="is damaged"):
        export.open_scenario(data)


def test_workloads_reopen_to_exactly_the_same_state(loaded):
    assert_same(loaded, export.open_scenario(export.render(loaded, "mecgeo")))


def test_the_format_has_not_drifted_from_version_3(full, loaded, answered):
    """The dataclasses' fields are the format. Changing one takes a decision on old files."""

    def keys(value, path=""):
        if isinstance(value, list):
            return {key for each in value for key in keys(each, path)}
        if isinstance(value, dict):
            return {key for name, each in value.items() for key in keys(each, f"{path}/{name}")}
        return {path}

    assert keys(index_of(export.render(full, "mecgeo"))) >= keys(index_of(SAVED.read_bytes()))
    assert keys(index_of(export.render(loaded, "mecgeo"))) >= keys(index_of(SAVED_2.read_bytes()))
    assert keys(index_of(export.render(answered, "mecgeo"))) == keys(index_of(SAVED_3.read_bytes()))


def test_a_newer_version_is_refused(full):
    newer = json.dumps({"format": "mecgeo-scenario", "version": 4})
    with pytest.raises(MecgeoError, match=r"newer mecgeo, in format version 4.*Upgrade"):
        export.open_scenario(rewritten(export.render(full, "mecgeo"), {"scenario.json": newer}))


@pytest.mark.parametrize(
    ("member", "content"),
    [
        ("scenario.json", None),
        ("scenario.json", "[" * 100_000),
        ("plan/assignment.npy", None),
        ("plan/assignment.npy", npy(np.array([0, 1, 1, 99]))),
        ("plan/assignment.npy", npy(np.array([{}, 1, 1, 1], dtype=object))),
        ("plan/loads.npy", npy(np.zeros(2)).replace(b"(2,), }" + b" " * 11, b"(999999999999,), }")),
        ("network/demand/matrix/indices.npy", npy(np.full(16, 1000))),
        ("network/demand/matrix/data.npy", npy(np.full(16, -1.0))),
        ("network/cells/lonlat.npy", npy(np.full((4, 2), np.nan))),
        ("network/cells/columns.json", '{"rows": 1000000000000, "columns": []}'),
        ("network/shapes.wkb.txt", "0103"),
    ],
    ids=range(11),
)
def test_a_damaged_part_is_refused(full, member, content):
    with pytest.raises(MecgeoError, match="is damaged"):
        export.open_scenario(rewritten(export.render(full, "mecgeo"), {member: content}))


@pytest.mark.parametrize(
    ("member", "array"),
    [
        ("network/demand/workload.npy", np.ones((1, 4))),
        ("network/demand/workload.npy", np.full((2, 4), -1.0)),
        ("network/demand/workload.npy", np.full((2, 4), np.nan)),
        ("network/demand/workload.npy", np.zeros((2, 4))),
        ("network/distance_table.npy", np.full((4, 3), np.nan)),
    ],
)
def test_damaged_workloads_and_distances_are_refused(loaded, member, array):
    with pytest.raises(MecgeoError, match="is damaged"):
        export.open_scenario(rewritten(export.render(loaded, "mecgeo"), {member: npy(array)}))


def test_saving_and_opening_hold_no_second_copy(make_scenario, tmp_path):
    small, distance = make_scenario(1500), np.zeros((1500, 1500))
    demand = replace(small.network.demand, matrix=sparse.eye_array(1500, format="csr"))
    large = replace(small, network=replace(small.network, demand=demand, distance_table=distance))
    peaks = []
    for step in (lambda path: export.write(large, path), export.open_scenario):
        tracemalloc.start()
        step(tmp_path / "large.mecgeo")
        peaks.append(tracemalloc.get_traced_memory()[1] / distance.nbytes)
        tracemalloc.stop()
    assert peaks[0] < 0.5 and peaks[1] < 1.5


@given(st.data())
def test_a_cut_or_changed_file_opens_unharmed_or_is_refused(full, data):
    saved = export.render(full, "mecgeo")
    at = data.draw(st.integers(0, len(saved) - 1))
    changed = saved[:at] + data.draw(st.sampled_from([b"", b"\xff" + saved[at + 1 :]]))
    try:
        opened = export.open_scenario(changed)
    except MecgeoError:
        return
    assert_same(full, opened)


def test_oversized_contents_are_refused_before_they_are_unpacked(full, monkeypatch):
    monkeypatch.setattr(scenario_file, "MAX_UNPACKED_BYTES", 2**20)
    bomb = rewritten(export.render(full, "mecgeo"), {"plan/loads.npy": bytes(2**21)})
    with pytest.raises(MecgeoError, match=r"too large to open.*1 MB"):
        export.open_scenario(bomb)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(MecgeoError, match=r"Cannot open .*gone\.mecgeo"):
        export.open_scenario(tmp_path / "gone.mecgeo")
