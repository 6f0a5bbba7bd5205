"""What shaped a link's schedule in its network, and is unknown to a plant on a free market."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from compare.reading.schedules.origin import DEMAND, POWER_LIMIT, RENEWABLES, SALES_LIMIT, STORE
from compare.reading.schedules.pypsa.links import Link
from compare.reading.schedules.pypsa.markets import (
    cost_of,
    cost_per_hour,
    generators_at,
    is_renewable,
    only_buys,
    supplied,
    wires_at,
)
from compare.reading.schedules.pypsa.network import Network
from compare.reading.tables.text import listed, quoted
from fidelity.market.schedule_rules import ROUNDING
from fidelity.support.quantities import Floats

_SAME_SIZE = 0.9
_TOTALS = ("e_sum_min", "e_sum_max")
_RULES = {
    "ramp limits": ("ramp_limit_up", "ramp_limit_down"),
    "minimum up or down times": ("min_up_time", "min_down_time"),
}


@dataclass(frozen=True)
class Surroundings:
    """`market` is the generator whose cost is the price of electricity, if there is one."""

    links: list[Link]
    parts: list[Link]  # the electrolyser, and any standby
    feeders: list[Link]
    market: str | None

    @cached_property
    def like_a_site(self) -> tuple[str, ...]:
        """What a site can stand for."""
        network = self.link.network
        supply = [(x.component, x.name, 1) for x in self.feeders]
        if self.market and not np.ptp(network.values("generators", self.market, "p_max_pu")):
            supply.append(("generators", self.market, 1))
        for bus in (x.source for x in (self.link, *self.feeders)):
            supply += [(*wire, way) for wire in wires_at(network, bus)[1] for way in (1, -1)]
        sales = [(x.component, x.name, 1) for x in self.links if x.source in self._hydrogen_buses]
        for name in filter(partial(only_buys, network), self._on_hydrogen("generators")):
            sales.append(("generators", name, -network.values("generators", name, "sign", 1.0)[0]))
        found = {
            RENEWABLES: any(is_renewable(network, x) for x in self._other_sources),
            POWER_LIMIT: any(self._holds_back(*x) for x in supply),
            SALES_LIMIT: any(self._holds_back(*x) for x in sales),
            DEMAND: self._on_hydrogen("loads"),
            STORE: self._on_hydrogen("stores") or self._on_hydrogen("storage_units"),
        }
        return tuple(name for name, is_there in found.items() if is_there)

    def cautions(self, rated_power: float) -> Iterator[str]:
        """About what no site can stand for. The plant's `rated_power` is in the link's unit."""
        link = self.link
        most = _most(link.network, link.component, link.name, self._direction).max()
        if (share := most * link.power_per_unit / rated_power) < _SAME_SIZE:
            yield (
                f"{quoted(link.name)} can draw only {share:.0%} of the plant's rated power. The "
                "optimum has all of it, so regret includes the difference in size. Check --plant "
                "and --rated-power-mw."
            )
        if beyond := list(self._beyond_a_site()):
            yield (
                f"The network has {' and '.join(beyond)}. The score and the optimum do not, so "
                "profit and regret include that difference, beside the linearisation."
            )
        for other in self.links:
            if other.source in self._hydrogen_buses and other.drawn_from(link.source).sum() > 0:
                yield (
                    f"{quoted(other.name)} also draws from {quoted(link.source)}, and is left out "
                    f"of the load. If the plant includes it, make it a port of {quoted(link.name)} "
                    "(bus2 and efficiency2), and solve again."
                )

    def _beyond_a_site(self) -> Iterator[str]:
        link, network = self.link, self.link.network
        yield from (name for name, keys in _RULES.items() if any(_is_set(link, x) for x in keys))
        grid = network.values("generators", self.market or "", "p_max_pu")
        if np.ptp(link.values("p_max_pu")) or np.ptp(grid):
            yield "an availability that varies"
        traders = [self.market or "", *self._on_hydrogen("generators")]
        totals = (network.text("generators", x, key) for x in traders for key in _TOTALS)
        if any(np.isfinite(float(total or "inf")) for total in totals):
            yield "a limit on a generator's total"
        if self.like_a_site and self._neighbours.any():
            yield "other users or stores of electricity"
        if any(np.ptp(cost_of(network, x)) for x in self._on_hydrogen("generators")):
            yield "a hydrogen price that varies"
        firm = (x for x in self._other_sources if not is_renewable(network, x))
        if self.market and (used := [x for x in firm if supplied(network, x).max() > ROUNDING]):
            yield f"power from {listed(used, 4)} beside {quoted(self.market)}"

    def cash_flow(self, price: Floats, hours: Floats) -> tuple[Floats, Floats]:
        """In each snapshot: what the flows earn, and the hydrogen that the plant gives to loads.

        Starts and investments are left out. Other users of electricity pay its `price` back.
        """
        network = self.link.network
        earned = price * self._neighbours
        for link in self.links:
            earned = earned - link.values("marginal_cost") * link.nominal_flow
        earned = earned - cost_per_hour(network, "generators") - cost_per_hour(network, "stores")
        given = [network.values("loads", x, "p") for x in self._on_hydrogen("loads")]
        given += [-supplied(network, x).clip(0) for x in self._on_hydrogen("generators") if given]
        return hours * earned, hours * sum(given, np.zeros(len(hours)))

    @cached_property
    def _neighbours(self) -> Floats:
        """The electricity that others than the plant take, less what they give."""
        network, chain = self.link.network, (self.link, *self.feeders)
        buses = {bus for x in chain for bus in wires_at(network, x.source)[0]}
        taken = np.zeros(len(self.link.power))
        for component, sign in (("loads", 1), ("stores", -1), ("storage_units", -1)):
            for name in network.static(component).index:
                if network.text(component, name, "bus") in buses:
                    taken += sign * network.values(component, name, "p")
        for other in self.links:
            inside = [n for n in (0, 1) if other.bus(n) in buses]
            if len(inside) == 1 and other not in self.parts:
                taken += other.flow(inside[0])
        return taken * (np.abs(taken) > ROUNDING)

    @property
    def link(self) -> Link:
        return self.parts[0]

    @property
    def _direction(self) -> int:
        return -1 if self.link.is_backwards else 1

    @cached_property
    def _hydrogen_buses(self) -> set[str]:
        """With those behind a compressor or a pipeline."""
        buses, known = {self.link.target}, {self.link.source}
        while more := {x.target for x in self.links if x.source in buses} - buses - known:
            buses |= more
        return buses

    @property
    def _other_sources(self) -> list[str]:
        buses = (x.source for x in (self.link, *self.feeders))
        names = (name for bus in buses for name in generators_at(self.link.network, bus))
        return [name for name in names if name != self.market]

    def _on_hydrogen(self, component: str) -> list[str]:
        network = self.link.network
        names = network.static(component).index
        there = (x for x in names if network.text(component, x, "bus") in self._hydrogen_buses)
        may_idle = component == "generators" or network.objective is None
        return [
            x
            for x in there
            if may_idle or np.abs(network.values(component, x, "p")).max() > ROUNDING
        ]

    def _holds_back(self, component: str, name: str, direction: float) -> bool:
        """Whether it is ever at its limit while the electrolyser is not."""
        link, network = self.link, self.link.network
        flow = network.values(component, name, "p" if component == "generators" else "p0")
        is_full = direction * flow >= _most(network, component, name, direction) * (1 - ROUNDING)
        most = _most(network, link.component, link.name, self._direction)
        return bool((is_full & (np.abs(link.nominal_flow) < most * (1 - ROUNDING))).any())


def _is_set(link: Link, key: str) -> bool:
    """A ramp limit of 1 allows any step, and a time of 1 any stay."""
    value = float(link.text(key) or 1)
    return value < 1 if key.startswith("ramp") else value > 1 and link.is_committable


def _most(network: Network, component: str, name: str, direction: float) -> Floats:
    """What it can carry that way in each snapshot. Without a size, there is no limit."""
    kind = "s" if component in ("lines", "transformers") else "p"
    sizes = (float(network.text(component, name, f"{kind}_{x}") or 0) for x in ("nom_opt", "nom"))
    share = network.values(component, name, f"{kind}_max_pu", 1.0)
    if direction < 0 and kind == "p":
        share = -network.values(component, name, "p_min_pu")
    size = next(filter(None, sizes), None)
    return share * size if size else np.full(len(share), np.inf)
