"""Which link serves each satellite at each station."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from orbitsvc.base.errors import InputError, suggest
from orbitsvc.base.notices import warn
from orbitsvc.elements.catalog import Catalog, Key, object_keys
from orbitsvc.link.schema.file import Link, LinkLike, as_link
from orbitsvc.stations.station import Site, Station

_SAME_BAND = 0.1  # of the frequency


class Group(NamedTuple):
    link: Link | None
    satellites: Catalog
    stations: list[Station]


def _alike(one: Link, other: Link) -> bool:
    return one.legs.keys() == other.legs.keys() and all(
        abs(leg.frequency_hz / other.legs[name].frequency_hz - 1) <= _SAME_BAND for name, leg in one.legs.items()
    )


@dataclass(frozen=True)
class LinkChoice:
    """A station's own link serves, unless the satellite has one in another band."""

    by_satellite: Mapping[Key, Link] = field(default_factory=dict)
    by_station: Mapping[str, Link] = field(default_factory=dict)

    def _at(self, station: Station, aloft: Link | None) -> Link | None:
        own = self.by_station.get(station.name)
        if own and (aloft is None or _alike(own, aloft)):
            return own
        if own and aloft:
            megahertz = (aloft.downlink_hz or aloft.uplink_hz or 0) / 1e6
            warn(f"at {station.name}, satellites keep their {megahertz:g} MHz link, as the station's own is unlike it")
        return aloft

    def groups(self, catalog: Catalog, stations: Sequence[Station]) -> Iterator[Group]:
        """Every pair of a satellite and a station, once. Those with no link have None."""
        own = [self.by_satellite.get(key) for key in object_keys(catalog)]
        for aloft in {id(link): link for link in own}.values() or [None]:
            satellites = catalog[np.array([each is aloft for each in own], bool)]
            links = [self._at(station, aloft) for station in stations]
            for link in {id(link): link for link in links}.values():
                yield Group(link, satellites, [at for at, each in zip(stations, links, strict=True) if each is link])

    def table(self, make: Callable[..., pd.DataFrame], catalog: Catalog, sites: list[Site]) -> pd.DataFrame:
        """Each group's rows, by `make(satellites, stations, link=link)`, in order of satellite and station."""
        stations = [site.station for site in sites]
        if unknown := set(self.by_station) - set(names := [station.name for station in stations]):
            warn(f"a link is given for {min(unknown)!r}, which is not among the stations{suggest(min(unknown), names)}")
        tables = []
        for link, satellites, places in self.groups(catalog, stations):
            if link:
                tables.append(make(satellites, places, link=link))
            else:
                whom = ", ".join(satellites.name[:3]) + ", ..." * (len(satellites) > 3)
                where = f" at {', '.join(each.name for each in places)}" * (len(places) < len(stations))
                warn(f"left out for want of a link{where}: {whom} ({len(satellites):,})")
        if not tables:
            raise InputError("no link was given for any of these satellites and stations")
        # The widest goes first, so that optional columns keep their places.
        table = pd.concat(sorted(tables, key=lambda each: -each.shape[1]), ignore_index=True)
        keys = table["norad_id"].astype(object).where(table["norad_id"].notna(), table["name"].astype(object))
        satellite = keys.map({key: place for place, key in enumerate(dict.fromkeys(object_keys(catalog)))}).to_numpy(
            int
        )
        order = np.lexsort([pd.Index(names).get_indexer(pd.Index(table["station"])), satellite])
        return table.take(order).reset_index(drop=True)


LinksLike: TypeAlias = LinkLike | Mapping[str, LinkLike] | LinkChoice


def as_links(link: LinksLike) -> Link | LinkChoice:
    """One link for all, or one for each station by its name."""
    if not isinstance(link, Mapping):
        return link if isinstance(link, LinkChoice) else as_link(link)
    loaded = {name: as_link(each) for name, each in link.items()}
    # Equal links become one, since two hops pair the stations that share theirs.
    firsts = {name: next(other for other in loaded.values() if other == each) for name, each in loaded.items()}
    return LinkChoice(by_station=firsts)
