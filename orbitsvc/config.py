"""The config file: stations, links, satellites, sources and reports."""

import re
from datetime import UTC, datetime
from importlib import resources
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

from cronsim import CronSim, CronSimError
from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, model_validator

from orbitsvc.base import units
from orbitsvc.base.errors import InputError, suggest
from orbitsvc.base.files import PathLike, decode, read_bytes
from orbitsvc.base.locators import locator_centre, locator_square
from orbitsvc.base.models import Model, parsed
from orbitsvc.base.modes import mode_name, tone_hertz
from orbitsvc.base.times import MAX_WINDOW_DAYS, to_seconds, zone

_CRON_NAMES = {"@hourly": "0 * * * *", "@daily": "0 0 * * *", "@weekly": "0 0 * * 0", "@monthly": "0 0 1 * *"}


def _beside_file(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path())
    return folder / path.expanduser()


def _link_file(path: Path, info: ValidationInfo) -> Path:
    """A bare name that no file has may be that of an example in the package."""
    own, name = _beside_file(path, info), path.name.lower()
    example = Path(str(resources.files("orbitsvc") / f"link/examples/{name}.toml"))
    return example if len(path.parts) == 1 and not own.is_file() and example.is_file() else own


def _listed(value: Any) -> Any:
    return [str(each) for each in (value if isinstance(value, list | tuple) else [value])]


def _web_address(url: str) -> str:
    parts = urlsplit(url)
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
        raise InputError("should be an address that starts with http:// or https://")
    return url


def _cron(text: str) -> str:
    text = _CRON_NAMES.get(text.strip().lower(), text)
    try:
        next(CronSim(text, datetime.now(UTC)))
    except (CronSimError, StopIteration) as error:
        raise InputError(f"{text!r} is not a cron expression such as '0 6 * * *' ({error})") from None
    return text


def _zone_name(name: str) -> str:
    zone(name)
    return name


def _mailbox(address: str) -> str:
    if "@" not in address or not address.isprintable():
        raise InputError(f"{address!r} is not a mail address")
    return address


def _apprise_address(address: str) -> str:
    """The message never quotes it, as it may hold a secret."""
    if not re.match(r"\w+://|\$\{\w+\}", address := address.strip()):
        raise InputError("should be an Apprise address such as ntfy://${TOPIC}, or ${VARIABLE} that holds one")
    return address


def _span(longest_days: int, *, may_be_zero: bool = False) -> AfterValidator:
    def check(seconds: float) -> float:
        if not 0 <= seconds <= longest_days * 86400 or not (seconds or may_be_zero):
            least = "from 0s" if may_be_zero else "over 0s"
            raise InputError(f"should be {least} and at most {longest_days}d, not {units.spelt(seconds)}")
        return seconds

    return AfterValidator(check)


def _span_text(text: Any) -> Any:
    to_seconds(units.seconds(text, "the value"), "the value")
    return text


def _angle(value: Any) -> Any:
    return units.degrees(value, "the angle") if isinstance(value, str) else value


def _worth_keeping(seconds: float) -> float:
    if seconds < 3600:
        raise InputError("should be at least 1h; m is minutes, so write six months as 180d")
    return seconds


Place = Annotated[Path, AfterValidator(_beside_file)]
Name = Annotated[str, Field(min_length=1, max_length=200)]
Names = Annotated[list[str], BeforeValidator(_listed)]
Address = Annotated[str, AfterValidator(_web_address)]
Mailbox = Annotated[str, AfterValidator(_mailbox)]
AppriseAddress = Annotated[str, AfterValidator(_apprise_address)]
Seconds = Annotated[float, parsed(units.seconds), _span(36600)]
Keep = Annotated[Seconds, AfterValidator(_worth_keeping)]
Degrees = Annotated[float, BeforeValidator(_angle)]
SignedHertz = Annotated[float, parsed(units.hertz)]
Hertz = Annotated[SignedHertz, Field(gt=0)]
SpanText = Annotated[str, BeforeValidator(_span_text)]
Zone = Annotated[str, AfterValidator(_zone_name)]


