"""Where in a network the plant buys its electricity, and at what price."""

import numpy as np

from compare.reading.quantities import says
from compare.reading.schedules.pypsa.components import Component, Generator, Link
from fidelity.support.quantities import Floats

_MOST_BUSES = 4
_SAME_PRICE = 1e-6
_MARKET = "grid market spot import imports buy purchase ahead netz price"


class Supply:
    """`prices` has what may be the price of electricity, per unit of energy that reaches the link.

    `likeliest` names one if it can. `fee` is the constant that is paid on top of that, `market`
    the generator that it is of, and `feeders` the links from there, such as a rectifier.
    """

    def __init__(self, link: Link, links: list[Link], energy_unit: str) -> None:
        self.generators = list(Generator.all(link.network, "generators"))
        wires = [*Component.all(link.network, "lines", "transformers"), *filter(_is_a_wire, links)]
        self._ends = {wire: {wire.text("bus0"), wire.text("bus1")} for wire in wires}
        self.feeders = self._feeders(link, links)
        self.bus = (self.feeders or [link])[-1].source
        self.prices: dict[str, Floats] = {}
        self.likeliest, self.fee = "", 0.0
        self.market: Generator | None = None
        self._find_prices(link, f"per {energy_unit}")
        self.is_shadow_price = "marginal_price" in self.likeliest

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

    def _paid_at(self, bus: str) -> list[Generator]:
        return [x for x in self.generators_at(bus) if not x.is_renewable and x.cost.any()]

    def _feeders(self, link: Link, links: list[Link]) -> list[Link]:
        chain: list[Link] = []
        while not self._paid_at(bus := (chain or [link])[-1].source):
            into = [x for x in links if x.text("bus1") == bus and not x.inlet]
            into = [x for x in into if x.source != link.target]
            # A battery's discharger leads to no market.
            into = [x for x in into if self._paid_at(x.source)] or into
            if len(into) != 1 or into[0] in chain or not into[0].values("efficiency").all():
                return []
            chain += into
        return chain

    def _find_prices(self, link: Link, per: str) -> None:
        """The market's varying cost, else the link's, else the bus's price, else a fixed cost."""
        paid = self._paid_at(self.bus)
        # Among several generators that cost something, a varying cost may as well be a fuel's.
        markets = [x for x in paid if len(paid) == 1 or says(x.name, _MARKET)]
        markets = [x for x in markets if not x.only_buys] or markets
        own_cost = link.values("marginal_cost") / link.power_per_unit * (link.direction > 0)
        fee, bought = own_cost, np.ones(len(own_cost))
        for feeder in self.feeders:
            bought = bought / feeder.values("efficiency")
            fee = fee + bought * feeder.values("marginal_cost")
        label = "marginal_cost with losses" if (bought != 1).any() else "marginal_cost"

        def costs(generators: list[Generator], *, varying: bool = False) -> dict[str, Floats]:
            chosen = (x for x in generators if x.has("marginal_cost") or not varying)
            return {f"{x.name} {label} {per}": bought * x.cost for x in chosen}

        of_link = {f"{link.name} marginal_cost {per}": own_cost * link.has("marginal_cost")}
        shadow_price = link.bus(link.inlet).values("marginal_price")
        of_bus = {f"{link.source} marginal_price {per}": shadow_price}
        ranks = [costs(markets, varying=True), of_link, of_bus, costs(markets)]
        found = {name: x for rank in ranks for name, x in rank.items() if x.any()}
        best = next(filter(None, ([x for x in rank if x in found] for rank in ranks)), [])
        self.prices = found | costs(self.generators_at(self.bus), varying=True)
        # Buying and selling are often two generators with one price.
        if len({found[name].tobytes() for name in best}) != 1:
            self.prices = self.prices or costs(self.generators, varying=True)
            return
        name = best[0]
        market = next((x for x in markets if name in costs([x])), None)
        if market and (buyer := next((x for x in paid if _buys_at_a_spread(x, market)), None)):
            fee, (name,) = fee + bought * (market.cost - buyer.cost).mean(), costs([buyer])
        elif name in of_bus:
            fee = own_cost
        elif name in of_link:
            market = paid[0] if len(paid) == 1 else None
            fee = fee - own_cost + (bought * market.cost if market else 0)
        self.likeliest, self.fee, self.market = name, float(fee[0]), market
        if np.ptp(fee):  # Only a constant can be the plant's tariff.
            self.likeliest, self.fee = f"{name.removesuffix(per)}and links' costs {per}", 0.0
            self.prices[self.likeliest] = self.prices[name] + fee


def _is_a_wire(link: Link) -> bool:
    is_two_way = link.number("p_min_pu") < 0 < link.number("p_max_pu")
    is_free = not (link.number("marginal_cost") or link.has("marginal_cost"))
    return is_two_way and is_free and link.number("efficiency") == 1


def _buys_at_a_spread(buyer: Generator, market: Generator) -> bool:
    """Whether it takes exports, while imports cost its price and a constant fee."""
    exports = buyer != market and buyer.has("marginal_cost") and buyer.supplied.min() < 0
    return bool(exports and np.ptp(market.cost - buyer.cost) < _SAME_PRICE)
