"""Type names shared by every layer."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]

Progress: TypeAlias = Callable[[str, float], object]
"""Told what is running and the share done, from 0 to 1, always on the caller's thread.

To stop the work, raise from the callback: the exception comes out of the call unchanged.
"""
