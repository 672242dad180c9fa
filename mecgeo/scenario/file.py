"""The scenario file: a zip of JSON, NumPy arrays and WKB that holds a planner's whole state."""

import dataclasses
import io
import json
import os
import zipfile
import zlib
from pathlib import Path
from typing import IO, Any, TypeVar

import numpy as np
import shapely
from scipy import sparse
from shapely.errors import ShapelyError

from mecgeo.model import Floats, Ints, MecgeoError, Plan
from mecgeo.network.network import Demand, Network, Places
from mecgeo.network.settings import Settings
from mecgeo.network.transport.links import Links
from mecgeo.readers import Upload, limits
from mecgeo.scenario.codec import contents, decode, encode
from mecgeo.scenario.results import plans_in
from mecgeo.scenario.work import Starting, Work

_Work = TypeVar("_Work", bound=Work)

FORMAT = "mecgeo-scenario"
VERSION = 3
MAX_UNPACKED_BYTES = 4 * 2**30
MAX_JSON_BYTES = 256 * 2**20
"""JSON takes many times its size once parsed, so it has a limit of its own."""

_INDEX = "scenario.json"
_DAMAGE = (
    ArithmeticError,
    AttributeError,
    EOFError,
    LookupError,
    OSError,
    RuntimeError,
    ShapelyError,
    SyntaxError,
    TypeError,
    ValueError,
    zipfile.BadZipFile,
    zlib.error,
)
_AREAS = (shapely.GeometryType.POLYGON, shapely.GeometryType.MULTIPOLYGON)


def scenario_bytes(scenario: Work) -> bytes:
    """Return the file. The same state always gives the same bytes."""
    buffer = io.BytesIO()
    write_scenario(scenario, buffer)
    return buffer.getvalue()


def write_scenario(scenario: Work, file: IO[bytes]) -> None:
    """Write those bytes to an open file, a piece at a time."""
    budget = _Budget("This scenario is too large to save")
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:

        def put(name: str, size: int) -> IO[bytes]:
            budget.spend(name, size)
            return archive.open(name, "w", force_zip64=size > 2**30)

        index = {"format": FORMAT, "version": VERSION, **encode(scenario, "", put)}
        text = json.dumps(index, indent=1, allow_nan=False).encode()
        with put(_INDEX, len(text)) as member:
            member.write(text)


def read_scenario(kind: type[_Work], source: Upload | bytes | str | os.PathLike[str]) -> _Work:
    """Open a file of any version as a `kind`, or raise MecgeoError."""
    if isinstance(source, bytes):
        source = Upload("The file", source)
    if isinstance(source, Upload):
        return _read(kind, source.name, io.BytesIO(source.data))
    try:
        with Path(source).expanduser().open("rb") as file:
            return _read(kind, Path(source).name, file)
    except OSError as error:
        raise MecgeoError(f"Cannot open {os.fspath(source)}: {error.strerror}.") from None


def is_scenario(path: str | os.PathLike[str]) -> bool:
    """Whether a file is meant to be a scenario, by its name or by what it holds."""
    if Path(path).suffix.lower() == ".mecgeo":
        return True
    try:
        if not Path(path).is_file():
            return False
        with zipfile.ZipFile(path) as archive:
            return _INDEX in archive.namelist()
    except _DAMAGE:
        return False


def keeps_plans(path: str | os.PathLike[str]) -> bool:
    """Whether there is a scenario with kept plans at this path, without opening all of it."""
    try:
        with zipfile.ZipFile(Path(path).expanduser()) as archive:
            return any(name.startswith("kept/") for name in archive.namelist())
    except _DAMAGE:
        return False


class _Budget:
    """Counts unpacked bytes, so that whatever can be saved can be opened."""

    def __init__(self, refusal: str) -> None:
        self.refusal, self.unpacked, self.json = refusal, 0, 0

    def spend(self, name: str, size: int) -> None:
        self.unpacked += size
        self.json += size if name.endswith(".json") else 0
        for spent, limit, what in (
            (self.unpacked, MAX_UNPACKED_BYTES, "its contents take"),
            (self.json, MAX_JSON_BYTES, "its ids and columns take"),
        ):
            if spent > limit:
                raise MecgeoError(
                    f"{self.refusal}: unpacked, {what} more than the limit of "
                    f"{limit / 2**20:,.0f} MB. Use fewer periods, candidate sites or columns."
                )


