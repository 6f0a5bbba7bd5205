"""The prices that a link sees, and the profit that PyPSA claims for it."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from compare.reading.schedules.pypsa.links import Link
from compare.reading.schedules.pypsa.network import Network
from compare.reading.tables import Notes
from compare.reading.tables.text import counted
from fidelity.support.quantities import Floats

_OTHER_COMPONENTS = ("loads", "stores", "storage_units", "lines", "transformers")
_MARKET = re.compile(r"grid|market|spot|import|buy|purchase|ahead|netz|price")
_CENT = 0.01


def _generators_at(network: Network, bus: str) -> list[str]:
    """All of them where the export does not say which bus a link is on."""
    names = [*network.static("generators").index, *network.series("generators", "marginal_cost")]
    on_bus = (x for x in names if not bus or network.text("generators", x, "bus") in (bus, ""))
    return list(dict.fromkeys(on_bus))


def _cost_of(network: Network, generator: str) -> Floats:
    """Per MWh that it puts on its bus."""
    sign = network.values("generators", generator, "sign", 1.0)
    return network.values("generators", generator, "marginal_cost") * np.sign(sign)


class Prices(NamedTuple):
    """What may be the price of electricity, and the name of the likeliest if there is one.

    `fee` is the constant that the link pays on top of that one.
    """

    columns: dict[str, Floats]
    likeliest: str | None
    fee: float = 0.0


def electricity_prices(link: Link, energy_unit: str) -> Prices:
    network, bus = link.network, link.text("bus0")
    local, varying = _generators_at(network, bus), network.series("generators", "marginal_cost")
    # Among several generators that cost something, a varying cost may as well be a fuel's.
    paid = [name for name in local if _cost_of(network, name).any()]
    markets = [name for name in paid if len(paid) == 1 or _MARKET.search(name.lower())]

    def costs(names: Iterable[str]) -> dict[str, Floats]:
        return {
            f"{name} marginal_cost per {energy_unit}": _cost_of(network, name) for name in names
        }

    of_link, of_bus = {}, {}
    if link.has("marginal_cost"):
        of_link[f"{link.name} marginal_cost per {energy_unit}"] = link.values("marginal_cost")
    if bus in network.series("buses", "marginal_price"):
        of_bus[f"{bus} marginal_price per {energy_unit}"] = network.values(
            "buses", bus, "marginal_price"
        )
    ranks = [costs(name for name in markets if name in varying), of_link, of_bus, costs(markets)]
    ranks = [{name: x for name, x in rank.items() if x.any()} for rank in ranks]
    best = next(filter(None, ranks), {})
    found = {name: x for rank in ranks for name, x in rank.items()}
    # Buying and selling are often two generators with one price.
    is_one = len({values.tobytes() for values in best.values()}) == 1
    found |= costs(name for name in local if name in varying)
    if not is_one:
        return Prices(found or costs(varying.columns), None)
    name, fee = next(iter(best)), link.values("marginal_cost")
    if name in of_link:
        fee = _cost_of(network, paid[0]) if len(paid) == 1 else 0 * fee
    if not np.ptp(fee):
        return Prices(found, name, float(fee[0]))
    total = f"marginal_cost of the power and of the link per {energy_unit}"
    return Prices(found | {total: found[name] + fee}, total)


def sole_offtake(links: list[Link], parts: list[Link]) -> str | None:
    """The generator that buys the hydrogen, if the network is only the plant and two markets."""
    link, network = parts[0], parts[0].network
    if len(links) > len(parts) or any(len(network.static(x)) for x in _OTHER_COMPONENTS):
        return None
    sellers, buyers = (_generators_at(network, link.text(bus)) for bus in ("bus0", "bus1"))
    is_bare = len(sellers) == len(buyers) == 1 and len(network.static("generators")) == 2
    return buyers[0] if is_bare and sellers != buyers else None


def surroundings(link: Link) -> tuple[str, ...]:
    """What the network has around the plant that only a site can stand for."""
    network, varying = link.network, link.network.series("generators", "p_max_pu")

    def has(component: str) -> bool:
        names = network.static(component).index
        return any(network.text(component, name, "bus") == link.text("bus1") for name in names)

    found = {
        "renewables": any(x in varying for x in _generators_at(network, link.text("bus0"))),
        "a demand": has("loads"),
        "a store": has("stores") or has("storage_units"),
    }
    return tuple(name for name, is_there in found.items() if is_there)


def constant_price(network: Network, generator: str) -> float | None:
    price = _cost_of(network, generator)
    return float(price[0]) if not np.ptp(price) else None


def own_profit(
    parts: list[Link], hours: Floats, state: list[str] | None, before: str | None, notes: Notes
) -> Floats | None:
    """PyPSA's own profit in each snapshot, in a network that has nothing but the plant."""
    network = parts[0].network
    offtake = _generators_at(network, parts[0].text("bus1"))[0]
    if network.objective is None or constant_price(network, offtake) is None:
        return None
    profit: Floats = -sum((link.running_cost(hours) for link in parts), np.zeros(len(hours)))
    for name in network.static("generators").index:
        power = network.values("generators", name, "p")
        profit -= hours * power * network.values("generators", name, "marginal_cost")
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
