"""What a request can draw on: the config file, the cache and the links."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from platformdirs import user_config_path

import orbitsvc
from orbitsvc.errors import InputError, suggest

if TYPE_CHECKING:
    from orbitsvc.config import Config, StationConfig
    from orbitsvc.elements.cache import Cache
    from orbitsvc.elements.catalog import Key
    from orbitsvc.elements.selection import Pattern
    from orbitsvc.files import PathLike
    from orbitsvc.link.file import Link
    from orbitsvc.times import TimeLike


@dataclass
class Context:
    config: Config | None = None
    cache_directory: Path | None = None
    remote: bool = False  # requests come over HTTP, so no text in them is a path and none starts a download
    demo: bool = False
    links: dict[str, Link] = field(default_factory=dict)

    @classmethod
    def open(cls, config_path: PathLike | None = None, cache_directory: PathLike | None = None) -> Context:
        """A flag wins over the environment, which wins over the config file and the user's folders."""
        usual = user_config_path("orbitsvc") / "orbitsvc.toml"
        path = config_path or os.environ.get("ORBITSVC_CONFIG") or (usual if usual.is_file() else None)
        config = None
        if path:
            from orbitsvc.config import load_config

            config = load_config(path)
        directory = cache_directory or os.environ.get("ORBITSVC_CACHE") or (config and config.cache)
        return cls(config, Path(directory) if directory else None)

    @cached_property
    def cache(self) -> Cache:
        from orbitsvc.elements.cache import Cache

        if self.config is None:
            return Cache(self.cache_directory)
        return Cache(self.cache_directory, sources=self.config.sources, keep_s=self.config.keep)

    @property
    def station_entries(self) -> list[StationConfig]:
        return self.config.stations if self.config else []

    @cached_property
    def stations(self) -> list[orbitsvc.Station]:
        return [orbitsvc.Station(**entry.model_dump(exclude={"rotator"})) for entry in self.station_entries]

    def rotator(self, station: orbitsvc.Station) -> orbitsvc.Rotator | None:
        given = [entry.rotator for entry in self.station_entries if entry.name == station.name and entry.rotator]
        return orbitsvc.Rotator(**given[0].model_dump()) if given else None

    def link(self, name: str) -> Link:
        """A link by its name in the config or, on the command line, by its path."""
        named = self.config.links if self.config else {}
        if name in named and name not in self.links:
            self.links[name] = orbitsvc.load_link(named[name])
        if name in self.links:
            return self.links[name]
        if self.remote or (name != "-" and not os.path.exists(name)):
            where = "the config has no link" if self.remote else "there is no link file, nor link in the config,"
            raise InputError(f"{where} named {name!r}{suggest(name, [*named, *self.links])}")
        return orbitsvc.load_link(name)

    def setting(self, catalog: orbitsvc.Catalog, key: str) -> dict[Key, Any]:
        """What the config's `[[satellites]]` give for `key`, by object."""
        from orbitsvc.elements.catalog import matching, object_keys

        values: dict[Key, Any] = {}
        for entry in reversed(self.config.satellites if self.config else []):
            if (value := getattr(entry, key)) is not None:
                values |= dict.fromkeys(object_keys(catalog[matching(catalog, entry.match)]), value)
        return values


def load_cache(
    *satellites: Pattern | Iterable[Pattern],
    cache: PathLike | None = None,
    config: PathLike | None = None,
    time: TimeLike = None,
    source: str | Sequence[str] | None = None,
) -> orbitsvc.Catalog:
    """The cached objects that match, or all, each with its set nearest `time` (default: now). Never downloads.

    `cache` is a directory, and `config` the file that gives the sources' priorities. Each defaults as on the
    command line: to ORBITSVC_CACHE or ORBITSVC_CONFIG, and else to the user's own.
    """
    return Context.open(config, cache).cache.load(*satellites, time=time, sources=source or ())
