"""Plan mobile edge networks: where the servers go and which cells each one serves."""

from mecgeo.model import MecgeoError, Plan, Problem, evaluate

__all__ = ["MecgeoError", "Plan", "Problem", "evaluate"]
