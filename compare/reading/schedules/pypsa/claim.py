"""The profit that PyPSA claims for a plant."""

import numpy as np

from compare.reading.schedules.pypsa.component import Component
from compare.reading.schedules.pypsa.links import Link
from fidelity.support.quantities import Floats

_CENT = 0.01


def own_profit(links: list[Link], hours: Floats, cold_starts: Floats) -> Floats | None:
    """PyPSA's profit in each snapshot before investment, if that accounts for all its objective.

    A link's own costs cannot tell a cold start from a hot one, so users add that term themselves.
    `cold_starts` is what they cost by the plant file, and counts only if the objective agrees.
    """
    network, notes = links[0].network, links[0].network.notes
    if (objective := network.total("objective")) is None:
        return None
    everything = [*links, *Component.all(network, "generators")]
    cost = hours * np.sum([each.cost_per_hour for each in everything], axis=0)
    cost += np.sum([_commitment_cost(link, hours) for link in links], axis=0)
    built = [each for each in everything if each.number("p_nom_extendable")]
    investment = sum(each.number("capital_cost") * each.number("p_nom_opt") for each in built)
    investment -= network.total("objective_constant") or 0.0
    rest = objective - investment - cost.sum()
    for added in (0 * cold_starts, cold_starts):
        if abs(rest - added.sum()) <= _CENT + 1e-7 * np.abs(cost).sum():
            if abs(investment) > _CENT:
                notes.assume(f"The claim leaves out PyPSA's investment of {investment:,.2f}.")
            return np.asarray(-cost - added)
    notes.assume(
        f"No profit is claimed: flows, starts, stops and investment explain PyPSA's objective, "
        f"{objective:,.2f}, only to within {abs(rest):,.2f}. It has other terms, which may have "
        "shaped the schedule, or covers other snapshots, as after a rolling horizon.",
        caution=True,
    )
    return None


def _commitment_cost(link: Link, hours: Floats) -> Floats:
    """From the status, since PyPSA's files of starts and stops are not reliable."""
    on = link.values("status") * link.is_committable
    switched = np.diff(on, prepend=link.was_on and link.is_committable)
    return np.asarray(
        link.values("stand_by_cost") * hours * on
        + link.values("start_up_cost") * switched.clip(min=0)
        - link.values("shut_down_cost") * switched.clip(max=0)
    )
