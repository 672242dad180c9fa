"""Small random transport networks, and what their failures mean by networkx's account."""

import networkx as nx
import numpy as np

from mecgeo import Problem
from mecgeo.model.transport.graph import GIVEN, Graph


def graph(ends, lengths, cell_nodes, site_nodes, capacity=np.inf, risks=()):
    ends, nodes = np.array(ends), 1 + max(np.max(ends), *cell_nodes, *site_nodes)
    return Graph(
        tuple(f"n{node}" for node in range(nodes)),
        tuple(f"l{link}" for link in range(len(ends))),
        ends,
        np.full(len(ends), lengths, float),
        np.full(len(ends), capacity, float),
        np.full(len(ends), GIVEN),
        np.array(cell_nodes),
        np.array(site_nodes),
        tuple((name, np.array(links)) for name, links in risks),
    )


def on_links(links, workload, **rules):
    names = {
        "cell_names": [f"c{cell}" for cell in range(len(links.cell_nodes))],
        "site_names": [chr(ord("A") + site) for site in range(len(links.site_nodes))],
    }
    problem = Problem.from_workload(workload, links.distances(), 1, **names)
    return problem.derived(graph=links).replace(**rules)


def random_graph(random, nodes=9, cells=7, sites=4):
    """A tree and some more links: loops, parallel ones, ties, and places that share a node."""
    ends = [(node, random.integers(node)) for node in range(1, nodes)]
    ends += random.integers(nodes, size=(random.integers(1, nodes), 2)).tolist()
    risks = [(f"d{n}", np.sort(random.choice(len(ends), 2 + n, replace=False))) for n in range(2)]
    return graph(
        ends,
        random.integers(0, 5, len(ends)),
        random.integers(nodes, size=cells),
        random.integers(nodes, size=sites),
        random.integers(3, 25, len(ends)),
        risks[: random.integers(3)],
    )


def distances_without(links, cut=(), node=None):
    left = nx.MultiGraph()
    left.add_nodes_from(range(links.nodes))
    for link, (one, other) in enumerate(links.ends.tolist()):
        if link not in cut:
            left.add_edge(one, other, weight=links.lengths[link])
    left.remove_nodes_from([node])
    found = [
        nx.single_source_dijkstra_path_length(left, site) if site != node else {}
        for site in links.site_nodes.tolist()
    ]
    return np.array([[each.get(cell, np.inf) for each in found] for cell in links.cell_nodes])


def states(problem):
    """Each failure's kind and row, its cells x candidates distances, and who is cut off."""
    links, found = problem.graph, {}
    for site in range(problem.candidates):
        if "server" in problem.survive:
            lost = np.arange(problem.candidates) == site
            found["server", site] = np.where(lost, np.inf, problem.distance)
        if "site" in problem.survive and links.site_nodes[site] not in links.site_nodes[:site]:
            found["site", site] = distances_without(links, node=links.site_nodes[site])
    if "link" in problem.survive:
        cuts = [[link] for link in range(len(links))] + [each for _, each in links.risks]
        found |= {("link", row): distances_without(links, cut) for row, cut in enumerate(cuts)}
    allowed = [site not in problem.forbidden_sites for site in range(problem.candidates)]
    return {
        key: (left, np.isinf(left[:, allowed]).all(axis=1) & (key[0] != "server"))
        for key, left in found.items()
    }
