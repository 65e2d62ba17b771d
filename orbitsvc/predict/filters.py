"""Which passes to keep: the one declaration that every prediction about passes takes."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from datetime import tzinfo
from math import inf, isfinite
from typing import Literal

from orbitsvc.base import times
from orbitsvc.base.errors import InputError
from orbitsvc.base.foreign import Amount
from orbitsvc.base.units import number, spelt, whole


def bounds(keep: "PassFilter", of: Literal["peak_deg", "length_s"]) -> tuple[float, float]:
    least, most = getattr(keep, f"min_{of}"), getattr(keep, f"max_{of}")
    return -inf if least is None else least, inf if most is None else most


@dataclass(frozen=True, kw_only=True)
class PassFilter:
    """Which passes to keep, for the `keep` of a prediction. A pass is kept or dropped whole.

    One that the window cuts is judged by all of it, and is still clipped in the rows. `hours`, `sky` and `sunlit`
    must hold together at some moment of the pass. `hours` is a span such as "18:00-23:00" or "22:00-02:00", or
    several, on the clocks of `tz`. `sky` is "day" from sunrise to sunset at the station, and else "night".
    `sunlit` is True for a satellite in full sunlight, and False for one in the Earth's shadow.

    `next_passes` then keeps the earliest so many, of all satellites and stations together, counting one that is
    under way. Of a plan, it keeps the first contacts.
    """

    min_peak_deg: Amount | None = None
    max_peak_deg: Amount | None = None
    min_length_s: times.SpanLike | None = None
    max_length_s: times.SpanLike | None = None
    hours: str | Sequence[str] = ()
    tz: str | tzinfo = "UTC"
    sky: Literal["day", "night"] | None = None
    sunlit: bool | None = None
    next_passes: int | None = None

    def __post_init__(self) -> None:
        for name in (each.name for each in fields(self) if getattr(self, each.name) is not None):
            object.__setattr__(self, name, self._checked(name))
        for what, (least, most) in (("peak", bounds(self, "peak_deg")), ("length", bounds(self, "length_s"))):
            if least > most:
                raise InputError(f"the minimum {what} is above the maximum, so no pass could be kept")

    def _checked(self, name: str) -> object:
        value, bound = getattr(self, name), f"the {name[:3]}imum"
        if name.endswith("peak_deg"):
            return number(value, f"{bound} peak", -90, 90, "deg")
        if name.endswith("length_s"):
            return times.to_seconds(value, f"{bound} length")
        if name == "next_passes":
            return whole(value, "the number of passes", 1, 10**9)
        if name == "hours":
            texts = value if isinstance(value, list | tuple) else [value]
            spans = tuple(span.strip() for text in texts for span in str(text).split(","))
            return tuple(filter(times.clock_span, spans))
        if name == "tz":
            return value if isinstance(value, tzinfo) else times.zone(str(value))
        if value not in (choices := ("day", "night") if name == "sky" else (True, False)):
            raise InputError(f"{name} must be {choices[0]!r}, {choices[1]!r} or None, not {value!r}")
        return value

    def __str__(self) -> str:
        """In words, to follow "passes:"."""
        words = [f"the next {self.next_passes:,}"] if self.next_passes else []
        for side, peak_deg, length_s in zip(
            ("more", "less"), bounds(self, "peak_deg"), bounds(self, "length_s"), strict=True
        ):
            words += [f"peaking at {peak_deg:g}° or {side}"] if isfinite(peak_deg) else []
            words += [f"lasting {spelt(length_s)} or {side}"] if isfinite(length_s) else []
        words += [f"within {' or '.join(self.hours)} {self.tz}"] if self.hours else []
        words += [f"by {self.sky}"] if self.sky else []
        words += [] if self.sunlit is None else ["sunlit" if self.sunlit else "in shadow"]
        return ", ".join(words) or "all"
