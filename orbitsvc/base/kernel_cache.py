"""Compiled kernels on disk, named after everything that went into them.

Numba's own cache watches only the file that holds a kernel, and so would keep serving it after a change to a
function or a constant that it takes from another file.
"""

import inspect
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile

from orbitsvc.base.kernel_sources import digest


class KernelCache(FunctionCache):  # type: ignore[misc]
    """Raises RuntimeError if no folder can be written. `options` is the function that chooses the compiler's."""

    def __init__(self, function: Callable[..., Any], options: Callable[..., Any]) -> None:
        super().__init__(function)
        self._file, self._key = Path(inspect.getfile(function)), digest(function, options, numba.__version__)
        name = f"{self._file.stem}.{function.__name__}-{self._key}.{sys.implementation.cache_tag}"
        self._cache_file = IndexDataCacheFile(self.cache_path, name, self._key)
        self.index = Path(self.cache_path, f"{name}.nbi")

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):  # a full disk costs the next process a compilation, and this one nothing
            self._remove_stale()
            super().save_overload(signature, compiled)

    def _remove_stale(self) -> None:
        """The folder serves one directory of sources, and the kernels of a module share their key."""
        for path in Path(self.cache_path).glob("*.nb[ic]"):
            module = path.name.partition(".")[0]
            outdated = module == self._file.stem and self._key not in path.name
            if outdated or not self._file.with_stem(module).exists():
                path.unlink(missing_ok=True)


def keep_on_disk(dispatcher: Any, function: Callable[..., Any], options: Callable[..., Any]) -> None:
    with suppress(RuntimeError):  # no writable folder
        dispatcher._cache = KernelCache(function, options)


def is_kept(dispatcher: Any) -> bool:
    """Whether what a kernel compiles will be there for the next process."""
    return isinstance(dispatcher._cache, KernelCache)


def is_on_disk(dispatcher: Any) -> bool:
    return is_kept(dispatcher) and bool(dispatcher._cache.index.exists())
