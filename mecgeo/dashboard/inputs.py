"""The files that a planner has given, and how to read them."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

from mecgeo.model import Progress
from mecgeo.network.network import Network
from mecgeo.readers import Reading, ReadOptions, Upload, read_inputs
from mecgeo.roles import NO_COLUMN, OPTIONS_BY_ROLE, ROLES, ROUTING_OPTIONS


@dataclass(frozen=True, eq=False)
class Inputs:
    """What the Data page reads."""

    cells: Upload | str | Network
    """A file, "example:NAME", or the network of a scenario."""
    files: dict[str, Any] = field(default_factory=dict)
    """The upload in each other role, or a tuple where the role takes several."""
    options: ReadOptions = field(default_factory=ReadOptions)

    @property
    def has_own_traffic(self) -> bool:
        """Whether cells or traffic were uploaded, so that no example's settings suit them."""
        return any(self.uploads(role) for role in ("cells", "demand", "workload"))

    def uploads(self, role: str) -> list[Upload]:
        """The uploaded files that have a role."""
        given = self.cells if role == "cells" else self.files.get(role)
        sources = given if isinstance(given, tuple) else [given]
        return [source for source in sources if isinstance(source, Upload)]

    def with_files(self, role: str, uploads: list[Upload]) -> Self:
        """Put files in one role, and forget the columns that were chosen for the last ones."""
        names = [*OPTIONS_BY_ROLE[role]]
        if role == "cells" and not self.uploads("workload"):
            # The choice of the gravity model is no column, and stays.
            names += ["workload_column"] * (self.options.workload_column != NO_COLUMN)
        if role == "cells" and not self.uploads("links"):
            names += OPTIONS_BY_ROLE["links"]  # which were for the last cells' own links
        elif role == "links" and uploads:
            names = [name for name in names if name not in ROUTING_OPTIONS]
        defaults = {name: getattr(ReadOptions(), name) for name in names}
        source: Any = tuple(uploads) if ROLES[role].several else next(iter(uploads), None)
        reset = replace(self, options=replace(self.options, **defaults))
        if role == "cells":
            return replace(reset, cells=source)
        return replace(reset, files=self.files | {role: source})

    def read(self, progress: Progress) -> Reading:
        return read_inputs(
            self.cells, **self.files, options=self.options, progress=progress, prefer_workload=True
        )
