"""A bound on crossing handovers that needs no geography, by packing trees of handovers.

Take any tree of handover pairs whose cells' workload exceeds a server's by b. The cut pairs must
part at least b from the root, and cutting one parts no more than hangs below it. So
Σ min(b, workload below a pair) over the cut pairs is at least b. Any sum of such inequalities that
asks no more of a pair than its handovers bounds the cost. This is the dual of a spreading metric.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from mecgeo.model import Floats, Ints
from mecgeo.solver.bounds.ascent import ROUNDING
from mecgeo.solver.core.arrays import SLACK, ProblemData
from mecgeo.solver.core.kernel import inner, kernel
from mecgeo.threads import Advance

_ROUNDS = 150
_WORK = 2e9
_SHARPNESS = 2.0, 25.0
"""How steeply a pair's length rises as it is used up, in the first round and in the last."""
_FADING = 18.0
"""Over all rounds, fading alone would shorten a used-up pair by e to this power."""
_ROOTS_A_SERVER = 30
_LARGEST_TREE = 5
"""In servers' worth of workload."""


class Trees:
    """The inequalities so far, summed: what they ask of each pair, and what they prove."""

    def __init__(self, data: ProblemData, handovers: sparse.csr_array) -> None:
        upper = sparse.csr_array(sparse.triu(handovers, 1))
        upper.eliminate_zeros()
        self._amount, self._asked = upper.data.copy(), np.zeros(upper.nnz)
        upper.data = np.arange(1.0, upper.nnz + 1)
        both = sparse.csr_array(upper + upper.T)
        rows, columns = both.indptr.astype(np.int64), both.indices.astype(np.int64)
        self._graph: tuple[Ints, Ints, Ints] = rows, columns, both.data.astype(np.int64) - 1
        self._workload = data.workload[:-1, data.workload.sum(axis=0).argmax()].copy()
        self._room = float(data.max_load[data.allowed].max()) * SLACK
        cells, heap = len(self._workload), both.nnz + 2
        self._scratch: tuple[Floats, Ints, Floats, Ints] = (
            np.full((2, cells), np.inf), np.empty((4, cells), np.int64),
            np.empty(heap), np.empty(heap, np.int64),
        )  # fmt: skip

    def bounds(self, advance: Advance) -> Iterator[float]:
        """Each round lets the earlier trees fade, and adds those that the lengths now call for."""
        random, proven, servers = np.random.default_rng(0), 0.0, self._workload.sum() / self._room
        if servers <= 1 or not len(self._amount):
            return
        rounds = int(np.clip(_WORK / 50 / len(self._amount), 20, _ROUNDS))
        for done, sharpness in enumerate(np.geomspace(*_SHARPNESS, rounds)):
            advance(done / rounds)
            self._asked *= (kept := 1 - _FADING / rounds / sharpness)
            roots = random.permutation(len(self._workload))[: int(_ROOTS_A_SERVER * servers)]
            proven = proven * kept + self._add(roots, sharpness, _WORK / rounds)
            yield self._scaled(proven)

    def compile(self) -> None:
        """Call the kernel once, for no root."""
        self._add(np.zeros(0, np.int64), 1.0, 0.0)

    def _add(self, roots: Ints, sharpness: float, work: float) -> float:
        length = np.exp(sharpness * np.minimum(0, self._asked / self._amount - 1))
        start, column, pair = self._graph
        return _add_trees(
            start, column, pair, self._amount, self._workload, self._room, roots, sharpness, work,
            self._asked, length, *self._scratch,
        )  # fmt: skip

    def _scaled(self, proven: float) -> float:
        """The best multiple of the sum. What it asks beyond a pair's handovers is taken off."""
        order = np.argsort(-self._asked / self._amount)
        asked, amount = self._asked[order], self._amount[order]
        last = min(int(np.searchsorted(np.cumsum(asked), proven)), int((asked > 0).sum()) - 1)
        if last < 0:
            return 0.0
        factor = min(amount[last] / asked[last], 1e3)
        excess = np.maximum(0, factor * asked - amount).sum()
        return float(factor * proven * (1 - 10 * ROUNDING) - excess)


