"""A tab's work on disk. A new `Tab` with the same key is what a reload or a restart makes."""

import errno
import os
import time
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mecgeo.analysis.planning import score
from mecgeo.model import MecgeoError
from mecgeo.network.settings import Rules
from mecgeo.readers import ReadOptions, Upload
from mecgeo.readers.examples import TEMPLATES
from mecgeo.scenario.file import scenario_bytes
from mecgeo.scenario.files import Files, Forecast
from mecgeo.workspace import snapshot, tab
from mecgeo.workspace.store import Store
from mecgeo.workspace.tab import Tab

OPTIONS = ReadOptions(encoding="utf-8")


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path / "work")


def template(name):
    path = Path(TEMPLATES[name].path)
    return Upload(path.name, path.read_bytes())


def opened(store, key=None, browser="mine", connected=False):
    new = Tab(store, browser, lambda: connected)
    if key:
        new.open(key)
    return saved(new)


def saved(each):
    each.save()
    assert each.has_saved(60)
    return each


def with_town(each):
    """Uploads, a reading choice, rules, an edit, a kept plan, today's plan and a study."""
    state = each.state
    load(state, Files(template("sites"), {"demand": template("demand")}, OPTIONS, assisted=True))
    state.change(servers=3, epsilon=np.inf, forbidden_sites=state.network.sites.ids[9:11])
    scenario = state.scenario.fitted()
    plan = score(state.network, scenario.settings, np.arange(len(state.network.cells)) % 3)
    state.amend(replace(scenario, plan=plan))
    state.keep("<b>Łódź</b>", state.scenario)
    state.do("Today", state.scenario.with_today(plan).with_settings(max_moves=7))
    state.do("Move", state.scenario.move("C05", "C01").failures())
    state.ask("Ask", budget=5.0, forecast=Forecast(Upload("f.csv", b"id,growth"), "id"))
    state.study.table, state.map.heat = pd.DataFrame({"cost": [0.5, np.nan]}), True
    return saved(each)


def load(state, wanted):
    state.want(wanted, "Load")
    state.read_wanted(lambda *_: None)
    assert state.error is None


def set_moves(each, moves):
    each.state.change("Moves", max_moves=moves)


def files(store):
    return {path: path.stat().st_mtime_ns for path in store.folder.glob("*/*")}


def test_all_the_work_comes_back(store):
    first = with_town(opened(store))
    second = opened(store, first.key)
    before, after = first.state, second.state
    assert (second.key, second.not_restored, first.not_saved) == (first.key, None, None)
    assert [step.name for step in after.steps] == [step.name for step in before.steps]
    for one, other in zip(before.steps, after.steps, strict=True):
        assert scenario_bytes(one.scenario) == scenario_bytes(other.scenario)
        assert one.questions == other.questions
    assert after.map == replace(before.map, clicks=0) and after.wanted is None
    assert (after.files.cells, after.files.others) == (before.files.cells, before.files.others)
    assert after.files.options == OPTIONS
    assert [each.chosen for each in after.files.previews] == [
        each.chosen for each in before.files.previews
    ]
    assert after.scenario.results.failures.stale == ""
    pd.testing.assert_frame_equal(after.study.table, before.study.table)
    after.undo()
    after.undo()
    assert after.scenario.plan.assignment.tolist() == before.scenario.baseline.tolist()
    third = opened(store, saved(second).key).state
    third.redo()
    assert third.scenario.origin == "Edited by hand"


def test_work_that_was_saved_in_version_1_opens_whole(store):
    """The last release that wrote version 1 saved it. Its own files are in the archive."""
    key = "aad23d747aac009d39cf280918643e8e"
    with zipfile.ZipFile(Path(__file__).with_name("work-version-1.zip")) as archive:
        archive.extractall(store._place(key))
    for _ in range(2):  # and again, once it is saved in today's version
        each = opened(replace(store, days=1e6), key, browser="b" * 32)
        state, scenario = each.state, each.state.scenario
        assert (each.key, each.not_restored, each.not_saved) == (key, None, None)
        assert scenario.cells["server_id"].tolist() == list("AAAACC")
        assert (scenario.origin, scenario.starting_values) == ("Edited by hand", ("capacity",))
        assert scenario.settings.rules == Rules(fixed_sites=("A",), headroom=0.1)
        assert (scenario.settings.capacity, scenario.settings.prices.currency) == (200, "EUR")
        assert [named.name for named in scenario.kept] == ["Łódź"] and len(scenario.colours) == 2
        assert (scenario.baseline.tolist(), scenario.max_moves) == ([0, 0, 1, 1, 1, 1], 2)
        assert (scenario.baseline_source.name, scenario.latency_target) == ("today.csv", 2)
        assert [preview.name for preview in state.files.previews] == ["cells.csv", "sites.csv"]
        asked = state.questions
        assert (asked.budget, asked.growth, asked.years) == (900, 0.3, 2)
        assert (asked.forecast.file.name, state.study.name) == ("forecast.csv", "runs.csv")
        assert state.map.heat and state.map.cells == ("c3",)
    assert store.label(key).version == 2
    assert scenario.with_files(candidates=None).settings.rules.fixed_sites == ()
    state.undo()
    assert state.scenario.cells["server_id"].tolist() == list("AAACCC")
    state.undo()
    assert (state.network.name, state.scenario.kept[0].name) == ("first", "on the first")


