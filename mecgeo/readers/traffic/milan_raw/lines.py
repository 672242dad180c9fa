"""From the bytes of a raw file to the numbers on its lines, a piece at a time."""

import lzma
import re
import zipfile
import zlib
from collections.abc import Generator
from contextlib import ExitStack, suppress
from itertools import compress
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
import pyarrow as pa
from pyarrow import compute, csv

from mecgeo.model import Floats, MecgeoError
from mecgeo.network.examples import milan
from mecgeo.readers.formats import archives
from mecgeo.readers.formats.delimited import find_delimiter
from mecgeo.readers.formats.kinds import ACTIVITIES, ACTIVITY, CALLS
from mecgeo.readers.traffic.milan_raw.selection import FIRST_MS, LAST_MS
from mecgeo.readers.values import names

PIECE_BYTES = 2**22
_LIMITS = {"time": (FIRST_MS, LAST_MS), "amount": (0, 1e12)}
_LONGEST_LINE = 2**16
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_TIME, _SQUARE = "1[0-9]{12}", "(?:[1-9][0-9]{0,3}|10000)"


class Columns(NamedTuple):
    """What each field of a line holds: "time", "origin", "destination", "amount" or nothing."""

    kind: str
    delimiter: str
    roles: tuple[str, ...]
    has_header: bool = False

    def usual_line(self) -> str:
        """Return a pattern for a line whose numbers are written as Telecom Italia's are."""
        amount = _NUMBER if self.kind == CALLS else f"(?:{_NUMBER})?"
        known = {"time": _TIME, "origin": _SQUARE, "destination": _SQUARE, "amount": amount}
        fields = [known.get(role, f"[^{self.delimiter}\\n]*") for role in self.roles]
        return f"[{self.delimiter}]".join(fields)


class Records(NamedTuple):
    """The sound lines of a piece. In an activity file, the destination is the origin."""

    times: Floats
    origins: Floats
    destinations: Floats
    amounts: Floats
    lines: int
    """All the lines, blank ones too."""
    corrupt: list[int]
    """Line numbers within the piece, from 1."""


def pieces(path: Path, name: str) -> Generator[tuple[bytes, float], None, None]:
    """Yield runs of whole lines that end in "\\n", each with the share of the file read so far."""
    try:
        with ExitStack() as stack:
            file = stack.enter_context(path.open("rb"))
            stream, size = _unpacked(file, name, stack), max(1, path.stat().st_size)
            rest = b""
            while more := stream.read(PIECE_BYTES):
                text = b"".join([rest, more, stream.readline(_LONGEST_LINE)])
                # Mostly that ends a line. A "\r" at the very end may be half of a "\r\n".
                end = text.rfind(b"\n") + 1 or text.rfind(b"\r", 0, -1) + 1
                rest = text[end:] if len(text) - end <= _LONGEST_LINE else b"too long" + text[-1:]
                if end:
                    yield _with_newlines(text[:end]), min(1, file.tell() / size)
            if rest:
                yield _with_newlines(rest + b"\n"), 1.0
    except (
        OSError,
        EOFError,
        RuntimeError,
        zipfile.BadZipFile,
        zlib.error,
        lzma.LZMAError,
    ) as error:
        reason = getattr(error, "strerror", None) or error
        raise MecgeoError(f"Cannot read {path}: {reason}. Check the file.") from None


def find_columns(name: str, start: bytes) -> Columns:
    """Recognise the original layouts, and copies that were saved again under a header."""
    text = start[:_LONGEST_LINE].decode("utf-8-sig", errors="replace")
    delimiter = find_delimiter(re.sub(r'[\x00"]', "", text))
    lines = [line for line in text.split("\n")[:200] if line.strip()]
    for columns in (
        Columns(CALLS, delimiter, ("time", "origin", "destination", "amount")),
        Columns(ACTIVITY, delimiter, ("origin", "time", "", *["amount"] * len(ACTIVITIES))),
        _under_header(lines[0] if lines else "", delimiter),
    ):
        if columns and any(re.fullmatch(columns.usual_line(), line) for line in lines):
            first_is_text = not re.search("[0-9]{3}", lines[0]) and delimiter in lines[0]
            return columns._replace(has_header=first_is_text)
    raise MecgeoError(
        f"{name} is not one of Telecom Italia's files. MI-to-MI lines hold a time in epoch "
        "milliseconds, two squares and a strength; activity lines hold a square, a time, a "
        "country and five activities."
    )


