"""Where in a network a link buys its electricity and sells its hydrogen, and at what prices."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from compare.reading.schedules.pypsa.links import Link
from compare.reading.schedules.pypsa.network import Network
from fidelity.support.quantities import Floats

_OTHER_COMPONENTS = ("loads", "stores", "storage_units", "lines", "transformers")
_MARKET = re.compile(r"grid|market|spot|import|buy|purchase|ahead|netz|price")


def generators_at(network: Network, bus: str) -> list[str]:
    """All of them where the export does not say which bus a link is on."""
    names = [*network.static("generators").index, *network.series("generators", "marginal_cost")]
    on_bus = (x for x in names if not bus or network.text("generators", x, "bus") in (bus, ""))
    return list(dict.fromkeys(on_bus))


def cost_of(network: Network, generator: str) -> Floats:
    """Per MWh that it puts on its bus."""
    sign = network.values("generators", generator, "sign", 1.0)
    return network.values("generators", generator, "marginal_cost") * np.sign(sign)


def _paid_at(network: Network, bus: str) -> list[str]:
    return [name for name in generators_at(network, bus) if cost_of(network, name).any()]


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


def electricity_prices(link: Link, feeders: list[Link], energy_unit: str) -> Prices:
    """Per unit of energy that reaches the link."""
    network, bus = link.network, (feeders or [link])[-1].source
    varying, paid = network.series("generators", "marginal_cost"), _paid_at(network, bus)
    # Among several generators that cost something, a varying cost may as well be a fuel's.
    markets = [name for name in paid if len(paid) == 1 or _MARKET.search(name.lower())]
    own_cost = link.values("marginal_cost") * (link.inlet == 0)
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
    if name in of_bus:
        fee = own_cost
    elif name in of_link:
        market = paid[0] if len(paid) == 1 else None
        fee = fee - own_cost + (bought * cost_of(network, market) if market else 0)
    if not np.ptp(fee):
        return Prices(found, name, float(fee[0]), market)
    basis = "marginal_price" if name in of_bus else "marginal_cost"
    total = f"{basis} of the power and costs of links per {energy_unit}"
    return Prices(found | {total: found[name] + fee}, total, 0.0, market)


def sole_offtake(links: list[Link], parts: list[Link], feeders: list[Link]) -> str | None:
    """The generator that buys the hydrogen, if the network is only the plant and two markets."""
    link, network = parts[0], parts[0].network
    if len(links) > len(parts + feeders) or any(len(network.static(x)) for x in _OTHER_COMPONENTS):
        return None
    buses = (feeders or [link])[-1].source, link.target
    sellers, buyers = (generators_at(network, bus) for bus in buses)
    is_bare = len(sellers) == len(buyers) == 1 and len(network.static("generators")) == 2
    return buyers[0] if is_bare and sellers != buyers else None


def hydrogen_price(link: Link, offtake: str) -> float | None:
    """Per unit of the hydrogen's bus, if it is constant. A backward link's cost is on hydrogen."""
    price = cost_of(link.network, offtake) + link.values("marginal_cost") * link.inlet
    return None if np.ptp(price) else float(price[0])
