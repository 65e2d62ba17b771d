"""The cache: every element set seen, by source, in one SQLite database."""

import json
import os
import sqlite3
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from datetime import datetime
from operator import itemgetter
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from orbitsvc.base.errors import InputError, OrbitsvcError, plural, suggest, summarise
from orbitsvc.base.files import PathLike, printable
from orbitsvc.base.notices import Topic, warn
from orbitsvc.base.times import DAY_US, MINUTE_US, TimeLike, from_us, iso, to_us
from orbitsvc.cache.database import FILE_NAME, Database
from orbitsvc.cache.doubts import doubt_of
from orbitsvc.cache.editions import ELEMENTS, IMPORTED, Update, current_members, erase, now_us, store
from orbitsvc.cache.imports import DropFolder, edition_of, import_file
from orbitsvc.cache.providers.turns import due_us
from orbitsvc.elements.catalog import Catalog, choose_sets, from_rows, labels, matching
from orbitsvc.elements.formats.detection import File, read_file
from orbitsvc.elements.identity import kept_apart
from orbitsvc.elements.selection import Directory, Pattern
from orbitsvc.elements.transmitters import TransmitterRecord

if TYPE_CHECKING:
    from orbitsvc.config import SourceConfig

__all__ = ["Cache", "SourceStatus", "TransmitterRecord", "Update"]

PRIORITY_DAYS = 14
_GRACE_US = 60 * MINUTE_US  # after a source is due, before it counts as overdue

_OF_SOURCES = "+m.source IN (SELECT value FROM json_each(:sources))"
_CURRENT = f"SELECT norad_id FROM members m WHERE current AND {_OF_SOURCES}"
_SAME_MEMBER = "source = m.source AND norad_id = m.norad_id"
# Each member's sets on either side of :time. That is mostly its newest, which needs no look at the history.
_CANDIDATES = f"""
    SELECT norad_id, name, designator, {", ".join(ELEMENTS)}, source, NULL, seen_us FROM members m
    WHERE norad_id IN ({{objects}}) AND {_OF_SOURCES} AND epoch_us <= :time
    UNION ALL
    SELECT m.norad_id, name, designator, s.{", s.".join(ELEMENTS)}, m.source, NULL, s.seen_us
    FROM members m CROSS JOIN sets s
    WHERE m.norad_id IN ({{objects}}) AND {_OF_SOURCES} AND m.epoch_us > :time
    AND s.source = m.source AND s.norad_id = m.norad_id AND s.epoch_us IN (
        (SELECT max(epoch_us) FROM sets WHERE {_SAME_MEMBER} AND epoch_us <= :time),
        (SELECT min(epoch_us) FROM sets WHERE {_SAME_MEMBER} AND epoch_us > :time)
    ) AND NOT EXISTS (  -- a correction by the same source, which needs no warning at every reading
        SELECT 1 FROM sets c WHERE c.source = s.source AND c.norad_id = s.norad_id AND c.epoch_us = s.epoch_us
        AND c.seen_us > s.seen_us AND {" + ".join(f"abs(c.{name} - s.{name})" for name in ELEMENTS[1:7])} > 0.001
    )
"""


@dataclass(frozen=True)
class SourceStatus:
    name: str
    kind: str
    objects: int = 0
    newest_epoch: datetime | None = None
    last_success: datetime | None = None
    last_attempt: datetime | None = None
    next_due: datetime | None = None  # only a configured source has a schedule; in the past if it was missed
    error: str | None = None
    doubt: str | None = None  # why its last edition is not to be trusted
    overdue: bool = False  # it fell due over an hour ago, and nothing has asked it


class _Source(NamedTuple):
    id: int
    name: str
    kind: str
    last_success_us: int | None
    last_attempt_us: int | None
    error: str | None


def _sources(db: sqlite3.Connection) -> list[_Source]:
    return list(map(_Source._make, db.execute(f"SELECT {', '.join(_Source._fields)} FROM sources ORDER BY id")))


def _moment(time_us: int | None) -> datetime | None:
    return None if time_us is None else from_us(time_us)


def _default_directory() -> Path:
    if directory := os.environ.get("ORBITSVC_CACHE"):
        return Path(directory)
    from platformdirs import user_data_path

    return user_data_path("orbitsvc", appauthor=False)


