"""The settings that a study or a sweep runs through."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, Literal

from mecgeo.model import MecgeoError
from mecgeo.model.numbers import amount, whole_number
from mecgeo.network.settings import Settings
from mecgeo.solver import METHODS

AXES = ("servers", "capacity", "epsilon", "method", "seed")
MOST_RUNS = 100_000


@dataclass(frozen=True)
class Combinations:
    """Every combination is one run. An empty axis keeps the value in the settings.

    >>> len(Combinations(servers=(8, 10), seed=(0, 1, 2)).runs(Settings()))
    6
    """

    servers: Sequence[int | Literal["fewest"]] = ()
    capacity: Sequence[float] = ()
    epsilon: Sequence[float] = ()
    method: Sequence[str] = ()
    seed: Sequence[int] = ()

    def runs(self, settings: Settings) -> list[Settings]:
        """Return the settings of each run, checked and without repeats. Seeds vary fastest."""
        given = [getattr(self, axis) for axis in AXES]
        if (runs := math.prod(max(1, len(values)) for values in given)) > MOST_RUNS:
            raise MecgeoError(
                f"That makes {runs:,} runs; a study takes at most {MOST_RUNS:,}. Give fewer values."
            )
        axes = [
            dict.fromkeys(
                _checked(axis, value) for value in list(values) or [getattr(settings, axis)]
            )
            for axis, values in zip(AXES, given, strict=True)
        ]
        if settings.max_spread is not None and len(axes[AXES.index("epsilon")]) > 1:
            raise MecgeoError(
                "A maximum spread replaces epsilon, so these runs would all be the same. "
                "Leave out the maximum spread, or give one epsilon."
            )
        return [replace(settings, **dict(zip(AXES, each, strict=True))) for each in product(*axes)]


def _checked(axis: str, value: Any) -> Any:
    if axis == "servers" and value == "fewest":
        return value
    if axis == "servers" and value == "cheapest":
        raise MecgeoError(
            "Studies and sizing compare numbers of servers, and cannot run for the cheapest. Give "
            "numbers or fewest with --servers; `mecgeo frontier --servers cheapest` lists what "
            "money buys."
        )
    if axis in ("servers", "seed"):
        return whole_number(axis, value, 1 if axis == "servers" else 0)
    if axis != "method":
        return amount(axis, value, zero=axis == "epsilon", infinite=True)
    if value not in METHODS:
        raise MecgeoError(f"There is no method {value!r}. The methods are {', '.join(METHODS)}.")
    return str(value)
