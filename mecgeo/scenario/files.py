"""The files that a scenario was read from, and how to read them."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self

from mecgeo.model import Progress
from mecgeo.network.network import Network, Places
from mecgeo.network.settings import Settings
from mecgeo.readers import (
    FilePreview,
    OptionNeededError,
    Reading,
    ReadOptions,
    Source,
    Upload,
    read_inputs,
    read_options,
)
from mecgeo.readers.examples import EXAMPLES, Example
from mecgeo.roles import NO_COLUMN, OPTIONS_BY_ROLE, ROLES, ROUTING_OPTIONS

_RIVALS = {"demand": ("workload", "handovers"), "workload": ("demand",), "handovers": ("demand",)}
"""A network has pair traffic or workloads, so a file of one kind takes the other's place."""


@dataclass(frozen=True)
class Forecast:
    """A forecast's file, with whatever was named of it."""

    file: Upload
    id_column: str | None = None
    layer: str | None = None


@dataclass(frozen=True, eq=False)
class Files:
    """What the one loader reads."""

    cells: Source | Network
    """A file, "example:NAME", or the network of a scenario that was opened."""
    others: dict[str, Any] = field(default_factory=dict)
    """The file in each other role, or a tuple where the role takes several."""
    options: ReadOptions = field(default_factory=ReadOptions)
    assisted: bool = False
    """Whether mecgeo chooses what a script would have to name, as it does in the dashboard.

    A traffic column is then the workload, starting values come from the data, and the columns of
    new cells are found again, as those of any other replaced file are.
    """
    previews: tuple[FilePreview, ...] = ()
    """Once they are read: what was found in each."""
    workload_columns: tuple[str, ...] = ()
    """Once they are read: the columns of the cells file that could be its workloads."""

    @property
    def example(self) -> Example | None:
        """The example that the cells come from, if they do."""
        kind, _, name = self.cells.lower().partition(":") if isinstance(self.cells, str) else "   "
        return EXAMPLES.get(name.strip()) if kind.strip() == "example" else None

    @property
    def starting_source(self) -> Literal["default", "example"]:
        """Whether the example, if any, states a capacity of its own, which is then a real limit."""
        own = self.example and self.example.settings.capacity != Settings.capacity
        return "example" if own else "default"

    @property
    def has_own_traffic(self) -> bool:
        """Whether cells or traffic were uploaded, so that no example's settings suit them."""
        return any(self.uploads(role) for role in ("cells", "demand", "workload"))

    def uploads(self, role: str) -> list[Upload]:
        """The uploaded files that have a role."""
        given = self.cells if role == "cells" else self.others.get(role)
        sources = given if isinstance(given, tuple) else [given]
        return [source for source in sources if isinstance(source, Upload)]

    def changed(self, **given: Any) -> Self:
        """Put files in their roles, where None takes one out, and set options for reading."""
        roles = {role: given.pop(role) for role in ROLES if role in given}
        rivals = [
            rival for role in roles if _is_given(roles[role]) for rival in _RIVALS.get(role, ())
        ]
        roles = {rival: None for rival in rivals if _is_given(self.others.get(rival))} | roles
        anew = [role for role in roles if self.assisted or role != "cells"]
        forgotten = [name for role in anew for name in self._options_of(role, roles[role])]
        usual = {name: getattr(ReadOptions(), name) for name in forgotten}
        options = read_options(vars(self.options) | usual | given)
        cells = roles.pop("cells", self.cells)
        return type(self)(cells, self.others | roles, options, self.assisted)

    def read(self, known: Places | None, progress: Progress | None) -> tuple[Self, Reading]:
        """Read them all. The `known` cells keep their ids."""
        how: Any = {"options": self.options, "prefer_workload": self.assisted, "known": known}
        try:
            found = read_inputs(self.cells, **self.others, **how, progress=progress)
        except OptionNeededError as error:
            error.add_note(f"Pass {error.option}=... with the files.")
            raise
        return replace(self, previews=found.files, workload_columns=found.workload_columns), found

    def has_places_of(self, other: "Files") -> bool:
        """Whether the cells and the candidates are the very same files, and not given anew."""
        own, theirs = (each.others.get("candidates") for each in (self, other))
        return self.cells is other.cells and own is theirs

    def had_effect(self, option: str, network: Network) -> bool:
        """Whether an option for reading had something to act on."""
        return Reading(network, self.previews).had_effect(option)

    def _options_of(self, role: str, source: Any) -> list[str]:
        """The choices that were made for the last file in a role."""
        names = [*OPTIONS_BY_ROLE[role]]
        if role == "cells" and not self.uploads("workload"):
            # The choice of the gravity model is no column, and stays.
            names += ["workload_column"] * (self.options.workload_column != NO_COLUMN)
        if role == "cells" and self.others.get("candidates") is None:
            names += ["installed_column"]
        if role == "cells" and not self.uploads("links"):
            names += OPTIONS_BY_ROLE["links"]  # which were for the last cells' own links
        elif role == "links" and source is not None:
            names = [name for name in names if name not in ROUTING_OPTIONS]
        return names


def _is_given(source: Any) -> bool:
    return bool(source) if isinstance(source, list | tuple) else source is not None
