"""A tab's work on disk. A new `Tab` with the same key is what a reload or a restart makes."""

import errno
import gc
import os
import time
import weakref
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from streamlit.runtime.memory_uploaded_file_manager import MemoryUploadedFileManager

from mecgeo.analysis.planning import score
from mecgeo.dashboard import loading, snapshot, tab
from mecgeo.dashboard.inputs import Inputs
from mecgeo.dashboard.state import Imported
from mecgeo.dashboard.store import Store
from mecgeo.dashboard.tab import Tab
from mecgeo.model import MecgeoError
from mecgeo.readers import ReadOptions, Upload
from mecgeo.readers.examples import TEMPLATES
from mecgeo.scenario.file import scenario_bytes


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
    state, options = each.state, ReadOptions(encoding="utf-8")
    inputs = Inputs(template("sites"), {"demand": template("demand")}, options)
    loading._take(state, inputs, inputs.read(lambda *_: None))
    state.change(servers=3, epsilon=np.inf, forbidden_sites=state.network.sites.ids[9:11])
    cells = np.arange(len(state.network.cells))
    first, second = (score(state.network, state.settings, cells // n % 3) for n in (1, 2))
    state.show(state.settings, first)
    state.keep("<b>Łódź</b>", state.settings, first)
    state.adopt(state.settings, second, "Edited")
    state.baseline, state.max_moves = first.assignment, 7
    state.imported = Imported(template("assignment"), {"cell_column": "cell"})
    state.study.table, state.map.heat = pd.DataFrame({"cost": [0.5, np.nan]}), True
    return saved(each)


def files(store):
    return {path: path.stat().st_mtime_ns for path in store.folder.glob("*/*")}


def test_all_the_work_comes_back(store):
    first = with_town(opened(store))
    second = opened(store, first.key)
    before, after = first.state, second.state
    assert (second.key, second.not_restored, first.not_saved) == (first.key, None, None)
    assert scenario_bytes(after.scenario(after.shown)) == scenario_bytes(
        before.scenario(before.shown)
    )
    assert (after.settings, after.shown.origin) == (before.settings, "Edited")
    assert (after.shown.colours, after.map) == (before.shown.colours, replace(before.map, clicks=0))
    assert after.files.wanted is after.files.read
    assert vars(after.files.read) == vars(before.files.read)
    assert [each.chosen for each in after.files.previews] == [
        each.chosen for each in before.files.previews
    ]
    assert after.imported == before.imported
    pd.testing.assert_frame_equal(after.study.table, before.study.table)
    after.undo()
    assert after.shown.plan.assignment.tolist() == before.baseline.tolist()


def test_looking_saves_nothing_and_a_slider_rewrites_only_the_index(store):
    each = opened(store)
    each.state.map.heat = True
    assert saved(each).key is None and not store.folder.exists()
    each.state.change(servers=7)
    assert [path.name for path in files(saved(each).store)] == ["work.jsonl"]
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
    assert second.key != first.key and second.state.max_moves == 7
    second.state.max_moves = 1
    assert opened(store, saved(second).key).state.max_moves == 1
    assert opened(store, first.key).state.max_moves == 7


@pytest.mark.parametrize("second_server", [False, True])
def test_a_tab_that_comes_back_after_another_took_over_overwrites_nothing(
    store, monkeypatch, second_server
):
    first = with_town(opened(store))
    with monkeypatch.context() as patch:
        if second_server:
            patch.setattr(tab, "_HOLDERS", {})
        second = opened(store, first.key)
    first.connected, first.state.max_moves = lambda: True, 1
    assert saved(first).key != second.key
    assert [opened(store, each.key).state.max_moves for each in (first, second)] == [1, 7]


def test_a_browser_lists_and_deletes_only_its_own(store):
    mine, theirs = with_town(opened(store)), with_town(opened(store, browser="theirs"))
    showing = with_town(opened(store, connected=True))
    assert [label.key for label in opened(store).earlier_work()] == [mine.key]
    key = showing.key
    showing.start_afresh()
    assert [label.key for label in showing.earlier_work()] == [key, mine.key]
    showing.delete_all()
    assert saved(showing).key is None and len(list(store.folder.iterdir())) == 1
    assert opened(store, theirs.key).state.max_moves == 7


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
    each.state.baseline, each.state.max_moves = each.state.baseline[::-1], 1
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        assert "No space left" in saved(each).not_saved
    assert files(store) == before
    assert "an earlier state" in opened(store, each.key, browser="theirs").not_restored
    assert saved(each).not_saved is None
    assert opened(store, each.key).state.max_moves == 1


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


def test_the_page_carries_the_key_and_opens_it(town, new_dashboard):
    assert town.app.session_state["tab"].not_saved is None
    key, again = town.app.session_state["tab"].key, new_dashboard()
    assert town.go("Rules").app.query_params["work"] in (key, [key])
    again.app.query_params["work"] = key
    assert again.run().plan.assignment.tolist() == town.plan.assignment.tolist()
    town.click("Delete for good")
    assert "work" not in town.app.query_params and len(town.state.network.cells) == 625
    lost = new_dashboard()
    lost.app.query_params["work"] = key
    assert "could not be restored" in lost.run().words("warning")


def test_a_refused_upload_is_freed_by_the_next(new_dashboard, monkeypatch):
    managers, add = [], MemoryUploadedFileManager.add_file
    monkeypatch.setattr(
        MemoryUploadedFileManager,
        "add_file",
        lambda self, *more, **named: managers.append(self) or add(self, *more, **named),
    )
    dashboard = new_dashboard().go("Data").upload("upload-cells", "a.csv", b"a,b\nc,d\n")
    assert not any(managers[-1].file_storage.values())
    assert dashboard.state.files.error.__traceback__ is None
    refused = weakref.ref(dashboard.state.files.wanted.cells)
    dashboard.upload("upload-cells", "b.csv", b"e,f\ng,h\n")
    gc.collect()
    assert refused() is None


def test_links_and_the_way_of_routing_are_saved(store):
    first = opened(store)
    options = ReadOptions(latency=True, hop_delay=0.25)
    inputs = Inputs(template("sectors"), {"links": template("links")}, options)
    loading._take(first.state, inputs, inputs.read(lambda *_: None))
    before, key = first.state.network, saved(first).key
    after = opened(store, key).state
    assert after.network is not before and after.files.read.options == options
    assert after.network.transport.ids == before.transport.ids
    np.testing.assert_array_equal(after.network.distance, before.distance)
