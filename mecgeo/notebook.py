"""Reading files in one call, with the overrides as keywords."""

import dataclasses
from collections.abc import Sequence
from typing import Any

from mecgeo.model import MecgeoError, Progress, listing
from mecgeo.network.gravity import Gravity
from mecgeo.network.network import Network
from mecgeo.network.settings import Settings
from mecgeo.readers import (
    OPTIONS,
    OptionNeededError,
    ReadOptions,
    Source,
    read_inputs,
    with_named_sites,
    with_servers_of,
)
from mecgeo.readers.examples import EXAMPLES


def read_files(
    cells: Source,
    *,
    demand: Source | Sequence[Source] = (),
    candidates: Source | None = None,
    boundary: Source | None = None,
    distances: Source | None = None,
    assignment: Source | None = None,
    settings: Settings | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> tuple[Network, Settings]:
    """Read a planner's files, or an example, as `mecgeo solve` does.

    Returns the network, and `settings` with the rules that the candidates' columns give.
    `options` are the command line's flags for reading, such as `crs` and `id_column`.
    Where candidates are drawn from many cells, they include those that the rules of `settings`
    name as sites, and the servers in today's `assignment`.

    >>> network, settings = read_files("example:milan625")
    >>> len(network.cells), len(network.sites), settings.servers
    (625, 50, 10)
    """
    try:
        reading = read_inputs(
            cells,
            demand=demand,
            candidates=candidates,
            boundary=boundary,
            distances=distances,
            options=read_options(options),
            progress=progress,
        )
    except OptionNeededError as error:
        error.add_note(f"Pass {error.option}=... to read_files.")
        raise
    start = settings or default_settings(cells)
    rules = start.rules
    named = (*rules.fixed_sites, *rules.forbidden_sites, *dict(rules.site_capacities))
    network = with_named_sites(reading.network, (*named, *(site for _, site in rules.pinned)))
    if assignment is not None:
        network = with_servers_of(assignment, network)
    ruled = dataclasses.replace(reading, network=network).apply_rules(start)
    return network, ruled if settings else within_room(network, ruled)


def within_room(network: Network, settings: Settings) -> Settings:
    """Lower a default number of servers to as many as a small network can take."""
    room = min(len(network.cells), len(network.sites) - len(settings.rules.forbidden_sites))
    return dataclasses.replace(settings, servers=max(1, min(settings.servers, room)))


def read_options(flags: dict[str, Any]) -> ReadOptions:
    """Build the readers' options from their names, and `gravity_decay` and `gravity_inside`."""
    gravity = {f"gravity_{field.name}": field.name for field in dataclasses.fields(Gravity)}
    if unknown := flags.keys() - OPTIONS.keys() - gravity.keys():
        raise MecgeoError(
            f"There is no option {listing(sorted(unknown))} for reading. "
            f"The options are {', '.join([*OPTIONS, *gravity])}."
        )
    # A notebook holds a coordinate system as an EPSG number or as pyproj's object.
    flags = {n: str(v) if n.endswith("crs") and v is not None else v for n, v in flags.items()}
    return ReadOptions(
        gravity=Gravity(**{gravity[name]: flags[name] for name in flags.keys() & gravity.keys()}),
        **{name: value for name, value in flags.items() if name not in gravity},
    )


def default_settings(cells: object) -> Settings:
    """An example's own servers and capacity, else the defaults; always the default method."""
    kind, _, name = cells.strip().lower().partition(":") if isinstance(cells, str) else ("",) * 3
    example = EXAMPLES.get(name) if kind == "example" else None
    if example is None:
        return Settings()
    return dataclasses.replace(example.settings, method=Settings().method)
