"""Checks on the numbers that callers pass in."""

import math
from decimal import ROUND_CEILING, Context
from numbers import Real
from typing import Any

import numpy as np

from mecgeo.model.errors import MecgeoError
from mecgeo.model.types import Floats


def whole_number(name: str, value: Any, least: int) -> int:
    """Return `value` as an int, accepting 7.0 but not 7.5, True or "7"."""
    if not _is_real(value) or not math.isfinite(value) or value != int(value) or value < least:
        raise MecgeoError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def amount(name: str, value: Any, *, zero: bool = False, infinite: bool = False) -> float:
    """Return `value` as a positive float; `zero` and `infinite` admit those ends too."""
    if not (_is_real(value) and (value > 0 or (zero and value == 0))) or (
        math.isinf(value) and not infinite
    ):
        kind = "a number" if infinite else "a finite number"
        floor = "of 0 or more" if zero else "above 0"
        raise MecgeoError(f"{name} must be {kind} {floor}, not {value!r}.")
    return float(value)


def float_array(name: str, value: Any) -> Floats:
    """Return `value` as a row-major float array, without a copy where it already is one."""
    try:
        if np.iscomplexobj(value):
            raise TypeError("complex numbers")
        return np.asarray(value, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise MecgeoError(f"{name} must be an array of real numbers ({error}).") from None


def frozen(array: Any) -> Any:
    """Return a read-only view of an array."""
    view = array.view()
    view.flags.writeable = False
    return view


def _is_real(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def rounded_up(least: float) -> float:
    """Round to the six digits that messages show, so that what they advise is enough.

    >>> rounded_up(0.25), rounded_up(1 / 3), rounded_up(1234567.2)
    (0.25, 0.333334, 1234568.0)
    """
    if least >= 1e5:
        return float(np.ceil(least))
    shown = float(f"{least:.6g}")
    return shown if shown >= least else float(Context(6, ROUND_CEILING).create_decimal(least))
