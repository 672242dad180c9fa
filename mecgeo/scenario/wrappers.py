"""`read_files`, for programs that work on a network and its settings in place of a scenario."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from mecgeo.model import Progress
from mecgeo.network.network import Network
from mecgeo.network.settings import Settings
from mecgeo.readers import ASSIGNMENT_OPTIONS, Source, with_servers_of
from mecgeo.roles import OPTIONAL_ROLES
from mecgeo.scenario.file import is_scenario
from mecgeo.scenario.scenario import Scenario, open_scenario


def read_files(
    cells: Source | Network,
    *,
    demand: Source | Sequence[Source] = (),
    candidates: Source | None = None,
    boundary: Source | None = None,
    distances: Source | None = None,
    assignment: Source | None = None,
    workload: Source | Sequence[Source] = (),
    handovers: Source | Sequence[Source] = (),
    links: Source | None = None,
    nodes: Source | None = None,
    settings: Settings | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> tuple[Network, Settings]:
    """Read a planner's files, or an example, as `Scenario.read` does.

    Each file is a path, in any format of docs/inputs.md, or a DataFrame or GeoDataFrame.

    Args:
        cells: A file of points or polygons, "example:NAME" or "milan-grid:BLOCK". Or a scenario's
            path or a Network, of which any other file replaces its part.
        demand: One or more tables of pairs, square matrices or loads of cells, in any one unit.
            Without any, demand is modelled.
        candidates: Where servers may go; by default, the cells' own positions. Its columns can
            fix or forbid sites, and give their capacities.
        boundary: Polygons that clip the cells of points.
        distances: A distance or latency from each cell to each site, in place of straight lines
            in km. Spread and the maximum distance are then in its unit.
        assignment: Today's assignment. It only makes its servers candidates, where those are
            drawn from many cells; `read_assignment` reads it, and its options apply here too.
        workload: In place of demand, one or more tables of each cell's own traffic, or logs to
            count. `workload_column` names the column, which without such a table is in `cells`.
            Capacities are then in the workload's unit.
        handovers: With workloads, one or more tables or matrices of counts from cell to cell.
        links: A transport network, as a table, lines or a graph; see docs/routes.md. Distances
            are then the shortest routes in km, or with `latency=True` the quickest in ms.
        nodes: The ids and positions of the links' ends, where those are not cells or candidates.
        settings: What to start from; by default an example's or a scenario's own, or
            `Settings()` with no more servers than there is room for.
            Cells that its rules name as sites become candidates,
            as for `assignment`. With workloads, a capacity that was left out gives way to no
            limit, which the network's `notes` say.
        progress: Called with what is being done, and the share done from 0 to 1.
        **options: The command line's flags for reading, such as `crs` and `id_column`.

    Returns:
        The network, whose `notes` and `warnings` say how it was read, and the settings with the
        rules that the candidates' columns give.

    Raises:
        MecgeoError: A file cannot be read, or an option is unknown. Where an option would settle
            it, the error's `option` names it and its `choices` list likely values.

    >>> network, settings = read_files("example:milan625")
    >>> len(network.cells), len(network.sites), settings.servers
    (625, 50, 10)
    """
    arguments = locals()
    files = {role: arguments[role] for role in OPTIONAL_ROLES}
    today = {name: options.pop(name) for name in ASSIGNMENT_OPTIONS if name in options}
    if settings and isinstance(cells, str | os.PathLike) and is_scenario(cells):
        cells = open_scenario(cells).network
    scenario = Scenario.read(cells, settings=settings, progress=progress, **files, **options)
    if assignment is not None:
        scenario = scenario.with_sites(
            with_servers_of(assignment, scenario.network, **today).sites.ids
        )
    scenario, network = scenario.fitted(progress), scenario.network
    if "capacity" in scenario.starting_values and scenario.settings.capacity == float("inf"):
        note = "No capacity was given with the files, so it starts with no limit."
        network = replace(network, notes=(*network.notes, note))
    if scenario.notices:
        network = replace(network, warnings=(*network.warnings, *scenario.notices))
    return network, scenario.settings
