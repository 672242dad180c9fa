"""Writing a file so that a failure leaves the earlier one whole."""

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from mecgeo.model import MecgeoError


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
    draft = _draft_beside(target)
    try:
        with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def check_writable(path: str | os.PathLike[str]) -> None:
    """Raise now, before any long work, what `write_bytes` would raise for this place."""
    draft = _draft_beside(_target(path))
    try:
        draft.touch(exist_ok=False)
        draft.unlink()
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


def _draft_beside(target: Path) -> Path:
    return target.with_name(f".mecgeo-{secrets.token_hex(8)}.part")


def _unwritable(path: str | os.PathLike[str], error: Exception) -> MecgeoError:
    reason = getattr(error, "strerror", None) or error
    return MecgeoError(
        f"Cannot write {os.fspath(path)}: {reason}. Choose another place, or close any program "
        "that has the file open."
    )
