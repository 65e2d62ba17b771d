"""All the objects that a user has, for names that must mean the same whatever a request selects."""

import sqlite3
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from orbitsvc.cache.ephemerides import stored_segments
from orbitsvc.elements.catalog import Catalog
from orbitsvc.elements.selection import Directory


def directory_of(db: sqlite3.Connection | None, files: Catalog | None = None) -> Directory:
    """The objects of every source in the cache, and those of `files`."""
    rows = db.execute("SELECT norad_id, name, designator, current FROM members").fetchall() if db else []
    rows += dict.fromkeys((*each[-3:], True) for each in stored_segments(db)) if db else []
    if files is not None:
        rows += zip(files.norad_id.tolist(), files.name, files.designator, [True] * len(files), strict=True)
    return directory_from(rows)


def directory_from(rows: Sequence[tuple[int, str, str, bool]]) -> Directory:
    """Each row is a number, a name, a designator, and whether a source lists the object."""
    numbers, names, designators, current = np.array(rows, object).reshape(-1, 4).T
    norad_id = numbers.astype(np.int64)
    return Directory(norad_id, names, designators, np.isin(norad_id, norad_id[current.astype(bool)]))


@dataclass
class Known:
    """Remembers the directory until the cache's members change."""

    files: Catalog | None = None
    _latest: tuple[int, Directory] | None = None

    def directory(self, db: sqlite3.Connection) -> Directory:
        revision, latest = db.execute("SELECT token FROM revision").fetchone()[0], self._latest
        if latest is None or latest[0] != revision:
            latest = self._latest = revision, directory_of(db, self.files)
        return latest[1]
