"""Refreshing a source: claim its turn, download, check, and only then store."""

import os
import sqlite3
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from orbitsvc.elements.cache import Cache
from orbitsvc.elements.download import Failure, Reply, download, excerpt
from orbitsvc.elements.editions import Edition, Update, current_members, newest_sets, now_us, source_id, store
from orbitsvc.elements.formats import read
from orbitsvc.elements.imports import edition_of
from orbitsvc.elements.providers import MINIMUM_INTERVAL_S, Request, due_us, requests
from orbitsvc.elements.selection import catalogue_number
from orbitsvc.errors import InputError
from orbitsvc.files import printable
from orbitsvc.times import SECOND_US, from_us

if TYPE_CHECKING:
    from orbitsvc.config import SourceConfig

_MOST_MISSES = 10  # CelesTrak blocks an address after 50 errors


def adhoc_source(cache: Cache, text: str) -> "SourceConfig":
    """The configured source with this name or group; else CelesTrak's group, launch or catalogue number."""
    from orbitsvc.config import SourceConfig

    wanted = text.strip().casefold()
    named = [source for source in cache.sources if source.name.casefold() == wanted]
    wanted = wanted.removeprefix("celestrak:")
    grouped = [each for each in cache.sources if (each.group or "").casefold() == wanted and not each.supplemental]
    if not wanted or not wanted.isprintable():
        raise InputError(f"{text!r} is not a CelesTrak group, such as 'stations', or a catalogue number")
    if named or grouped:
        return (named or grouped)[0]
    number = catalogue_number(wanted.upper())
    table: dict[str, object] = {"group": wanted} if number is None else {"numbers": [number]}
    if url := os.environ.get("ORBITSVC_CELESTRAK_URL"):
        table["url"] = url
    name = f"celestrak:{wanted if number is None else number}"
    return SourceConfig.checked({"name": name, "kind": "celestrak", **table}, "the CelesTrak source")


def _checked(reply: Reply, source: "SourceConfig") -> Edition:
    name = str(source.path) if source.kind == "file" else f"the reply for {source.name}"
    try:
        reading = read(reply.content, name)
        if reading.cut_off or (reading.open_ended and not reply.framed):
            raise Failure(f"{name} is cut off", transient=True)
        edition = edition_of([reading])
    except InputError as error:
        said = excerpt(reply.content) if len(reply.content) < 300 and source.kind != "spacetrack" else ""
        raise Failure(f"{name} says: {said}" if said and source.kind != "file" else str(error)) from None
    return replace(edition, whole=edition.whole and (reply.framed or reading.closed))


def _store(db: sqlite3.Connection, cache: Cache, source: "SourceConfig", request: Request, edition: Edition) -> Update:
    if request.norad_id is not None:
        others = set(source.numbers) - {request.norad_id}
        edition = replace(edition, covers=lambda norad_id: norad_id not in others)
    return store(db, source.name, source.kind, edition, cache.keep_s)


def _borrow(db: sqlite3.Connection, cache: Cache, source: "SourceConfig", waiting: list[Request]) -> None:
    """Take the newer replies that the same requests got under other sources' names."""
    own, latest_us = source_id(db, source.name, source.kind), 0
    for request in waiting:
        for holder, success_us in db.execute(
            """SELECT holder, last_success_us FROM requests JOIN sources ON id = holder WHERE key = ?
               AND last_success_us > (SELECT ifnull(last_success_us, 0) FROM sources WHERE id = ?)""",
            (request.key, own),
        ).fetchall():
            catalog, members = newest_sets(db, holder), current_members(db, holder)
            wanted = members if request.norad_id is None else members & {request.norad_id}
            _store(db, cache, source, request, Edition(catalog[np.isin(catalog.norad_id, list(wanted))]))
            latest_us = max(latest_us, success_us)
    if latest_us:
        db.execute("UPDATE sources SET last_success_us = ?, error = NULL WHERE id = ?", (latest_us, own))


def _claim(db: sqlite3.Connection, source: "SourceConfig", scheduled: bool) -> list[Request]:
    """The requests that are due. They are marked as made first, so that no crash or rival repeats one early."""
    now = now_us()
    due = [each for each in requests(source) if due_us(db, source, each, now, scheduled=scheduled) <= now]
    db.executemany(
        """INSERT INTO requests VALUES (?1, ?2, ?3, 0, NULL)
           ON CONFLICT (key) DO UPDATE SET attempted_us = ?2, allowed_us = ?3""",
        [(each.key, now, now + MINIMUM_INTERVAL_S[source.kind] * SECOND_US) for each in due],
    )
    if due:
        row = (source.kind, now, source_id(db, source.name, source.kind))
        db.execute("UPDATE sources SET kind = ?, last_attempt_us = ? WHERE id = ?", row)
    return due


def _ask(cache: Cache, source: "SourceConfig", request: Request) -> Update:
    reply = download(source, request.address, cache.directory)
    edition = None if reply is None else _checked(reply, source)
    with cache.database.writing() as db:
        own = source_id(db, source.name, source.kind)
        if edition is not None:
            update = _store(db, cache, source, request, edition)
        else:
            _borrow(db, cache, source, [request])
            if not current_members(db, own):
                raise Failure("this network address was sent the data lately, and is refused them until they change")
            update = Update(source.name, note="the provider has nothing newer")
        db.execute("UPDATE requests SET failures = 0, holder = ? WHERE key = ?", (own, request.key))
        db.execute("UPDATE sources SET last_success_us = ?, error = NULL WHERE id = ?", (now_us(), own))
    return update


def _record(cache: Cache, failed: list[Request], failure: Failure) -> None:
    with cache.database.writing() as db:
        db.executemany(
            """UPDATE requests SET failures = (failures + 1) * ?, allowed_us = max(allowed_us * ?, attempted_us + ?)
               WHERE key = ?""",
            [(failure.transient, failure.counted, failure.retry_after_s * SECOND_US, each.key) for each in failed],
        )


def fetch(cache: Cache, source: "SourceConfig", *, scheduled: bool = False) -> Update:
    """Refresh a source, unless the provider's minimum interval, or with `scheduled` its `every`, is still running.

    A provider's failure is returned as the update's `error`, and the last good elements stay. An update
    that was not yet due carries the error of the last attempt, if that failed.
    """
    with cache.database.writing() as db:
        due = _claim(db, source, scheduled)
        _borrow(db, cache, source, [each for each in requests(source) if each not in due])
    updates, errors = [], []
    for index, request in enumerate(due):
        try:
            updates.append(_ask(cache, source, request))
        except Failure as failure:
            errors.append(failure.message + (f" (for {request.norad_id})" if request.norad_id is not None else ""))
            go_on = failure.no_match and len(errors) < _MOST_MISSES
            _record(cache, [request] if go_on else due[index:], failure)
            if not go_on:
                break
    with cache.database.writing() as db:
        own, now = source_id(db, source.name, source.kind), now_us()
        if errors:
            db.execute("UPDATE sources SET error = ? WHERE id = ?", (printable("; ".join(errors)), own))
        next_us = min(due_us(db, source, each, now, scheduled=scheduled) for each in requests(source))
        return Update(
            source.name,
            objects=len(current_members(db, own)),
            new_sets=sum(each.new_sets for each in updates),
            dropped=sum(each.dropped for each in updates),
            error=db.execute("SELECT error FROM sources WHERE id = ?", (own,)).fetchone()[0],
            fetched=bool(due),
            transmitters=sum(each.transmitters for each in updates),
            next_due=from_us(next_us) if next_us > now and (errors or not due) else None,
            note=updates[0].note if updates else "",
        )
