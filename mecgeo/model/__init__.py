"""The problem, its plans, the one scorer and the one checker of rules."""

from mecgeo.model.billing import Bill, bill
from mecgeo.model.check import pieces, violations
from mecgeo.model.errors import (
    ImpossibleRulesError,
    MecgeoError,
    NoPlanFoundError,
    counted,
    listing,
)
from mecgeo.model.plan import Phase, Plan
from mecgeo.model.prices import Prices
from mecgeo.model.problem import Problem
from mecgeo.model.rollout import RollOut
from mecgeo.model.score import evaluate
from mecgeo.model.types import Floats, Ints, Progress

__all__ = [
    "Bill",
    "Floats",
    "ImpossibleRulesError",
    "Ints",
    "MecgeoError",
    "NoPlanFoundError",
    "Phase",
    "Plan",
    "Prices",
    "Problem",
    "Progress",
    "RollOut",
    "bill",
    "counted",
    "evaluate",
    "listing",
    "pieces",
    "violations",
]
