"""The problem, its plans, the one scorer and the one checker of rules."""

from mecgeo.model.check import pieces, violations
from mecgeo.model.errors import (
    ImpossibleRulesError,
    MecgeoError,
    NoPlanFoundError,
    counted,
    listing,
)
from mecgeo.model.plan import Phase, Plan
from mecgeo.model.problem import Problem
from mecgeo.model.score import evaluate
from mecgeo.model.types import Floats, Ints, Progress

__all__ = [
    "Floats",
    "ImpossibleRulesError",
    "Ints",
    "MecgeoError",
    "NoPlanFoundError",
    "Phase",
    "Plan",
    "Problem",
    "Progress",
    "counted",
    "evaluate",
    "listing",
    "pieces",
    "violations",
]