def test_work_that_was_saved_in_version_2_opens_whole(store):
    """The archive holds what `with_town` saved."""
    key = "653107fd4efa374793f640417a9b6d59"
    with zipfile.ZipFile(Path(__file__).with_name("work-version-2.zip")) as archive:
        archive.extractall(store._place(key))
    each = opened(replace(store, days=1e6), key)
    state, scenario = each.state, each.state.scenario
    assert (each.key, each.not_restored, each.not_saved) == (key, None, None)
    assert [step.name for step in state.steps][-3:] == ["Today", "Move", "Ask"]
    assert (scenario.origin, scenario.max_moves) == ("Edited by hand", 7)
    assert scenario.cells.set_index("cell_id")["server_id"]["C05"] == "C01"
    assert (scenario.settings.epsilon, len(scenario.settings.rules.forbidden_sites)) == (np.inf, 2)
    assert [named.name for named in scenario.kept] == ["<b>Łódź</b>"]
    assert not scenario.results.failures.stale and len(scenario.results.failures.table) == 3
    assert (state.questions.budget, state.questions.forecast.file.name) == (5, "f.csv")
    assert (state.files.cells, state.files.options) == (template("sites"), OPTIONS)
    assert state.map.heat and state.study.table["cost"][0] == 0.5
    state.undo()
    state.undo()
    assert state.scenario.plan.assignment.tolist() == scenario.baseline.tolist()


def test_looking_saves_nothing_and_a_slider_rewrites_only_the_index(store):
    each = opened(store)
    each.state.map.heat = True
    assert saved(each).key is None and not store.folder.exists()
    each.state.change(servers=7)
    assert sum(path.stat().st_size for path in files(saved(each).store)) < 20_000
    before = files(with_town(each).store)
    assert files(saved(each).store) == before
    each.state.change(servers=5)
    assert [path.name for path, _ in files(saved(each).store).items() - before.items()] == [
        "work.jsonl"
    ]


@pytest.mark.parametrize("other", [{"browser": "mine"}, {"browser": "theirs"}])
def test_a_duplicated_tab_or_a_shared_link_gets_a_copy(store, other):
    first = with_town(opened(store, connected=other["browser"] == "mine"))
    second = opened(store, first.key, **other)
    assert second.key != first.key and second.state.scenario.max_moves == 7
    set_moves(second, 1)
    assert opened(store, saved(second).key).state.scenario.max_moves == 1
    assert opened(store, first.key).state.scenario.max_moves == 7


@pytest.mark.parametrize("second_server", [False, True])
def test_a_tab_that_comes_back_after_another_took_over_overwrites_nothing(
    store, monkeypatch, second_server
):
    first = with_town(opened(store))
    with monkeypatch.context() as patch:
        if second_server:
            patch.setattr(tab, "_HOLDERS", {})
        second = opened(store, first.key)
    first.connected = lambda: True
    set_moves(first, 1)
    assert saved(first).key != second.key
    assert [opened(store, each.key).state.scenario.max_moves for each in (first, second)] == [1, 7]


def test_a_browser_lists_and_deletes_only_its_own(store):
    mine, theirs = with_town(opened(store)), with_town(opened(store, browser="theirs"))
    showing = with_town(opened(store, connected=True))
    assert [label.key for label in opened(store).earlier_work()] == [mine.key]
    key = showing.key
    showing.start_afresh()
    assert [label.key for label in showing.earlier_work()] == [key, mine.key]
    showing.delete_all()
    assert saved(showing).key is None and len(list(store.folder.iterdir())) == 1
    assert opened(store, theirs.key).state.scenario.max_moves == 7


