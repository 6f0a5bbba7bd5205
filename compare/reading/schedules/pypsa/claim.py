"""The profit that PyPSA claims for a plant."""

import numpy as np

from compare.reading.schedules.pypsa.links import Link
from compare.reading.schedules.pypsa.markets import cost_per_hour
from compare.reading.tables import Notes
from compare.reading.tables.text import counted
from fidelity.support.quantities import Floats

_CENT = 0.01


def own_profit(
    parts: list[Link],
    feeders: list[Link],
    hours: Floats,
    state: list[str] | None,
    before: str | None,
    notes: Notes,
) -> Floats | None:
    """PyPSA's own profit in each snapshot, in a network that has nothing but the plant."""
    network = parts[0].network
    if network.objective is None:
        return None
    profit: Floats = -sum((x.running_cost(hours) for x in parts + feeders), np.zeros(len(hours)))
    profit -= hours * cost_per_hour(network, "generators")
    added = float(profit.sum() + network.objective)
    if abs(added) <= _CENT + 1e-7 * np.abs(profit).sum():
        return profit
    states = np.array([before, *(state or ())])
    starts = (states[:-1] == "off") & (states[1:] == "production")
    # A cold start cannot be told from a hot one by a link's own costs, so it is a term added.
    if len(parts) > 1 and added > 0 and starts.any():
        notes.assume(
            f"PyPSA's objective has {added:,.2f} more cost than its components explain; took "
            f"that as the cost of {counted(int(starts.sum()), 'cold start')}."
        )
        with_starts: Floats = profit - added * starts / starts.sum()
        return with_starts
    notes.assume(
        f"The claimed profit is that of the flows, starts and stops. PyPSA's objective, "
        f"{network.objective:,.2f}, has other terms or covers other snapshots."
    )
    return profit
