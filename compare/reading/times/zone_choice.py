"""Decides which clock a table's times are on, and which zone its days belong to."""

from collections.abc import Callable
from datetime import UTC, tzinfo

import numpy as np

from compare.reading.tables.notes import Notes
from compare.reading.tables.text import listed
from compare.reading.tables.zones import MARKET_ZONES, fixed_zone, offsets_at, winter_and_summer
from compare.reading.times.clock import Fit
from fidelity.support.errors import InputError
from fidelity.support.quantities import Integers

# Some exports have a few wrong offsets a year; a wrong zone is off for months.
_SHARE_OF_OFFSETS = 0.9


def zone_of_wall_times(
    fit: Callable[[tzinfo], Fit],
    stated: list[tzinfo],
    option: tzinfo | None,
    likely: tzinfo | None,
    source: str,
    notes: Notes,
    *,
    doubtful: bool,
) -> tzinfo:
    """The clock of times without offsets: as the file states, as the user says, or as it shows.

    If it shows nothing either, the guess is a caution where `likely` is `doubtful`.
    """
    if option is not None and (not stated or _refines(option, stated)):
        return option
    if stated:
        zone = max(stated, key=lambda candidate: fit(candidate).shown) if stated[1:] else stated[0]
        if zone is not UTC:
            changes = ", with summer time" if len(set(winter_and_summer(zone))) > 1 else ""
            notes.assume(f"Read the clock that the file names as {zone}{changes}.")
        return zone

    fits = {zone: fit(zone) for zone in MARKET_ZONES}
    most = max(each.shown for each in fits.values())
    if likely is not None:
        own = fit(likely)
        if own.shown >= most and (own.shown or not own.ignored):
            notes.assume(
                f"The times name no zone; took {likely}, this market's. --timezone overrides it.",
                caution=doubtful and not own.shown,
            )
            return likely
    if not most:
        notes.assume(
            "The times name no zone and show no clock change; took them as UTC. "
            "--timezone overrides it.",
            caution=doubtful,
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


def _refines(option: tzinfo, stated: list[tzinfo]) -> bool:
    """Whether the option says more exactly what a label like CET means, not another zone."""
    winter = winter_and_summer(option)[0]
    return stated != [UTC] and any(winter_and_summer(zone)[0] == winter for zone in stated)


def zone_of_offsets(
    instants: Integers, offsets: Integers, preferred: list[tzinfo]
) -> tzinfo | None:
    """A zone that has these offsets at these instants, or nearly all of them."""
    distinct, counts = np.unique(offsets, return_counts=True)
    fixed = fixed_zone(int(distinct[counts.argmax()]))
    shares = {}
    for zone in (*preferred, fixed, *MARKET_ZONES):
        shares[zone] = (offsets_at(instants, zone) == offsets).mean()
        if shares[zone] == 1:
            return zone
    best = max(shares, key=shares.__getitem__)
    return best if shares[best] >= _SHARE_OF_OFFSETS else None
