"""Where each leg runs: its geometry, its weather and the Sun behind it."""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from orbitsvc.base.arrays import Floats, Values
from orbitsvc.base.errors import InputError
from orbitsvc.base.notices import warn
from orbitsvc.link.schema.file import Link
from orbitsvc.link.schema.leg import Leg
from orbitsvc.orbit.frames import angle_deg, dot, norm
from orbitsvc.radio import atmosphere, sun
from orbitsvc.radio.antenna import aperture_m2
from orbitsvc.radio.atmosphere import Attenuation, Climate
from orbitsvc.stations.station import Site

_WEATHER_MATTERS_HZ = 3e9
_DEGREES = 180 / np.pi  # several times faster than np.degrees


class View(NamedTuple):
    """A leg's geometry. What is not known is None."""

    range_km: Values = None
    elevation_deg: Values = None
    off_nadir_deg: Values = None


def view_from(site: Site, satellite_km: Floats) -> View:
    """The off-nadir angle is the station's, at the satellite, from the Earth's centre."""
    sight_km = satellite_km - site.position_km
    range2, along = dot(sight_km, sight_km), dot(sight_km, site.position_km)
    across = np.sqrt(np.abs(range2 * dot(site.position_km, site.position_km) - along * along))
    range_km = np.sqrt(range2)
    elevation_deg = _DEGREES * np.arcsin(np.clip(dot(sight_km, site.axes[2]) / range_km, -1, 1))
    return View(range_km, site.apparent_deg(elevation_deg), _DEGREES * np.arctan2(across, range2 + along))


@dataclass(frozen=True)
class Weather:
    """A leg's sky: the ITU model's, or else one with a given fade. A `dry` one has its gas alone."""

    climate: Climate | None = None
    fade_db: float = 0.0
    dry: bool = False

    def at(self, elevation_deg: Values) -> Attenuation:
        if self.climate is None:
            return Attenuation(rain_db=self.fade_db)
        sky = self.climate.at(elevation_deg)
        return cleared(sky) if self.dry else sky


def cleared(sky: Attenuation) -> Attenuation:
    """The same sky with its gas alone."""
    return Attenuation(sky.gas_db, outside_model=sky.outside_model)


def weather(link: Link, name: str, site: Site | None, *, xpd: bool = False) -> Weather:
    """Rain XPD is left out unless it is asked for, or the leg shares its frequency with the other polarisation."""
    air, leg = link.atmosphere, link.legs[name]
    if air is None:
        return Weather()
    if air.availability_percent is None:
        return Weather(fade_db=air.fade_db or getattr(air, f"{name}_fade_db") or 0.0)
    if site is None:
        raise InputError("atmosphere.availability needs the station's site; give it with --at LAT,LON")
    ground = leg.transmitter if name == "uplink" else leg.receiver
    aperture = {}
    if ground and ground.has_gain:
        area_m2 = aperture_m2(ground.gain_at(leg.frequency_hz), leg.frequency_hz)
        aperture = {"dish_m": float(np.sqrt(4 * area_m2 / np.pi)), "efficiency": 1.0}
    climate = atmosphere.climate(
        site.station.latitude_deg,
        site.station.longitude_deg,
        site.station.altitude_m,
        leg.frequency_hz,
        air.availability_percent,
        tilt_deg=45.0 if leg.tilt_deg is None else leg.tilt_deg,
        xpd=xpd or bool(leg.isolations_db),
        **aperture,
    )
    return Weather(climate, dry=air.rain_on not in ("both", name))


def sun_beam_deg(link: Link) -> float | None:
    """The beamwidth of the receiver on the ground, if enough is known of it to count the Sun's noise."""
    leg = link.downlink
    return leg.receiver.width_at(leg.frequency_hz) if leg and leg.receiver and leg.receiver.has_gain else None


def sun_noise_k(link: Link, site: Site, satellite_km: Floats, sun_km: Floats) -> Floats:
    """At the antenna's terminals, from as much of the disc as is above the level horizon."""
    assert link.downlink and link.downlink.receiver
    to_sun_km = sun_km - site.position_km
    height_deg = np.degrees(dot(to_sun_km, site.axes[2]) / norm(to_sun_km))
    rise_k = sun.noise_rise_k(
        angle_deg(satellite_km - site.position_km, to_sun_km),
        link.downlink.receiver.width_at(link.downlink.frequency_hz),
        link.downlink.frequency_hz,
        solar_flux_sfu=link.downlink.receiver.solar_flux_sfu,
    )
    return np.asarray(rise_k * np.clip(height_deg / sun.SUN_DIAMETER_DEG + 0.5, 0, 1))


def _already_counted(link: Link, name: str, leg: Leg) -> dict[str, str]:
    """Patterns for the names of losses that some other key accounts for."""
    counted, air = {}, link.atmosphere
    if leg.receiver and (leg.receiver.g_over_t_dbk is not None or leg.receiver.feeder_loss_db):
        counted[r"^(?!tx|transmit).*(feeder|waveguide|cable)"] = "the receiver's g_over_t or feeder_loss"
    if leg.transmitter and leg.transmitter.feeder_loss_db:
        counted[r"^(?!rx|receive).*(feeder|waveguide|cable)"] = "the transmitter's feeder_loss"
    if any(end.pointing_loss_db(leg.frequency_hz) for end in leg.ends):
        counted["pointing"] = "an antenna's pointing_error or tracking"
    if leg.polarisation_loss_db:
        counted["polari[sz]"] = "the antennas' polarisation"
    if link.modem.implementation_loss_db:
        counted["implementation"] = "modem.implementation_loss"
    if link.availability_percent and leg.frequency_hz >= atmosphere.LOWEST_HZ:
        counted[r"(^|[\W_])rain|cloud|gas|atmos|tropos|^scint"] = "atmosphere.availability"
    elif air and (air.fade_db or getattr(air, f"{name}_fade_db")):
        counted[r"(^|[\W_])(rain|fade)"] = "the atmosphere's fade"
    return counted


def warn_of_gaps(link: Link) -> None:
    """Say what a budget of this link leaves out, or may count twice."""
    air = link.atmosphere
    for name, leg in link.legs.items():
        if air is None and leg.frequency_hz > _WEATHER_MATTERS_HZ:
            warn(
                f"the link has no [atmosphere], so its {name} at {leg.frequency_hz / 1e9:g} GHz is in free space; "
                "above 3 GHz gas and rain matter"
            )
        if link.availability_percent and leg.frequency_hz < atmosphere.LOWEST_HZ:
            warn(f"the ITU model has no loss below 1 GHz; allow for the ionosphere under [{name}.losses]")
        for pattern, owner in _already_counted(link, name, leg).items():
            for loss in filter(re.compile(pattern, re.IGNORECASE).search, leg.losses):
                warn(f"{name}.losses.{loss} may be counted twice: check that {owner} doesn't already hold it")
    wet = air and (air.fade_db or air.downlink_fade_db or (air.availability_percent and air.rain_on != "uplink"))
    if wet and link.downlink and not link.downlink.knows_temperature:
        warn(
            "the noise that rain adds is left out, since the downlink's system temperature is unknown; "
            "give the receiver's gain and system_temperature in place of g_over_t"
        )
