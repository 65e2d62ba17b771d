"""Satellite passes, Doppler, eclipses and link budgets for ground stations.

Each name is imported when it is first used, so that importing the package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from orbitsvc.elements.catalog import Catalog as Catalog

__version__ = "0.1.0"

_HOMES = {
    "Catalog": "elements.catalog",
    "load": "elements.formats",
    "Station": "predict.station",
    "find_passes": "predict.passes",
}


def __getattr__(name: str) -> Any:
    return getattr(import_module(f"orbitsvc.{_HOMES[name]}"), name)
