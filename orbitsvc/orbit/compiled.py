"""The options that every Numba kernel shares."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Division by zero gives inf in place of a branch, so loops vectorise; NaN keeps its meaning.
# Kernels allocate nothing, so they do without the runtime and its atomic reference counts.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}, "_nrt": False}
_INTERNAL = {**_OPTIONS, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """An entry point: cached on disk, and free of the GIL so that a thread pool can run it."""
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))
    except RuntimeError:  # no writable folder for the cache
        return cast(Function, numba.njit(nogil=True, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """A part of a kernel that is merged into its caller, and can't be called from Python."""
    return cast(Function, numba.njit(forceinline=True, **_INTERNAL)(function))


def called(function: Function) -> Function:
    """A part of a kernel that is too large, or too seldom run, to be merged into its callers."""
    return cast(Function, numba.njit(**_INTERNAL)(function))
