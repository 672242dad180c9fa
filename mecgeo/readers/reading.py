"""What was read from each file, for a front end to show."""

from dataclasses import dataclass, field

import pandas as pd

from mecgeo.network.network import Network
from mecgeo.network.settings import Settings
from mecgeo.readers.formats.detect import read_table
from mecgeo.readers.formats.sources import Source
from mecgeo.readers.options import ReadOptions
from mecgeo.readers.places.site_rules import SiteRules
from mecgeo.readers.values.keys import possible
from mecgeo.readers.values.table import TEXT, Table
from mecgeo.roles import OPTIONS, ROLES, ROUTING_OPTIONS

_HEAD_ROWS, _HEAD_COLUMNS = 20, 60


@dataclass(frozen=True, eq=False)
class FilePreview:
    """One file as the readers see it."""

    role: str
    name: str
    format: str
    rows: int
    columns: tuple[str, ...]
    head: pd.DataFrame
    """The first rows and columns, as text."""
    layers: tuple[str, ...]
    """The layers, sheets or zipped files, where there are several."""
    chosen: dict[str, str]
    """The column or value that was used, by the name of the option that would override it."""

    @property
    def keys(self) -> tuple[str, ...]:
        """What could name a cell: each column, and the columns that could be an id together."""
        return (*self.columns, *possible(self.columns))


@dataclass(frozen=True, eq=False)
class Reading:
    """A network, with the files that it came from and the rules that they state."""

    network: Network
    files: tuple[FilePreview, ...] = ()
    site_rules: SiteRules = field(default_factory=SiteRules)
    """From a cells file, these also cover cells that are not among the candidates."""
    workload_columns: tuple[str, ...] = ()
    """The columns of the cells file that could be its `workload_column`, the likeliest first."""

    def apply_rules(self, settings: Settings) -> Settings:
        """Add the fixed sites, forbidden sites and capacities of the candidates file."""
        return self.site_rules.applied(settings, self.network)

    def had_effect(self, name: str) -> bool:
        """Whether an option for reading had something to act on."""
        option, read = OPTIONS[name], {file.role for file in self.files}
        demand, geographic = self.network.demand, self.network.geographic
        has_workloads = demand.workload is not None
        if name in ROUTING_OPTIONS:
            return self.network.links is not None
        if option.role == "gravity":
            is_gravity = demand.modelled and geographic and not has_workloads
            return is_gravity and (not demand.periods or "demand" in read)
        if option.acts_on == "workloads" or name == "workload_column":
            return has_workloads or option.kind == "column"
        if name == "weight_column" and has_workloads:
            return False
        if any(name in ROLES[role].borrows for role in read):
            return True
        if option.role == "workload":
            return has_workloads and bool(read)
        if option.acts_on == "anything":
            return True
        if option.acts_on == "any file" or option.role == "text":
            return bool(read)
        return option.unless not in read and bool(read & {option.role, ROLES[option.role].stand_in})


def preview(
    source: Source, role: str, options: ReadOptions | None = None, layer: str | None = None
) -> FilePreview:
    """Parse a file without interpreting it, to show its columns when that fails."""
    return preview_of(role, read_table(source, role, options or ReadOptions(), layer))


def preview_of(role: str, table: Table) -> FilePreview:
    """Describe a table, without keeping it."""
    head = table.frame.iloc[:_HEAD_ROWS, :_HEAD_COLUMNS].astype(TEXT).fillna("")
    head = head.apply(lambda column: column.str.slice(0, 200)).astype(object)
    columns = tuple(table.columns)
    return FilePreview(
        role, table.name, table.format, len(table), columns, head, table.layers, dict(table.chosen)
    )
