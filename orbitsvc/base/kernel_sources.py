"""A digest of everything that goes into a kernel."""

import hashlib
import inspect
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from types import ModuleType
from typing import Any, TypeGuard

import numpy as np

_PACKAGE = __name__.partition(".")[0]
_sources: dict[str, str] = {}
_noted: set[Callable[..., Any]] = set()


def is_ours(value: Any) -> TypeGuard[ModuleType]:
    """Whether it is one of this package's plain modules."""
    return inspect.ismodule(value) and value.__name__.startswith(f"{_PACKAGE}.") and not hasattr(value, "__path__")


def note_source(function: Callable[..., Any]) -> None:
    """Call this on import: an upgrade may replace the file while the process still runs what it held."""
    _noted.add(function)
    if function.__module__ not in _sources:
        try:
            content = Path(inspect.getfile(function)).read_bytes()
        except OSError:  # in an archive, which has no upgrade without a new version
            content = f"{function.__module__} {sys.modules[_PACKAGE].__version__}".encode()
        _sources[function.__module__] = hashlib.sha256(content).hexdigest()


def _ingredients(value: Any, seen: set[str]) -> Iterator[str]:
    """What the compiler could take from a global: sources, the fields of records, and the values of constants."""
    if inspect.ismodule(value):
        if is_ours(value) and value.__name__ not in seen:
            seen.add(value.__name__)
            for name, each in list(vars(value).items()):
                if not name.startswith("__") and (parts := list(_ingredients(each, seen))):
                    yield from (name, *parts)
    elif inspect.isfunction(function := getattr(value, "py_func", value)):
        if function in _noted:
            yield _sources[function.__module__]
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


def digest(function: Callable[..., Any], options: Callable[..., Any], compiler: str) -> str:
    """The same for all kernels of a module, once that is imported. `options` chooses those of the `compiler`."""
    parts = [compiler, _sources[options.__module__], *_ingredients(function, {options.__module__})]
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()[:16]
