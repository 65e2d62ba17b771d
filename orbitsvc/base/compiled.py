"""The options that every Numba kernel shares."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

from orbitsvc.base.kernel_cache import KernelCache, note_source

Function = TypeVar("Function", bound=Callable[..., Any])

# Division by zero gives inf in place of a branch, so loops vectorise; NaN keeps its meaning.
# Kernels allocate nothing, so they do without the runtime and its atomic reference counts.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}, "_nrt": False}
_INTERNAL = {**_OPTIONS, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def _compiled(function: Callable[..., Any], **options: Any) -> Any:
    note_source(function)
    return numba.njit(**options)(function)


def kernel(function: Function) -> Function:
    """An entry point: cached on disk, and free of the GIL so that a thread pool can run it."""
    dispatcher = _compiled(function, nogil=True, **_OPTIONS)
    with suppress(RuntimeError):  # no writable folder for the cache
        dispatcher._cache = KernelCache(function, kernel)
    return cast(Function, dispatcher)


def is_kept(dispatcher: Any) -> bool:
    """Whether what a kernel compiles will be there for the next process."""
    return isinstance(dispatcher._cache, KernelCache)


def inlined(function: Function) -> Function:
    """A part of a kernel that is merged into its caller, and can't be called from Python."""
    return cast(Function, _compiled(function, forceinline=True, **_INTERNAL))


def called(function: Function) -> Function:
    """A part of a kernel that is too large, or too seldom run, to be merged into its callers."""
    return cast(Function, _compiled(function, **_INTERNAL))
