"""The two ends of a leg: antennas, the transmitter's amplifier and the receiver's noise."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from orbitsvc.base import units
from orbitsvc.base.arrays import Values
from orbitsvc.base.errors import InputError
from orbitsvc.link.schema.fields import (
    Angle,
    Count,
    Curve,
    Gain,
    Hertz,
    Kelvin,
    Loss,
    Power,
    Ratio,
    Section,
    Share,
    choice,
    curve,
    within,
)
from orbitsvc.radio import antenna, noise
from orbitsvc.radio.decibels import from_db

TILTS_DEG = {"linear": 0.0, "horizontal": 0.0, "vertical": 90.0, "RHCP": 45.0, "LHCP": 45.0}
LEVELS = ("power_dbw", "eirp_dbw", "saturated_power_dbw", "saturated_eirp_dbw")

_width = within(units.degrees, 1e-4, 360, "deg")
_pattern = curve(
    within(units.degrees, 0, 180, "deg"), within(units.dbi, -100, 120, "dBi", bare=True), "off-nadir angle and gain"
)


def _widths(text: Any) -> tuple[float, float]:
    first, second = text if isinstance(text, list) and len(text) == 2 else (text, text)
    return _width(first), _width(second)


class Antenna(Section):
    gain_dbi: Gain | None = None
    dish_m: Annotated[float, BeforeValidator(within(units.metres, 0.01, 1000, "m"))] | None = None
    efficiency: Share | None = None
    pattern: Annotated[Curve, BeforeValidator(_pattern)] | None = None
    beamwidth_deg: Annotated[tuple[float, float], BeforeValidator(_widths)] | None = None
    contour_loss_db: Loss = 0.0
    pointing_error_deg: Angle | None = None
    tracking: Annotated[str, choice(*antenna.TRACKING_ERROR_BEAMWIDTHS)] | None = None
    station_keeping_deg: Angle = 0.0
    position_uncertainty_deg: Angle = 0.0
    polarisation: Annotated[str, choice(*TILTS_DEG)] | None = None
    axial_ratio_db: Loss | None = None
    cross_polar_isolation_db: Loss | None = None
    feeder_loss_db: Loss = 0.0

    @model_validator(mode="after")
    def _consistent_antenna(self) -> Self:
        self._one_of("gain dish pattern")
        self._needs("dish", "efficiency")
        self._needs("efficiency", "dish")
        self._one_of("pointing_error tracking")
        self._excludes("pattern", "beamwidth contour_loss pointing_error tracking", "gives the gain in each direction")
        self._needs("pointing_error tracking", "dish gain beamwidth")
        self._needs("axial_ratio", "polarisation")
        if (drift := self._given("station_keeping position_uncertainty")) and self.tracking != "fixed":
            raise InputError(f'{drift[0]} needs tracking = "fixed"')
        return self

    @property
    def has_gain(self) -> bool:
        return bool(self._given("gain dish pattern beamwidth"))

    @property
    def circular(self) -> bool:
        return self.polarisation in ("RHCP", "LHCP")

    def gain_at(self, frequency_hz: float, off_nadir_deg: Values = None) -> Values:
        """The peak gain in dBi, or a pattern's gain at that angle."""
        if self.pattern:
            return np.interp(off_nadir_deg, *np.transpose(self.pattern))
        if self.dish_m and self.efficiency:
            return antenna.dish_gain_dbi(self.dish_m, frequency_hz, self.efficiency)
        if self.gain_dbi is None and self.beamwidth_deg:
            return antenna.beam_gain_dbi(*self.beamwidth_deg)
        return self.gain_dbi

    def width_at(self, frequency_hz: float) -> float:
        """The half-power width in degrees of the round beam most like this one."""
        if self.beamwidth_deg:
            return float(np.sqrt(np.prod(self.beamwidth_deg)))
        if self.dish_m:
            return float(antenna.beamwidth_deg(self.dish_m, frequency_hz))
        return float(antenna.beamwidth_for_gain_deg(self.gain_dbi or 0.0))

    def pointing_loss_db(self, frequency_hz: float) -> float:
        if self.tracking is None and self.pointing_error_deg is None:
            return 0.0
        width_deg, error_deg = self.width_at(frequency_hz), self.pointing_error_deg or 0.0
        if self.tracking:
            error_deg = antenna.pointing_error_deg(
                self.tracking,
                width_deg,
                station_keeping_deg=self.station_keeping_deg,
                uncertainty_deg=self.position_uncertainty_deg,
            )
        return float(antenna.pointing_loss_db(error_deg, width_deg))


