"""An integer program, as named blocks of variables and of constraints."""

from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from mecgeo.model import Floats, Ints

Terms: TypeAlias = Mapping[str, Any]
"""Coefficients, by the name of their variables. Blocks that are left out count as zeros."""


class Variables(NamedTuple):
    """A block of columns."""

    low: Floats
    high: Floats
    whole: Ints
    """1 for an integer variable, and 0 for a real one."""


class Constraints(NamedTuple):
    """A block of rows: `low ≤ Σ matrix @ variables ≤ high`."""

    terms: dict[str, sparse.csr_array]
    low: Floats
    high: Floats


class Program:
    """Blocks may be added in any order, as long as variables come before their constraints.

    >>> program = Program()
    >>> program.add_variables("small", 2, whole=True)
    >>> program.add_variables("large", 1, whole=True)
    >>> program.add_constraints("enough", {"large": [5], "small": [2, 3]}, low=4)
    >>> program.matrix().toarray().tolist()
    [[2.0, 3.0, 5.0]]
    """

    def __init__(self) -> None:
        self.variables: dict[str, Variables] = {}
        self.constraints: dict[str, Constraints] = {}

    def add_variables(
        self, name: str, count: int, low: Any = 0, high: Any = 1, *, whole: bool = False
    ) -> None:
        """The limits are one number, or one for each variable."""
        assert name not in self.variables, name
        limits = np.full(count, low, float), np.full(count, high, float)
        self.variables[name] = Variables(*limits, np.full(count, whole, np.int64))

    def add_constraints(
        self, name: str, terms: Terms, low: Any = -np.inf, high: Any = np.inf
    ) -> None:
        """Each term is a matrix with a column for each of its variables, or a single row."""
        assert name not in self.constraints, name
        blocks = {
            of: sparse.csr_array(
                each if sparse.issparse(each) else np.atleast_2d(each), dtype=float
            )
            for of, each in terms.items()
        }
        rows = next(iter(blocks.values())).shape[0]
        for of, block in blocks.items():
            assert block.shape == (rows, len(self.variables[of].low)), (name, of)
        limits = np.full(rows, low, float), np.full(rows, high, float)
        self.constraints[name] = Constraints(blocks, *limits)

    def include(self, prefix: str, other: "Program") -> None:
        """Add all of another program's blocks, with a prefix to their names."""
        self.variables |= {prefix + name: each for name, each in other.variables.items()}
        for name, each in other.constraints.items():
            terms = {prefix + of: block for of, block in each.terms.items()}
            self.constraints[prefix + name] = each._replace(terms=terms)

    @property
    def entries(self) -> int:
        """How many coefficients the constraints hold."""
        return sum(block.nnz for each in self.constraints.values() for block in each.terms.values())

    def matrix(self) -> sparse.csr_array:
        """All the constraints' coefficients."""
        widths = {name: len(each.low) for name, each in self.variables.items()}
        blocks = [
            [terms.get(of, sparse.csr_array((len(low), width))) for of, width in widths.items()]
            for terms, low, _ in self.constraints.values()
        ]
        return sparse.block_array(blocks, format="csr")

    def joined(self, terms: Terms) -> Floats:
        """A number for each of all the variables, from one for each block or for each variable."""
        assert terms.keys() <= self.variables.keys(), terms.keys()
        return np.concatenate(
            [np.full(len(v.low), terms.get(name, 0), float) for name, v in self.variables.items()]
        )

    def parted(self, values: Floats) -> dict[str, Floats]:
        """The reverse of `joined`."""
        ends = np.cumsum([len(each.low) for each in self.variables.values()])
        return dict(zip(self.variables, np.split(values, ends[:-1]), strict=True))


def picking(columns: Ints, width: int) -> sparse.csr_array:
    """A matrix with a single 1 in each row. Its transpose sums by group."""
    rows = len(columns)
    return sparse.csr_array((np.ones(rows), columns, np.arange(rows + 1)), (rows, width))
