"""Where in a network a link buys its electricity and sells its hydrogen, and at what prices."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from compare.reading.schedules.pypsa.links import Link
from compare.reading.schedules.pypsa.network import Network
from fidelity.support.quantities import Floats

_OTHER_COMPONENTS = ("loads", "stores", "storage_units", "lines", "transformers")
_MOST_BUSES = 4
_SAME_PRICE = 1e-6
_MARKET = re.compile(r"grid|market|spot|import|buy|purchase|ahead|netz|price")


def wires_at(network: Network, bus: str) -> tuple[set[str], list[tuple[str, str]]]:
    """The buses of one price, and the lines between them. A large grid's prices differ by bus."""
    joints = network.wires
    buses = {bus}
    while more := {x for ends in joints.values() if ends & buses for x in ends} - buses:
        if len(buses := buses | more) > _MOST_BUSES:
            return {bus}, []
    return buses, [joint for joint, ends in joints.items() if ends & buses]


def generators_at(network: Network, bus: str) -> list[str]:
    """All of them where the export does not say which bus a link is on."""
    names = [*network.static("generators").index, *network.series("generators", "marginal_cost")]
    buses = wires_at(network, bus)[0] | {""}
    on_bus = (x for x in names if not bus or network.text("generators", x, "bus") in buses)
    return list(dict.fromkeys(on_bus))


def is_renewable(network: Network, generator: str) -> bool:
    """Its output varies and its cost, often a token one, does not."""
    varies = (generator in network.series("generators", x) for x in ("p_max_pu", "marginal_cost"))
    return tuple(varies) == (True, False)


def supplied(network: Network, generator: str) -> Floats:
    """What it puts on its bus; negative where it buys."""
    power = network.values("generators", generator, "p")
    return power * network.values("generators", generator, "sign", 1.0)


def only_buys(network: Network, generator: str) -> bool:
    most, sign = (network.values("generators", generator, x, 1.0) for x in ("p_max_pu", "sign"))
    return bool((most * sign).max() <= 0)


def cost_of(network: Network, generator: str) -> Floats:
    """Per MWh that it puts on its bus."""
    sign = network.values("generators", generator, "sign", 1.0)
    return network.values("generators", generator, "marginal_cost") * np.sign(sign)


def cost_per_hour(network: Network, component: str) -> Floats:
    """What all the generators, or all the stores, cost in each snapshot."""
    cost = np.zeros(len(network.snapshots))
    for name in network.static(component).index:
        cost += network.values(component, name, "marginal_cost") * network.values(
            component, name, "p"
        )
    return cost


def _paid_at(network: Network, bus: str) -> list[str]:
    firm = (name for name in generators_at(network, bus) if not is_renewable(network, name))
    return [name for name in firm if cost_of(network, name).any()]


def feeders_of(links: list[Link], link: Link) -> list[Link]:
    """The chain of links, such as a connection or a rectifier, from a market to this one's bus."""
    chain: list[Link] = []
    while not _paid_at(link.network, bus := (chain or [link])[-1].source):
        into = [x for x in links if x.bus(1) == bus and x.bus(0) != link.target and not x.inlet]
        # A battery's discharger leads to no market.
        into = [x for x in into if _paid_at(x.network, x.source)] or into
        if len(into) != 1 or into[0] in chain or not into[0].values("efficiency", 1.0).all():
            return []
        chain += into
    return chain


class Prices(NamedTuple):
    """What may be the price of electricity, and the name of the likeliest if there is one.

    `fee` is the constant that is paid on top of that one, and `market` the generator that it is of.
    """

    columns: dict[str, Floats]
    likeliest: str | None
    fee: float = 0.0
    market: str | None = None

    @property
    def is_dual(self) -> bool:
        """Whether the likeliest is a bus's shadow price."""
        return "marginal_price" in (self.likeliest or "")


