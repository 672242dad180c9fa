"""A file's rows in the one form that every format is read into."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mecgeo.model import listing
from mecgeo.model.types import Flags
from mecgeo.readers.errors import OptionNeededError, examples, quoted
from mecgeo.readers.values import names
from mecgeo.roles import NO_COLUMN

TEXT = pd.StringDtype("pyarrow")
FEATURE_ID = "feature id"
"""The column of the ids that GeoJSON, KML and GeoPackage keep apart from the attributes."""


@dataclass(eq=False)
class Table:
    """Rows and columns, with what has been said and chosen in reading them so far."""

    name: str
    format: str
    frame: pd.DataFrame
    """Indexed by the row or feature number that the user would see."""
    geometry: NDArray[np.object_] | None = None
    crs: str | None = None
    """As the file declares it."""
    headerless: bool = False
    delimiter: str = ""
    decimal: str | None = None
    typed: bool = True
    """False where every value is text, as in CSV."""
    schema: str = ""
    """Whose well-known columns it has, if any: one of those in `formats.kinds`."""
    order_stated: bool = True
    """Whether the format, or the names of its columns, say which coordinate is the longitude."""
    position_parts: list[str] = field(default_factory=list)
    """The columns of minutes, seconds and hemispheres that went into the positions."""
    captions: dict[str, str] = field(default_factory=dict)
    """By column, the text below or above its name, which may state its unit."""
    stacked: tuple[str, ...] = ()
    """Where many columns were put end to end: the columns of their headings and values."""
    layers: tuple[str, ...] = ()
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    chosen: dict[str, str] = field(default_factory=dict)
    companions: dict[str, "Table"] = field(default_factory=dict)
    """The other parts of a graph, by the roles that they can have."""

    def __len__(self) -> int:
        return len(self.frame)

    @property
    def columns(self) -> list[str]:
        """The names of the columns, which are distinct."""
        return list(self.frame.columns)

    def note(self, text: str) -> None:
        """Say what was read or chosen."""
        self.notes.append(f"{self.name}: {text}")

    def warn(self, text: str) -> None:
        """Say what was left out or looks wrong."""
        self.warnings.append(f"{self.name}: {text}")

    def ask(self, text: str, option: str, choices: Iterable[str] = ()) -> OptionNeededError:
        """Make the error that asks for an option."""
        return OptionNeededError(f"{self.name}: {text}", option=option, choices=choices)

    def rows(self, where: Flags) -> str:
        """Name the first few of some rows as the user sees them."""
        numbers = self.frame.index[where].unique()
        noun = "row" if self.geometry is None else "feature"
        return f"{noun}{'s' if len(numbers) > 1 else ''} {listing(numbers)}"

    def bad_value(self, column: str, where: Flags) -> str:
        """Begin a message about the first of some values."""
        row = int(np.argmax(where))
        value = self.frame[column].iloc[row]
        column = self.frame[self.stacked[0]].iloc[row] if column in self.stacked[1:] else column
        others = f" (and {where.sum() - 1:,} more like it)" if where.sum() > 1 else ""
        return (
            f"{self.name}, {self.rows(np.arange(len(self)) == row)}: {quoted(column)} is "
            f"{'empty' if pd.isna(value) else quoted(value)}{others}"
        )

    def take(self, rows: Flags) -> Self:
        """Return some of the rows. Notes, warnings and choices stay shared."""
        geometry = None if self.geometry is None else self.geometry[rows]
        return replace(self, frame=self.frame.iloc[rows], geometry=geometry)

    def given(self, option: str, value: str | None) -> str | None:
        """Return the column that the user named, or None if they named none."""
        if value is None or value == NO_COLUMN:
            return None
        alike = [each for each in self.columns if names.simple(each) == names.simple(value)]
        if value not in self.columns and len(alike) != 1:
            raise self.ask(
                f"there is no column {quoted(value)}. Name one of {examples(self.columns, 20)}.",
                option,
                self.columns,
            )
        self.chosen[option] = value if value in self.columns else alike[0]
        return self.chosen[option]

    def choose(self, option: str, value: str | None, found: Sequence[str], what: str) -> str | None:
        """Return the column that the user named, or the only one found; ask if there are more."""
        if value is not None:
            return self.given(option, value)
        if len(found) > 1:
            raise self.ask(
                f"more than one column could be the {what}: {examples(found, 8)}. "
                f"Name the {what} column.",
                option,
                found,
            )
        return self.given(option, found[0]) if found else None

    def require(self, option: str, value: str | None, found: Sequence[str], what: str) -> str:
        """Like `choose`, for a column that cannot be done without."""
        column = self.choose(option, value, found, what)
        if column is None:
            raise self.ask(
                f"no {what} column was found among {examples(self.columns, 12)}. Name it.",
                option,
                self.columns,
            )
        return column

    def header_as_row(self) -> Self:
        """Return this table with the names of its columns as its first row."""
        first = [None if is_unnamed(column) else column for column in self.columns]
        top = pd.DataFrame([first], columns=self.columns, index=[self.frame.index[0] - 1])
        frame = pd.concat([top.astype(TEXT), self.frame.astype(TEXT)])
        frame.columns = distinct_names([None] * len(first))
        return replace(self, frame=frame, headerless=True)

    def row_as_header(self) -> Self:
        """Return this table with its first row as the names of its columns."""
        frame = self.frame.iloc[1:].set_axis(distinct_names(self.frame.iloc[0]), axis=1)
        return replace(self, frame=frame, headerless=False)


def distinct_names(header: Iterable[object]) -> list[str]:
    """Name each column: "column 3" where it has no name, "x (2)" where its name repeats."""
    found: dict[str, int] = {}
    for position, value in enumerate(header, 1):
        name = base = ("" if pd.isna(value) else str(value).strip()) or f"column {position}"
        while name in found:
            found[base] += 1
            name = f"{base} ({found[base]})"
        found[name] = 1
    return list(found)


def is_unnamed(column: str) -> bool:
    """Whether `distinct_names` made this name up."""
    return column.startswith("column ") and column[7:].isdigit()


def is_row_number(column: str, table: Table) -> bool:
    """Whether a column is the index that a program wrote beside the data."""
    if table.headerless:
        return False
    return column == "column 1" or names.simple(column) in ("", *names.ROW_NUMBER)
