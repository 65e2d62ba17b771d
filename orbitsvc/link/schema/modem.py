"""What the demodulator needs, and what it delivers."""

from typing import Annotated, NamedTuple, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from orbitsvc.base import units
from orbitsvc.base.arrays import Floats, Values
from orbitsvc.base.errors import InputError
from orbitsvc.link.schema.fields import Count, Fraction, Hertz, Loss, Ratio, Section, Share, choice, within
from orbitsvc.radio import modem
from orbitsvc.radio.decibels import to_db

_MODCODS = {each.name: each for each in modem.DVB_S2}


class FmModem(Section):
    """Television, or with `channels` FDM telephony."""

    baseband_hz: Hertz
    required_snr_db: Ratio
    threshold_db: Ratio = 10.0
    preemphasis_db: Loss = 0.0
    weighting_db: Loss = 0.0
    channels: Count | None = None
    channel_bandwidth_hz: Hertz = 3100.0
    peak_factor_db: Loss = 10.0

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._needs("channel_bandwidth peak_factor", "channels")
        return self

    def demodulated(self, bandwidth_hz: float) -> modem.Fm:
        if self.channels is None:
            return modem.fm_television(bandwidth_hz, self.baseband_hz)
        return modem.fm_telephony(
            bandwidth_hz,
            self.baseband_hz,
            self.channels,
            channel_hz=self.channel_bandwidth_hz,
            peak_factor_db=self.peak_factor_db,
        )

    def gain_db(self, bandwidth_hz: float) -> float:
        """S/N less C/N."""
        return float(self.demodulated(bandwidth_hz).improvement_db) + self.preemphasis_db + self.weighting_db


class Rates(NamedTuple):
    """The bit rates on offer, from the most robust up, and the margin that each takes. Most modems have one."""

    cost_db: Floats
    bit_rate_bps: Floats

    def at(self, spare_db: Values) -> Values:
        """The fastest that `spare_db` of margin pays for, or 0."""
        return np.append(0.0, self.bit_rate_bps)[np.searchsorted(self.cost_db, spare_db, side="right")]


class Modem(Section):
    bit_rate_bps: Annotated[float, BeforeValidator(within(units.bits_per_second, 1e-3, 1e13, "bit/s"))] | None = None
    symbol_rate_baud: Annotated[float, BeforeValidator(within(units.baud, 1e-3, 1e12, "baud"))] | None = None
    modulation: Annotated[str, BeforeValidator(modem.modulation_name)] | None = None
    code_rate: Share = 1.0
    roll_off: Fraction | None = None
    required_ebn0_db: Ratio | None = None
    required_cn_db: Ratio | None = None
    ber: Annotated[float, Field(ge=1e-30, le=0.1)] | None = None
    modcod: Annotated[str, choice(*_MODCODS)] | None = None
    adaptive: Annotated[str, choice("DVB-S2")] | None = None
    fm: FmModem | None = None
    coding_gain_db: Loss = 0.0
    implementation_loss_db: Loss = 0.0

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._one_of("required_ebn0 required_cn ber modcod adaptive fm", required=True)
        self._one_of("bit_rate symbol_rate")
        self._excludes("required_ebn0 required_cn modcod adaptive", "coding_gain")
        self._excludes("modcod adaptive", "modulation code_rate")
        self._excludes("adaptive", "bit_rate", "varies it; give symbol_rate")
        self._excludes("fm", "bit_rate symbol_rate modulation code_rate roll_off coding_gain", "is analogue")
        self._needs("ber code_rate", "modulation")
        self._needs("symbol_rate roll_off", "modulation modcod adaptive")
        if not self._given("bit_rate symbol_rate roll_off required_cn fm"):
            keys = "symbol_rate" if self.adaptive else "bit_rate"
            raise InputError(f"{keys} is missing" + (", or roll_off to fill the bandwidth" * bool(self._bits)))
        return self

    @property
    def _modcod(self) -> modem.Modcod | None:
        return modem.DVB_S2_LADDER[0] if self.adaptive else _MODCODS.get(self.modcod or "")

    @property
    def _bits(self) -> float | None:
        """Of information in a symbol, at the most robust setting."""
        if self._modcod:
            return self._modcod.bits_per_symbol
        return modem.BITS_PER_SYMBOL[self.modulation] * self.code_rate if self.modulation else None

    def filling_baud(self, bandwidth_hz: float) -> float:
        """The symbol rate whose spectrum just fills the bandwidth."""
        return float(bandwidth_hz / modem.occupied_bandwidth_hz(1.0, self.roll_off or 0.0))

    def baud(self, bandwidth_hz: float | None) -> float | None:
        if self.bit_rate_bps:
            return self.bit_rate_bps / self._bits if self._bits else None
        if self.symbol_rate_baud or self.roll_off is None or bandwidth_hz is None:
            return self.symbol_rate_baud
        return self.filling_baud(bandwidth_hz)

    def most_bps(self, bandwidth_hz: float) -> float:
        return self.filling_baud(bandwidth_hz) * (self._bits or np.inf)

    def rates(self, bandwidth_hz: float) -> Rates:
        """A link that carries no stated bit rate has the one rate 0."""
        baud = self.baud(bandwidth_hz) or 0.0
        if not self.adaptive:
            return Rates(np.zeros(1), np.array([self.bit_rate_bps or baud * (self._bits or 0.0)]))
        bits, esn0_db = np.transpose([each[1:] for each in modem.DVB_S2_LADDER])
        return Rates(esn0_db - esn0_db[0], baud * bits)

    @property
    def ideal_ebn0_db(self) -> float | None:
        """Before coding gain and implementation loss."""
        if self._modcod:
            return float(self._modcod.esn0_db - to_db(self._modcod.bits_per_symbol))
        if self.ber and self.modulation:
            return float(modem.required_ebn0_db(self.ber, self.modulation))
        return self.required_ebn0_db

    def required_cn0_dbhz(self, bandwidth_hz: float) -> float:
        if (ebn0_db := self.ideal_ebn0_db) is not None:
            ideal_db = ebn0_db - self.coding_gain_db + to_db(self.rates(bandwidth_hz).bit_rate_bps[0])
        elif self.fm:
            cn_db = max(self.fm.required_snr_db - self.fm.gain_db(bandwidth_hz), self.fm.threshold_db)
            ideal_db = cn_db + to_db(bandwidth_hz)
        else:
            ideal_db = self.required_cn_db + to_db(bandwidth_hz)
        return float(ideal_db + self.implementation_loss_db)
