"""How to build a network over the years, as traffic grows."""

from mecgeo.solver.rollout.ways import roll_out

__all__ = ["roll_out"]
