"""The places that rules name, with the sign that marks each kind on an exported map."""

from typing import NamedTuple

import numpy as np

from mecgeo.model import Ints, Plan
from mecgeo.network.network import Network, Places
from mecgeo.network.settings import Rules
from mecgeo.views.palette import ALARM, INK


class Ruled(NamedTuple):
    """The places under one kind of rule."""

    kind: str
    sign: str
    colour: str
    places: Places
    rows: Ints

    @property
    def key(self) -> str:
        """Its line in a map's key."""
        return f"{self.sign} {self.kind}"


def outside(plan: Plan) -> Ints:
    """The cells that a share of the traffic leaves outside their limit."""
    return np.flatnonzero(False if plan.covered is None else ~plan.covered)


def ruled_places(network: Network, rules: Rules, plan: Plan) -> list[Ruled]:
    """Fixed and forbidden sites, and cells that are pinned or outside the limit, if any are."""
    kinds = [
        ("Fixed site", "□", INK, network.sites, rules.fixed_sites),
        ("Forbidden site", "×", ALARM, network.sites, rules.forbidden_sites),
        ("Pinned cell", "◆", INK, network.cells, [cell for cell, _ in rules.pinned]),
        ("Out-of-limit cell", "○", ALARM, network.cells, network.cells.ids_at(outside(plan))),
    ]
    return [
        Ruled(kind, sign, colour, places, np.unique(places.rows_of(ids)))
        for kind, sign, colour, places, ids in kinds
        if len(ids)
    ]
