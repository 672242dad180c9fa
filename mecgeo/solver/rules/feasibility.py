"""Quick proofs that rules cannot be kept, each naming the cells or sites and what to relax."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse.csgraph import connected_components

from mecgeo.model import ImpossibleRulesError, Problem, counted
from mecgeo.model.usable import in_reach, out_of_reach, permitted_sites
from mecgeo.solver.core.arrays import ProblemData
from mecgeo.solver.rules.contiguity import adjacency_among, open_to
from mecgeo.solver.rules.link_limits import link_conflicts
from mecgeo.solver.rules.survival import survival_conflicts


def refuse_impossible_rules(problem: Problem, data: ProblemData) -> None:
    """Raise `ImpossibleRulesError` for the first contradiction found. Passing proves nothing."""
    for check in _CHECKS:
        for reason in check(problem, data):
            raise impossible(problem, reason)


def impossible(problem: Problem, reason: str) -> ImpossibleRulesError:
    """The error for rules that are proven impossible."""
    return ImpossibleRulesError(f"These rules are impossible to keep{problem.scope}. {reason}")


def _site_conflicts(problem: Problem, data: ProblemData) -> Iterator[str]:
    forbidden = set(problem.forbidden_sites)
    if both := sorted(forbidden.intersection(problem.fixed_sites)):
        yield (
            f"These sites are both fixed and forbidden: {problem.sites_text(both)}. "
            "Take them off one of the two lists."
        )
    if cells := [cell for cell, site in problem.pinned.items() if site in forbidden]:
        yield (
            f"These cells are pinned to forbidden sites: {problem.cells_text(cells)}. Unpin "
            f"them, or allow {problem.sites_text(sorted({problem.pinned[c] for c in cells}))}."
        )
    if len(required := problem.required_sites) > problem.servers:
        yield (
            f"{len(required)} sites are fixed or have cells pinned to them "
            f"({problem.sites_text(required)}), but the number of servers is {problem.servers}. "
            f"Raise it to {len(required)}, or release some of those sites."
        )


def _distance_conflicts(problem: Problem, data: ProblemData) -> Iterator[str]:
    yield from out_of_reach(problem, data.usable)
    unreached = [site for site in problem.fixed_sites if not data.usable.table[:, site].any()]
    if data.usable.limited and unreached:
        yield (
            f"These fixed sites have no cell to serve{in_reach(problem)}: "
            f"{problem.sites_text(unreached)}. Release them, or bring cells within their reach."
        )


def _load_conflicts(problem: Problem, data: ProblemData) -> Iterator[str]:
    if (workload := problem.workload) is None:
        return
    text, limit, totals = problem.load_text, problem.max_load, workload.sum(axis=1)
    less = f" ({problem.headroom:.0%} is kept free)" if problem.headroom else ""
    permitted, when = np.flatnonzero(permitted_sites(problem)), problem.period_text

    if not len(permitted):
        return
    if problem.min_load > data.max_load[permitted].max():
        yield (
            f"The minimum load of {text(problem.min_load)} is more than the "
            f"{text(limit[permitted].max())} that a site may carry{less}. Lower it."
        )
    peak, largest = workload.max(axis=0), data.max_load[permitted].max()
    if data.usable.limited and np.ptp(data.max_load[permitted]):
        usable = data.usable.table[data.usable.row]
        largest = np.broadcast_to(data.max_load, usable.shape).max(axis=1, where=usable, initial=0)
    if len(heavy := np.flatnonzero(peak > largest)):
        cell = heavy[peak[heavy].argmax()]
        others = f" So do {problem.cells_text(heavy[heavy != cell])}." * (len(heavy) > 1)
        yield (
            f"Cell {problem.cell_names[cell]} alone has a load of {text(peak[cell])}"
            f"{when(workload[:, cell].argmax())}, which exceeds the "
            f"{text(np.broadcast_to(largest, peak.shape)[cell])} that a site in its reach may "
            f"carry{less}.{others} Raise the capacity to at least "
            f"{text(peak[cell] / (1 - problem.headroom))}"
            f"{', or allow masts to be split' * bool(data.sectors[cell] > 1)}."
        )
    for site in problem.required_sites:
        pinned = workload[:, data.pinned == site].sum(axis=1)
        if (needed := max(pinned.max(), problem.min_load, peak.min())) > data.max_load[site]:
            yield (
                f"Site {problem.site_names[site]} may carry {text(limit[site])}{less}, but as a "
                f"fixed or pinned site it must take at least {text(needed)}. Raise its capacity, "
                "unpin cells, or release it."
            )
    if totals.max() > problem.room * (1 + 1e-10):
        enough = (
            np.searchsorted(np.cumsum(np.sort(data.max_load[permitted])[::-1]), totals.max()) + 1
        )
        more = f"Ask for at least {enough:,} servers" if enough <= len(permitted) else "Add sites"
        yield (
            f"The cells' load is {text(totals.max())}{when(totals.argmax())}, but "
            f"{counted(problem.servers, 'server')} may carry only {text(problem.room)}{less}. "
            f"{more}, or raise the capacity."
        )
    if data.min_load * problem.servers > totals.min():
        yield (
            f"The cells' load is {text(totals.min())}{when(totals.argmin())}, too little to give "
            f"{counted(problem.servers, 'server')} the minimum of {text(problem.min_load)} each. "
            "Lower the minimum load, or ask for fewer servers."
        )


def _count_conflicts(problem: Problem, data: ProblemData) -> Iterator[str]:
    if (usable := int(data.allowed.sum())) < problem.servers:
        why = "forbidden" + " or beyond every cell" * data.usable.limited
        why += " or too small" * data.has_workloads
        yield (
            f"{problem.servers} servers need as many sites, but only {usable} can be used. These "
            f"are {why}: {problem.sites_text(np.flatnonzero(~data.allowed))}. "
            "Allow more sites, or ask for fewer servers."
        )
    unpinned = problem.servers - len(set(problem.pinned.values()))
    if unpinned > (free := problem.cells - len(problem.pinned)):
        yield (
            f"Every server needs a cell, but the pins on {problem.cells_text(problem.pinned)} "
            f"leave {counted(free, 'cell')} for {counted(unpinned, 'other server')}. "
            "Unpin some, or ask for fewer servers."
        )


def _corridor_conflicts(problem: Problem, data: ProblemData) -> Iterator[str]:
    if not data.contiguous:
        return
    for site in sorted(set(problem.pinned.values())):
        cells = np.flatnonzero(data.pinned == site)
        graph = adjacency_among(data, open_to(data, site, data.pinned))
        piece = connected_components(graph, directed=False)[1]
        apart = cells[np.unique(piece[cells], return_index=True)[1]]
        if len(apart) > len(set(data.island[cells])):
            yield (
                f"The cells pinned to site {problem.site_names[site]} "
                f"({problem.cells_text(apart)}) cannot be joined into one region: the cells "
                "between them are pinned elsewhere or too far from it. Unpin some, raise the "
                f"maximum {problem.distance_name}, or drop the rule of contiguous regions."
            )


_CHECKS = (
    _site_conflicts,
    _distance_conflicts,
    _load_conflicts,
    _count_conflicts,
    _corridor_conflicts,
    lambda problem, _: survival_conflicts(problem),
    lambda problem, _: link_conflicts(problem),
)
