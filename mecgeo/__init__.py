"""Plan mobile edge networks: where the servers go and which cells each one serves.

>>> import mecgeo
>>> demand = [[0, 5, 1, 0], [5, 0, 0, 0], [1, 0, 0, 4], [0, 0, 4, 0]]
>>> distance = [[0, 9], [1, 8], [8, 1], [9, 0]]
>>> plan = mecgeo.solve(mecgeo.Problem(demand, distance, servers=2, capacity=0.5))
>>> plan.assignment.tolist(), round(plan.cost, 3)
([0, 0, 1, 1], 0.1)
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mecgeo.analysis.failure.cuts import LinkCuts, link_cuts
    from mecgeo.analysis.failure.failures import Failures, failures
    from mecgeo.analysis.money.schedule import Schedule
    from mecgeo.analysis.planning import make_plan
    from mecgeo.analysis.plans.compare import compare
    from mecgeo.analysis.plans.edits import move_cells
    from mecgeo.analysis.plans.inspection import (
        CellDetails,
        ServerDetails,
        inspect_cell,
        inspect_server,
    )
    from mecgeo.analysis.plans.resilience import Resilience
    from mecgeo.analysis.routes.latency import latency
    from mecgeo.analysis.tables import move_table
    from mecgeo.export import open_scenario, to_geodataframe, write
    from mecgeo.model import MecgeoError, Plan, Prices, Problem, bill, evaluate
    from mecgeo.model.score import score
    from mecgeo.network.network import Network
    from mecgeo.network.price_list import PriceList
    from mecgeo.network.problem import build_problem
    from mecgeo.network.settings import Rules, Settings
    from mecgeo.readers import read_assignment
    from mecgeo.readers.prices import read_prices
    from mecgeo.scenario import NamedPlan, Scenario
    from mecgeo.scenario.results import (
        Alternatives,
        Budget,
        CoverageCurve,
        Frontier,
        PriceCurve,
        Proof,
        Results,
        Sizing,
    )
    from mecgeo.scenario.wrappers import read_files
    from mecgeo.solver import (
        bounds,
        cheapest,
        frontier,
        improve,
        price_curve,
        roll_out,
        solve,
        within_budget,
    )
    from mecgeo.studies.sizing import fewest_servers, size

__all__ = [
    "Alternatives",
    "Budget",
    "CellDetails",
    "CoverageCurve",
    "Failures",
    "Frontier",
    "LinkCuts",
    "MecgeoError",
    "NamedPlan",
    "Network",
    "Plan",
    "PriceCurve",
    "PriceList",
    "Prices",
    "Problem",
    "Proof",
    "Resilience",
    "Results",
    "Rules",
    "Scenario",
    "Schedule",
    "ServerDetails",
    "Settings",
    "Sizing",
    "bill",
    "bounds",
    "build_problem",
    "cheapest",
    "compare",
    "evaluate",
    "failures",
    "fewest_servers",
    "frontier",
    "improve",
    "inspect_cell",
    "inspect_server",
    "latency",
    "link_cuts",
    "make_plan",
    "move_cells",
    "move_table",
    "open_scenario",
    "price_curve",
    "read_assignment",
    "read_files",
    "read_prices",
    "roll_out",
    "score",
    "size",
    "solve",
    "to_geodataframe",
    "within_budget",
    "write",
]

# Each name is imported on first use, so the solver loads no geography and --help loads neither.
_HOMES = {
    "analysis.plans.compare": ("compare",),
    "analysis.failure.cuts": ("LinkCuts", "link_cuts"),
    "analysis.plans.edits": ("move_cells",),
    "analysis.plans.resilience": ("Resilience",),
    "analysis.tables": ("move_table",),
    "analysis.failure.failures": ("Failures", "failures"),
    "analysis.money.schedule": ("Schedule",),
    "scenario.results": (
        "Alternatives",
        "Budget",
        "CoverageCurve",
        "Frontier",
        "PriceCurve",
        "Proof",
        "Results",
        "Sizing",
    ),
    "network.network": ("Network",),
    "network.price_list": ("PriceList",),
    "analysis.plans.inspection": ("CellDetails", "ServerDetails", "inspect_cell", "inspect_server"),
    "analysis.routes.latency": ("latency",),
    "analysis.planning": ("make_plan",),
    "scenario": ("NamedPlan", "Scenario"),
    "studies.sizing": ("fewest_servers", "size"),
    "export": ("open_scenario", "to_geodataframe", "write"),
    "model": ("MecgeoError", "Plan", "Prices", "Problem", "bill", "evaluate"),
    "model.score": ("score",),
    "network.problem": ("build_problem",),
    "network.settings": ("Rules", "Settings"),
    "scenario.wrappers": ("read_files",),
    "readers": ("read_assignment",),
    "readers.prices": ("read_prices",),
    "solver": (
        "bounds",
        "cheapest",
        "frontier",
        "improve",
        "price_curve",
        "roll_out",
        "solve",
        "within_budget",
    ),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(import_module(f"{__name__}.{module}"), name)
            return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
