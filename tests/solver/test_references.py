from typing import NamedTuple

import numba
import numpy as np

from mecgeo.solver.core import kernel
from mecgeo.solver.core.references import Reference


class Part(NamedTuple):
    flag: bool
    table: np.ndarray


class Whole(NamedTuple):
    scale: float
    part: Part
    out: np.ndarray
    start: int


@kernel.inner
def _entry(part: Part, row: int) -> float:
    return part.table[row, 1] if part.flag else -1


def _fill(whole: Whole) -> None:
    for row in range(whole.start, len(whole.out)):
        whole.out[row] = whole.scale * _entry(whole.part, row)


def test_a_kernel_reads_the_fields_of_each_call_whatever_their_types_and_strides():
    fill, table, out = kernel._compiled(_fill), np.arange(12).reshape(6, 2), np.zeros(3)
    for scale, flag, rows, expected in [
        (2.0, True, table, [0, 6, 10]),
        (0.5, False, table, [0, -0.5, -0.5]),
        (1.0, True, table.astype(np.float32)[::2], [0, 5, 9]),
    ]:
        fill(whole := Whole(scale, Part(flag, rows), out, 1))
        assert out.tolist() == expected
    assert isinstance(numba.typeof(whole), Reference)
