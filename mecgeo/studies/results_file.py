"""A study's table on disk. It grows by a row a run, and is all that resuming needs."""

import csv
import io
import math
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

from mecgeo.atomic import check_writable, write_bytes
from mecgeo.model import MecgeoError
from mecgeo.studies.combinations import AXES
from mecgeo.studies.fingerprint import Fingerprint

Row: TypeAlias = dict[str, Any]
Key: TypeAlias = tuple[Any, ...]

FIGURES = (
    "cost",
    "spread",
    "mean_distance",
    "cross_server",
    "overload",
    "cost_floor",
    "worst_cost",
    "load_ratio",
)
LATER_FIGURES = ("peak_utilisation", "max_distance", "server_bound")
"""A table that the first release began lacks these, and gains them only to hold a bound."""
_FIRST_COLUMNS = (*AXES, *FIGURES, "seconds", "error", "demand", "inputs")
_SECOND_COLUMNS = (*_FIRST_COLUMNS, *LATER_FIGURES, "cost_of")
UNITS = ("distance_unit", "workload_unit")
"""A table that was begun without these goes on without them."""
COLUMNS = (*_SECOND_COLUMNS, *UNITS)
LEVELS = ("coverage", "distance_reached")
"""Only a study with a service level has these, after all others."""

TEXT_COLUMNS = ("method", "error", "demand", "inputs", "cost_of", *UNITS)
REMEDY = "Write to another file, or replace this one with --restart (restart=True in Python)."


class OtherInputsError(MecgeoError):
    """A table holds runs with another fingerprint."""

    def __init__(self, name: str, row: Row) -> None:
        super().__init__(
            f"{name} cannot be resumed, because the inputs have changed: it was made "
            f"from other cells, demand, candidates, rules or solver settings. {REMEDY}"
        )
        self.inputs, self.is_first_release = row["inputs"], "cost_of" not in row


def is_study(header: Iterable[object]) -> bool:
    """Whether these are the columns of a study's table, of this release or an earlier one."""
    return tuple(header) in ((*COLUMNS, *LEVELS), COLUMNS, _SECOND_COLUMNS, _FIRST_COLUMNS)


def key_of(row: Row) -> Key:
    """A run's five values, to the digits that a spreadsheet keeps.

    A run for the fewest servers has the number that it found and a bound, or 0 without a plan.
    """
    values = {axis: row[axis] for axis in AXES}
    if row["servers"] == 0 or row.get("server_bound", 0) > 0:
        values["servers"] = "fewest"
    return tuple(f"{each:.14g}" if isinstance(each, float) else each for each in values.values())


class ResultsFile:
    """The finished runs, by their five values. Without a path they are kept in memory only."""

    def __init__(
        self, path: str | os.PathLike[str] | None, fingerprint: Fingerprint, *, restart: bool
    ) -> None:
        self._fingerprint, self._columns = fingerprint, list(COLUMNS)
        self._path = None if path is None else Path(path).expanduser()
        self._name = str(path)
        self._started = False
        self.rows: dict[Key, Row] = {}
        if self._path is not None:
            check_writable(self._path)
            with self._explaining():
                if self._path.exists() and not restart:
                    self.resume(self._read(self._path), self._name)

    @property
    def inputs(self) -> str:
        """The fingerprint for new rows: that of the earlier ones, if there are any."""
        return next((row["inputs"] for row in self.rows.values()), self._fingerprint.text)

    def resume(self, rows: list[Row], name: str) -> None:
        """Take the earlier runs of the file `name`, unless they were made from other inputs."""
        if other := next((r for r in rows if not self._fingerprint.matches(r["inputs"])), None):
            raise OtherInputsError(name, other)
        blank = dict.fromkeys(LATER_FIGURES, math.nan) | dict.fromkeys(UNITS, "")
        blank |= {"cost_of": "backhaul"}
        self.rows = {key_of(row): blank | row for row in rows} | self.rows

    def add(self, row: Row) -> None:
        """Keep a row. It is on the disk when this returns."""
        self.rows[key_of(row)] = row
        if row["server_bound"] > 0 and "server_bound" not in self._columns:
            self._columns, self._started = list(COLUMNS), False
        if LEVELS[0] in row and LEVELS[0] not in self._columns:
            self._columns, self._started = [*COLUMNS, *LEVELS], False
        if self._path is not None and self._started:
            with self._explaining(), self._path.open("ab") as file:
                file.write(_lines([row], self._columns))
                file.flush()
                os.fsync(file.fileno())
        else:
            self.put_in_order([])

    def put_in_order(self, keys: list[Key]) -> None:
        """Replace the file in one step: these runs first, and then any others that it holds."""
        if self._path is not None:
            rows = ({key: self.rows[key] for key in keys} | self.rows).values()
            header = {name: name for name in self._columns}
            write_bytes(self._path, _lines([header, *rows], self._columns))
            self._started = True

    def _read(self, path: Path) -> list[Row]:
        """A last line without its end was cut short by a crash, and that run is repeated."""
        text = path.read_text(encoding="utf-8-sig", errors="replace")
        if not text.strip():
            return []
        header, *lines = text.split("\n")
        if not is_study(columns := header.split(",")):
            raise MecgeoError(f"{self._name} exists, and is not a study's table. {REMEDY}")
        self._columns, rows = columns, []
        for number, line in enumerate(lines[:-1], start=2):
            try:
                rows += [_parsed(line, columns)] if line else []
            except (ValueError, csv.Error):
                raise MecgeoError(f"Line {number} of {self._name} is damaged. {REMEDY}") from None
        return rows

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise MecgeoError(f"{self._name} cannot be used: {error.strerror or error}.") from None


def _parsed(line: str, columns: list[str]) -> Row:
    row: Row = dict(zip(columns, next(csv.reader([line])), strict=True))
    for name in row.keys() - set(TEXT_COLUMNS):
        row[name] = int(row[name]) if name in ("servers", "seed") else float(row[name] or "nan")
    return row


def _lines(rows: Iterable[Row], columns: list[str]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        ["" if row[name] != row[name] else row[name] for name in columns] for row in rows
    )
    return text.getvalue().encode()
