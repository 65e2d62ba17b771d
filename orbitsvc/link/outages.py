"""A link's receiver, in the terms of the search for sun transits."""

from orbitsvc.base.errors import InputError
from orbitsvc.base.notices import warn
from orbitsvc.link.paths import sun_beam_deg
from orbitsvc.link.schema.file import LinkLike, as_link
from orbitsvc.link.sums import temperatures_k
from orbitsvc.radio.atmosphere import Attenuation
from orbitsvc.radio.decibels import from_db


def dish_of(link: LinkLike) -> dict[str, float]:
    """The keywords of `find_sun_transits` and `sun_transit_season` for the receiver of a link's downlink.

    The beam and the noise are the budget's own. The temperature is taken at the antenna's terminals, where
    the Sun's noise enters, and under a sky with no rain or modelled gas, in which the Sun costs the most.
    """
    link = as_link(link)
    if link.downlink is None:
        raise InputError("sun outages are of a downlink, and the link has none")
    receiver, width_deg = link.downlink.receiver, sun_beam_deg(link)
    if receiver is None or width_deg is None:
        raise InputError(
            "sun outages need the dish, gain or beamwidth of downlink.receiver, which g_over_t and cn don't give"
        )
    system_k = temperatures_k(link, "downlink", Attenuation())[1]
    keywords = {
        "beamwidth_deg": width_deg,
        "frequency_hz": link.downlink.frequency_hz,
        "system_temperature_k": float(system_k * from_db(receiver.reference_loss_db)),
    }
    if receiver.solar_flux_sfu == 0:
        warn("the link's solar_flux of 0 leaves the Sun out of its budgets; its outages are those of the quiet Sun")
    return keywords | ({"solar_flux_sfu": receiver.solar_flux_sfu} if receiver.solar_flux_sfu else {})
