"""Where in a network a link buys its electricity and sells its hydrogen, and at what prices."""

from typing import NamedTuple

import numpy as np

from compare.reading.schedules.pypsa.component import Component
from compare.reading.schedules.pypsa.links import Link
from compare.reading.schedules.pypsa.network import Network
from compare.reading.tables.text import vocabulary, words
from fidelity.support.quantities import Floats

_MOST_BUSES = 4
_SAME_PRICE = 1e-6
_MARKET = vocabulary("grid market spot import imports buy purchase ahead netz price")


class Generator(Component):
    @property
    def is_renewable(self) -> bool:
        """Its output varies and its cost, often a token one, does not."""
        return self.has("p_max_pu") and not self.has("marginal_cost")

    @property
    def supplied(self) -> Floats:
        """What it puts on its bus; negative where it buys."""
        return self.flow * self.number("sign")

    @property
    def only_buys(self) -> bool:
        return bool((self.values("p_max_pu") * self.number("sign")).max() <= 0)

    @property
    def cost(self) -> Floats:
        """Per MWh that it puts on its bus."""
        return np.asarray(self.values("marginal_cost") * np.sign(self.number("sign")))


class Grid:
    """The generators of a network, and the wires that give several buses one price."""

    def __init__(self, network: Network, links: list[Link]) -> None:
        self.links, self.generators = links, Generator.all(network, "generators")
        wires = [*Component.all(network, "lines", "transformers"), *filter(_is_a_wire, links)]
        self._ends = {wire: {wire.text("bus0"), wire.text("bus1")} for wire in wires}

    def around(self, bus: str) -> tuple[set[str], list[Component]]:
        """The buses of one price, and the wires between. A large grid's prices differ by bus."""
        buses = {bus}
        while more := {x for ends in self._ends.values() if ends & buses for x in ends} - buses:
            if len(buses := buses | more) > _MOST_BUSES:
                return {bus}, []
        return buses, [wire for wire, ends in self._ends.items() if ends & buses]

    def generators_at(self, bus: str) -> list[Generator]:
        """All of them where the export does not say which bus a link is on."""
        buses = self.around(bus)[0] | {""}
        return [x for x in self.generators if not bus or x.text("bus") in buses]

    def paid_at(self, bus: str) -> list[Generator]:
        return [x for x in self.generators_at(bus) if not x.is_renewable and x.cost.any()]

    def feeders_of(self, link: Link) -> list[Link]:
        """The chain of links, such as a connection or a rectifier, from a market to its bus."""
        chain: list[Link] = []
        while not self.paid_at(bus := (chain or [link])[-1].source):
            into = [x for x in self.links if x.bus(1) == bus and not x.inlet]
            into = [x for x in into if x.source != link.target]
            # A battery's discharger leads to no market.
            into = [x for x in into if self.paid_at(x.source)] or into
            if len(into) != 1 or into[0] in chain or not into[0].values("efficiency").all():
                return []
            chain += into
        return chain


def _is_a_wire(link: Link) -> bool:
    is_two_way = link.number("p_min_pu") < 0 < link.number("p_max_pu")
    is_free = not (link.number("marginal_cost") or link.has("marginal_cost"))
    return is_two_way and is_free and link.number("efficiency") == 1


class Prices(NamedTuple):
    """What may be the price of electricity, and the name of the likeliest if there is one.

    `fee` is the constant that is paid on top of that one, and `market` the generator that it is of.
    """

    columns: dict[str, Floats]
    likeliest: str | None
    fee: float = 0.0
    market: Generator | None = None

    @property
    def is_dual(self) -> bool:
        """Whether the likeliest is a bus's shadow price."""
        return "marginal_price" in (self.likeliest or "")


def electricity_prices(grid: Grid, link: Link, feeders: list[Link], energy_unit: str) -> Prices:
    """Per unit of energy that reaches the link."""
    bus, per = (feeders or [link])[-1].source, f"per {energy_unit}"
    paid = grid.paid_at(bus)
    # Among several generators that cost something, a varying cost may as well be a fuel's.
    markets = [x for x in paid if len(paid) == 1 or not _MARKET.isdisjoint(words(x.name))]
    markets = [x for x in markets if not x.only_buys] or markets
    own_cost = link.values("marginal_cost") / link.power_per_unit * (link.direction > 0)
    fee, bought = own_cost, np.ones(len(own_cost))
    for feeder in feeders:
        bought = bought / feeder.values("efficiency")
        fee = fee + bought * feeder.values("marginal_cost")
    label = f"marginal_cost with losses {per}" if (bought != 1).any() else f"marginal_cost {per}"

    def costs(generators: list[Generator], *, varying: bool = False) -> dict[str, Floats]:
        chosen = (x for x in generators if x.has("marginal_cost") or not varying)
        return {f"{x.name} {label}": bought * x.cost for x in chosen}

    dual = link.bus_at(link.inlet).values("marginal_price")
    of_link = {f"{link.name} marginal_cost {per}": own_cost} if link.has("marginal_cost") else {}
    of_bus = {f"{link.source} marginal_price {per}": dual}
    ranks = [costs(markets, varying=True), of_link, of_bus, costs(markets)]
    ranks = [{name: x for name, x in rank.items() if x.any()} for rank in ranks]
    best = next(filter(None, ranks), {})
    found = {name: x for rank in ranks for name, x in rank.items()}
    found |= costs(grid.generators_at(bus), varying=True)
    # Buying and selling are often two generators with one price.
    if len({values.tobytes() for values in best.values()}) != 1:
        return Prices(found or costs(grid.generators, varying=True), None)
    name = next(iter(best))
    market = next((x for x in markets if name in costs([x])), None)
    if market and (buyer := next((x for x in paid if _buys_at_a_spread(x, market)), None)):
        fee, (name,) = fee + bought * (market.cost - buyer.cost).mean(), costs([buyer])
    elif name in of_bus:
        fee = own_cost
    elif name in of_link:
        market = paid[0] if len(paid) == 1 else None
        fee = fee - own_cost + (bought * market.cost if market else 0)
    if not np.ptp(fee):
        return Prices(found, name, float(fee[0]), market)
    basis = "marginal_price" if name in of_bus else "marginal_cost"
    total = f"{basis} of the power and costs of links {per}"
    return Prices(found | {total: found[name] + fee}, total, 0.0, market)


def _buys_at_a_spread(buyer: Generator, market: Generator) -> bool:
    """Whether it takes exports, while imports cost its price and a constant fee."""
    exports = buyer != market and buyer.has("marginal_cost") and buyer.supplied.min() < 0
    return bool(exports and np.ptp(market.cost - buyer.cost) < _SAME_PRICE)


def hydrogen_price(grid: Grid, link: Link, *, is_alone: bool) -> float | None:
    """Per unit of the hydrogen's bus, if one generator buys there at a constant price."""
    there = grid.generators_at(link.target) if link.target else []
    if len(buyers := [x for x in there if is_alone or x.only_buys]) != 1:
        return None
    price = buyers[0].cost + link.values("marginal_cost") * (link.direction < 0)
    return None if np.ptp(price) else float(price[0])