def _read(kind: type[_Work], name: str, file: IO[bytes]) -> _Work:
    budget = _Budget(f"{name} is too large to open")
    try:
        with zipfile.ZipFile(file) as archive:

            def get(member: str) -> tuple[IO[bytes], int]:
                if member not in archive.NameToInfo:
                    raise ValueError(f"{member} is missing")
                info = archive.getinfo(member)
                if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise ValueError(f"{member} is packed in another way than Deflate")
                budget.spend(member, info.file_size)
                return archive.open(info), info.file_size

            index = json.loads(contents(_INDEX, get))
            _check_version(name, index)
            scenario = decode(kind, index, "", get)
            _check(scenario)
            return scenario if index["version"] >= 3 else with_starting_values(scenario)
    except MecgeoError:
        raise
    except _DAMAGE as error:
        raise MecgeoError(
            f"{name} is damaged, or is not a mecgeo scenario ({str(error)[:200]}). "
            "Use another copy, or make it again from the input files."
        ) from None


def _check_version(name: str, index: Any) -> None:
    if not isinstance(index, dict) or index.get("format") != FORMAT:
        raise ValueError(f"{_INDEX} does not give the format {FORMAT}")
    version = index.get("version")
    if type(version) is not int or version < 1:
        raise ValueError(f"{_INDEX} gives no valid version")
    if version > VERSION:
        raise MecgeoError(
            f"{name} was saved by a newer mecgeo, in format version {version}; this one reads "
            f"up to version {VERSION}. Upgrade mecgeo to open it."
        )


def with_starting_values(scenario: _Work) -> _Work:
    """Before version 3, a file did not say what was chosen: the default capacity counted as not."""
    settings, usual = scenario.settings, Settings()
    is_default = (settings.capacity, settings.capacity_unit) == (
        usual.capacity,
        usual.capacity_unit,
    )
    if is_default and settings.servers != "cheapest":
        return dataclasses.replace(scenario, starting=Starting(capacity=settings.capacity))
    return scenario


def _check(scenario: Work) -> None:
    """Make the plans read-only, or raise ValueError if the parts do not fit."""
    network = scenario.network
    for each in {network, *(result.network for result in scenario.results)}:
        _check_network(each)
    named = (*scenario.kept, scenario.earlier)
    for plan in filter(None, (scenario.plan, *(each.plan for each in named if each))):
        _check_plan(network, plan)
    for today in (scenario.baseline, scenario.baseline_backup):
        if today is not None:
            _check_assignment(network, today)
    for result in scenario.results:
        own = (getattr(result, name, None) for name in ("plan", "unprotected"))
        points = getattr(result, "points", np.ones((1, 3)))
        _require(points.shape[1:] == (3,) and len(points) > 0, "the coverage curve is malformed")
        for plan in filter(None, (*plans_in(result), *own)):
            _check_plan(result.network, plan)
        _require(len(result.table.columns) and result.summary, f"its {result.title} is empty")
    if found := scenario.results.failures:
        _check_assignment(found.network, found.backup)
    if schedule := scenario.results.roll_out:
        for year in schedule.found.years:
            _check_plan(schedule.network, year.plan)
        if schedule.found.today is not None:
            _check_assignment(schedule.network, schedule.found.today)
    if runners_up := scenario.results.alternatives:
        for plan in (each.found.plan for each in runners_up.each if each.found):
            _check_plan(runners_up.network, plan)


def _check_network(network: Network) -> None:
    cells, sites = len(network.cells), len(network.sites)
    _require(cells <= limits.MAX_CELLS, f"it has more than {limits.MAX_CELLS:,} cells")
    _require(cells * sites <= limits.MAX_DISTANCES, "it has too many cells times sites")
    _check_places(network.cells, "cells")
    _check_places(network.sites, "sites")
    shapes = network.shapes
    _require(
        shapes.shape == (cells,)
        and np.isin(shapely.get_type_id(shapes), _AREAS).all()
        and np.isfinite(shapely.bounds(shapes)).all(),
        "not every cell has a polygon",
    )
    _check_demand(network.demand, cells)
    if (table := network.distance_table) is not None:
        _require(table.shape == (cells, sites), "the distance table has the wrong shape")
        _require(table.min() >= 0, "a distance is negative or missing")
    if network.links is not None:
        _check_links(network.links)
    for each in filter(None, (network.limit_column, network.installed_column)):
        _require(
            each.values.shape == each.rows.shape == (len(each.ids),) and _are_amounts(each.values),
            f"the column {each.column} does not hold an amount for each of its places",
        )


