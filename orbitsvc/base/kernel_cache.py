"""Compiled kernels on disk, named after everything that went into them.

Numba's own cache watches only the file that holds a kernel, and so would keep serving it after a change to a
function or a constant that it takes from another file.
"""

import hashlib
import inspect
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core.caching import FunctionCache, IndexDataCacheFile

_PACKAGE = __name__.partition(".")[0]
_sources: dict[str, str] = {}


def note_source(function: Callable[..., Any]) -> None:
    """Call this on import: an upgrade may replace the file while the process still runs what it held."""
    if function.__module__ not in _sources:
        module = sys.modules[function.__module__]
        try:
            content = Path(inspect.getfile(function)).read_bytes()
        except OSError:  # in an archive, which has no upgrade without a new version
            content = f"{module.__name__} {sys.modules[_PACKAGE].__version__}".encode()
        _sources[module.__name__] = hashlib.sha256(content).hexdigest()


def _ingredients(value: Any, seen: set[str]) -> Iterator[str]:
    """What the compiler could take from a global: sources, the fields of records, and the values of constants."""
    if inspect.ismodule(value):
        if value.__name__.startswith(f"{_PACKAGE}.") and not hasattr(value, "__path__") and value.__name__ not in seen:
            seen.add(value.__name__)
            for name, each in list(vars(value).items()):
                if not name.startswith("__") and (parts := list(_ingredients(each, seen))):
                    yield from (name, *parts)
    elif inspect.isfunction(function := getattr(value, "py_func", None)):
        yield _sources.get(function.__module__, "")
        yield from _ingredients(sys.modules[function.__module__], seen)
    elif isinstance(value, type) and issubclass(value, tuple):
        yield repr((getattr(value, "_fields", ()), getattr(value, "_field_defaults", ())))
    elif isinstance(value, tuple):
        for each in value:
            yield from _ingredients(each, seen)
    elif isinstance(value, np.ndarray | np.generic):
        yield f"{value.dtype} {value.tolist()}"
    elif isinstance(value, int | float | complex | str | np.dtype):
        yield repr(value)


class KernelCache(FunctionCache):  # type: ignore[misc]
    """Raises RuntimeError if no folder can be written. `options` is the function that chooses the compiler's."""

    def __init__(self, function: Callable[..., Any], options: Callable[..., Any]) -> None:
        super().__init__(function)
        note_source(options)
        self._function, self._file = function, Path(inspect.getfile(function))
        self._salt = [numba.__version__, _sources[options.__module__], _sources[function.__module__]]
        self._key = ""

    def load_overload(self, signature: Any, context: Any) -> Any:
        if not self._key:  # only by the first call are all of the module's globals defined
            parts = [*self._salt, *_ingredients(sys.modules[self._function.__module__], set())]
            self._key = hashlib.sha256("\n".join(parts).encode()).hexdigest()[:16]
            name = f"{self._file.stem}.{self._function.__name__}-{self._key}.{sys.implementation.cache_tag}"
            self._cache_file = IndexDataCacheFile(self.cache_path, name, self._key)
        return super().load_overload(signature, context)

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
