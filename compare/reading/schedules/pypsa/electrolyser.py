"""The links that are the electrolyser and its standby: their states, their rules, their profit."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from compare.reading.schedules.load_column import names_electrolyser
from compare.reading.schedules.pypsa.components import Component, Link
from compare.reading.schedules.pypsa.network import Network
from compare.reading.schedules.states import INTEGRALITY
from compare.reading.schedules.timing import Request
from compare.reading.tables import Column, Table
from compare.reading.tables.text import counted, listed, offers, quoted
from fidelity.market.schedule_rules import ROUNDING
from fidelity.support.quantities import Floats

_PART = re.compile(r" (module|segment) \d+$")  # as `to_pypsa` names the links of one plant
_CENT = 0.01


class PlantLinks:
    """`own` are one link, or several between the same buses. `link` is the first of them."""

    def __init__(self, network: Network, request: Request) -> None:
        links = list(Link.all(network, "links", "processes"))
        if not any(network.is_solved or x.has("p0") or x.has("p") for x in links):
            other = "or if the electrolyser is another component, score its file, like loads-p.csv"
            raise network.error(f"it has no flows on links. Solve it with n.optimize(); {other}.")
        self.network, self.plant = network, request.plant
        self.all_links = [link for link in links if link.number("active")] or links
        self.own = self._own(request.load_column)
        self.link, self.is_stateless = self.own[0], (request.state_column or "").lower() == "none"
        self.standby = self._standby(request.state_column)
        self.parts, self.modules = self.own + self.standby, sum(x.modules for x in self.own)

    def _named(self, links: list[Link], name: str, option: str) -> list[Link]:
        names = Table(self.network.source, tuple(Column(link.name, ()) for link in links))
        return [links[names.columns.index(names.column(name, option))]]

    def _own(self, name: str | None) -> list[Link]:
        links, modules = self.all_links, self.plant.operation.modules
        if name is not None and (name != "all" or any(x.name == name for x in links)):
            return self._named(links, name, "--load-column")
        possible = [link for link in links if not link.is_standby] or links
        found = (
            [x for x in possible if names_electrolyser(x.label)]
            or [x for x in possible if x.is_on_hydrogen(x.outlets[0]) > x.is_on_hydrogen(x.inlet)]
            or possible
        )
        names = [link.name for link in found]
        are_parallel = len({(x.source, x.target, x.inlet) for x in found}) == 1
        are_parts = name or len(found) == modules or len({_PART.sub("", x) for x in names}) == 1
        if not (are_parallel and are_parts):
            choices = offers("--load-column", names, 8)
            choices += "; or --load-column all, if they are one plant" if are_parallel else ""
            raise self.network.error(f"{len(found)} links may be the electrolyser. Give {choices}.")
        if len(possible) > 1:
            others = listed((link.name for link in possible if link not in found), 4)
            took = listed(names, 4) + (f", not {others}" if others else "")
            self.network.notes.assume(f"The electrolyser is {took}. --load-column overrides it.")
        return found

    def _standby(self, name: str | None) -> list[Link]:
        """The link that the user names, or else those on the electrolyser's bus."""
        others, link = [x for x in self.all_links if x not in self.own], self.link
        if name is not None:
            is_own = name.lower() in ("none", "status") or not others
            return [] if is_own else self._named(others, name, "--state-column")
        found = [x for x in others if x.source == link.source and x.is_standby]
        rivals = [x for x in others if (x.source, x.target) == (link.source, link.target)]
        names, role = [x.name for x in found], f"the standby of {quoted(link.name)}"
        if found and (len(found) > len(self.own) or any(x not in found for x in rivals)):
            choices = f"{offers('--state-column', names, 8)}; or --state-column status for none"
            raise self.network.error(f"it is not clear which link is {role}. Give {choices}.")
        if found:
            took = f"Took {listed(names, 4)} as {role}"
            self.network.notes.assume(f"{took}. If that is wrong, give --state-column status.")
        return found

    def states(self) -> tuple[dict[str, Any], str | None]:
        """Columns with a row for each snapshot, and the state before the first if that is known."""
        statuses = [status for status in map(_status, self.own) if status is not None]
        if self.is_stateless or not (statuses or self.standby):
            return {}, None
        zero, plant = 0 * self.link.flow, self.plant
        producing, in_standby = (sum(map(_at_work, x), zero) for x in (self.own, self.standby))
        rest = "off" if "off" in plant.states else "standby"
        before = "standby" if any(link.was_on for link in self.standby) else rest
        before = "production" if any(link.was_on for link in self.own) else before
        # Standby and off never meet, so a run without a load that touches off is off too.
        unloaded = (sum(statuses, zero) > 0) & (producing == 0)
        known = pd.Series(np.append(before == "production", np.where(unloaded, np.nan, producing)))
        touches_off = ((known.ffill() == 0) | (known.bfill() == 0))[1:]
        between = unloaded & ~touches_off.to_numpy() & ("standby" in plant.states)
        if count := int(unloaded.sum()):
            self.network.notes.assume(
                f"{quoted(self.link.name)} is on without a load in {counted(count, 'snapshot')}; "
                f"took {between.sum()} between production as standby, and any other as {rest}."
            )
        waiting = np.where(between | (in_standby > 0), "standby", rest)
        columns = {"state": np.where(producing > 0, "production", waiting)}
        is_counted = len(statuses) == len(self.own) and rest == "off" and not count
        if is_counted and 1 < self.modules == plant.operation.modules:
            columns |= {"modules_producing": producing, "modules_in_standby": in_standby}
        return columns, before if statuses else None

    def missing_keys(self, step_hours: float) -> Iterator[str]:
        """What the plant file must say to have the links' rules and costs. They may have fewer."""
        rules, committed = self.plant.operation, [x for x in self.own if x.is_committable]
        if self.modules > rules.modules:
            yield f"[operation] modules = {self.modules}"
        for way, known in (("up", rules.min_up_hours), ("down", rules.min_down_hours)):
            steps = max((x.number(f"min_{way}_time") for x in committed), default=0)
            if steps > 1 and (steps - 1) * step_hours >= known:
                yield f"[operation] min_{way}_hours = {steps * step_hours:g}"
        cost = sum(x.modules * x.values("start_up_cost").mean() for x in committed)
        if cost and self.plant.fixed_start_cost == 0 == rules.hot_start_cost:
            yield f"[cold_start] fixed_cost = {cost:.12g}"
        # A link that can be on without a load has that cost in place of a standby.
        running = (x for x in committed if x.values("p_min_pu").any())
        cost = sum(x.modules * x.values("stand_by_cost").mean() for x in running)
        if cost and not rules.cost_per_running_hour:
            yield f"[operation] cost_per_running_hour = {cost:.12g}"

    def profit(self, hours: Floats, states: list[str]) -> Floats | None:
        """In each snapshot, before investment, if that accounts for all of PyPSA's objective.

        A link's own costs cannot tell a cold start from a hot one, so users add that term
        themselves. The plant's cold starts between `states` count only if the objective agrees.
        """
        network, state = self.network, np.array(states)
        everything = [*self.all_links, *Component.all(network, "generators")]
        cost = hours * np.sum([each.cost_per_hour for each in everything], axis=0)
        for link in (x for x in self.all_links if x.is_committable):
            # From the status, since PyPSA's files of starts and stops are not reliable.
            switched = np.diff(on := link.values("status"), prepend=link.was_on)
            cost += link.values("stand_by_cost") * hours * on
            cost += link.values("start_up_cost") * switched.clip(min=0)
            cost -= link.values("shut_down_cost") * switched.clip(max=0)
        built = [each for each in everything if each.number("p_nom_extendable")]
        investment = sum(each.number("capital_cost") * each.number("p_nom_opt") for each in built)
        investment -= np.nan_to_num(network.constant)
        is_cold = (state[:-1] == "off") & (state[1:] == "production") & bool(self.standby)
        rest = network.objective - investment - cost.sum()
        for starts in (0 * is_cold, (self.plant.fixed_start_cost or 0.0) * is_cold):
            if abs(rest - starts.sum()) <= _CENT + 1e-7 * np.abs(cost).sum():
                if abs(investment) > _CENT:
                    network.notes.assume(f"The claim leaves out investment of {investment:,.2f}.")
                return np.asarray(-cost - starts)
        network.notes.assume(
            f"No profit is claimed: flows, starts, stops and investment explain PyPSA's objective, "
            f"{network.objective:,.2f}, only to within {abs(rest):,.2f}. It has other terms, which "
            "may have shaped the schedule, or covers other snapshots, as after a rolling horizon.",
            caution=True,
        )
        return None


def _status(link: Link) -> Floats | None:
    """How many of its modules are on. None unless it is committed in whole numbers."""
    status = link.values("status")
    is_whole = np.abs(status - status.round()).max() < INTEGRALITY
    return status.round() if link.is_committable and is_whole else None


def _at_work(link: Link) -> Floats:
    """Its modules that carry a load. If a standby link draws nothing, its status counts."""
    power, status = np.abs(link.taken(link.inlet)), _status(link)
    is_loaded = power > ROUNDING * max(power.max(), 1e-3)
    if status is not None and link.is_standby and not is_loaded.any():
        return status
    return np.asarray(is_loaded * np.maximum(1.0 if status is None else status, 1))
