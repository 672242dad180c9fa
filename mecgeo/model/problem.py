"""What is to be planned: demand, distances, servers and rules."""

import copy
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import sparse

from mecgeo.model import matrices
from mecgeo.model.errors import MecgeoError, listing
from mecgeo.model.numbers import float_array, frozen, rounded_up
from mecgeo.model.rules import RULES
from mecgeo.model.transport.graph import Graph
from mecgeo.model.types import Floats, Ints

COST_DECIMALS = 12
"""Costs are rounded to this, so that plans of equal cost, as on the floor, compare equal."""


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Problem:
    """n cells, m candidate sites and k servers, with the rules that a plan must keep.

    Args:
        demand: n x n, dense or sparse, on any scale. A symmetric matrix is taken as it is; any
            other is read as directed, and the two directions of each pair are added.
        distance: n x m, from each cell to each candidate, or inf where there is no route. It is
            not copied: leave it unchanged.
        servers: k. Each server takes a site of its own and at least one cell.
        capacity: W, as a share of all demand; one number, or one for each candidate.
        fixed_sites: Candidates that must have a server.
        forbidden_sites: Candidates that must not.
        pinned: The candidate that must serve a cell, by cell.
        max_distance: No cell may be further than this from its server. It is one number, or one
            for each cell, where inf or nan means none. "least" asks for the shortest that the
            servers can keep.
        coverage: The share of the mean traffic for which `max_distance` must hold, such as 0.95,
            or "most" for as much as can be. The other cells need only a route.
        least_distance: What "least" sets. Give it yourself beside limits in `max_distance`.
        contiguous: An n x n adjacency matrix. A server's cells must then form one piece on each
            island, that is, in each connected part of this graph.
        masts: A label for each cell. Cells with the same one, a mast's sectors, share a server.
        installed: The hardware that each candidate has already, in the demand's own unit. It
            costs nothing, and counts within the site's capacity.
        survive: "server" gives each cell a backup on another site in use, which takes it over if
            its server is lost. With workloads, capacity then holds in every such failure too.
        backup_distance: How far a cell may be from the site that serves it in a failure, and so
            from its server and its backup. By default it is the cell's `max_distance`, and with
            inf any route will do.
        cell_names, site_names: What messages call the cells and sites; their indices by default.
        distance_unit: What they call the unit of the distances.

    Raises:
        MecgeoError: For a wrong shape, a negative or missing number, demand that sums to 0, an
            index out of range, or more servers than cells or candidates.

    >>> problem = Problem([[1, 2], [2, 1]], [[0, 1], [1, 0]], servers=2, capacity=0.4)
    >>> problem.weights.tolist(), round(problem.cost_floor, 2)
    ([0.75, 0.75], 0.2)
    """

    demand: sparse.csr_array
    """Symmetric, its upper triangle with the diagonal summing to 1; the mean of any periods.

    With workloads it holds the handovers, and is empty without any.
    """
    demand_total: float
    """What `demand` summed to as it was given, in the caller's unit."""
    workload: Floats | None
    """Periods x cells, in the caller's unit. None for pair traffic."""
    distance: Floats
    no_route: bool
    """Whether some distance is infinite."""
    weights: Floats
    """For spread. Row sums of `demand`, or with workloads shares that sum to 1."""
    periods: tuple[sparse.csr_array, ...]
    """Demand in each period, on the scale of `demand`. Steady demand is one period."""
    period_weights: Floats
    period_totals: Floats
    servers: int
    capacity: Floats
    """For each candidate: a share of all demand, or an amount of workload."""
    fixed_sites: tuple[int, ...]
    forbidden_sites: tuple[int, ...]
    pinned: Mapping[int, int]
    max_distance: float | Floats | None
    contiguous: sparse.csr_array | None
    min_load: float
    headroom: float
    masts: Ints | None
    installed: Floats
    survive: tuple[str, ...]
    """The kinds of failure to survive. "site" and "link" need a network's links."""
    backup_distance: float | Floats | None
    link_limits: bool
    coverage: float | str | None
    least_distance: bool
    cell_names: Sequence[object]
    site_names: Sequence[object]
    period_names: Sequence[object]
    unit: str
    distance_unit: str
    scope: str = ""
    """Internal: words to follow "impossible", where the candidates are not all that there are."""
    distance_name: str = "distance"
    """Internal: what messages call a distance, which may be a "latency"."""
    graph: Graph | None = None
    """Internal: the links that the distances follow, if there are any."""
    whole: "Problem | None" = None
    """Internal: the problem with a share, if this is that one with its limits lifted."""

    def __init__(
        self,
        demand: Any,
        distance: Any,
        servers: int = 10,
        capacity: Any = 0.05,
        *,
        fixed_sites: Iterable[int] | None = None,
        forbidden_sites: Iterable[int] | None = None,
        pinned: Mapping[int, int] | None = None,
        max_distance: Any = None,
        contiguous: Any = None,
        masts: Any = None,
        installed: Any = None,
        survive: str | Iterable[str] | None = None,
        backup_distance: float | None = None,
        coverage: float | str | None = None,
        least_distance: bool = False,
        cell_names: Sequence[object] | None = None,
        site_names: Sequence[object] | None = None,
        distance_unit: str = "",
    ) -> None:
        given = locals()
        (matrix,) = _symmetric([matrices.square_matrix("demand", demand)])
        self._set(demand_total=_scale(matrix))
        matrix.data /= self.demand_total
        self._set(workload=None, min_load=0.0, headroom=0.0, link_limits=False, period_names=())
        self._set(unit="", distance_unit=distance_unit)
        self._set_matrices(matrix, matrix.sum(axis=1), distance, cell_names, site_names)
        self._choose({name: given[name] for name in RULES if name in given})

    @classmethod
    def from_workload(
        cls,
        workload: Any,
        distance: Any,
        servers: int = 10,
        capacity: Any = 500,
        handovers: Any = None,
        weights: Any = None,
        min_load: float = 0,
        *,
        period_weights: Any = None,
        cell_names: Sequence[object] | None = None,
        site_names: Sequence[object] | None = None,
        period_names: Sequence[object] | None = None,
        unit: str = "",
        distance_unit: str = "",
        **rules: Any,
    ) -> Self:
        """Plan for each cell's own traffic. A server's load is the sum of its cells' workloads.

        Capacity is then a rule, and cost is the share of handovers that cross servers.

        Args:
            workload: n amounts, or periods x n, in any one unit.
            capacity: The most that a server carries in any period, in that unit; one number, or
                one for each candidate.
            handovers: n x n, dense or sparse, on any scale, read as `demand` is. Without any,
                cost is 0 and only spread is lowered.
            weights: Each cell's weight in the spread, on any scale; its mean workload by default.
            min_load: The least that a server carries, in every period.
            period_weights: How long each period lasts, for means.
            period_names, unit: What messages call the periods and the workload's unit.
            rules: Those of `Problem`, and `headroom`: the share of each capacity kept free.

        Raises:
            MecgeoError: As `Problem` does, and if the workloads or the weights sum to 0.

        >>> problem = Problem.from_workload([3, 1], [[0, 1], [1, 0]], servers=2, capacity=4)
        >>> problem.weights.tolist(), problem.room
        ([0.75, 0.25], 8.0)
        """
        loads = np.atleast_2d(matrices.amounts("workload", workload))
        periods, cells = loads.shape
        shares = _period_shares(period_weights, periods)
        weights = matrices.amounts("weights", shares @ loads if weights is None else weights, cells)
        given = sparse.csr_array((cells, cells)) if handovers is None else handovers
        (matrix,) = _symmetric([matrices.square_matrix("handovers", given)])
        if matrix.shape[0] != cells:
            raise MecgeoError(
                f"handovers must have a row and a column for each of the {cells:,} cells, "
                f"but its shape is {matrix.shape}."
            )
        problem = cls.__new__(cls)
        problem._set(demand_total=matrices.total(matrix))
        matrix.data /= problem.demand_total or 1
        names = _names("period_names", period_names, periods)
        problem._set(
            workload=frozen(loads), unit=unit, distance_unit=distance_unit, period_names=names
        )
        problem._set_matrices(matrix, weights / weights.sum(), distance, cell_names, site_names)
        problem._set_periods([matrix] * periods, shares)
        unset = dict.fromkeys(RULES) | {"headroom": 0}
        problem._choose(unset | {"servers": servers, "capacity": capacity, "min_load": min_load})
        return problem.replace(**rules)

    @classmethod
    def from_periods(
        cls,
        demands: Iterable[Any],
        distance: Any,
        servers: int = 10,
        capacity: Any = 0.05,
        *,
        period_weights: Any = None,
        **rules: Any,
    ) -> Self:
        """Plan for demand that changes: one matrix for each period, and the arguments above.

        The periods share one scale, on which their weighted mean totals 1. They are read as
        directed unless every one is symmetric. `period_weights` says how long each lasts.
        """
        periods = [matrices.square_matrix(f"demands[{t}]", each) for t, each in enumerate(demands)]
        if len({period.shape for period in periods}) != 1:
            raise MecgeoError(
                "demands must hold one or more matrices of the same shape, but their shapes are "
                f"[{listing(period.shape for period in periods)}]."
            )
        periods = _symmetric(periods)
        shares = _period_shares(period_weights, len(periods))
        mean = sum((s * p for s, p in zip(shares[1:], periods[1:], strict=True)),
                   shares[0] * periods[0])  # fmt: skip
        problem = cls(mean, distance, servers, capacity, **rules)
        if len(periods) > 1:
            scale = _scale(mean)
            for period in periods:
                period.data /= scale
            problem._set_periods(periods, shares)
        return problem

    def replace(self, **changes: Any) -> Self:
        """Return this problem with other servers, capacity or rules, sharing its matrices."""
        if unknown := changes.keys() - RULES.keys():
            raise MecgeoError(
                f"replace cannot change {listing(sorted(unknown))}; it takes {', '.join(RULES)}."
            )
        other = copy.copy(self)
        other._choose(changes)
        return other

    def averaged(self) -> Self:
        """Return this problem with the mean demand in place of its periods."""
        other = copy.copy(self)
        other._set_periods([self.demand], np.ones(1))
        if self.workload is not None:
            mean = frozen(self.period_weights[None] @ self.workload)
            other._set(workload=mean, period_names=range(1))
        return other

    def derived(self, **fields: Any) -> Self:
        """Internal: a copy with other fields, unchecked."""
        other = copy.copy(self)
        other._set(**fields)
        return other

    def remembered(self, name: str, key: object, make: Callable[[], Any]) -> Any:
        """Internal: something made from the matrices, kept for the problems that share them."""
        memory = self.__dict__["_memory"]
        if (kept := memory.get(name)) is None or kept[0] != key:
            kept = memory[name] = key, make()
        return kept[1]

    def cells_text(self, cells: Iterable[int]) -> str:
        """Internal: some cells as messages list them."""
        return listing(self.cell_names[cell] for cell in cells)

    def sites_text(self, sites: Iterable[int]) -> str:
        """Internal: some sites as messages list them."""
        return listing(self.site_names[site] for site in sites)

    def distance_text(self, distance: float) -> str:
        """Internal: a distance as messages write it."""
        return f"{distance:.6g} {self.distance_unit}".rstrip()

    def load_text(self, load: float) -> str:
        """Internal: an amount of workload as messages write it."""
        number = f"{load:,.0f}" if 1e5 <= load < 1e15 else f"{load:,.6g}"
        return f"{number} {self.unit}".rstrip()

    def enough_text(self, load: float) -> str:
        """Internal: a capacity that carries this load, also as it is written."""
        return self.load_text(rounded_up(load * (1 - 1e-10)))

    def period_text(self, period: Any) -> str:
        """Internal: words that say when, if there are several periods and they have names."""
        return f" in period {self.period_names[period]}" if len(self.period_names) > 1 else ""

    @property
    def cells(self) -> int:
        """n, the number of cells."""
        return int(self.distance.shape[0])

    @property
    def candidates(self) -> int:
        """m, the number of candidate sites."""
        return int(self.distance.shape[1])

    @property
    def required_sites(self) -> tuple[int, ...]:
        """The sites that must have a server: the fixed ones, and those that cells are pinned to."""
        return tuple(sorted({*self.fixed_sites, *self.pinned.values()}))

    @property
    def load_scale(self) -> float:
        """Internal: a load times this is in the caller's unit."""
        return self.demand_total if self.workload is None else 1.0

    @property
    def cell_traffic(self) -> Floats:
        """Each cell's mean workload, or all traffic that it takes part in, in the caller's unit."""
        if self.workload is None:
            return self.weights * self.demand_total
        return self.period_weights @ self.workload

    def share_at(self, cells: Ints) -> float:
        """Internal: some cells' share of the mean workload, or of the pairs with an end there."""
        if self.workload is not None:
            return float(self.cell_traffic[cells].sum() / self.cell_traffic.sum())
        among = self.demand[cells][:, cells]
        return float(self.weights[cells].sum() - (among.sum() - among.diagonal().sum()) / 2)

    @property
    def link_traffic(self) -> Floats:
        """Internal, periods x cells: what each puts on the links of its route, in its own unit."""
        if self.workload is not None:
            return self.workload
        if len(self.periods) == 1:
            return self.cell_traffic[None]
        if self.graph is not None and self.graph.mast_traffic is not None:
            return self.graph.mast_traffic
        return np.array([period.sum(axis=1) for period in self.periods]) * self.demand_total

    @property
    def max_load(self) -> Floats:
        """For each candidate, its capacity less the headroom."""
        return self.capacity * (1 - self.headroom)

    @property
    def room(self) -> float:
        """The total capacity, less headroom, of the largest servers that the rules allow."""
        required = list(self.required_sites)
        optional = np.delete(self.max_load, [*required, *self.forbidden_sites])
        largest = np.sort(optional)[::-1][: max(0, self.servers - len(required))]
        return float(self.max_load[required].sum() + largest.sum())

    @property
    def cost_floor(self) -> float:
        """The cost that would be left if all that room were used; 0 with workloads."""
        return self.floor_with(self.room)

    def floor_with(self, room: float) -> float:
        """Internal: the cost that would be left if this much capacity were all used."""
        if self.workload is not None:
            return 0.0
        unserved = np.maximum(0.0, self.period_totals - room)
        return round(float(self.period_weights @ unserved), COST_DECIMALS)

    def __repr__(self) -> str:
        return f"<Problem: {self.cells} cells, {self.candidates} sites, {self.servers} servers>"

    def _set(self, **values: Any) -> None:
        self.__dict__.update(values)

    def _set_matrices(
        self, demand: sparse.csr_array, weights: Floats, distance: Any, cells: Any, sites: Any
    ) -> None:
        distance = matrices.distance_matrix(distance, len(weights))
        self._set(
            demand=demand,
            distance=frozen(distance),
            no_route=bool(distance.max() == np.inf),
            weights=frozen(weights),
            cell_names=_names("cell_names", cells, distance.shape[0]),
            site_names=_names("site_names", sites, distance.shape[1]),
            _memory={},
        )
        self._set_periods([demand], np.ones(1))

    def _set_periods(self, periods: list[sparse.csr_array], shares: Floats) -> None:
        totals = [float(bool(p.nnz)) if p is self.demand else matrices.total(p) for p in periods]
        self._set(
            periods=tuple(periods),
            period_weights=frozen(shares),
            period_totals=frozen(np.array(totals)),
        )

    def _choose(self, rules: Mapping[str, Any]) -> None:
        if isinstance(limit := rules.get("max_distance"), str) and limit == "least":
            rules = {**rules, "max_distance": None, "least_distance": True}
        elif "max_distance" in rules:
            rules = {"least_distance": False, **rules}
        for name, rule in RULES.items():
            if name in rules:
                self._set(**{name: rule.checked(self, rules[name])})


def _symmetric(tables: list[sparse.csr_array]) -> list[sparse.csr_array]:
    if all(matrices.is_symmetric(table) for table in tables):
        return tables
    return [matrices.add_directions(table) for table in tables]


def _scale(matrix: sparse.csr_array) -> float:
    scale = matrices.total(matrix)
    if not 0 < scale < math.inf:
        raise MecgeoError(f"demand sums to {scale:g}. It needs a finite total above 0.")
    return scale


def _period_shares(weights: Any, count: int) -> Floats:
    shares = np.ones(count) if weights is None else float_array("period_weights", weights)
    if shares.shape != (count,) or not (shares.min() >= 0 and 0 < shares.sum() < math.inf):
        raise MecgeoError(
            f"period_weights must be {count} finite numbers of 0 or more, not all 0, "
            f"but it is [{listing(shares.ravel())}]."
        )
    return shares / shares.sum()


def _names(name: str, names: Sequence[object] | None, count: int) -> Sequence[object]:
    if names is None:
        return range(count)
    if len(names) != count:
        raise MecgeoError(f"{name} must hold {count:,} names, not {len(names):,}.")
    return tuple(names)
