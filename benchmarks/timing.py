"""The time of a solve as its caller sees it, which includes the set-up that phases leave out."""

import time
from typing import Any

from mecgeo import Plan, Problem, solve


def timed_solve(problem: Problem, method: str, **settings: Any) -> tuple[Plan, float]:
    """Return the plan and the seconds that it took."""
    began = time.perf_counter()
    plan = solve(problem, method, **settings)
    return plan, time.perf_counter() - began
