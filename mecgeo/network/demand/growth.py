"""How a network's traffic is expected to grow."""

import copy
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from mecgeo.model import Floats, MecgeoError, counted
from mecgeo.model.growth import yearly_factors
from mecgeo.network.network import Network
from mecgeo.wording import exact_percent


@dataclass(frozen=True, eq=False)
class Growth:
    """A yearly rate, or what a forecast file says."""

    given: float | Floats
    """As `roll_out` takes it: a rate, one for each cell, or years x cells factors."""
    description: str
    first_year: int = 1
    warnings: tuple[str, ...] = ()
    file_name: str = ""
    file: bytes = field(default=b"", repr=False)
    """A forecast as it was given, which is read again when the cells or their traffic change."""
    id_column: str | None = None
    layer: str | None = None
    """What was named of that file."""

    @classmethod
    def at_rate(cls, rate: float) -> "Growth":
        """All traffic grows alike."""
        trend = f"{'falls' if rate < 0 else 'grows'} by {exact_percent(abs(rate))} a year"
        return cls(rate, f"The first year has today's traffic, which then {trend}.")

    def factors(self, years: int | None, cells: int) -> Floats:
        """Years x cells, on today's traffic. By default five years, or all of a forecast's."""
        if len(shape := np.shape(self.given)) == 2 and years and years > shape[0]:
            raise MecgeoError(
                f"The forecast covers {counted(shape[0], 'year')}, not {years}. Ask for fewer "
                "years, or give it more columns."
            )
        return yearly_factors(self.given, years, cells)


def peak_traffic(network: Network) -> Floats:
    """Return what a forecast continues: each cell's highest workload, or all its pair traffic."""
    demand = network.demand
    return demand.by_cell if demand.workload is None else demand.workload.max(axis=0)


def grown_network(network: Network, factors: Floats, year: str) -> Network:
    """Return the network with a later year's traffic, scaled as `roll_out` scales it."""
    if (factors == 1).all():
        return network
    demand, root = network.demand, sparse.diags_array(np.sqrt(factors))

    def scaled(matrix: sparse.csr_array | None) -> sparse.csr_array | None:
        return None if matrix is None else sparse.csr_array(root @ matrix @ root)

    periods = tuple(replace(each, matrix=scaled(each.matrix)) for each in demand.periods)
    workload = None if demand.workload is None else demand.workload * factors
    about = f"Traffic is the forecast for {year}, grown from today's. {demand.description}"
    later = copy.copy(network)  # which keeps its distances and borders
    vars(later)["demand"] = replace(
        demand, matrix=scaled(demand.matrix), periods=periods, workload=workload, description=about
    )
    vars(later)["name"] = f"{network.name}, in {year}"
    return later
