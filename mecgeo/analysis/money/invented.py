"""Prices to try mecgeo with."""

import numpy as np

from mecgeo.analysis.scales import peak_total, round_up
from mecgeo.analysis.tables import pair_total
from mecgeo.network.network import Network
from mecgeo.network.price_list import PriceList, Size


def invented_prices(network: Network) -> PriceList:
    """Return made-up prices on a network's own scale, at which every item counts."""
    demand, sample = network.demand, network.distance[:: 1 + len(network.cells) // 200]
    busiest = demand.by_cell.max() if demand.workload is None else demand.workload.max()
    large = round_up(max(peak_total(network) * demand.load_scale / 6, 2 * busiest))
    carried = demand.by_cell.sum() * np.mean(sample[np.isfinite(sample)])
    return PriceList(
        site=15_000.0,
        sizes=(Size("Small", large / 4, 4_000.0), Size("Large", large, 11_000.0)),
        transport=round_up(200_000 / carried) if carried > 0 else 0.0,
        crossing=round_up(150_000 / pair_total(network)) if demand.matrix.nnz else 0.0,
        note="These example prices are invented.",
    )
