"""How kernels are compiled, and where they are kept."""

import hashlib
import os
import re
import shutil
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from platformdirs import user_cache_path

_Function = TypeVar("_Function", bound=Callable[..., object])
_DECORATED = re.compile(rb"^@(kernel|inner|inline|summing)\b", re.MULTILINE)
_LAYOUTS = ("arrays.py", "kernel.py", "price_arrays.py")

int64: Callable[[Any], int] = cast(Any, np.int64)
"""Wrap integer constants that reach other kernels, or numba compiles those once for each value."""


def kernel(function: _Function) -> _Function:
    """Compile a serial function that releases the GIL. It must allocate nothing.

    Callers hand it scratch arrays. That lets numba drop reference counting, which otherwise
    dominates calls that pass tuples of arrays.
    """
    return _compiled(function)


def inner(function: _Function) -> _Function:
    """Compile a function that only kernels call. Python must not: it has no wrapper for that."""
    return _compiled(function, no_cpython_wrapper=True)


def inline(function: _Function) -> _Function:
    """Like `inner`, for a short function in a hot loop: it is copied into its callers."""
    return _compiled(function, no_cpython_wrapper=True, forceinline=True)


def summing(function: _Function) -> _Function:
    """Like `inline`, for a long sum of finite numbers that may be added up in any order."""
    return _compiled(function, no_cpython_wrapper=True, forceinline=True, fastmath=True)


def _cache_folder() -> Path | None:
    """A writable folder for this version of the solver, or None to compile in every process.

    Numba alone notices a change only in a kernel's own file, and not in those that it calls. So the
    folder is named after every file that has kernels, and those that lay out their arrays.
    """
    solver = Path(__file__).parents[1]
    files = ((path, path.read_bytes()) for path in sorted(solver.rglob("*.py")))
    source = b"".join(
        text for path, text in files if _DECORATED.search(text) or path.name in _LAYOUTS
    )
    name, own = f"kernels-{hashlib.sha256(source).hexdigest()[:16]}", solver / "__pycache__"
    for root in filter(None, [os.environ.get("NUMBA_CACHE_DIR"), own, user_cache_path("mecgeo")]):
        with suppress(OSError):
            (folder := Path(root, name)).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            for earlier in {*own.glob("kernels-*")} - {own / name}:
                shutil.rmtree(earlier, ignore_errors=True)
            return folder
    return None


CACHE_FOLDER = _cache_folder()
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
# The switch for reference counting is private to numba. Without it, kernels are only slower.
if hasattr(getattr(numba.core.cpu, "CPUTargetOptions", None), "_nrt"):
    _OPTIONS["_nrt"] = False


def _compiled(function: _Function, **options: Any) -> _Function:
    config = cast(Any, numba.config)
    usual, config.CACHE_DIR = config.CACHE_DIR, str(CACHE_FOLDER or "")
    try:
        return cast(
            _Function, numba.njit(cache=bool(CACHE_FOLDER), **_OPTIONS, **options)(function)
        )
    finally:
        config.CACHE_DIR = usual