def electricity_prices(link: Link, feeders: list[Link], energy_unit: str) -> Prices:
    """Per unit of energy that reaches the link."""
    network, bus = link.network, (feeders or [link])[-1].source
    varying, paid = network.series("generators", "marginal_cost"), _paid_at(network, bus)
    # Among several generators that cost something, a varying cost may as well be a fuel's.
    markets = [name for name in paid if len(paid) == 1 or _MARKET.search(name.lower())]
    markets = [name for name in markets if not only_buys(network, name)] or markets
    own_cost = link.values("marginal_cost") / link.power_per_unit * (not link.is_backwards)
    fee, bought = own_cost, np.ones(len(own_cost))
    for feeder in feeders:
        bought = bought / feeder.values("efficiency", 1.0)
        fee = fee + bought * feeder.values("marginal_cost")
    label = f"marginal_cost{' with losses' * bool((bought != 1).any())} per {energy_unit}"

    def costs(names: Iterable[str]) -> dict[str, Floats]:
        return {f"{name} {label}": bought * cost_of(network, name) for name in names}

    of_link, of_bus = {}, {}
    if link.has("marginal_cost"):
        of_link[f"{link.name} marginal_cost per {energy_unit}"] = own_cost
    if link.source in network.series("buses", "marginal_price"):
        dual = network.values("buses", link.source, "marginal_price")
        of_bus[f"{link.source} marginal_price per {energy_unit}"] = dual
    ranks = [costs(name for name in markets if name in varying), of_link, of_bus, costs(markets)]
    ranks = [{name: x for name, x in rank.items() if x.any()} for rank in ranks]
    best = next(filter(None, ranks), {})
    found = {name: x for rank in ranks for name, x in rank.items()}
    # Buying and selling are often two generators with one price.
    is_one = len({values.tobytes() for values in best.values()}) == 1
    found |= costs(name for name in generators_at(network, bus) if name in varying)
    if not is_one:
        return Prices(found or costs(varying.columns), None)
    name = next(iter(best))
    market = next((x for x in markets if name in costs([x])), None)
    if market and (buyer := _buyer_at_a_spread(network, market, paid)):
        fee = fee + bought * (cost_of(network, market) - cost_of(network, buyer)).mean()
        name = next(iter(costs([buyer])))
    elif name in of_bus:
        fee = own_cost
    elif name in of_link:
        market = paid[0] if len(paid) == 1 else None
        fee = fee - own_cost + (bought * cost_of(network, market) if market else 0)
    if not np.ptp(fee):
        return Prices(found, name, float(fee[0]), market)
    basis = "marginal_price" if name in of_bus else "marginal_cost"
    total = f"{basis} of the power and costs of links per {energy_unit}"
    return Prices(found | {total: found[name] + fee}, total, 0.0, market)


def _buyer_at_a_spread(network: Network, market: str, paid: list[str]) -> str | None:
    """The generator that takes exports, if imports cost its price and a constant fee."""
    for name in paid:
        spread = cost_of(network, market) - cost_of(network, name)
        exports = name in network.series("generators", "marginal_cost") and name != market
        if exports and supplied(network, name).min() < 0 and np.ptp(spread) < _SAME_PRICE:
            return name
    return None


def is_bare(links: list[Link], parts: list[Link], feeders: list[Link]) -> bool:
    """Whether the network is only the plant and two markets."""
    link, network = parts[0], parts[0].network
    if len(links) > len(parts + feeders) or any(len(network.static(x)) for x in _OTHER_COMPONENTS):
        return False
    buses = (feeders or [link])[-1].source, link.target
    sellers, buyers = (generators_at(network, bus) for bus in buses)
    has_two = len(sellers) == len(buyers) == 1 and len(network.static("generators")) == 2
    return has_two and sellers != buyers


def hydrogen_price(link: Link, *, is_alone: bool) -> float | None:
    """Per unit of the hydrogen's bus, if one generator buys there at a constant price."""
    network = link.network
    there = generators_at(network, link.target) if link.target else []
    if len(buyers := [x for x in there if is_alone or only_buys(network, x)]) != 1:
        return None
    price = cost_of(network, buyers[0]) + link.values("marginal_cost") * link.is_backwards
    return None if np.ptp(price) else float(price[0])
