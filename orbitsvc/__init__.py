"""Satellite passes, Doppler, eclipses and link budgets for ground stations.

Each name is imported when it is first used, so that importing the package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

_HOMES = {
    "Catalog": "elements.catalog",
    "load": "elements.formats",
    "load_cache": "query.context",
    "walker": "orbit.walker",
    "Station": "predict.station",
    "load_stations": "predict.station_files",
    "find_passes": "predict.passes",
    "states": "predict.series",
    "look_angles": "predict.series",
    "ground_track": "predict.series",
    "Transponder": "predict.doppler",
    "doppler_table": "predict.doppler",
    "find_eclipses": "predict.eclipses",
    "eclipse_season": "predict.eclipses",
    "find_sun_transits": "predict.sun_transits",
    "sun_transit_season": "predict.sun_transits",
    "dish_of": "link.outages",
    "geo_pointing": "predict.pointing",
    "geo_arc": "predict.pointing",
    "coverage": "predict.coverage",
    "coverage_summary": "predict.coverage",
    "chunks": "operations.chunks",
    "write_parts": "operations.chunks",
    "load_link": "link.file",
    "link_budget": "link.budget",
    "pass_budgets": "link.passes",
    "link_series": "link.passes",
    "plan_contacts": "operations.plan",
    "Rotator": "operations.rotator",
    "rotator_path": "operations.rotator",
    "follow": "operations.follow",
    "OrbitsvcError": "errors",
    "InputError": "errors",
    "OrbitsvcWarning": "errors",
}
__all__ = list(_HOMES)

if TYPE_CHECKING:
    from orbitsvc.elements.catalog import Catalog as Catalog
    from orbitsvc.elements.formats import load as load
    from orbitsvc.errors import InputError as InputError
    from orbitsvc.errors import OrbitsvcError as OrbitsvcError
    from orbitsvc.errors import OrbitsvcWarning as OrbitsvcWarning
    from orbitsvc.link.budget import link_budget as link_budget
    from orbitsvc.link.file import load_link as load_link
    from orbitsvc.link.outages import dish_of as dish_of
    from orbitsvc.link.passes import link_series as link_series
    from orbitsvc.link.passes import pass_budgets as pass_budgets
    from orbitsvc.operations.chunks import chunks as chunks
    from orbitsvc.operations.chunks import write_parts as write_parts
    from orbitsvc.operations.follow import follow as follow
    from orbitsvc.operations.plan import plan_contacts as plan_contacts
    from orbitsvc.operations.rotator import Rotator as Rotator
    from orbitsvc.operations.rotator import rotator_path as rotator_path
    from orbitsvc.orbit.walker import walker as walker
    from orbitsvc.predict.coverage import coverage as coverage
    from orbitsvc.predict.coverage import coverage_summary as coverage_summary
    from orbitsvc.predict.doppler import Transponder as Transponder
    from orbitsvc.predict.doppler import doppler_table as doppler_table
    from orbitsvc.predict.eclipses import eclipse_season as eclipse_season
    from orbitsvc.predict.eclipses import find_eclipses as find_eclipses
    from orbitsvc.predict.passes import find_passes as find_passes
    from orbitsvc.predict.pointing import geo_arc as geo_arc
    from orbitsvc.predict.pointing import geo_pointing as geo_pointing
    from orbitsvc.predict.series import ground_track as ground_track
    from orbitsvc.predict.series import look_angles as look_angles
    from orbitsvc.predict.series import states as states
    from orbitsvc.predict.station import Station as Station
    from orbitsvc.predict.station_files import load_stations as load_stations
    from orbitsvc.predict.sun_transits import find_sun_transits as find_sun_transits
    from orbitsvc.predict.sun_transits import sun_transit_season as sun_transit_season
    from orbitsvc.query.context import load_cache as load_cache
else:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'orbitsvc' has no attribute {name!r}")
        return getattr(import_module(f"orbitsvc.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
