"""Writing a file so that a failure leaves the earlier one whole."""

import os
import secrets
import shutil
import signal
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from mecgeo.model import MecgeoError

_WAITS = (0.02, 0.05, 0.1, 0.3, 0.5) if os.name == "nt" else ()
"""Seconds between tries. Windows cannot replace a file while a reader has it open."""
_ENDINGS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


def write_bytes(path: str | os.PathLike[str], data: bytes | Iterable[bytes]) -> None:
    """Write a whole file, as `writing` does."""
    with writing(path) as file:
        file.writelines([data] if isinstance(data, bytes) else data)


@contextmanager
def writing(path: str | os.PathLike[str]) -> Iterator[IO[bytes]]:
    """Write beside the target, then rename. A link is followed and permissions are kept."""
    target = _target(path)
    try:
        with replacing(target) as file:
            if target.exists():
                shutil.copymode(target, file.name)
            yield file
    except OSError as error:
        raise _unwritable(path, error) from None


@contextmanager
def replacing(target: Path, mode: int = 0o666) -> Iterator[IO[bytes]]:
    """A new file that takes the target's name once it is whole. Disk errors pass as they are."""
    with _draft_beside(target) as draft:
        with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        _rename(draft, target)


def _rename(draft: Path, target: Path) -> None:
    for seconds in _WAITS:
        with suppress(PermissionError):
            draft.replace(target)
            return
        time.sleep(seconds)
    draft.replace(target)


def check_writable(path: str | os.PathLike[str]) -> None:
    """Raise now, before any long work, what `write_bytes` would raise for this place."""
    try:
        with _draft_beside(_target(path)) as draft:
            draft.touch(exist_ok=False)
    except OSError as error:
        raise _unwritable(path, error) from None


def _target(path: str | os.PathLike[str]) -> Path:
    try:
        target = Path(os.path.realpath(Path(path).expanduser()))
        if not target.parent.is_dir():
            reason = f"the folder {Path(path).parent} does not exist. Make it first"
        elif target.exists() and not target.is_file():
            kind = "a folder" if target.is_dir() else "not an ordinary file"
            reason = f"it is {kind}. Give the name of a file"
        elif target.exists() and not os.access(target, os.W_OK):
            reason = "the file is read-only. Choose another name"
        else:
            return target
    except (OSError, ValueError, RuntimeError) as error:
        raise _unwritable(path, error) from None
    raise MecgeoError(f"Cannot write {os.fspath(path)}: {reason}.")


@contextmanager
def _draft_beside(target: Path) -> Iterator[Path]:
    """A free name whose file is removed afterwards, even if a signal ends the process first."""
    draft = target.with_name(f".mecgeo-{secrets.token_hex(8)}.part")

    def end(number: int, frame: object) -> None:
        with suppress(OSError):
            draft.unlink()
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)

    # Only the main thread can set a handler, and a program's own is left as it is.
    in_main = threading.current_thread() is threading.main_thread()
    fatal = [each for each in _ENDINGS if in_main and signal.getsignal(each) == signal.SIG_DFL]
    try:
        for each in fatal:
            signal.signal(each, end)
        yield draft
    finally:
        try:
            draft.unlink(missing_ok=True)
        finally:
            for each in fatal:
                signal.signal(each, signal.SIG_DFL)


def _unwritable(path: str | os.PathLike[str], error: Exception) -> MecgeoError:
    reason = getattr(error, "strerror", None) or error
    return MecgeoError(
        f"Cannot write {os.fspath(path)}: {reason}. Choose another place, or close any program "
        "that has the file open."
    )
