"""Round numbers on a network's own scale, for starting values and the steps of sliders."""

import math

from mecgeo.network.network import Network

_ROUND = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8)


def peak_total(network: Network) -> float:
    """Return the load of a server with every cell: the busiest period's workload, or else 1."""
    workload = network.demand.workload
    return 1.0 if workload is None else float(workload.sum(axis=1).max())


def round_values(low: float, high: float) -> list[float]:
    """Return ten round values to a decade, from `low` up to the first that reaches `high`.

    >>> round_values(7000, 17000)
    [8000.0, 10000.0, 12000.0, 15000.0, 20000.0]
    """
    decades = range(math.floor(math.log10(low)), math.floor(math.log10(high)) + 2)
    steps = [float(f"{step}e{decade}") for decade in decades for step in _ROUND]
    last = next(step for step in steps if step >= high * (1 - 1e-12))
    return [step for step in steps if low * (1 - 1e-12) <= step <= last]


def round_up(value: float) -> float:
    """Return the least round value that is not below this one; 1 for nothing at all."""
    return round_values(value, value)[0] if value > 0 else 1.0
