"""The commands that bring elements in, or make them up."""

import re
from typing import Annotated

import orbitsvc
from orbitsvc.base import times, units
from orbitsvc.base.errors import InputError, OrbitsvcError, plural
from orbitsvc.base.files import printable
from orbitsvc.base.notices import warn_of_idle
from orbitsvc.cli.destination import check_writable, elements_format, is_stdout, write_elements
from orbitsvc.cli.flags import CacheFolder, ConfigFile
from orbitsvc.cli.terminal import announce_compilation, say
from orbitsvc.commands.context import Context
from orbitsvc.commands.options import Number, Option, Text, Texts


def fetch(
    groups: Annotated[
        Texts,
        Option("CelesTrak groups, catalogue numbers or the config's sources.", "GROUP|NUMBER", argument=True),
    ] = None,
    transmitters: Annotated[bool, Option("SatNOGS's transmitter records, for doppler.")] = False,
    remove: Annotated[Texts, Option("Erase this source, fetched or imported. Repeatable.", "SOURCE")] = None,
    config: ConfigFile = None,
    cache: CacheFolder = None,
) -> None:
    """Download elements into the cache. With no argument, the config's sources."""
    from orbitsvc.cache.providers import fetch as fetching
    from orbitsvc.commands.fetching import sources_named

    context = Context.open(config, cache)
    if remove:
        for gone in context.cache.remove(*remove):
            note = f"; {gone.note}" if gone.note else ""
            say(printable(f"{gone.source}: removed, with {plural(gone.dropped, 'object')}{note}"))
        if not groups and not transmitters:
            return
    failed = 0
    for source in sources_named(context.cache, groups or [], transmitters=transmitters):
        update = fetching.fetch(context.cache, source)
        say(str(update))
        failed += update.error is not None
    if failed:
        raise OrbitsvcError(f"{plural(failed, 'source')} failed; the cache keeps what it had")


def import_files(
    files: Annotated[
        list[str],
        Option(
            "Elements, ephemerides, or transmitters of SatNOGS, Gpredict (.trsp) or SatPC32 (.sqf); - is stdin.",
            "FILE",
            argument=True,
        ),
    ],
    source: Annotated[Text, Option("The source to file them under. Default: the file's name.", "NAME")] = None,
    strict: Annotated[bool, Option("Fail on a damaged record.")] = False,
    ignore_checksums: Annotated[bool, Option("Accept edited TLEs.")] = False,
    config: ConfigFile = None,
    cache: CacheFolder = None,
) -> None:
    """Add files of elements or ephemerides to the cache."""
    for update in Context.open(config, cache).cache.add(
        *files, source=source, strict=strict, ignore_checksums=ignore_checksums
    ):
        say(str(update))


def _hours(clock: str) -> float:
    if not (match := re.fullmatch(r"(\d{1,2}):([0-5]\d)", clock)):
        raise InputError(f"the local time must be like 10:30, not {clock!r}")
    return int(match[1]) + int(match[2]) / 60


def walker(
    pattern: Annotated[
        str, Option("Inclination:satellites/planes/phasing, as 53:1584/72/1.", "PATTERN", argument=True)
    ],
    altitude: Annotated[str, Option("The mean altitude, such as 550km.", "LENGTH")],
    star: Annotated[bool, Option("Spread the planes over 180°, not 360°.")] = False,
    plane_spacing: Annotated[Number, Option("The angle between planes.", "DEG")] = None,
    local_time: Annotated[
        Text, Option("Sun-synchronous, ascending at this time; the pattern then has no inclination.", "HH:MM")
    ] = None,
    epoch: Annotated[str, Option("In UTC.", "TIME")] = "now",
    name: Annotated[str, Option("What the satellites' names start with.", "TEXT")] = "WALKER",
    first_number: Annotated[int, Option("The first catalogue number.", "N")] = 900_000_001,
    format: Annotated[Text, Option("omm (JSON), or tle with numbers below 340000.", "FORMAT")] = None,
    output: Annotated[Text, Option("Default: stdout.", "FILE")] = None,
) -> None:
    """Write the elements of a Walker constellation, for any other command."""
    if not (
        match := re.fullmatch(r"(?:([\d.]+)°?:|sso:)?(\d{1,9})/(\d{1,9})/(\d{1,9})", pattern.lower().replace(" ", ""))
    ):
        raise InputError(f"the pattern must be like 53:1584/72/1, not {pattern!r}")
    form = elements_format(format, output)
    check_writable(output)
    if plane_spacing is not None:
        warn_of_idle("with --plane-spacing", star=star)
    announce_compilation()
    catalog = orbitsvc.walker(
        int(match[2]),
        int(match[3]),
        int(match[4]),
        altitude_km=units.metres(altitude, "the altitude") / 1000,
        epoch=times.parse_time(epoch, what="the epoch"),
        inclination_deg=None if match[1] is None else units.number(match[1], "the inclination"),
        local_time_h=None if local_time is None else _hours(local_time),
        star=star,
        plane_spacing_deg=plane_spacing,
        name=name,
        first_number=first_number,
    )
    write_elements(catalog, form, output)
    if not is_stdout(output):
        say(f"Wrote {plural(len(catalog), 'satellite')} to {output}")
