"""Reuse of the phases that a change of settings does not affect."""

import hashlib
import threading
from collections import OrderedDict
from collections.abc import Callable, Collection, Hashable, Mapping
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from mecgeo.model import Problem
from mecgeo.threads import was_cut_short

Step: TypeAlias = tuple[Any, float]
"""What a phase made, and the seconds that it took."""


class PhaseCache:
    """Remembers the latest results of phases, for problems that share their matrices.

    Using it never changes a plan. A problem with other matrices empties it.
    """

    def __init__(self, size: int = 48) -> None:
        self._size = size
        self._lock = threading.Lock()
        self._matrices: tuple[object, object] = (None, None)
        self._steps: OrderedDict[Hashable, Step] = OrderedDict()

    def __len__(self) -> int:
        return len(self._steps)

    def fetch(self, problem: Problem, key: Hashable, make: Callable[[], Step]) -> Step:
        """Return the step under `key`, made now if need be.

        A step that was cut short is not kept, and those after it are neither kept nor looked up.
        """
        if was_cut_short():
            return make()
        with self._lock:
            demand, distance = self._matrices
            if demand is not problem.demand or distance is not problem.distance:
                self._matrices, self._steps = (problem.demand, problem.distance), OrderedDict()
            steps = self._steps
            if key in steps:
                steps.move_to_end(key)
                return steps[key]
        step = make()
        if was_cut_short():
            return step
        with self._lock:
            steps[key] = step
            while len(steps) > self._size:
                steps.popitem(last=False)
        return step


def key_of(inputs: Mapping[str, Any], unread: Collection[str]) -> Hashable:
    """All of some rules and options but those that a phase is known not to read."""
    return tuple(_hashable(value) for name, value in inputs.items() if name not in unread)


def _hashable(value: Any) -> Hashable:
    if sparse.issparse(value):
        return _hashable(value.indptr), _hashable(value.indices)
    if isinstance(value, np.ndarray):
        return hashlib.sha256(value.tobytes()).digest()
    return tuple(sorted(value.items())) if isinstance(value, Mapping) else value
