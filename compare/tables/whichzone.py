"""Decides which clock a table's times are on, and which zone its days belong to."""

from collections.abc import Callable
from datetime import UTC, tzinfo

import numpy as np

from compare.tables.clock import Fit
from compare.tables.notes import Notes
from compare.tables.table import Integers
from compare.tables.text import listed
from compare.tables.zones import DAY, MARKET_ZONES, fixed_zone, named_zone, offsets_at
from fidelity.errors import InputError

# Some exports have a few wrong offsets a year; a wrong zone is off for months.
_SHARE_OF_OFFSETS = 0.9


def zone_of_wall_times(
    fit: Callable[[tzinfo], Fit],
    stated: list[tzinfo],
    option: tzinfo | None,
    likely: tzinfo | None,
    source: str,
    notes: Notes,
) -> tzinfo:
    """The clock of times without offsets: as the file states, as the user says, or as it shows."""
    if option is not None and (not stated or _refines(option, stated)):
        return option
    if stated:
        zone = max(stated, key=lambda candidate: fit(candidate).shown) if stated[1:] else stated[0]
        if zone is not UTC:
            changes = ", with summer time" if len(set(_winter_and_summer(zone))) > 1 else ""
            notes.assume(f"Read the clock that the file names as {zone}{changes}.")
        return zone

    fits = {zone: fit(zone) for zone in map(named_zone, MARKET_ZONES)}
    most = max(each.shown for each in fits.values())
    if likely is not None:
        own = fit(likely)
        if own.shown >= most and (own.shown or not own.ignored):
            notes.assume(
                f"The times name no zone; took {likely}, this market's. --timezone overrides it."
            )
            return likely
    if not most:
        notes.assume(
            "The times name no zone and show no clock change; took them as UTC. "
            "--timezone overrides it."
        )
        return UTC
    best = [zone for zone, each in fits.items() if each.shown == most]
    if len(best) > 1 or fits[best[0]].ignored > most:
        raise InputError(
            f"{source}: the times show a change of the clock but name no time zone. "
            f"Give --timezone; the changes fit {listed(best)}."
        )
    notes.assume(
        f"The times name no zone; their clock changes are those of {best[0]}. "
        "--timezone overrides it."
    )
    return best[0]


def _winter_and_summer(zone: tzinfo) -> list[int]:
    january_2024 = 19737 * DAY
    return sorted(offsets_at(np.array([january_2024, january_2024 + 182 * DAY]), zone).tolist())


def _refines(option: tzinfo, stated: list[tzinfo]) -> bool:
    """Whether the option says more exactly what a label like CET means, not another zone."""
    winter = _winter_and_summer(option)[0]
    return stated != [UTC] and any(_winter_and_summer(zone)[0] == winter for zone in stated)


def zone_of_offsets(
    instants: Integers, offsets: Integers, preferred: list[tzinfo]
) -> tzinfo | None:
    """A zone that has these offsets at these instants, or nearly all of them."""

    def share(zone: tzinfo) -> float:
        return float((offsets_at(instants, zone) == offsets).mean())

    distinct, counts = np.unique(offsets, return_counts=True)
    fixed = fixed_zone(int(distinct[counts.argmax()]))
    shares = {}
    for zone in (*preferred, fixed, *map(named_zone, MARKET_ZONES)):
        shares[zone] = share(zone)
        if shares[zone] == 1:
            return zone
    best = max(shares, key=shares.__getitem__)
    return best if shares[best] >= _SHARE_OF_OFFSETS else None
