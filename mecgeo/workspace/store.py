"""Saved work on disk: a private folder for each key, bounded by age and size.

A folder holds an index and the parts that it names. A part is written once and never changed,
and the index is replaced in one step, so a crash at any moment leaves the last work whole.
"""

import hashlib
import json
import math
import os
import re
import secrets
import shutil
import time
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import IO, Any

from platformdirs import user_data_path

from mecgeo.atomic import replacing
from mecgeo.model import MecgeoError
from mecgeo.scenario.codec import Get, Put

VERSION = 2
_INDEX = "work.jsonl"
"""Two lines: the `Label`, which is read often, and then the work itself."""
_FOLDER = re.compile(r"[0-9a-f]{64}")
_TOKEN = re.compile(r"[0-9a-f]{32}")
_DAY, _MB = 24 * 3600, 2**20
_PRIVATE = 0o600


def new_token() -> str:
    """128 random bits: a key, or a name for a browser, a tab or a part."""
    return secrets.token_hex(16)


def is_token(text: object) -> bool:
    """Whether `new_token` could have made this."""
    return isinstance(text, str) and bool(_TOKEN.fullmatch(text))


@dataclass(frozen=True)
class Label:
    """Whose work a folder holds."""

    key: str
    browser: str
    tab: str
    title: str
    saved: float
    """Seconds since 1970."""
    version: int = VERSION
    copy_of: str = ""
    """The key that this browser opened to get it, if that work was not known as its own."""


@dataclass(frozen=True)
class Store:
    """Disk errors are raised as they come. Only one thread at a time may use any one key."""

    folder: Path
    days: float = 30
    megabytes: float = 2000

    @staticmethod
    def configured() -> "Store | None":
        """The store that the environment asks for, or None where it is switched off."""
        given = os.environ.get("MECGEO_STORE", "").strip()
        if given.lower() in ("off", "0", "false", "no", "none"):
            return None
        usual = user_data_path("mecgeo", appauthor=False) / "work"
        return Store(
            Path(given).expanduser() if given else usual,
            _positive("MECGEO_STORE_DAYS", Store.days),
            _positive("MECGEO_STORE_MB", Store.megabytes),
        )

    def label(self, key: str) -> Label | None:
        """What is saved under a key, if anything readable is."""
        return _label_in(self._place(key))

    def labels(self, browser: str) -> list[Label]:
        """All that one browser has saved, the newest first."""
        found = [label for label in map(_label_in, self._places()) if label]
        own = [label for label in found if secrets.compare_digest(label.browser, browser)]
        return sorted(own, key=lambda label: -label.saved)

    def read(self, key: str) -> Any:
        """The work that `write` was given."""
        return json.loads((self._place(key) / _INDEX).read_bytes().split(b"\n")[1])

    @contextmanager
    def part(self, key: str, name: str) -> Iterator[Get]:
        """Open a part, whose members are checked against their checksums as they are read."""
        with zipfile.ZipFile(self._place(key) / f"{name}.zip") as archive:
            yield lambda member: (archive.open(member), archive.getinfo(member).file_size)

    def write(self, label: Label, work: Any, parts: Mapping[str, Callable[[Put], None]]) -> None:
        """Replace a key's work, writing only the parts that are not there yet."""
        place = self._place(label.key)
        self.folder.mkdir(0o700, parents=True, exist_ok=True)
        place.mkdir(0o700, exist_ok=True)
        fills = {place / f"{name}.zip": fill for name, fill in parts.items()}
        missing = [path for path in fills if not path.exists()]
        before = sum(path.stat().st_size for path in fills if path not in missing)
        size = before
        try:
            for path in missing:
                size += self._write_part(path, fills[path], size)
            with replacing(place / _INDEX, _PRIVATE) as file:
                file.write(f"{json.dumps(asdict(label))}\n{json.dumps(work)}\n".encode())
        except BaseException:
            for path in missing:
                path.unlink(missing_ok=True)
            with suppress(OSError):
                place.rmdir()
            raise
        for path in {*place.iterdir()} - {*fills, place / _INDEX}:
            path.unlink(missing_ok=True)
        if not before or size - before > self.megabytes * _MB / 1000:
            self.tidy(sparing=label.key)

    def delete(self, key: str) -> None:
        with suppress(FileNotFoundError):
            shutil.rmtree(self._place(key))

    def tidy(self, sparing: str = "") -> None:
        """Delete work that is too old, and then the least recently used until the rest fits."""
        spared, found = self._place(sparing), []
        for place in self._places():
            with suppress(OSError):
                size = sum(path.stat().st_size for path in place.iterdir())
                found.append((math.inf if place == spared else place.stat().st_mtime, size, place))
        excess = sum(size for _, size, _ in found) - self.megabytes * _MB
        for used, size, place in sorted(found):
            if place != spared and (excess > 0 or used < time.time() - self.days * _DAY):
                shutil.rmtree(place, ignore_errors=True)
                excess -= size

    def _place(self, key: str) -> Path:
        """A key comes from the page's address, so only its hash is ever part of a path."""
        return self.folder / hashlib.sha256(key.encode(errors="replace")).hexdigest()

    def _places(self) -> list[Path]:
        """Nothing else is ours to touch, in a folder that an operator chose."""
        try:
            return [path for path in self.folder.iterdir() if _FOLDER.fullmatch(path.name)]
        except OSError:
            return []

    def _write_part(self, path: Path, fill: Callable[[Put], None], taken: int) -> int:
        with replacing(path, _PRIVATE) as file, zipfile.ZipFile(file, "w") as archive:

            def put(name: str, size: int) -> IO[bytes]:
                if taken + file.tell() + size > self.megabytes * _MB:
                    raise MecgeoError(
                        f"It is larger than the {self.megabytes:,g} MB that this server keeps "
                        "(MECGEO_STORE_MB)."
                    )
                return archive.open(name, "w", force_zip64=size > 2**30)

            fill(put)
        return path.stat().st_size


def _label_in(place: Path) -> Label | None:
    with suppress(OSError, TypeError, ValueError), (place / _INDEX).open("rb") as file:
        return Label(**json.loads(file.readline()))
    return None


def _positive(variable: str, usual: float) -> float:
    given = os.environ.get(variable, "").strip()
    with suppress(ValueError):
        if (value := float(given or usual)) > 0:
            return value
    raise MecgeoError(f"{variable} must be a number above 0, not {given!r}.")
