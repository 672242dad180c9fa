"""The most that is read. Each limit lies above real use; docs/inputs.md lists them."""

from mecgeo.model import MecgeoError
from mecgeo.readers.errors import OptionNeededError

MAX_FILE_BYTES = 500 * 2**20
MAX_UNPACKED_BYTES = 500 * 2**20
MAX_NESTING = 3
MAX_MEMBERS = 2_000
MAX_VALUES = 100_000_000
"""Rows times columns of one table."""
MAX_COLUMNS = 20_000
MAX_CELLS = 200_000
MAX_DISTANCES = 250_000_000
"""Cells times candidate sites."""
MAX_LINKS = 2_000_000
"""Rows of a file of links, or of nodes."""
MAX_PERIODS = 1_000
MAX_WORKLOADS = 50_000_000
"""Periods times cells."""
MAX_MODELLED_LOADS = 2_000_000
"""Periods times cells, where each such load becomes modelled pairs of about 1 kB."""
MAX_PARSE_SECONDS = 120
"""For the formats in which a small file can ask for endless work."""


def check_size(name: str, size: int) -> None:
    """Refuse a file that is too large."""
    if size > MAX_FILE_BYTES:
        raise MecgeoError(
            f"{name} is larger than the limit of {MAX_FILE_BYTES // 2**20:,} MB. Sum its rows "
            "first; `mecgeo reduce-milan` does that for Telecom Italia's raw files."
        )


def check_unpacked(name: str, size: int) -> None:
    """Refuse content that unpacks to too much."""
    if size > MAX_UNPACKED_BYTES:
        raise MecgeoError(
            f"{name} unpacks to more than the limit of {MAX_UNPACKED_BYTES // 2**20:,} MB. "
            "Leave out the columns or rows that are not needed."
        )


def check_table(name: str, rows: int, columns: int) -> None:
    """Refuse a table that is too wide or holds too many values."""
    if columns > MAX_COLUMNS or rows * columns > MAX_VALUES:
        raise MecgeoError(
            f"{name} has {rows:,} rows of {columns:,} columns, past the limit of "
            f"{MAX_COLUMNS:,} columns or {MAX_VALUES:,} values. Leave out what is not needed."
        )


def check_places(name: str, count: int) -> None:
    """Refuse too many cells or sites."""
    if count > MAX_CELLS:
        raise MecgeoError(
            f"{name} has {count:,} places, past the limit of {MAX_CELLS:,}. "
            "Plan one region at a time."
        )


def check_links(name: str, count: int) -> None:
    """Refuse too many links or nodes."""
    if count > MAX_LINKS:
        raise MecgeoError(
            f"{name} has {count:,} rows, past the limit of {MAX_LINKS:,} links or nodes. "
            "Plan one region at a time, or leave out the smallest roads."
        )


def check_features(name: str, count: int, role: str) -> None:
    """Refuse, before parsing it, a file that cannot be within the limit even with its servers."""
    if role in ("links", "nodes"):
        check_links(name, count)
    elif count > 2 * MAX_CELLS:
        check_places(name, count)


def check_periods(count: int, what: str) -> None:
    """Refuse too many periods."""
    if count > MAX_PERIODS:
        raise OptionNeededError(
            f"There are {count:,} distinct times in the {what}, past the limit of "
            f"{MAX_PERIODS:,} periods. Split them by hour of day or by weekend instead.",
            option="periods",
            choices=("hour", "weekend"),
        )


def check_workloads(periods: int, cells: int) -> None:
    """Refuse a table of workloads that would not fit in memory."""
    if periods * cells > MAX_WORKLOADS:
        raise OptionNeededError(
            f"{cells:,} cells times {periods:,} periods is past the limit of {MAX_WORKLOADS:,} "
            "workloads. Take each cell's peak, or split the times by hour of day.",
            option="workload_times",
            choices=("peak", "mean"),
        )


def check_demand_periods(periods: int, cells: int, *, modelled: bool) -> None:
    """Refuse, before building them, periods of pair traffic that would not fit in memory."""
    most = MAX_MODELLED_LOADS if modelled else MAX_WORKLOADS
    if periods * cells > most:
        raise OptionNeededError(
            f"{cells:,} cells times {periods:,} periods is past the limit of {most:,} for "
            f"{'modelled ' * modelled}demand. Choose at most {most // cells:,} periods"
            f"{', or give the loads as workloads, which take far less memory' * modelled}.",
            option="periods",
            choices=("hour", "weekend"),
        )


def check_distances(cells: int, sites: int) -> None:
    """Refuse a table of distances that would not fit in memory."""
    if cells * sites > MAX_DISTANCES:
        raise MecgeoError(
            f"{cells:,} cells times {sites:,} candidate sites is past the limit of "
            f"{MAX_DISTANCES:,}. Give at most {MAX_DISTANCES // cells:,} candidates."
        )