class RotatorConfig(Model):
    azimuth_deg: tuple[Degrees, Degrees] = (0, 360)
    elevation_deg: tuple[Degrees, Degrees] = (0, 90)
    rate_deg_s: float = Field(6, gt=0)
    elevation_rate_deg_s: float | None = Field(None, gt=0)
    park_deg: tuple[Degrees, Degrees] | None = None


class StationConfig(Model):
    name: Name
    latitude_deg: Degrees = Field(ge=-90, le=90)
    longitude_deg: Degrees = Field(ge=-180, le=360)
    locator: Name | None = None
    altitude_m: float = 0
    min_elevation_deg: Degrees | None = Field(None, ge=-90, le=90)
    horizon: list[tuple[Degrees, Degrees]] | None = None
    refraction: bool = False
    rotator: RotatorConfig | None = None
    link: str | None = None
    downlink_lo: SignedHertz | None = None
    uplink_lo: SignedHertz | None = None

    @model_validator(mode="before")
    @classmethod
    def _placed_by_locator(cls, table: Any) -> Any:
        if not isinstance(table, dict) or not table.get("locator") or table.keys() & {"latitude_deg", "longitude_deg"}:
            return table
        latitude_deg, longitude_deg = locator_centre(str(table["locator"]))
        return {"latitude_deg": latitude_deg, "longitude_deg": longitude_deg, **table}

    @model_validator(mode="after")
    def _within_locator(self) -> Self:
        """Coordinates refine a locator, which then catches a wrong sign."""
        if self.locator is not None:
            south, west, size = locator_square(self.locator)
            if not (0 <= self.latitude_deg - south <= size and (self.longitude_deg - west) % 360 <= 2 * size):
                raise InputError(f"latitude_deg and longitude_deg lie outside the locator {self.locator}")
        return self


class SatelliteConfig(Model):
    """Settings for the satellites that match. For each key, the first entry that gives it wins."""

    match: Names
    downlink: Hertz | None = None
    uplink: Hertz | None = None
    transmitter: Annotated[Name, BeforeValidator(str)] | None = None
    inverting: bool | None = None
    mode: Annotated[str, BeforeValidator(mode_name)] | None = None
    tone: Annotated[float, BeforeValidator(tone_hertz)] | None = None
    downlink_offset: SignedHertz | None = None
    uplink_offset: SignedHertz | None = None
    downlink_lo: SignedHertz | None = None
    uplink_lo: SignedHertz | None = None
    link: str | None = None
    priority: float | None = Field(None, ge=0)


class SourceConfig(Model):
    name: Name
    kind: Literal["celestrak", "spacetrack", "satnogs", "url", "file"]
    group: str | None = None
    numbers: list[Annotated[int, Field(ge=0, lt=10**9)]] = Field(default_factory=list)
    supplemental: bool = False
    transmitters: bool = False
    url: Address | None = None
    path: Place | None = None
    every: Seconds = 6 * 3600
    priority: int = 0

    @model_validator(mode="after")
    def _fits_kind(self) -> Self:
        takes = {
            "celestrak": {"group", "numbers", "supplemental", "url"},
            "spacetrack": {"numbers", "url"},
            "satnogs": {"transmitters", "url"},
            "url": {"url"},
            "file": {"path"},
        }
        given = {key for key in set().union(*takes.values()) if getattr(self, key)}
        if extra := given - takes[self.kind]:
            raise InputError(f"a source of kind {self.kind!r} takes no {min(extra)}")
        if self.kind == "celestrak" and bool(self.group) == bool(self.numbers):
            raise InputError("a source of kind 'celestrak' needs either a group or numbers")
        if self.kind in ("url", "file") and not given:
            raise InputError(f"a source of kind {self.kind!r} needs a {min(takes[self.kind])}")
        return self


