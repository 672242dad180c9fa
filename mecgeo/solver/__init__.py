"""The methods: the paper's three phases and its baselines, refinement, frontier and bounds."""

from mecgeo.solver.bounds.ascent import OPTIMAL
from mecgeo.solver.cache import PhaseCache
from mecgeo.solver.cheapest import cheapest, price_curve, within_budget
from mecgeo.solver.compiling import needs_compiling, warm_up
from mecgeo.solver.core.options import METHODS, OBJECTIVES
from mecgeo.solver.frontier import frontier, knee
from mecgeo.solver.improve import improve
from mecgeo.solver.protect import protect
from mecgeo.solver.prove import Bounds, bounds, cost_curve
from mecgeo.solver.rollout import roll_out
from mecgeo.solver.solve import solve

__all__ = [
    "METHODS",
    "OBJECTIVES",
    "OPTIMAL",
    "Bounds",
    "PhaseCache",
    "bounds",
    "cheapest",
    "cost_curve",
    "frontier",
    "improve",
    "knee",
    "needs_compiling",
    "price_curve",
    "protect",
    "roll_out",
    "solve",
    "warm_up",
    "within_budget",
]
