"""Choosing among the layers, sheets or zipped files of one upload."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from mecgeo.model import MecgeoError
from mecgeo.model.types import Flags
from mecgeo.readers.errors import OptionNeededError, examples, quoted
from mecgeo.readers.formats.sources import plain_name, stem
from mecgeo.readers.values import names
from mecgeo.readers.values.table import Table
from mecgeo.roles import ROLES

_USUAL = {name: role.layers for name, role in ROLES.items()} | {
    "assignment": ("assignment", "cells", "plan"),
    "forecast": ("forecast", "growth"),
    "study": ("study", "results", "runs"),
}
_NOT_DATA = ("readme", "notes", "info", "about", "summary", "cover", "license", "licence")


@dataclass
class LayerChoice:
    """What a file is read for and what the user asked; then what was offered and taken."""

    role: str
    option: str = "layer"
    wanted: str | None = None
    offered: tuple[str, ...] = field(default=(), init=False)
    taken: str | None = field(default=None, init=False)

    def pick(self, name: str, layers: Sequence[str], noun: str) -> str:
        """Return the layer that was asked for, the only one, or the one named for the role."""
        if not layers:
            raise MecgeoError(f"{name} holds no {noun} with data. Check that it is the right file.")
        if len(layers) == 1:
            return layers[0]
        self.taken = self._asked(name, layers, noun) or self._usual(name, layers, noun)
        self.offered = tuple(layers)
        return self.taken

    def narrow(self, table: Table, groups: Mapping[str, Flags]) -> Table:
        """Offer groups of a table's rows, such as folders. All rows stay unless one is named."""
        groups = {name: rows for name, rows in groups.items() if rows.any()}
        self.offered = (*self.offered, *groups)
        for name, rows in groups.items():
            if self.wanted and self.wanted != self.taken and _alike(self.wanted, name):
                self.taken = name
                return table.take(rows)
        return table

    def _asked(self, name: str, layers: Sequence[str], noun: str) -> str | None:
        if self.wanted is None or self.wanted == self.taken:
            return None
        if self.wanted in layers:
            return self.wanted
        for layer in layers:
            if names.simple(self.wanted) in (names.simple(layer), _short(layer)):
                return layer
        raise OptionNeededError(
            f"{name} has no {noun} {quoted(self.wanted)}. Name one of {examples(layers, 12)}.",
            option=self.option,
            choices=layers,
        )

    def _usual(self, name: str, layers: Sequence[str], noun: str) -> str:
        if "doc.kml" in layers:  # the main file of a KMZ
            return "doc.kml"
        for usual in _USUAL[self.role]:
            if len(found := [layer for layer in layers if _short(layer) == usual]) == 1:
                return found[0]
        if len(found := [layer for layer in layers if _short(layer) not in _NOT_DATA]) == 1:
            return found[0]
        raise OptionNeededError(
            f"{name} holds several {noun}s: {examples(layers, 12)}. "
            f"Name the one with the {self.role}.",
            option=self.option,
            choices=layers,
        )


def _alike(first: str, second: str) -> bool:
    return first == second or names.simple(first) == names.simple(second) != ""


def _short(layer: str) -> str:
    return names.simple(stem(plain_name(layer)))