class ReportConfig(Model):
    """The keys that choose passes are the commands' options, under the same names."""

    name: Name
    cron: Annotated[str, AfterValidator(_cron)] | None = None
    timezone: Zone = "UTC"
    satellites: Names = Field(default_factory=list)
    stations: Names = Field(default_factory=list)
    duration: Annotated[float, parsed(units.seconds), _span(MAX_WINDOW_DAYS)] = 86400
    plan: bool = False
    changeover: Annotated[float, parsed(units.seconds), _span(1, may_be_zero=True)] | None = None
    priorities: dict[str, Annotated[float, Field(ge=0, le=1e6)]] = Field(default_factory=dict)
    partial: bool = False
    min_contact: SpanText | None = None
    exclusive: bool = False
    link: str | None = None
    min_margin: Annotated[float, parsed(units.level_db)] | None = None
    crossings: Names = Field(default_factory=list)
    min_peak: Degrees | None = None
    max_peak: Degrees | None = None
    min_length: SpanText | None = None
    max_length: SpanText | None = None
    hours: Names = Field(default_factory=list)
    day: bool = False
    night: bool = False
    sunlit: bool = False
    eclipsed: bool = False
    next_passes: int | None = None
    alarm: SpanText | None = None
    directory: Place | None = None
    keep: Keep = 30 * 86400
    webhook: Address | None = None
    notify: Annotated[list[AppriseAddress], BeforeValidator(_listed)] = Field(default_factory=list, repr=False)
    email: Annotated[list[Mailbox], BeforeValidator(_listed)] = Field(default_factory=list)

    @model_validator(mode="after")
    def _has_the_plan_that_it_shapes(self) -> Self:
        for key in ("changeover", "priorities", "partial", "min_contact", "exclusive"):
            if getattr(self, key) and not self.plan:
                raise InputError(f"the key {key} shapes a plan, so add plan = true")
        return self


class SmtpConfig(Model):
    host: Name
    port: int = Field(587, ge=1, le=65535)
    sender: Mailbox
    security: Literal["starttls", "tls", "none"] = "starttls"
    username: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _port_fits_security(cls, table: Any) -> Any:
        return {"port": 465, **table} if isinstance(table, dict) and table.get("security") == "tls" else table


class ServerConfig(Model):
    hosts: Names = Field(default_factory=list)
    max_rows: int = Field(500_000, gt=0)
    max_work: float = Field(500_000, gt=0)
    workers: int = Field(2, ge=1, le=64)
    queue: int = Field(64, ge=0)


class Config(Model):
    cache: Place | None = None
    keep: Keep | None = None
    timezone: Zone | None = None
    watch: Names = Field(default_factory=list)
    stations: list[StationConfig] = Field(default_factory=list)
    links: dict[str, Annotated[Path, AfterValidator(_link_file)]] = Field(default_factory=dict)
    satellites: list[SatelliteConfig] = Field(default_factory=list)
    sources: list[SourceConfig] = Field(default_factory=list)
    reports: list[ReportConfig] = Field(default_factory=list)
    smtp: SmtpConfig | None = None
    server: ServerConfig = Field(default_factory=lambda: ServerConfig.checked({}, "server"))

    @model_validator(mode="before")
    @classmethod
    def _reports_share_the_zone(cls, table: Any) -> Any:
        if not isinstance(table, dict) or "timezone" not in table or not isinstance(table.get("reports"), list):
            return table
        usual = {"timezone": table["timezone"]}
        return table | {"reports": [usual | each if isinstance(each, dict) else each for each in table["reports"]]}

    @model_validator(mode="after")
    def _names_agree(self) -> Self:
        for table in ("stations", "sources", "reports"):
            names = [entry.name.casefold() for entry in getattr(self, table)]
            if twice := {name for name in names if names.count(name) > 1}:
                raise InputError(f"two {table} are named {min(twice)!r}")
        for table in ("satellites", "stations", "reports"):
            for link in (entry.link for entry in getattr(self, table)):
                if link is not None and link not in self.links:
                    raise InputError(f"{table}: [links] has no {link!r}{suggest(link, self.links)}")
        stations = [station.name for station in self.stations]
        for report in self.reports:
            for name in report.stations:
                if name.casefold() not in map(str.casefold, stations):
                    raise InputError(f"report {report.name!r}: no station {name!r}{suggest(name, stations)}")
            if report.email and self.smtp is None:
                raise InputError(f"report {report.name!r} has an email, so it needs an [smtp] table")
        return self


def load_config(path: PathLike) -> Config:
    """Paths in the file are relative to it. An empty file means the defaults."""
    return Config.from_toml(decode(read_bytes(path)), str(path), folder=Path(path).expanduser().resolve().parent)
