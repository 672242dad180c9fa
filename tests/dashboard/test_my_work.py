"""Saved work as the pages meet it."""

import gc
import weakref
from unittest.mock import Mock

from streamlit.runtime import Runtime
from streamlit.runtime.memory_session_storage import MemorySessionStorage
from streamlit.runtime.memory_uploaded_file_manager import MemoryUploadedFileManager
from streamlit.runtime.websocket_session_manager import WebsocketSessionManager

from mecgeo.dashboard import upkeep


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
    assert dashboard.state.error.__traceback__ is None
    refused = weakref.ref(dashboard.state.wanted.cells)
    dashboard.upload("upload-cells", "b.csv", b"e,f\ng,h\n")
    gc.collect()
    assert refused() is None


def test_closed_tabs_are_let_go_without_waiting_for_the_next():
    """With Streamlit's own storage, whose inner names this depends on."""
    storage, session = MemorySessionStorage(ttl_seconds=0), Mock()
    storage.save(session)
    held, loop = weakref.ref(session), Mock(call_soon_threadsafe=lambda work: work())
    server = Mock(_session_mgr=WebsocketSessionManager(storage, Mock(), Mock(), None))
    server._get_async_objs.return_value.eventloop = loop
    del session
    gc.collect()
    assert held() is not None and hasattr(Runtime, "_get_async_objs")
    upkeep.expire_sessions(server)
    gc.collect()
    assert held() is None
    upkeep.expire_sessions(object())


def test_an_upload_works_without_streamlits_inner_method(new_dashboard, monkeypatch):
    monkeypatch.setattr(MemoryUploadedFileManager, "remove_file", None)
    assert len(new_dashboard().go("Data").upload("upload-cells", "sites").state.network.cells) == 80
