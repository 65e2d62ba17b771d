"""What to ask each provider for, and how often it may be asked."""

import hashlib
import re
import sqlite3
from dataclasses import dataclass
from typing import TYPE_CHECKING
from urllib.parse import parse_qsl, urlencode, urlsplit

from orbitsvc.times import MINUTE_US, SECOND_US

if TYPE_CHECKING:
    from orbitsvc.config import SourceConfig

MINIMUM_INTERVAL_S = {"celestrak": 7200, "spacetrack": 3600, "satnogs": 3600, "url": 0, "file": 0}
_FIRST_RETRY_S = 60


@dataclass(frozen=True)
class Request:
    address: str
    key: str  # a digest, since an address may hold a secret
    norad_id: int | None = None  # where it asks for one of the source's several objects


def _request(address: str, *identity: object, norad_id: int | None = None) -> Request:
    return Request(address, hashlib.sha256(repr((address, *identity)).encode()).hexdigest()[:32], norad_id)


def _address(url: str, path: str, **query: object) -> str:
    parts = urlsplit(url)
    return parts._replace(path=path, query=urlencode(dict(parse_qsl(parts.query)) | query)).geturl()


def _names_a_file(path: str) -> bool:
    return "." in path.rpartition("/")[2]


def _celestrak(source: "SourceConfig") -> list[Request]:
    url = source.url or "https://celestrak.org"
    path = urlsplit(url).path
    if not _names_a_file(path):
        path = path.rstrip("/").removesuffix("/NORAD/elements") + "/NORAD/elements/gp.php"
    if source.supplemental:
        path = re.sub(r"/gp\.php$", "/supplemental/sup-gp.php", path)
    if group := source.group:
        key, equals, value = group.partition("=")
        if equals:
            query = {key.upper(): value}
        elif re.fullmatch(r"\d{4}-\d{3}", group):
            query = {"INTDES": group}
        else:
            query = {"FILE" if source.supplemental else "GROUP": group.lower()}
        return [_request(_address(url, path, **query, FORMAT="json"))]
    return [_request(_address(url, path, CATNR=n, FORMAT="json"), norad_id=n) for n in dict.fromkeys(source.numbers)]


def _satnogs(source: "SourceConfig") -> list[Request]:
    url = source.url or "https://db.satnogs.org"
    path = urlsplit(url).path.rstrip("/")
    if _names_a_file(path):
        return [_request(url)]
    lists = ["transmitters"] if path.endswith("/transmitters") else ["tle", "transmitters"][: 1 + source.transmitters]
    base = re.sub(r"(/api)?(/tle|/transmitters)?$", "", path)
    return [_request(_address(url, f"{base}/api/{name}/", format="json")) for name in lists]


def requests(source: "SourceConfig") -> list[Request]:
    """Sources that ask a provider the same thing share a key, and so its minimum interval."""
    if source.kind == "celestrak":
        return _celestrak(source)
    if source.kind == "satnogs":
        return _satnogs(source)
    if source.kind == "spacetrack":
        base = re.sub(r"/(basicspacedata|ajaxauth)\b.*", "", source.url or "https://www.space-track.org")
        return [_request(base.rstrip("/") + "/", sorted(source.numbers))]
    return [_request(str(source.url or source.path), source.name)]


def due_us(db: sqlite3.Connection, source: "SourceConfig", request: Request, now_us: int, *, scheduled: bool) -> int:
    """When the request may next be made; `now_us` if it may be made now."""
    row = db.execute("SELECT attempted_us, allowed_us, failures FROM requests WHERE key = ?", (request.key,)).fetchone()
    if row is None or row[0] > now_us + 60 * MINUTE_US:  # never asked, or asked by a clock that was wrong
        return now_us
    attempted_us, allowed_us, failures = row
    if not scheduled:
        return int(max(now_us, allowed_us))
    wait_s = max(source.every, MINIMUM_INTERVAL_S[source.kind])
    if failures:
        wait_s = min(wait_s, _FIRST_RETRY_S * 2 ** min(failures - 1, 20))
    due = int(max(now_us, allowed_us, attempted_us + wait_s * SECOND_US))
    if source.kind == "spacetrack":  # it asks to be left alone around :00 and :30
        due += max(0, 10 * MINUTE_US - (due + 5 * MINUTE_US) % (30 * MINUTE_US))
    return due
