"""What shaped a link's schedule in its network, and is unknown to a plant on a free market."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from compare.reading.schedules.origin import DEMAND, POWER_LIMIT, RENEWABLES, SALES_LIMIT, STORE
from compare.reading.schedules.pypsa.component import PIECEWISE_COST, Component
from compare.reading.schedules.pypsa.links import Link
from compare.reading.schedules.pypsa.markets import Generator, Grid
from compare.reading.schedules.pypsa.states import modules_of
from compare.reading.tables.text import listed, quoted
from fidelity.market.schedule_rules import ROUNDING
from fidelity.plants.electrolyser import Electrolyser
from fidelity.support.quantities import Floats

_SAME_SIZE = 0.9
_OTHER_KINDS = ("loads", "stores", "storage_units", "lines", "transformers")
# Understood on the plant's own links, where they stand for its states, rules and costs.
_COMMITMENT = ("committable", "start_up_cost", "stand_by_cost", "min_up_time", "min_down_time")


@dataclass(frozen=True)
class Surroundings:
    """`market` is the generator whose cost is the price of electricity, if there is one."""

    grid: Grid
    own: list[Link]
    standby: list[Link]
    feeders: list[Link]
    market: Generator | None

    @property
    def link(self) -> Link:
        return self.own[0]

    @cached_property
    def is_bare(self) -> bool:
        """Whether the network is only the plant, and one market on each of its buses."""
        link, grid = self.link, self.grid
        buses = [(self.feeders or [link])[-1].source, *map(link.bus, link.outlets)]
        markets = [grid.generators_at(bus) for bus in buses]
        return (
            len(grid.links) == len(self.own + self.standby + self.feeders)
            and not Component.all(link.network, *_OTHER_KINDS)
            and all(len(x) == 1 for x in markets)
            and len({x[0] for x in markets}) == len(buses) == len(grid.generators)
        )

    @cached_property
    def like_a_site(self) -> tuple[str, ...]:
        """What a site can stand for."""
        supply: list[tuple[Component, float]] = [(x, 1) for x in self.feeders]
        if self.market and not np.ptp(self.market.values("p_max_pu")):
            supply.append((self.market, 1))
        for link in (self.link, *self.feeders):
            supply += [(wire, way) for wire in self.grid.around(link.source)[1] for way in (1, -1)]
        sales: list[tuple[Component, float]] = [(x, 1) for x in self._downstream]
        sales += [(x, -x.number("sign")) for x in self.buyers if x.only_buys]
        found = {
            RENEWABLES: any(x.is_renewable for x in self._other_sources),
            POWER_LIMIT: any(self._holds_back(*x) for x in supply),
            SALES_LIMIT: any(self._holds_back(*x) for x in sales),
            DEMAND: self._on_hydrogen("loads"),
            STORE: self._on_hydrogen("stores", "storage_units"),
        }
        return tuple(name for name, is_there in found.items() if is_there)

    def plant_keys(self, plant: Electrolyser, step_hours: float) -> Iterator[str]:
        """What the plant file must say to have the links' rules and costs. They may have fewer."""
        rules, committed = plant.operation, [x for x in self.own if x.is_committable]
        if (modules := modules_of(self.own)) > rules.modules:
            yield f"[operation] modules = {modules}"
        for way, known in (("up", rules.min_up_hours), ("down", rules.min_down_hours)):
            steps = max((x.number(f"min_{way}_time") for x in committed), default=0)
            if steps > 1 and (steps - 1) * step_hours >= known:
                yield f"[operation] min_{way}_hours = {steps * step_hours:g}"
        cost = sum(x.modules * x.values("start_up_cost").mean() for x in committed)
        if cost and plant.fixed_start_cost == 0 == rules.hot_start_cost:
            yield f"[cold_start] fixed_cost = {cost:.12g}"
        # A link that can be on without a load has that cost in place of a standby.
        running = (x for x in committed if x.values("p_min_pu").any())
        cost = sum(x.modules * x.values("stand_by_cost").mean() for x in running)
        if cost and not rules.cost_per_running_hour:
            yield f"[operation] cost_per_running_hour = {cost:.12g}"

    def unmodelled(self, plant: Electrolyser, rated_power: float) -> Iterator[str]:
        """What neither a plant file nor a site has. `rated_power` is in the link's unit."""
        parts, stores = self.own + self.standby, self._on_hydrogen("stores")
        known = (*_COMMITMENT, PIECEWISE_COST) if plant.operation.cost_per_kg else _COMMITMENT
        markets = [*self.buyers, *filter(None, [self.market])]
        owners: dict[str, list[str]] = {}
        for each in (*parts, *self.feeders, *self._downstream, *markets, *stores):
            names = [x for x in each.other_attributes() if each not in parts or x not in known]
            is_free = each in parts and (each.number("committable") or len(plant.states) == 1)
            if not is_free:  # Such a bound forbids standing still.
                names += ["p_min_pu"] if each.values("p_min_pu").max() > 0 else []
                names += ["p_max_pu"] if each.values("p_max_pu").min() < 0 else []
            owners.setdefault(", ".join(dict.fromkeys(names)), []).append(each.name)
        yield from (f"{names} on {listed(x, 3)}" for names, x in owners.items() if names)
        if (share := self._most.max() * self.link.power_per_unit / rated_power) < _SAME_SIZE:
            yield f"a link of only {share:.0%} of the plant's size (see --rated-power-mw)"
        if limits := [x.name for x in Component.all(self.link.network, "global_constraints")]:
            yield f"the global constraint {listed(limits, 4)}"
        if self.like_a_site and self._neighbours.any():
            yield "other users or stores of electricity"
        firm = (x for x in self._other_sources if not x.is_renewable)
        if self.market and (used := [x.name for x in firm if x.supplied.max() > ROUNDING]):
            yield f"power from {listed(used, 4)} beside {quoted(self.market.name)}"
        for other in self._downstream:
            if other.drawn_from(self.link.source).sum() > 0:
                yield (
                    f"{quoted(other.name)} drawing from {quoted(self.link.source)} (if the plant "
                    f"includes that, make it bus2 and efficiency2 of {quoted(self.link.name)})"
                )

    def cash_flow(self, price: Floats, hours: Floats) -> tuple[Floats, Floats]:
        """In each snapshot: what the flows earn, and the hydrogen that the plant gives to loads.

        Starts and investments are left out. Other users of electricity pay its `price` back.
        """
        paying = Component.all(self.link.network, "generators", "stores") + self.grid.links
        earned = price * self._neighbours - np.sum([x.cost_per_hour for x in paying], axis=0)
        given = [x.flow for x in self._on_hydrogen("loads")]
        given += [-x.supplied.clip(0) for x in self.buyers if given]
        return hours * earned, hours * sum(given, np.zeros(len(hours)))

    @cached_property
    def _neighbours(self) -> Floats:
        """The electricity that others than the plant take, less what they give."""
        buses = {bus for x in (self.link, *self.feeders) for bus in self.grid.around(x.source)[0]}
        taken = 0 * self.link.flow
        for each in Component.all(self.link.network, "loads", "stores", "storage_units"):
            if each.text("bus") in buses:
                taken += each.flow if each.kind == "loads" else -each.flow
        for other in self.grid.links:
            inside = [n for n in (0, 1) if other.bus(n) in buses]
            if len(inside) == 1 and other not in self.own + self.standby:
                taken += other.taken(inside[0])
        return taken * (np.abs(taken) > ROUNDING)

    @cached_property
    def _hydrogen_buses(self) -> set[str]:
        """With those behind a compressor or a pipeline."""
        # A fuel cell leads back to electricity, here or at another node.
        lines = Component.all(self.link.network, "lines")
        known = {self.link.source, *(x.text(end) for x in lines for end in ("bus0", "bus1"))}
        buses = {self.link.target}
        while more := {x.target for x in self.grid.links if x.source in buses} - buses - known:
            buses |= more
        return buses - {""}

    @cached_property
    def _downstream(self) -> list[Link]:
        return [x for x in self.grid.links if x.source in self._hydrogen_buses]

    @property
    def buyers(self) -> list[Generator]:
        return [x for x in self.grid.generators if x.text("bus") in self._hydrogen_buses]

    @property
    def _other_sources(self) -> list[Generator]:
        buses = (x.source for x in (self.link, *self.feeders))
        return [x for bus in buses for x in self.grid.generators_at(bus) if x != self.market]

    def _on_hydrogen(self, *kinds: str) -> list[Component]:
        """Without what stands idle."""
        network = self.link.network
        there = (x for x in Component.all(network, *kinds) if x.text("bus") in self._hydrogen_buses)
        is_unsolved = network.total("objective") is None
        return [x for x in there if is_unsolved or np.abs(x.flow).max() > ROUNDING]

    @property
    def _most(self) -> Floats:
        return np.asarray(np.sum([x.most(x.direction) for x in self.own], axis=0))

    def _holds_back(self, limited: Component, direction: float) -> bool:
        """Whether it is ever at its limit while the electrolyser is not."""
        is_full = direction * limited.flow >= limited.most(direction) * (1 - ROUNDING)
        load = np.abs(np.sum([x.flow for x in self.own], axis=0))
        return bool((is_full & (load < self._most * (1 - ROUNDING))).any())