class Cache:
    """A directory of elements, which threads and processes may share.

    `sources` are the config's, for their priorities and schedules. Sets older than `keep_s` are pruned
    whenever elements are added, but never an object's newest.
    """

    def __init__(
        self, directory: PathLike | None = None, *, sources: Sequence["SourceConfig"] = (), keep_s: float | None = None
    ) -> None:
        self.directory = Path(_default_directory() if directory is None else directory).expanduser().absolute()
        if os.path.isfile(self.directory):
            raise InputError(f"the cache must be a directory, and {directory or self.directory} is a file")
        self.sources, self.keep_s = tuple(sources), keep_s
        self.database = Database(self.directory / FILE_NAME)
        self._configured = {source.name.casefold(): source for source in sources}
        paths = [source.path for source in sources if source.path]
        fetched = {
            str(self.directory / path.name) for path in paths if path.parent.resolve() == self.directory.resolve()
        }
        self._folder = DropFolder(self.database, self._configured, fetched, keep_s)
        self._directories: dict[tuple[int, str], Directory] = {}

    def connect(self) -> AbstractContextManager[sqlite3.Connection]:
        """A connection in autocommit mode, for the length of a `with` block."""
        return self.database.connect()

    def add(
        self, *files: File, source: str | None = None, strict: bool = False, ignore_checksums: bool = False
    ) -> list[Update]:
        """Import files of elements or SatNOGS transmitters: all of them or, after an error, none.

        Each is an edition of the source named after it. With `source`, together they are one edition of that.
        """
        if not files:
            raise InputError("name a file of elements to import")
        if source is not None and not (source.strip() and source.isprintable()):
            raise InputError(f"{source!r} can't be a source's name")
        readings = [read_file(file, ignore_checksums=ignore_checksums) for file in files]
        editions = [edition_of(group, strict=strict) for group in ([readings] if source else zip(readings))]
        with self.database.writing() as db:
            if source:
                return [store(db, source, IMPORTED, editions[0], self.keep_s)]
            return [
                import_file(db, reading.name, edition, self._configured, self.keep_s)
                for reading, edition in zip(readings, editions, strict=True)
            ]

    def remove(self, *sources: str) -> list[Update]:
        """Erase sources with their history: all of them or, after an error, none. `dropped` counts their objects."""
        removed = []
        with self.database.writing() as db:
            if not (stored := _sources(db)):
                raise InputError(f"the cache in {self.directory} has no sources")
            for source in self._chosen(stored, sources) if sources else []:
                configured = source.name.casefold() in self._configured
                note = "the config still lists it, so it will be fetched again" if configured else ""
                removed.append(Update(source.name, dropped=len(current_members(db, source.id)), note=note))
                erase(db, source.id)
        return removed

    def _pick_up(self) -> None:
        try:
            self._folder.pick_up()
        except OrbitsvcError as error:
            if not self.database.read_only:
                raise
            warn(f"new files in the cache's directory are ignored ({error}); give them with --elements")

    def load(
        self, *satellites: Pattern | Iterable[Pattern], time: TimeLike | None = None, sources: Sequence[str] = ()
    ) -> Catalog:
        """One set for each object that matches, or for every current one: that with the epoch nearest `time`."""
        time_us = now_us() if time is None else to_us(time)
        self._pick_up()
        with self.database.reading() as db:
            chosen = self._chosen(_sources(db), [sources] if isinstance(sources, str) else sources)
            values = {"time": time_us, "sources": json.dumps([source.id for source in chosen])}
            if not db.execute(f"SELECT 1 FROM members m WHERE {_OF_SOURCES} LIMIT 1", values).fetchone():
                raise self._empty(chosen, sources)
            objects, dropped = _CURRENT, []
            if satellites:
                directory = self._directory(db, str(values["sources"]))
                found = np.flatnonzero(directory.find(satellites))
                dropped = directory.norad_id[found[~directory.listed[found]]].tolist()
                objects, values["ids"] = "SELECT value FROM json_each(:ids)", str(directory.norad_id[found].tolist())
            arrivals = sorted(db.execute(_CANDIDATES.format(objects=objects), values), key=itemgetter(-1))
            doubts = {source.name: doubt_of(db, source.id) for source in chosen}
        stored = from_rows(row[:-1] for row in arrivals)
        candidates = kept_apart(stored, by_orbit=False)  # release 0.1 let two sources mean two objects by one number
        if satellites and candidates is not stored and (wanted := matching(candidates, satellites)).any():
            shared = np.isin(stored.norad_id, stored.norad_id[stored.norad_id != candidates.norad_id])
            candidates = candidates[wanted | ~shared]
        catalog = self._best(candidates, chosen, time_us)
        if dropped:
            gone = catalog[np.isin(catalog.norad_id, dropped)]
            lines = [f"{name} ({norad_id})" for name, norad_id in zip(labels(gone), gone.norad_id, strict=True)]
            warn(summarise(f"{plural(len(gone), 'object')} no longer listed by any source, perhaps re-entered:", lines))
        for source in chosen:
            if source.error and source.name in catalog.source:
                since = f", of {iso(source.last_success_us)}" if source.last_success_us else ""
                warn(
                    f"source {source.name!r} is failing ({source.error}); using its last good elements{since}",
                    topic=Topic.SOURCE,
                )
            if doubts[source.name] and source.name in catalog.source:
                warn(f"source {source.name!r} is in doubt: {doubts[source.name]}", topic=Topic.SOURCE)
        return catalog

    def _chosen(self, stored: list[_Source], names: Sequence[str]) -> list[_Source]:
        known = {source.name.casefold(): source for source in stored}
        chosen = []
        for name in names:
            if source := known.get(name.casefold()) or known.get(f"celestrak:{name.casefold()}"):
                chosen.append(source)
            elif name.casefold() in self._configured:
                raise InputError(f"source {name!r} has no elements yet; run: orbitsvc fetch")
            elif stored:
                listed = [source.name for source in stored]
                hint = suggest(name, listed) or f"; it has {', '.join(listed[:20])}"
                raise InputError(f"the cache has no source {name!r}{hint}")
        return list(dict.fromkeys(chosen)) or stored

    def _empty(self, chosen: list[_Source], names: Sequence[str]) -> InputError:
        what = f"source {chosen[0].name!r}" if names and chosen else f"the cache in {self.directory}"
        causes = "".join(f" ({source.name} failed: {source.error})" for source in chosen[:3] if source.error)
        fetch = "orbitsvc fetch" if self.sources else "orbitsvc fetch active"
        remedy = f"run '{fetch}' or 'orbitsvc import FILE', or give --elements FILE"
        return InputError(printable(f"{what} has no elements{causes}; {remedy}"))

    def _directory(self, db: sqlite3.Connection, sources: str) -> Directory:
        key = db.execute("SELECT token FROM revision").fetchone()[0], sources
        if (directory := self._directories.get(key)) is None:
            query = f"SELECT norad_id, name, designator, current FROM members m WHERE {_OF_SOURCES}"
            numbers, names, designators, current = zip(*db.execute(query, {"sources": sources}), strict=True)
            norad_id = np.array(numbers)
            listed = np.isin(norad_id, norad_id[np.array(current, bool)])
            directory = Directory(norad_id, np.array(names, object), np.array(designators, object), listed)
            # Replaced, never changed, so that other threads can go on reading it.
            recent = [item for item in self._directories.items() if item[0][0] == key[0]][-7:]
            self._directories = dict([*recent, (key, directory)])
        return directory

    def _best(self, candidates: Catalog, sources: list[_Source], time_us: int) -> Catalog:
        names = np.full(max(source.id for source in sources) + 1, "", object)
        priorities = np.zeros(len(names))
        for source in sources:
            config = self._configured.get(source.name.casefold())
            names[source.id], priorities[source.id] = source.name, config.priority if config else 0
        ids = candidates.source.astype(int)
        fresh = np.abs(candidates.epoch_us - time_us) <= PRIORITY_DAYS * DAY_US
        best = choose_sets(replace(candidates, source=names[ids]), time_us, np.where(fresh, priorities[ids], -np.inf))
        return best if (np.diff(best.norad_id) > 0).all() else best[np.argsort(best.norad_id)]

    def count(self) -> int:
        """The number of objects that some source currently lists."""
        self._pick_up()
        with self.database.reading() as db:
            return int(db.execute("SELECT count(DISTINCT norad_id) FROM members WHERE current").fetchone()[0])

    def status(self) -> list[SourceStatus]:
        """The configured sources, then the others that the cache holds."""
        self._pick_up()
        found = {name: SourceStatus(source.name, source.kind) for name, source in self._configured.items()}
        with self.database.reading() as db:
            totals = db.execute("SELECT source, sum(current), max(epoch_us) FROM members GROUP BY source")
            members = {source: (objects, _moment(epoch_us)) for source, objects, epoch_us in totals}
            for each in _sources(db):
                times = _moment(each.last_success_us), _moment(each.last_attempt_us)
                status = SourceStatus(each.name, each.kind, *members.get(each.id, (0, None)), *times, None, each.error)
                status = replace(status, doubt=doubt_of(db, each.id))
                if each.last_success_us or each.name.casefold() in found or each.kind != "celestrak":
                    found[each.name.casefold()] = status  # and not a group that was only ever mistyped
            for name, source in self._configured.items():
                next_us = due_us(db, source, scheduled=True)
                status = replace(found[name], name=source.name, kind=source.kind, next_due=from_us(next_us))
                found[name] = replace(status, overdue=now_us() - next_us > _GRACE_US)
        return list(found.values())

    def transmitters(self, norad_id: int) -> list[TransmitterRecord]:
        """A satellite's transmitters as SatNOGS lists them: the active first, then by frequency."""
        self._pick_up()
        with self.database.reading() as db:
            rows = db.execute(
                f"""SELECT {", ".join(TransmitterRecord._fields)}, max(updated) FROM transmitters
                    WHERE ? IN (norad_id, follow_id) GROUP BY uuid
                    ORDER BY active DESC, downlink_low_hz NULLS LAST, uuid""",
                (int(norad_id),),
            )
            return [TransmitterRecord._make([*row[:6], bool(row[6]), bool(row[7])]) for row in rows]
