"""The board's case in the public data, and a check of a design that uses none of mecgeo's code."""

import tomllib
from itertools import product

import networkx as nx
import pandas as pd

REFERENCE = 288_789
"""The cheapest surviving design that HiGHS found, in EUR a year."""
HEADROOM, BACKUP_MS = 0.2, 0.6


def checked_bill(folder, design):
    """Assert that the servers and backups in an exported CSV keep every rule, and price them."""
    sectors = pd.read_csv(folder / "sectors.csv", index_col="cell_id")
    sites = pd.read_csv(folder / "exchanges.csv", index_col="site_id")
    counters = pd.read_csv(folder / "counters.csv")
    traffic = counters.pivot_table("Traffic (Mbit/s)", "cell_id", "time").loc[sectors.index]
    design = pd.read_csv(design, index_col="cell_id").loc[sectors.index]
    server, backup = design["server_id"], design["backup_id"]
    used = sorted(set(server))

    fibre = nx.from_pandas_edgelist(
        pd.read_csv(folder / "links.csv"), "A end", "Z end", "latency_ms", nx.MultiGraph
    )
    ms = {s: nx.single_source_dijkstra_path_length(fibre, s, weight="latency_ms") for s in used}
    for cell, mast in sectors["mast"].items():
        assert ms[server[cell]][mast] <= sectors["max_latency_ms"][cell] + 1e-9, cell
        assert backup[cell] in set(used) - {server[cell]}, cell
        assert ms[backup[cell]][mast] <= BACKUP_MS + 1e-9, cell
    assert (design.groupby(sectors["mast"])[["server_id", "backup_id"]].nunique() == 1).all(
        axis=None
    )
    assert set(sites.index[sites["existing"] == "yes"]) <= set(used)

    def peaks(serving):
        return traffic.groupby(serving).sum().max(axis=1).reindex(used, fill_value=0)

    needs = [peaks(server) / (1 - HEADROOM)]
    needs += [peaks(server.where(server != failed, backup)) for failed in used]
    needed = pd.concat(needs, axis=1).max(axis=1)
    assert (needed <= sites["capacity"][used] + 1e-6).all()
    prices = tomllib.loads((folder / "prices.toml").read_text())
    return sum(_yearly(prices, sites.loc[site], needed[site]) for site in used)


def _yearly(prices, site, needed):
    def repaid(item):
        rate = prices["discount_rate"]
        return item["purchase"] * rate / (1 - (1 + rate) ** -item["life"])

    mixes = (list(zip(n, prices["sizes"], strict=True)) for n in product(range(8), repeat=2))
    hardware = min(
        sum(count * (size["price"] + repaid(size)) for count, size in mix)
        for mix in mixes
        if site["hardware_today"] + sum(n * size["capacity"] for n, size in mix) >= needed - 1e-6
    )
    return site["rent"] + hardware + (0 if site["hardware_today"] else repaid(prices["site"]))
