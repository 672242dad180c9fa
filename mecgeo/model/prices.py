"""What sites, hardware and traffic cost for a year."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mecgeo.model.errors import MecgeoError
from mecgeo.model.numbers import amount, frozen
from mecgeo.model.problem import Problem
from mecgeo.model.types import Floats, Ints

ROUTE_UNITS = ("km", "ms")


@dataclass(frozen=True, init=False)
class Prices:
    """Prices for one year, in any one currency. Frozen and hashable.

    Traffic is in the unit that the workloads or the demand were given in, never a share.

    Args:
        site: For each site in use; one number, or one for each candidate.
        sizes: Pairs of a server's capacity and its price. A site gets the cheapest mix of them that
            carries its peak load, and one cell must fit the largest. With none, hardware is free.
        transport: For each unit of a cell's mean traffic times its distance.
        crossing: For each unit of backhaul, or each handover between servers.
        currency: What messages and tables call the money.
        move: For moving one cell to another site, once. Only a roll-out pays it.
        transport_per: "km" or "ms", which on a network with links measures each route for the
            transport price, whichever of the two the plan goes by. By default its distances do.

    Raises:
        MecgeoError: For a price that is negative or missing, or a size without capacity.

    >>> Prices(site=900, sizes=[(10, 400), (40, 1000)], transport=2).sizes
    ((10.0, 400.0), (40.0, 1000.0))
    """

    site: float | tuple[float, ...]
    sizes: tuple[tuple[float, float], ...]
    transport: float
    crossing: float
    currency: str
    transport_per: str
    move: float

    def __init__(
        self,
        site: Any = 0,
        sizes: Any = (),
        transport: float = 0,
        crossing: float = 0,
        currency: str = "",
        *,
        transport_per: str = "",
        move: float = 0,
    ) -> None:
        if transport_per not in ("", *ROUTE_UNITS):
            raise MecgeoError(f"transport_per must be 'km' or 'ms', not {transport_per!r}.")
        self.__dict__.update(
            site=_site(site),
            sizes=_sizes(sizes),
            transport=amount("The transport price", transport, zero=True),
            crossing=amount("The crossing price", crossing, zero=True),
            currency=str(currency),
            transport_per=transport_per,
            move=amount("The move price", move, zero=True),
        )

    def by_site(self, problem: Problem) -> Floats:
        """Internal: the price of each of a problem's candidates."""
        if isinstance(self.site, tuple) and len(self.site) != problem.candidates:
            raise MecgeoError(
                f"site must be one price, or one for each of the {problem.candidates:,} "
                f"candidate sites, but there are {len(self.site):,}."
            )
        return np.full(problem.candidates, self.site)

    def priced_distance(self, problem: Problem, sites: Ints | None = None) -> Floats:
        """Internal, cells x all or some sites: what the transport price multiplies.

        For all sites it is `problem.distance` itself, unless the price states the other unit.
        """
        graph, unit = problem.graph, self.transport_per
        if graph is None or not self.transport or unit in ("", problem.distance_unit):
            return problem.distance if sites is None else problem.distance[:, sites]
        if sites is not None:
            return graph.measured(unit, sites)
        every, key = np.arange(problem.candidates), (unit, graph.cell_nodes.tobytes())
        return graph.remembered("priced", key, lambda: frozen(graph.measured(unit, every)))

    def text(self, money: float, rounded: Callable[[float], int] = round) -> str:
        """Internal: money as messages write it. A limit is rounded to the side where it holds."""
        digits = 4 if 0 < money < 10 else 2 * (money < 1e4)  # 4 for prices in millions
        shown = rounded(round(money * 10**digits, 6)) / 10**digits
        return f"{shown:,.{digits}f} {self.currency}".rstrip()


def _site(given: Any) -> float | tuple[float, ...]:
    each = np.asarray(given, object)
    if each.ndim == 0:
        return amount("The site price", each.item(), zero=True)
    return tuple(amount(f"The price of site {i}", one, zero=True) for i, one in enumerate(each))


def _sizes(given: Any) -> tuple[tuple[float, float], ...]:
    try:
        pairs = [(capacity, price) for capacity, price in (() if given is None else given)]
    except (TypeError, ValueError):
        raise MecgeoError(
            "sizes must be pairs of a capacity and a price, as in [(1000, 250), (4000, 800)], "
            f"not {given!r}."
        ) from None
    return tuple(
        (
            amount(f"The capacity in sizes[{index}]", capacity),
            amount(f"The price in sizes[{index}]", price, zero=True),
        )
        for index, (capacity, price) in enumerate(pairs)
    )


def checked_prices(prices: object) -> Prices:
    """Return an argument that must be `Prices`, or say where to find those."""
    if not isinstance(prices, Prices):
        raise MecgeoError(
            f"prices must be a mecgeo.Prices, not a {type(prices).__name__}. Of what read_prices "
            "returns, or Settings.prices holds, give its .yearly."
        )
    return prices
