"""Maidenhead locators, by which radio amateurs give a place."""

import re

from orbitsvc.base.errors import InputError

LOCATOR = re.compile(r"[A-R]{2}\d\d(?:[A-X]{2}(?:\d\d(?:[A-X]{2})?)?)?", re.ASCII | re.IGNORECASE)


def locator_square(locator: str) -> tuple[float, float, float]:
    """The southern and western edges, and the height in degrees. A square is twice as wide as it is high."""
    if not LOCATOR.fullmatch(locator):
        raise InputError(f"{locator!r} is not a Maidenhead locator like FN31pr")
    steps = [int(mark) if mark.isdigit() else ord(mark) - ord("A") for mark in locator.upper()]
    east, north, size = 0.0, 0.0, 180.0
    for across, up, divisions in zip(steps[::2], steps[1::2], (18, 10, 24, 10, 24), strict=False):
        size /= divisions
        east, north = east + across * size, north + up * size
    return north - 90, 2 * east - 180, size


def locator_centre(locator: str) -> tuple[float, float]:
    """The latitude and longitude of the middle of a square."""
    south, west, size = locator_square(locator)
    return south + size / 2, west + size
