"""What shaped a link's schedule in its network, and is unknown to a plant on a free market."""

from collections.abc import Iterator

import numpy as np

from compare.reading.schedules.origin import DEMAND, POWER_LIMIT, RENEWABLES, SALES_LIMIT, STORE
from compare.reading.schedules.pypsa.components import PIECEWISE_COST, Component
from compare.reading.schedules.pypsa.electrolyser import PlantLinks
from compare.reading.schedules.pypsa.markets import Supply
from compare.reading.tables.text import listed, quoted
from fidelity.market.schedule_rules import ROUNDING
from fidelity.support.quantities import Floats

_SAME_SIZE = 0.9
_USERS = ("loads", "stores", "storage_units")
# Understood on the plant's own links, where they stand for its states, rules and costs.
_COMMITMENT = ("committable", "start_up_cost", "stand_by_cost", "min_up_time", "min_down_time")


class Surroundings:
    def __init__(self, links: PlantLinks, supply: Supply) -> None:
        self.links, self.supply, self.network, link = links, supply, links.network, links.link
        wires = list(Component.all(self.network, "lines"))
        # Hydrogen may pass a compressor or a pipeline. A fuel cell leads back to electricity.
        electric = {link.source, *(x.text(end) for x in wires for end in ("bus0", "bus1"))}
        buses = {link.target}
        while more := {x.target for x in links.all_links if x.source in buses} - buses - electric:
            buses |= more
        self._h2_buses = buses - {""}
        self._downstream = [x for x in links.all_links if x.source in self._h2_buses]
        self.buyers = [x for x in supply.generators if x.text("bus") in self._h2_buses]
        self._inlets = [x.source for x in (link, *supply.feeders)]
        sources = (x for bus in self._inlets for x in supply.generators_at(bus))
        self._other_sources = [x for x in sources if x != supply.market]
        self._load = np.abs(np.sum([x.flow for x in links.own], axis=0))
        self._most = np.sum([x.most(x.direction) for x in links.own], axis=0)
        ends = [supply.bus, *(link.bus(n).name for n in link.outlets)]
        markets = [x[0] for x in map(supply.generators_at, ends) if len(x) == 1]
        self.is_bare = (
            len(links.all_links) == len(links.parts + supply.feeders)
            and not any(Component.all(self.network, *_USERS, "lines", "transformers"))
            and len(set(markets)) == len(ends) == len(supply.generators)
        )
        """Whether the network is only the plant, and one market on each of its buses."""

    def hydrogen_price(self) -> float | None:
        """Per unit of the hydrogen's bus, if one generator buys there at a constant price."""
        link = self.links.link
        there = self.supply.generators_at(link.target) if link.target else []
        if len(buyers := [x for x in there if self.is_bare or x.only_buys]) != 1:
            return None
        price = buyers[0].cost + link.values("marginal_cost") * (link.direction < 0)
        return None if np.ptp(price) else float(price[0])

    def like_a_site(self) -> tuple[str, ...]:
        """What a site can stand for."""
        supply = self.supply
        steady = [x for x in [supply.market] if x and not np.ptp(x.values("p_max_pu"))]
        wires = [wire for bus in self._inlets for wire in supply.around(bus)[1]]
        sales = [self._holds_back(x, -x.number("sign")) for x in self.buyers if x.only_buys]
        inward = map(self._holds_back, (*supply.feeders, *steady, *wires))
        found = {
            RENEWABLES: any(x.is_renewable for x in self._other_sources),
            POWER_LIMIT: any(inward) or any(self._holds_back(wire, -1) for wire in wires),
            SALES_LIMIT: any(sales) or any(map(self._holds_back, self._downstream)),
            DEMAND: self._on_hydrogen("loads"),
            STORE: self._on_hydrogen("stores", "storage_units"),
        }
        return tuple(name for name, is_there in found.items() if is_there)

    def unmodelled(self, rated_power: float) -> Iterator[str]:
        """What neither a plant file nor a site has. `rated_power` is in the link's unit."""
        link, parts, plant = self.links.link, self.links.parts, self.links.plant
        market = self.supply.market
        known = (*_COMMITMENT, PIECEWISE_COST) if plant.operation.cost_per_kg else _COMMITMENT
        others = [*self.supply.feeders, *self._downstream, *self.buyers, *filter(None, [market])]
        owners: dict[str, list[str]] = {}
        for each in (*parts, *others, *self._on_hydrogen("stores")):
            names = [x for x in each.other_attributes() if each not in parts or x not in known]
            if each not in parts or not (each.number("committable") or len(plant.states) == 1):
                # Such a bound forbids standing still.
                names += ["p_min_pu"] if each.values("p_min_pu").max() > 0 else []
                names += ["p_max_pu"] if each.values("p_max_pu").min() < 0 else []
            owners.setdefault(", ".join(dict.fromkeys(names)), []).append(each.name)
        yield from (f"{names} on {listed(x, 3)}" for names, x in owners.items() if names)
        if (share := self._most.max() * link.power_per_unit / rated_power) < _SAME_SIZE:
            yield f"a link of only {share:.0%} of the plant's size (see --rated-power-mw)"
        if limits := [x.name for x in Component.all(self.network, "global_constraints")]:
            yield f"the global constraint {listed(limits, 4)}"
        if self.like_a_site() and self._neighbours().any():
            yield "other users or stores of electricity"
        firm = (x for x in self._other_sources if not x.is_renewable)
        if market and (used := [x.name for x in firm if x.supplied.max() > ROUNDING]):
            yield f"power from {listed(used, 4)} beside {quoted(market.name)}"
        for other in (x for x in self._downstream if x.drawn_from(link.source).sum() > 0):
            yield (
                f"{quoted(other.name)} drawing from {quoted(link.source)} (if the plant includes "
                f"that, make it bus2 and efficiency2 of {quoted(link.name)})"
            )

    def cash_flow(self, hours: Floats) -> tuple[Floats, Floats]:
        """In these hours: what the flows earn, and the hydrogen that the plant gives to loads.

        Starts and investments are left out. Other users of electricity pay its price back.
        """
        price = self.supply.prices[self.supply.likeliest] + self.supply.fee
        paying = (*Component.all(self.network, "generators", "stores"), *self.links.all_links)
        earned = price * self._neighbours() - np.sum([x.cost_per_hour for x in paying], axis=0)
        given = [x.flow for x in self._on_hydrogen("loads")]
        given += [-x.supplied.clip(0) for x in self.buyers if given]
        return hours * earned, hours * sum(given, np.zeros(len(hours)))

    def _neighbours(self) -> Floats:
        """The electricity that others than the plant take, less what they give."""
        buses = {bus for inlet in self._inlets for bus in self.supply.around(inlet)[0]}
        users = [x for x in Component.all(self.network, *_USERS) if x.text("bus") in buses]
        taken = sum((x.flow if x.kind == "loads" else -x.flow for x in users), 0 * self._load)
        for other in self.links.all_links:
            inside = [n for n in (0, 1) if other.bus(n).name in buses]
            if len(inside) == 1 and other not in self.links.parts:
                taken += other.taken(inside[0])
        return taken * (np.abs(taken) > ROUNDING)

    def _on_hydrogen(self, *kinds: str) -> list[Component]:
        """Without what stands idle."""
        there = [x for x in Component.all(self.network, *kinds) if x.text("bus") in self._h2_buses]
        return [x for x in there if not self.network.is_solved or np.abs(x.flow).max() > ROUNDING]

    def _holds_back(self, limited: Component, direction: float = 1) -> bool:
        """Whether it is ever at its limit while the electrolyser is not."""
        is_full = direction * limited.flow >= limited.most(direction) * (1 - ROUNDING)
        return bool((is_full & (self._load < self._most * (1 - ROUNDING))).any())