def _check_links(links: Links) -> None:
    count, nodes = len(links), len(links.node_ids)
    _require(
        links.lonlat.shape == (nodes, 2) and (np.abs(links.lonlat) <= (360, 90)).all(),
        "not all nodes have a position",
    )
    _require(
        count and links.ends.shape == (count, 2) and np.isin(links.ends, range(nodes)).all(),
        "not all links have two ends",
    )
    _require(
        links.km.shape == links.ms.shape == links.capacity.shape == (count,)
        and _are_amounts(np.r_[links.km, links.ms[~np.isnan(links.ms)]])
        and links.capacity.min() >= 0,
        "a link's length, latency or capacity is not valid",
    )
    _require(len(links.risks) in (0, count), "the risk groups are not those of the links")
    if (shapes := links.shapes) is not None:
        _require(
            shapes.shape == (count,)
            and (shapely.get_type_id(shapes) == shapely.GeometryType.LINESTRING).all()
            and np.isfinite(shapely.bounds(shapes)).all(),
            "not every link has a line",
        )


def _check_places(places: Places, what: str) -> None:
    count = len(places)
    _require(0 < count == len(set(places.ids)), f"the ids of the {what} are not distinct")
    _require(
        places.lonlat.shape == (count, 2) and (np.abs(places.lonlat) <= (360, 90)).all(),
        f"not all {what} have a position",
    )
    _require(len(places.columns) == count, f"the columns of the {what} have the wrong length")
    _require(set(places.name_columns) <= set(places.columns), f"the {what} lack a column of names")


def _check_demand(demand: Demand, cells: int) -> None:
    matrices = [demand.matrix]
    if (workload := demand.workload) is None:
        matrices += [period.matrix for period in demand.periods]
    else:
        shape = max(1, len(demand.periods)), cells
        _require(workload.shape == shape, "there is not a workload for each cell and period")
        _require(_are_amounts(workload) and workload.any(), "the workloads are not valid amounts")
    for matrix in matrices:
        _require(
            sparse.issparse(matrix) and matrix.shape == (cells, cells),
            "demand does not have a row for each cell",
        )
        _require(_are_amounts(matrix.data), "demand is negative or infinite")
    weights = np.array([period.weight for period in demand.periods])
    _require(_are_amounts(weights), "a period's weight is negative or infinite")


def _are_amounts(values: Floats) -> bool:
    return bool(values.min(initial=0) >= 0 and values.max(initial=0) < np.inf)


def _check_plan(network: Network, plan: Plan) -> None:
    _check_assignment(network, plan.assignment)
    if plan.backup is not None:
        _check_assignment(network, plan.backup)
    servers, periods = len(plan.sites), max(1, len(network.demand.periods))
    _require(
        np.array_equal(plan.sites, np.unique(plan.assignment))
        and plan.loads.shape == plan.capacities.shape == (servers,)
        and plan.period_loads.shape == (periods, servers)
        and (plan.failure_loads is None or plan.failure_loads.shape == (servers,))
        and (plan.covered is None or plan.covered.shape == plan.assignment.shape)
        and plan.period_costs.shape == (periods,)
        and np.isfinite([plan.cost, *plan.loads]).all()
        and plan.spread >= 0
        and plan.workloads == (network.demand.workload is not None)
        and (plan.server_bound is None or 1 <= plan.server_bound <= servers),
        "a plan's figures do not fit its assignment",
    )
    for field in dataclasses.fields(plan):
        if isinstance(array := getattr(plan, field.name), np.ndarray):
            array.flags.writeable = False


def _check_assignment(network: Network, assignment: Ints) -> None:
    _require(
        assignment.shape == (len(network.cells),)
        and assignment.min() >= 0
        and assignment.max() < len(network.sites),
        "an assignment does not give each cell a candidate site",
    )


def _require(condition: object, problem: str) -> None:
    if not condition:
        raise ValueError(problem)
