"""One browser tab: its state, the key that it is saved under, and the thread that saves it."""

import logging
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import replace
from functools import partial
from threading import Lock
from typing import Any
from weakref import WeakValueDictionary

from mecgeo.model import MecgeoError
from mecgeo.workspace import snapshot
from mecgeo.workspace.snapshot import Snapshot
from mecgeo.workspace.state import State, first_state
from mecgeo.workspace.store import VERSION, Label, Store, new_token

_LOG = logging.getLogger(__name__)
_HOLDERS: "WeakValueDictionary[str, Tab]" = WeakValueDictionary()
"""The only tab that may write under each key."""
_CLAIMING = Lock()


class Tab:
    """A tab has no key, and nothing on disk, until its planner changes something."""

    def __init__(self, store: Store | None, browser: str, connected: Callable[[], bool]) -> None:
        self.store, self.browser, self.connected = store, browser, connected
        self.state = first_state()
        self.key: str | None = None
        self.not_restored: str | None = None
        self.not_saved: str | None = None
        self._copy_of = ""
        self.originals: set[str] = set()
        """After a deletion: the work that was only copied from, and is still saved."""
        self._name = new_token()
        self._writers = {self._name}
        """This tab, and those whose work it took over."""
        self._latest = Snapshot()
        self._disk = ThreadPoolExecutor(1, "mecgeo-store")
        self._pending: Future[Any] = self._disk.submit(store.tidy if store else bool)
        self._pending.result()

    def earlier_work(self) -> list[Label]:
        """What this browser has saved and no tab is showing, the newest first."""
        labels = self.store.labels(self.browser) if self.store else []
        return [label for label in labels if not _is_open(label.key)]

    def open(self, key: str) -> None:
        """Go on with the work under a key, or with a copy if it is another tab's or browser's."""
        holder = _HOLDERS.get(key, self)
        try:  # On the thread that writes it, so that a save which is under way ends first.
            label, state, taken = holder._disk.submit(self._load, key).result()
        except Exception as error:
            self.not_restored = _reason(error, "Its files are damaged.")
            return
        self.start_afresh()
        self.state, self._latest = state, replace(taken, work=None)
        self._copy_of = label.copy_of if label.browser == self.browser else key
        if holder.not_saved:
            self.not_restored = f"This is an earlier state: saving failed. {holder.not_saved}"
        elif holder.state.wanted and not holder.state.error and holder is not self:
            self.not_restored = "Your last files were still being read. Give them again."
        with _CLAIMING:
            if label.browser == self.browser and not _is_open(key):
                self._writers.add(label.tab)
                self._claim(key)
            else:
                self._claim(new_token())
                state.notices.append("This tab has its own copy of the work, at a new address.")

    def start_afresh(self) -> None:
        """Go back to the first screen. The work stays saved."""
        self._pending.result()
        if self.key and _HOLDERS.get(self.key) is self:
            del _HOLDERS[self.key]
        self.state, self._latest = first_state(), Snapshot()
        self.key = self.not_restored = self.not_saved = None
        self._copy_of, self.originals = "", set()

    def delete_all(self) -> None:
        """Start afresh, and delete all that this browser has saved.

        Work that it opened without the right cookie may be somebody else's, and waits in
        `originals` for `delete_originals`.
        """
        keys, copied = {self.key} if self.key else set(), {self._copy_of}
        self.start_afresh()
        if store := self.store:
            labels = store.labels(self.browser)
            if self._delete(store, keys | {label.key for label in labels}):
                copied |= {label.copy_of for label in labels}
                self.originals = {key for key in copied if key and store.label(key)}
                if not self.originals:
                    self.state.notices.append("Your data is deleted from the server.")

    def delete_originals(self) -> None:
        """Delete the `originals` too, but for those that a tab is showing."""
        shown = set(filter(_is_open, self.originals))
        if self.store and self._delete(self.store, self.originals - shown):
            self.state.notices.append(
                "The original is open in another tab, and stays. Delete it from there."
                if shown
                else "The original is deleted from the server too."
            )
        self.originals = set()

    def _delete(self, store: Store, keys: set[str]) -> bool:
        try:
            for key in keys:
                _HOLDERS.get(key, self)._disk.submit(store.delete, key).result()
        except OSError as error:
            self.state.notices.append(f"Your data could not all be deleted. {_reason(error, '')}")
            return False
        return True

    def save(self) -> None:
        """Start saving whatever has changed, and return at once."""
        try:
            if self.store and (self.key or _is_touched(self.state)):
                self._save(self.store)
        except TypeError as error:
            self.not_saved = _reason(error, "The server's log says why.")

    def has_saved(self, patience: float) -> bool:
        """Whether saving has ended, well or not, after waiting up to so many seconds."""
        return bool(wait([self._pending], patience).done)

    def _save(self, store: Store) -> None:
        label = store.label(self.key) if self.key else None
        # A label from another tab means a second server, which shares the folder.
        if _HOLDERS.get(self.key or "") is not self or (label and label.tab not in self._writers):
            if self.key and not self.connected():
                return
            label = None
            self._claim(new_token())
        taken = snapshot.take(self.state, self._latest)
        missing = self._pending.done() and (self.not_saved or (not label and self.connected()))
        if taken.work != self._latest.work or missing:
            self._latest, title = taken, self.state.network.name
            label = Label(
                str(self.key), self.browser, self._name, title, time.time(), VERSION, self._copy_of
            )
            self._pending = self._disk.submit(self._write, store, label, taken)

    def _claim(self, key: str) -> None:
        self.key, _HOLDERS[key] = key, self

    def _write(self, store: Store, label: Label, taken: Snapshot) -> None:
        if taken is not self._latest or _HOLDERS.get(label.key) is not self:
            return
        parts = {name: partial(snapshot.write_part, part) for name, part in taken.parts.items()}
        try:
            store.write(label, taken.work, parts)
        except Exception as error:
            self.not_saved = _reason(error, "The server's log says why.")
        else:
            self.not_saved = None

    def _load(self, key: str) -> tuple[Label, State, Snapshot]:
        if self.store is None:
            raise MecgeoError("This server does not keep work.")
        if (label := self.store.label(key)) is None:
            raise MecgeoError(
                "Nothing readable is saved under this address. Work is deleted on request, when "
                f"the server runs out of room, and after {self.store.days:g} days without use."
            )
        if label.version > VERSION:
            raise MecgeoError("It was saved by a newer mecgeo. Upgrade to open it.")
        return label, *snapshot.rebuild(
            self.store.read(key), label.version, partial(self.store.part, key)
        )


def _is_open(key: str) -> bool:
    return (holder := _HOLDERS.get(key)) is not None and holder.connected()


def _is_touched(state: State) -> bool:
    """Whether it holds more than the first screen's work, and what was looked at."""
    return len(state.steps) > 1 or state.wanted is not None or state.study.table is not None


def _reason(error: Exception, otherwise: str) -> str:
    if isinstance(error, MecgeoError):
        return str(error)
    _LOG.warning("Saved work: %r", error)
    if isinstance(error, OSError) and not isinstance(error, FileNotFoundError):
        return f"The server's disk says: {error.strerror}."
    return otherwise
