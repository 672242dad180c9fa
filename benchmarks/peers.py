"""The graph partitioners that the methods are measured against."""

import time
from typing import NamedTuple

import kahip
import numpy as np
import pymetis
from scipy import sparse
from scipy.optimize import linear_sum_assignment

from mecgeo import Plan, Problem, evaluate

IMBALANCES = (0.03, 0.2, 0.5)


class Partition(NamedTuple):
    """A partitioner's parts as a plan, and the time of the partitioner's own call alone."""

    plan: Plan
    seconds: float


def partition(problem: Problem, peer: str, imbalance: float = 0.03, seed: int = 0) -> Partition:
    """Run "metis" or "kahip" (eco), then site the parts by the Hungarian method."""
    graph = sparse.csr_array(problem.demand - sparse.diags_array(problem.demand.diagonal()))
    graph.eliminate_zeros()
    start, ends = graph.indptr.astype(np.int64), graph.indices.astype(np.int64)
    edges = np.maximum(1, np.rint(graph.data * 1e7)).astype(np.int64)
    cells = np.maximum(1, np.rint(problem.weights * 1e6)).astype(np.int64)
    lists = [array.tolist() for array in (cells, start, edges, ends)] if peer == "kahip" else []
    began = time.perf_counter()
    if peer == "kahip":
        _, parts = kahip.kaffpa(*lists, problem.servers, imbalance, True, seed, kahip.ECO)
    else:
        _, parts = pymetis.part_graph(
            problem.servers,
            pymetis.CSRAdjacency(start, ends),
            vweights=cells,
            eweights=edges,
            recursive=False,
            options=pymetis.Options(ufactor=round(1000 * imbalance), seed=seed),
        )
    seconds = time.perf_counter() - began
    _, part = np.unique(np.asarray(parts), return_inverse=True)
    members = sparse.csr_array((problem.weights, (part, np.arange(problem.cells))))
    _, sites = linear_sum_assignment(members @ problem.distance)
    return Partition(evaluate(problem, sites[part]), seconds)
