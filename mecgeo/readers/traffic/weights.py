"""The weight column of a cells file, from which demand is modelled."""

from typing import NamedTuple

import numpy as np

from mecgeo.model import Floats, Ints, MecgeoError
from mecgeo.model.types import Flags
from mecgeo.network.demand.gravity import Gravity, gravity_demand
from mecgeo.network.network import Demand, Places
from mecgeo.readers.errors import quoted
from mecgeo.readers.formats.kinds import EXPORT
from mecgeo.readers.traffic.amounts import not_additive
from mecgeo.readers.values import names
from mecgeo.readers.values.numbers import empty_as_zero, is_numeric, to_amounts
from mecgeo.readers.values.quantities import heading_unit
from mecgeo.readers.values.table import Table
from mecgeo.roles import mention
from mecgeo.wording import percent

_EXPORTED = "demand_weight"


class Weights(NamedTuple):
    """A weight for each row of a file; None where it has no such column."""

    values: Floats | None = None
    column: str = ""

    def share(self, rows: Flags) -> str:
        """Word the part of the demand that some rows hold."""
        if self.values is None:
            return ""
        return f", with {percent(self.values[rows].sum() / self.values.sum())} of the demand"

    def model(self, cells: Places, place_of_row: Ints, gravity: Gravity) -> Demand:
        """Return the gravity model's demand, with the weights of each cell's rows added up."""
        if self.values is None:
            return gravity_demand(cells.lonlat, gravity=gravity)
        kept, column = place_of_row >= 0, self.column
        stated = heading_unit(column) if "(" in column else None
        unit = stated.name if stated else column
        sums = np.bincount(place_of_row[kept], self.values[kept]).astype(float)
        return gravity_demand(cells.lonlat, sums, gravity, weight_name=quoted(column), unit=unit)


def warn_of_unused_traffic(table: Table, weights: Weights, traffic: list[str]) -> None:
    """Say that measured traffic in a cells file is not what the servers' loads add up."""
    if not traffic:
        return
    is_weight = weights.column in traffic
    table.warn(
        f"{quoted(weights.column if is_weight else traffic[0])} "
        f"{'only weights' if is_weight else 'has no part in the'} modelled traffic between pairs "
        "of cells, so a server's load is not the sum of its cells' values. To plan with it as "
        f"their own traffic, choose it as {mention('workload_column')}."
    )


def read_weights(table: Table, wanted: str | None) -> Weights:
    """Read the column that the user names or, failing that, the one named like a load."""
    column = table.choose("weight_column", wanted, _weight_columns(table), "weight")
    if column is None:
        return Weights()
    if wanted is None and (kind := not_additive(table, column)):
        table.warn(
            f"{quoted(column)} weights the cells, though it looks like {kind}. "
            "Name another weight column, or none, if that is wrong."
        )
    values = empty_as_zero(table, column, to_amounts(table, column))
    if not values.any():
        raise MecgeoError(
            f"{table.name}: every weight in {quoted(column)} is 0. Name another column, or none."
        )
    return Weights(values, column)


def _weight_columns(table: Table) -> list[str]:
    free = [each for each in table.columns if each != _EXPORTED or table.schema != EXPORT]
    for find in (names.named, names.resembling):
        for usual in (names.WEIGHT[:2], names.WEIGHT, names.POPULATION):
            found = [
                column
                for column in find(free, usual)
                if is_numeric(table.frame[column]) and not names.is_id(column)
            ]
            if found:
                return found
    return [each for each in table.columns if each not in free]
