"""How to build a network over the years, as traffic grows."""

from mecgeo.solver.rollout.alternatives import Alternative, leanest, without
from mecgeo.solver.rollout.ways import roll_out

__all__ = ["Alternative", "leanest", "roll_out", "without"]
