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
from numba.core import codegen, compiler, cpu
from platformdirs import user_cache_path

from mecgeo.solver.core.references import pass_by_reference

_Function = TypeVar("_Function", bound=Callable[..., object])
_DECORATED = re.compile(rb"^@(kernel|inner|inline|summing)\b", re.MULTILINE)
_LAYOUTS = ("arrays.py", "kernel.py", "price_arrays.py", "references.py")

int64: Callable[[Any], int] = cast(Any, np.int64)
"""Wrap integer constants that reach other kernels, or numba compiles those once for each value."""


def kernel(function: _Function) -> _Function:
    """Compile a serial function that releases the GIL. It must allocate nothing.

    Callers hand it scratch arrays. That lets numba drop reference counting, which otherwise
    dominates calls that pass tuples of arrays.
    """
    return _compiled(function, cache=bool(CACHE_FOLDER))


def inner(function: _Function) -> _Function:
    """Compile a function that only kernels call. Python must not: it has no wrapper for that."""
    return _compiled(function, **_INNER)


def inline(function: _Function) -> _Function:
    """Like `inner`, for a short function in a hot loop: it is copied into its callers."""
    return _compiled(function, **_INNER, forceinline=True)


def summing(function: _Function) -> _Function:
    """Like `inline`, for a long sum of finite numbers that may be added up in any order."""
    return _compiled(function, **_INNER, forceinline=True, fastmath=True)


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


class _IntoCallers(compiler.Compiler):
    """Leaves optimising a function, and making machine code of it, to the kernels that call it.

    Numba would do both for the function alone, and then again inside each caller.
    """

    def define_pipelines(self) -> Any:
        context = self.state.targetctx.subtarget()
        library = context.codegen().create_library(self.state.func_id.func_qualname)
        library._optimize_final_module = lambda: None
        library._finalize_final_module = lambda: setattr(library, "_finalized", True)
        # Numba files a function under its entry point, which must be some built-in of its own.
        context.get_executable = lambda *_: object().__sizeof__
        self.state.library, self.state.targetctx = library, context
        return cast(Any, super()).define_pipelines()


def _has(module: object, kind: str, *names: str) -> bool:
    return all(hasattr(getattr(module, kind, None), name) for name in names)


CACHE_FOLDER = _cache_folder()
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_INNER: dict[str, Any] = {"no_cpython_wrapper": True}
# These parts are private to numba. Without them, kernels are only slower to run or to compile.
if _has(cpu, "CPUTargetOptions", "_nrt"):
    _OPTIONS["_nrt"] = False
if _has(cpu, "CPUContext", "get_executable", "subtarget") and _has(
    codegen, "CPUCodeLibrary", "_optimize_final_module", "_finalize_final_module", "_finalized"
):
    _INNER["pipeline_class"] = _IntoCallers


def _compiled(function: _Function, **options: Any) -> _Function:
    for kind in function.__annotations__.values():
        if hasattr(kind, "_fields") and "_nrt" in _OPTIONS:
            pass_by_reference(kind)
    config = cast(Any, numba.config)
    usual, config.CACHE_DIR = config.CACHE_DIR, str(CACHE_FOLDER or "")
    try:
        return cast(_Function, numba.njit(**_OPTIONS, **options)(function))
    finally:
        config.CACHE_DIR = usual
