"""What shaped a link's schedule in its network, and is unknown to a plant on a free market."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from compare.reading.schedules.pypsa.links import Link
from compare.reading.schedules.pypsa.markets import cost_of, generators_at
from compare.reading.schedules.pypsa.network import Network
from compare.reading.tables.text import listed, quoted
from fidelity.market.schedule_rules import ROUNDING
from fidelity.support.quantities import Booleans, Floats

_SAME_SIZE = 0.9
_RULES = {
    "ramp limits": ("ramp_limit_up", "ramp_limit_down"),
    "minimum up or down times": ("min_up_time", "min_down_time"),
}


@dataclass(frozen=True)
class Surroundings:
    """`market` is the generator whose cost is the price of electricity, if there is one."""

    links: list[Link]
    link: Link
    feeders: list[Link]
    market: str | None

    def like_a_site(self) -> tuple[str, ...]:
        """What a site can stand for."""
        supply = [("generators", self.market, "p")] if self.market else []
        supply += [(x.component, x.name, "p0") for x in self.feeders]
        buyers = self._on_hydrogen("generators")
        found = {
            "renewables": any(_is_renewable(self.link.network, x) for x in self._other_sources),
            "a limit on power": any(self._holds_back(*x) for x in supply),
            "a limit on sales": any(self._holds_back("generators", x, "p") for x in buyers),
            "a demand": self._on_hydrogen("loads"),
            "a store": self._on_hydrogen("stores") or self._on_hydrogen("storage_units"),
        }
        return tuple(name for name, is_there in found.items() if is_there)

    def cautions(self, rated_power: float) -> Iterator[str]:
        """About what no site can stand for. The plant's `rated_power` is in the link's unit."""
        link = self.link
        share = _size(link.network, link.component, link.name) / rated_power
        if not link.inlet and (share := share * link.values("p_max_pu", 1.0).max()) < _SAME_SIZE:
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
        if np.ptp(link.values("p_max_pu")):
            yield "an availability that varies"
        if any(np.ptp(cost_of(network, x)) for x in self._on_hydrogen("generators")):
            yield "a hydrogen price that varies"
        firm = (x for x in self._other_sources if not _is_renewable(network, x))
        if self.market and (used := [x for x in firm if _supplies(network, x)]):
            yield f"power from {listed(used, 4)} beside {quoted(self.market)}"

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
        return [x for x in names if network.text(component, x, "bus") in self._hydrogen_buses]

    def _holds_back(self, component: str, name: str, attribute: str) -> bool:
        """Whether it is ever at its limit while the electrolyser is not."""
        link, network = self.link, self.link.network
        is_full = _at_its_limit(
            network, component, name, network.values(component, name, attribute)
        )
        has_room = ~_at_its_limit(network, link.component, link.name, link.flow(0))
        return bool((is_full & has_room).any())


def _supplies(network: Network, generator: str) -> bool:
    power = network.values("generators", generator, "p")
    return bool((power * network.values("generators", generator, "sign", 1.0) > ROUNDING).any())


def _is_renewable(network: Network, generator: str) -> bool:
    return generator in network.series("generators", "p_max_pu")


def _is_set(link: Link, key: str) -> bool:
    """A ramp limit of 1 allows any step, and a time of 1 any stay."""
    value = float(link.text(key) or 1)
    return value < 1 if key.startswith("ramp") else value > 1 and link.is_committable


def _size(network: Network, component: str, name: str) -> float:
    sizes = (float(network.text(component, name, x) or 0) for x in ("p_nom_opt", "p_nom"))
    return next(filter(None, sizes), np.inf)


def _at_its_limit(network: Network, component: str, name: str, flow: Floats) -> Booleans:
    """The snapshots in which it carries all that it can, either way."""
    most, least = (network.values(component, name, *x) for x in (("p_max_pu", 1.0), ("p_min_pu",)))
    share = np.abs(flow) / _size(network, component, name)
    full: Booleans = (share > 0) & (share >= np.where(flow > 0, most, -least) - ROUNDING)
    return full