class Transmitter(Antenna):
    power_dbw: Power | None = None
    eirp_dbw: Power | None = None
    saturated_power_dbw: Power | None = None
    saturated_eirp_dbw: Power | None = None
    output_backoff_db: Loss | None = None
    headroom_db: Loss | None = None
    carriers: Count | None = None
    total_bandwidth_hz: Hertz | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._one_of("power eirp saturated_power saturated_eirp")
        self._needs("power saturated_power feeder_loss headroom", "gain dish pattern beamwidth")
        self._needs("output_backoff", "saturated_power saturated_eirp")
        self._needs("total_bandwidth", "carriers")
        self._excludes("saturated_power saturated_eirp", "headroom", "takes output_backoff")
        self._excludes("eirp saturated_eirp", "pattern", "is for one direction; give the power")
        return self

    @property
    def level(self) -> str | None:
        """The field that sets its power, unless the transponder does."""
        return next((field for field in LEVELS if getattr(self, field) is not None), None)

    @property
    def saturated(self) -> bool:
        return self.level in LEVELS[2:]

    @property
    def below_saturation_db(self) -> float | None:
        return (self.output_backoff_db or 0.0) if self.saturated else self.headroom_db

    def amplifier_dbw(self, backoff_db: Values, gain_dbi: Values) -> Values:
        """The power of all carriers, from its own `level`. With no antenna, an EIRP stands for it."""
        assert self.level
        level_dbw = getattr(self, self.level) - (backoff_db if self.saturated else 0.0)
        return level_dbw - gain_dbi + self.feeder_loss_db if "eirp" in self.level and self.has_gain else level_dbw


class Stage(Section):
    """An amplifier, or a lossy line whose `temperature` is its physical one."""

    name: str = ""
    gain_db: Ratio | None = None
    loss_db: Loss | None = None
    temperature_k: Kelvin | None = None
    noise_figure_db: Loss | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._excludes("loss", "gain noise_figure", "makes the stage a lossy line")
        self._one_of("temperature noise_figure", required=self.loss_db is None)
        return self

    @property
    def noise_and_gain(self) -> tuple[float, float]:
        if self.loss_db is not None:
            physical_k = noise.REFERENCE_K if self.temperature_k is None else self.temperature_k
            return noise.line_k(self.loss_db, physical_k), -self.loss_db
        own_k = noise.figure_to_k(self.noise_figure_db or 0.0) if self.temperature_k is None else self.temperature_k
        return own_k, self.gain_db or 0.0


class Receiver(Antenna):
    g_over_t_dbk: Annotated[float, BeforeValidator(within(units.db_per_kelvin, -100, 100, "dB/K"))] | None = None
    system_temperature_k: Annotated[float, BeforeValidator(within(units.kelvin, 1, 1e9, "K"))] | None = None
    antenna_temperature_k: Kelvin | None = None
    sky_temperature_k: Kelvin | None = None
    ground_temperature_k: Kelvin | None = None
    feeder_temperature_k: Kelvin = noise.REFERENCE_K
    chain: list[Stage] = []  # noqa: RUF012
    reference: Annotated[str, choice("antenna", "receiver")] = "antenna"
    solar_flux_sfu: Annotated[float, BeforeValidator(within(units.solar_flux_units, 0, 1e7, "sfu"))] | None = None

    @model_validator(mode="before")
    @classmethod
    def _g_over_t_is_alone(cls, table: Any) -> Any:
        if isinstance(table, dict) and "g_over_t" in table:
            beside = {"g_over_t", "contour_loss", "polarisation", "axial_ratio", "cross_polar_isolation"}
            known = {field.alias for field in cls.model_fields.values()}
            if extra := [key for key in table if key in known - beside]:
                raise InputError(
                    f"{extra[0]} can't go with g_over_t, which already holds the antenna, feeder and noise"
                )
        return table

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        antenna_noise = "antenna_temperature sky_temperature ground_temperature"
        if not self._given(f"g_over_t system_temperature {antenna_noise}"):
            raise InputError("needs system_temperature, or antenna_temperature and a chain, or g_over_t")
        self._excludes("system_temperature", f"{antenna_noise} chain feeder_temperature")
        self._excludes("antenna_temperature", "sky_temperature ground_temperature")
        self._needs("feeder_temperature", "feeder_loss")
        if (given := self._given(antenna_noise)) and not self.chain:
            raise InputError(f"{given[0]} needs a chain of stages")
        for place, stage in enumerate(self.chain[:-1], 1):
            if stage.gain_db is None and stage.loss_db is None:
                raise InputError(f"chain[{place}].gain is missing; only the last stage may go without")
        if self.system_temperature_k and self.feeder_loss_db and self.reference == "antenna":
            raise InputError(
                "feeder_loss is already in a system_temperature taken at the antenna; "
                'remove it, or say reference = "receiver" if the temperature is taken after the feeder'
            )
        return self

    @property
    def reference_loss_db(self) -> float:
        """From the antenna's terminals to the point at which power and temperature are stated."""
        return self.feeder_loss_db if self.reference == "receiver" else 0.0

    def temperatures_k(self, sky_k: Values, rise_k: Values) -> tuple[Values, Values]:
        """The antenna's temperature, if known, and the system's, when rain or the Sun adds `rise_k` to the first."""
        passed = from_db(-self.reference_loss_db)
        if self.system_temperature_k:
            return None, self.system_temperature_k + passed * rise_k
        clear_k = self.antenna_temperature_k
        antenna_k = (sky_k + (self.ground_temperature_k or 0.0) if clear_k is None else clear_k) + rise_k
        feeder = noise.line_k(self.feeder_loss_db, self.feeder_temperature_k), -self.feeder_loss_db
        chain_k = noise.cascade_k([feeder, *(stage.noise_and_gain for stage in self.chain)])
        return antenna_k, passed * (antenna_k + chain_k)