@kernel
def _add_trees(
    start: Ints, column: Ints, pair: Ints, amount: Floats, workload: Floats, room: float,
    roots: Ints, sharpness: float, most_work: float, asked: Floats, length: Floats,
    by_cell: Floats, marks: Ints, keys: Floats, heap: Ints,
) -> float:  # fmt: skip
    """Add each root's tree of shortest paths, if its inequality is broken, until it just holds."""
    distance, below = by_cell[0], by_cell[1]
    order, parent, via, seen = marks[0], marks[1], marks[2], marks[3]
    proven, work = 0.0, 0
    for root in roots:
        if work > most_work:
            break
        count, touched, waiting, held = 0, 1, 1, 0.0
        distance[root], seen[0], keys[0], heap[0] = 0.0, root, 0.0, root
        while waiting and (held < _LARGEST_TREE * room or count <= start[root + 1] - start[root]):
            reach, cell = keys[0], heap[0]
            waiting -= 1
            _sink(keys, heap, waiting)
            if reach > distance[cell]:
                continue
            order[count], below[cell] = cell, workload[cell]
            count, held = count + 1, held + workload[cell]
            work += 60 + start[cell + 1] - start[cell]
            for entry in range(start[cell], start[cell + 1]):
                other, further = column[entry], reach + length[pair[entry]]
                if further < 1 and further < distance[other]:
                    if distance[other] == np.inf:
                        seen[touched] = other
                        touched += 1
                    distance[other], parent[other], via[other] = further, cell, pair[entry]
                    _rise(keys, heap, waiting, further, other)
                    waiting, work = waiting + 1, work + 10
        for cell in seen[:touched]:
            distance[cell] = np.inf
        excess = held - room
        if excess <= 1e-6 * room:
            continue
        for place in range(count - 1, 0, -1):
            cell = order[place]
            below[parent[cell]] += below[cell]
            below[cell] = min(below[cell], excess)
        tree = order[1:count]
        step = _step(tree, via, below, amount, length, sharpness, excess)
        proven += step * excess
        for cell in tree:
            asked[via[cell]] += step * below[cell]
            used = asked[via[cell]] / amount[via[cell]]
            length[via[cell]] = np.exp(sharpness * min(0.0, used - 1))
    return proven


@inner
def _step(
    tree: Ints, via: Ints, below: Floats, amount: Floats, length: Floats, sharpness: float,
    excess: float,
) -> float:  # fmt: skip
    """Newton's method for how much of a tree to add, so that its pairs part the excess."""
    step = 0.0
    for _ in range(4):
        parted, growth = 0.0, 0.0
        for cell in tree:
            rate = sharpness * below[cell] / amount[via[cell]]
            grown = length[via[cell]] * np.exp(min(50.0, rate * step))
            parted += below[cell] * min(1.0, grown)
            growth += below[cell] * grown * rate if grown < 1 else 0.0
        if growth <= 0 or abs(parted - excess) < 1e-3 * excess:
            break
        step = max(step / 2, step + np.log(excess / parted) * parted / growth)
    return step


@inner
def _rise(keys: Floats, heap: Ints, place: int, key: float, cell: int) -> None:
    while place > 0 and keys[(place - 1) // 2] > key:
        above = (place - 1) // 2
        keys[place], heap[place], place = keys[above], heap[above], above
    keys[place], heap[place] = key, cell


@inner
def _sink(keys: Floats, heap: Ints, size: int) -> None:
    """Put the entry after the heap's end in place of its first."""
    key, cell, place = keys[size], heap[size], 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size and keys[child + 1] < keys[child]:
            child += 1
        if keys[child] >= key:
            break
        keys[place], heap[place], place = keys[child], heap[child], child
    keys[place], heap[place] = key, cell
