"""Tiny problems with rules on failures and links, and all of their designs by brute force."""

import itertools
from typing import NamedTuple

import networkx as nx
import numpy as np

from mecgeo import Prices, Problem
from tests import fibre

KINDS = ("server", "server", "site", "link", "site,link", "server,link", "")


def tiny(seed):
    """Four cells and up to four sites on links of distinct lengths, with a random set of rules."""
    random = np.random.default_rng(seed)
    cells, sites, nodes = 4, random.integers(3, 5), 7
    ends = [(node, (node + 1) % 6) for node in range(6)] + [(6, random.integers(6))]
    ends += [random.choice(6, 2, replace=False) for _ in range(2)]
    links = fibre.graph(
        ends,
        random.uniform(1, 3, len(ends)),
        random.integers(nodes, size=cells),
        random.choice(nodes, sites, replace=False),
        random.integers(6, 25, len(ends)),
    )
    workload = random.integers(1, 9, (random.integers(1, 3), cells))
    handovers = random.integers(0, 5, (cells, cells)) * (1 - np.eye(cells))
    problem = Problem.from_workload(
        workload, links.distances(), 2, handovers=handovers if seed % 3 == 0 else None
    )
    capacity = random.integers(12, 36, sites)
    options = {
        "max_distance": random.uniform(3.5, 9, cells),
        "backup_distance": random.uniform(6, 12),
        "headroom": 0.25,
        "min_load": 2,
        "pinned": {0: int(random.integers(sites))},
        "fixed_sites": [0],
        "forbidden_sites": [1],
        "installed": np.minimum(capacity, random.integers(0, 3, sites) * 7),
        "contiguous": np.eye(cells, k=1),
        "link_limits": True,
    }
    rules = {name: value for name, value in options.items() if random.random() < 0.25}
    rules |= {"survive": (kinds := KINDS[seed % len(KINDS)])} | (
        {} if kinds else {"link_limits": True}
    )
    prices = Prices(
        random.integers(5, 40, sites),
        [(10, 12), (25, 21)] if seed % 4 else (),
        transport=random.choice([0, 0.5, 2]),
        crossing=random.choice([0, 1]),
    )
    return problem.derived(graph=links).replace(capacity=capacity, **rules), prices


class Designs(NamedTuple):
    """Every design that keeps the rules, with any number of servers."""

    server: np.ndarray
    backup: np.ndarray
    count: np.ndarray
    spread: np.ndarray
    cost: np.ndarray
    price: np.ndarray


def every_design(problem, prices):
    cells, sites = problem.distance.shape
    cell, each_site, load = np.arange(cells), np.arange(sites), problem.workload
    pairs = [(a, b) for a, b in np.ndindex(sites, sites) if (a != b) == bool(problem.survive)]
    server, backup = np.array(list(itertools.product(pairs, repeat=cells))).transpose(2, 0, 1)
    at = server[:, :, None] == each_site
    used, loads = at.any(axis=1), np.einsum("tc,dcs->dts", load, at)
    limit = np.inf if problem.max_distance is None else problem.max_distance
    spare = limit if problem.backup_distance is None else problem.backup_distance
    reach = problem.distance[cell, server]
    good = (reach <= np.minimum(limit, spare if problem.survive else np.inf)).all(axis=1)
    good &= np.take_along_axis(used, backup, axis=1).all(axis=1)
    good &= used[:, list(problem.fixed_sites)].all(axis=1)
    good &= ~used[:, list(problem.forbidden_sites)].any(axis=1)
    good &= ((loads.min(axis=1) >= problem.min_load) | ~used).all(axis=1)
    for pinned, site in problem.pinned.items():
        good &= server[:, pinned] == site
    if problem.contiguous is not None:  # The cells lie in a row.
        good &= (np.diff(server) != 0).sum(axis=1) == used.sum(axis=1) - 1
    if problem.link_limits:
        crossed = _crossed(problem.graph)[cell, server]
        good &= (np.einsum("tc,dcl->dtl", load, crossed) <= problem.graph.capacity).all(axis=(1, 2))
    need = loads.max(axis=1) / (1 - problem.headroom)
    for left, cut_off in fibre.states(problem).values():
        serves = np.isfinite(left) & (left <= np.broadcast_to(spare, cells)[:, None])
        now = np.where(serves[cell, server], server, backup)
        good &= (serves[cell, now] | cut_off).all(axis=1)
        after = np.einsum("tc,dcs->dts", load * ~cut_off, now[:, :, None] == each_site)
        need = np.maximum(need, after.max(axis=1))
    good &= (need <= problem.capacity + 1e-9).all(axis=1)
    apart = server[:, :, None] != server[:, None, :]
    cost = (apart * problem.demand.toarray()).sum(axis=(1, 2)) / 2
    price = used @ prices.by_site(problem) + prices.transport * reach @ load.mean(axis=0)
    price += prices.crossing * problem.demand_total * cost
    if prices.sizes:
        room, money = (np.array(list(np.ndindex(5, 3))) @ np.array(prices.sizes)).T
        enough = room >= (need - problem.installed)[:, :, None] - 1e-9
        price += np.where(enough, money, np.inf).min(axis=2).sum(axis=1)
    figures = server, backup, used.sum(axis=1), reach @ problem.weights, cost, price
    return Designs(*(each[good] for each in figures))


def _crossed(links):
    """Cells x sites x links: whether the shortest route takes the link."""
    whole = nx.Graph()
    for link in np.argsort(-links.lengths):
        whole.add_edge(*links.ends[link], weight=links.lengths[link], link=link)
    found = np.zeros((len(links.cell_nodes), len(links.site_nodes), len(links)))
    for cell, site in np.ndindex(found.shape[:2]):
        path = nx.dijkstra_path(whole, links.cell_nodes[cell], links.site_nodes[site])
        found[cell, site, [whole[a][b]["link"] for a, b in itertools.pairwise(path)]] = 1
    return found