def records(piece: bytes, columns: Columns) -> Records:
    """Read a piece. A line is corrupt if a number is missing, unreadable or out of range."""
    try:
        numbers = _parsed(piece, columns)
    except pa.ArrowInvalid:
        numbers = _parsed_by_line(piece.split(b"\n")[:-1], columns)
    roles = list(filter(None, columns.roles))
    sound = np.ones(len(numbers[0]), bool)
    for role, values in zip(roles, numbers, strict=True):
        least, most = _LIMITS.get(role, (1, milan.SIDE**2))
        sound &= (values >= least) & (values <= most)
        if role not in _LIMITS:
            sound &= values == np.floor(values)
    corrupt = []
    if not sound.all():
        lines, numbers = piece.split(b"\n"), [values[sound] for values in numbers]
        corrupt = [at + 1 for at in np.flatnonzero(~sound).tolist() if lines[at].strip(b" \t")]
    field = dict(zip(roles, numbers, strict=True))
    first, *others = compress(numbers, [role == "amount" for role in roles])
    squares = field["origin"], field.get("destination", field["origin"])
    return Records(field["time"], *squares, sum(others, first), len(sound), corrupt)


def _parsed(piece: bytes, columns: Columns) -> list[Floats]:
    """Return the columns that have a role, with a row for every line, blank ones too."""
    fields = [str(at) for at in range(len(columns.roles))]
    used = dict.fromkeys(compress(fields, columns.roles), pa.float64())
    table = csv.read_csv(
        pa.BufferReader(piece),
        csv.ReadOptions(column_names=fields, use_threads=False, block_size=len(piece) + 1),
        csv.ParseOptions(delimiter=columns.delimiter, quote_char=False, ignore_empty_lines=False),
        csv.ConvertOptions(column_types=used, include_columns=list(used), null_values=[""]),
    )
    return [
        (each.fill_null(_empty(columns)) if each.null_count else each).to_numpy() for each in table
    ]


def _parsed_by_line(lines: list[bytes], columns: Columns) -> list[Floats]:
    """Do as `_parsed` where pyarrow refuses a line. The fields of an unreadable line are NaN."""
    matches = compute.match_substring_regex(
        pa.array(lines, pa.binary()), f"^{columns.usual_line()}$"
    )
    usual = matches.to_numpy(zero_copy_only=False)
    numbers = np.full((sum(map(bool, columns.roles)), len(lines)), np.nan)
    if usual.any():
        numbers[:, usual] = _parsed(b"\n".join(compress(lines, usual.tolist())), columns)
    for at in np.flatnonzero(~usual):
        fields = lines[at].split(columns.delimiter.encode())
        if len(fields) >= len(columns.roles) and not any(fields[len(columns.roles) :]):
            with suppress(ValueError):
                used = compress(fields, columns.roles)
                numbers[:, at] = [float(each or _empty(columns)) for each in used]
    return list(numbers)


def _empty(columns: Columns) -> float:
    """Activity files leave their zeros out. A call has no empty field."""
    return np.nan if columns.kind == CALLS else 0.0


def _with_newlines(text: bytes) -> bytes:
    return text.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in text else text


def _under_header(line: str, delimiter: str) -> Columns | None:
    header = line.split(delimiter)
    is_activity = len(names.named(header, ACTIVITIES)) > 1
    usual = {
        "time": names.TIME,
        "origin": names.ID if is_activity else names.ORIGIN,
        "destination": () if is_activity else names.DESTINATION,
        "amount": ACTIVITIES if is_activity else names.AMOUNT,
    }
    found = {role: names.resembling(header, words) for role, words in usual.items() if words}
    if any(len(each) != 1 for role, each in found.items() if role != "amount" or not is_activity):
        return None
    role_of = {column: role for role, columns in found.items() for column in columns}
    if set(role_of.values()) != set(found):
        return None
    roles = tuple(role_of.get(column, "") for column in header)
    return Columns(ACTIVITY if is_activity else CALLS, delimiter, roles)


def _unpacked(file: Any, name: str, stack: ExitStack) -> IO[bytes]:
    start = file.peek(16)
    if opener := archives.stream_opener(start):
        return stack.enter_context(opener(file))
    if not archives.is_zip(start):
        return file
    archive = stack.enter_context(zipfile.ZipFile(file))
    found = [e for e in archive.infolist() if e.file_size and "__MACOSX" not in e.filename]
    if len(found) != 1:
        raise MecgeoError(f"{name} holds {len(found)} files. Unpack it and give the files.")
    return stack.enter_context(archive.open(found[0]))
