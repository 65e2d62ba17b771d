"""Choosing among an object's element sets: the one that stands for it, and those that were known at a time."""

from dataclasses import replace

import numpy as np

from orbitsvc.base.arrays import Bools, Floats, Ints
from orbitsvc.base.errors import InputError, plural, summarise
from orbitsvc.base.notices import warn
from orbitsvc.base.times import iso
from orbitsvc.elements import identity
from orbitsvc.elements.catalog import NO_TIME, Catalog, among, known_at, labels, object_ids, object_keys, tabulated
from orbitsvc.orbit.frames import wrap_deg

# The last digit that a TLE holds of each element.
_TLE_DIGITS = {"mean_motion_rev_day": 1e-8, "eccentricity": 1e-7} | dict.fromkeys(
    ["inclination_deg", "raan_deg", "argument_of_perigee_deg", "mean_anomaly_deg"], 1e-4
)


def _phase_deg(sets: Catalog) -> Floats:
    return sets.raan_deg + sets.argument_of_perigee_deg + sets.mean_anomaly_deg


def _warn_of_shared_numbers(catalog: Catalog, rows: Ints, winners: Ints) -> None:
    """Sets that lose to another of their number are an object's history, unless they are plainly other objects."""
    at_once = catalog.epoch_us[rows] == catalog.epoch_us[winners]
    made_up = identity.placeholders(catalog)
    comparable = (rows != winners) & (at_once | made_up[rows] | made_up[winners]) & ~tabulated(catalog)[rows]
    lost, kept = catalog[rows[comparable]], catalog[winners[comparable]]
    other = np.abs(lost.inclination_deg - kept.inclination_deg) > 1
    other |= at_once[comparable] & (np.abs(wrap_deg(_phase_deg(lost) - _phase_deg(kept))) > 1)
    other |= np.abs(lost.mean_motion_rev_day / kept.mean_motion_rev_day - 1) > 0.01
    if other.any():
        warn(
            f"left out for sharing a number with a different orbit: {plural(int(other.sum()), 'element set')}, "
            f"such as {labels(lost[other])[0]} ({lost.norad_id[other][0]}); if these are other satellites, give each "
            "its own number (for a Walker constellation, with --first-number)"
        )


def _warn_of_strange_segments(catalog: Catalog, rows: Ints, winners: Ints) -> None:
    """An operator's own number for a satellite may well be the catalogue's for another."""
    strange = np.abs(catalog.inclination_deg[rows] - catalog.inclination_deg[winners]) > 5
    strange |= np.abs(np.log(catalog.mean_motion_rev_day[rows] / catalog.mean_motion_rev_day[winners])) > 0.2
    if (strange := strange & tabulated(catalog)[rows] & ~tabulated(catalog)[winners]).any():
        pairs = zip(catalog.name[rows[strange]], labels(catalog)[winners[strange]], strict=True)
        lines = list(dict.fromkeys(f"{ephemeris} and {elements}" for ephemeris, elements in pairs))
        warn(summarise("an ephemeris is joined to elements of a very different orbit; check its OBJECT_ID:", lines))


def _finer_than_a_tle(sets: Catalog) -> Bools:
    return np.abs(sets.eccentricity - sets.eccentricity.round(7)) > 1e-13


def _finest_copies(catalog: Catalog, rows: Ints, winners: Ints, rank: Floats) -> Ints:
    """The winners, except that a TLE yields to the OMM that it was cut short from, since it corrects nothing."""
    tied = (rows != winners) & (catalog.epoch_us[rows] == catalog.epoch_us[winners]) & (rank[rows] == rank[winners])
    full, short = catalog[rows[tied]], catalog[winners[tied]]
    copy = np.isclose(full.bstar, short.bstar, rtol=1e-4, atol=0)
    for field, digit in _TLE_DIGITS.items():
        copy &= np.abs(getattr(full, field) - getattr(short, field)) < 0.999 * digit
    copy &= _finer_than_a_tle(full) & ~_finer_than_a_tle(short)
    finest = np.arange(len(catalog))
    finest[winners[tied][copy][::-1]] = rows[tied][copy][::-1]
    return finest[winners]


def _fill_in_names(chosen: Catalog, catalog: Catalog, order: Ints) -> None:
    """A chosen set that has no name or designator takes that of its object's best set that has."""
    for field in ("name", "designator"):
        if (blank := getattr(chosen, field) == "").any():
            texts = getattr(catalog, field)
            worst_first = order[texts[order] != ""][::-1]
            known = dict(zip(object_ids(catalog)[worst_first].tolist(), texts[worst_first], strict=True))
            getattr(chosen, field)[blank] = [known.get(each, "") for each in object_ids(chosen)[blank].tolist()]


def choose_sets(
    catalog: Catalog, time_us: int, rank: Floats | None = None, *, quiet: bool = False, groups: Ints | None = None
) -> Catalog:
    """One set per object, or per group: of the highest rank, then the nearest epoch, then the last row, which
    corrects the rest. An ephemeris stands for an object only if it has no set."""
    objects = object_ids(catalog) if groups is None else groups
    ordered = np.sort(objects)
    if (ordered[1:] != ordered[:-1]).all():
        return catalog
    epoch_us = np.where(catalog.epoch_us == NO_TIME, -(2**62), catalog.epoch_us)
    rank = np.zeros(len(catalog)) if rank is None else rank
    order = np.lexsort([-np.arange(len(catalog)), -epoch_us, np.abs(epoch_us - time_us), -rank, objects])
    _, first, counts = np.unique(objects[order], return_index=True, return_counts=True)
    winners = _finest_copies(catalog, order, np.repeat(order[first], counts), rank)
    if not quiet:
        _warn_of_shared_numbers(catalog, order, winners)
        if tabulated(catalog).any():
            _warn_of_strange_segments(catalog, order, winners)
    chosen = catalog[np.sort(winners[first])]
    _fill_in_names(chosen, catalog, order)
    return chosen


def _nearness_of_segments(catalog: Catalog, time_us: int) -> Floats:
    """A rank that is zero for sets, and lower for segments: the farther, and then the earlier issued, the lower."""
    rank, rows = np.zeros(len(catalog)), np.flatnonzero(tabulated(catalog)).tolist()

    def merit(row: int) -> tuple[int, int]:
        segment = catalog.ephemeris[row]
        return min(time_us - segment.first_us, segment.last_us - time_us, 0), segment.issued_us

    rank[sorted(rows, key=merit)] = np.arange(-len(rows), 0)
    return rank


def nearest_sets(catalog: Catalog, time_us: int) -> Catalog:
    """One row for each object, with no history behind it."""
    chosen = choose_sets(catalog, time_us, _nearness_of_segments(catalog, time_us))
    return replace(chosen, archive=np.full(len(chosen), None))


def known_as_of(catalog: Catalog, time_us: int, option: str, typed: str | None = None) -> Catalog:
    """What was known at the time that `option` gives, with a warning of the objects of which nothing was.

    The messages repeat the time as it was `typed`, if it was.
    """
    known, when = known_at(catalog, time_us), typed or iso(time_us)
    if len(catalog) and not len(known):
        raise InputError(f"none of these elements is from before {when}, which {option} asks for")
    if later := list(dict.fromkeys(labels(catalog[~among(catalog, set(object_keys(known)))]))):
        warn(summarise(f"left out for having no elements as of {when}:", later))
    return known