def test_deleting_without_the_cookie_does_not_claim_that_the_original_is_gone(store):
    key = with_town(opened(store)).key
    copy = opened(store, key, browser="mine, with a new cookie")
    again = opened(store, copy.key, browser=copy.browser)
    again.delete_all()
    assert again.originals == {key} and not again.state.notices and store.label(key)
    again.delete_originals()
    assert not list(store.folder.iterdir())


def test_an_original_that_a_colleague_has_open_is_not_deleted(store):
    theirs = with_town(opened(store, browser="theirs", connected=True))
    mine = opened(store, theirs.key)
    mine.delete_all()
    mine.delete_originals()
    assert store.label(theirs.key) and "stays" in mine.state.notices[0]


def test_a_key_is_never_a_path_and_the_files_are_private(store):
    key = with_town(opened(store)).key
    (place,) = store.folder.iterdir()
    assert key not in str(place)
    for wrong in (place.name, f"../work/{place.name}", str(place), "\0", "\ud800", key[:-1]):
        other = opened(store, wrong)
        assert other.key is None and "Nothing readable is saved" in other.not_restored
    if os.name == "posix":
        assert not any(p.stat().st_mode & 0o077 for p in (store.folder, place, *place.iterdir()))


def test_any_damaged_file_is_reported_and_left_alone(store):
    key = with_town(opened(store)).key
    for path in files(store):
        whole = path.read_bytes()
        path.write_bytes(whole[: len(whole) // 2])
        other = opened(store, key)
        assert other.not_restored == "Its files are damaged." and other.key is None
        path.write_bytes(whole)
    assert opened(store, key).not_restored is None


def test_a_full_disk_is_reported_keeps_the_last_work_and_is_tried_again(store, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    each = with_town(opened(store))
    before = files(store)
    each.state.amend(replace(each.state.scenario, baseline=each.state.scenario.baseline[::-1]))
    set_moves(each, 1)
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        assert "No space left" in saved(each).not_saved
    assert files(store) == before
    assert "an earlier state" in opened(store, each.key, browser="theirs").not_restored
    assert saved(each).not_saved is None
    assert opened(store, each.key).state.scenario.max_moves == 1


def test_the_store_is_bounded_by_age_and_size(store):
    old = with_town(opened(store)).key
    (place,) = store.folder.iterdir()
    size = sum(path.stat().st_size for path in files(store)) / 2**20
    (theirs := store.folder / "the operator's").mkdir()
    for path in (place, theirs):
        os.utime(path, (time.time() - 31 * 24 * 3600,) * 2)
    assert "after 30 days" in opened(store, old).not_restored
    keys = [with_town(opened(replace(store, megabytes=2.5 * size))).key for _ in range(3)]
    assert [store.label(key) is not None for key in keys] == [False, True, True]
    assert "MECGEO_STORE_MB" in with_town(opened(replace(store, megabytes=size / 2))).not_saved
    assert list(store.folder.iterdir()) == [theirs]


def test_the_operators_switches(monkeypatch, tmp_path):
    monkeypatch.setenv("MECGEO_STORE", str(tmp_path))
    monkeypatch.setenv("MECGEO_STORE_DAYS", "2")
    assert Store.configured() == Store(tmp_path, days=2)
    monkeypatch.setenv("MECGEO_STORE_MB", "2 GB")
    with pytest.raises(MecgeoError, match="MECGEO_STORE_MB must be a number"):
        Store.configured()
    monkeypatch.setenv("MECGEO_STORE", "off")
    assert Store.configured() is None
    assert with_town(opened(None)).key is None
    assert "does not keep work" in opened(None, "abc").not_restored


def test_every_kind_that_the_state_declares_has_its_own_name():
    assert len(set(snapshot._named_by(snapshot.State))) == len(snapshot._dataclasses())


def test_links_and_the_way_of_routing_are_saved(store):
    first = opened(store)
    options = ReadOptions(latency=True, hop_delay=0.25)
    load(first.state, Files(template("sectors"), {"links": template("links")}, options, True))
    before, key = first.state.network, saved(first).key
    after = opened(store, key).state
    assert after.network is not before and after.files.options == options
    assert after.network.transport.ids == before.transport.ids
    np.testing.assert_array_equal(after.network.distance, before.distance)
