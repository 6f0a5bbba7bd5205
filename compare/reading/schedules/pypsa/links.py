"""Links, and which of them are the electrolyser and its standby."""

import re
from functools import cached_property

import numpy as np

from compare.reading.schedules.load_column import names_electrolyser
from compare.reading.schedules.pypsa.component import Component
from compare.reading.schedules.pypsa.network import Network
from compare.reading.tables import Column, Table
from compare.reading.tables.text import listed, offers, quoted
from fidelity.market.schedule_rules import ROUNDING
from fidelity.support.quantities import Booleans, Floats

_STANDBY = re.compile(r"\b(stand ?by|sb|stby|idle|bereitschaft)\b")
_HYDROGEN = re.compile(r"\b(h2|hydrogen|wasserstoff)\b")
_PART = re.compile(r" (module|segment) \d+$")  # as `to_pypsa` names the links of one plant
_INTEGRALITY = 1e-4
_FURTHER_PORTS = range(2, 10)


class Link(Component):
    """A link or a process. At port n it takes `pn` from `busn`, or gives if that is negative."""

    @property
    def is_standby(self) -> bool:
        """By its name, or because it is switched on and off and makes nothing."""
        makes_nothing = self.number("efficiency") == 0 and not self.taken(1).any()
        return bool(_STANDBY.search(self.label)) or (makes_nothing and self.is_committable)

    @property
    def is_committable(self) -> bool:
        return self.number("committable") == 1 if self.bus(1) else self.has("status")

    def taken(self, port: int) -> Floats:
        return self.values("p" if port == 0 and not self.has("p0") else f"p{port}")

    def bus(self, port: int) -> str:
        return self.text(f"bus{port}")

    @cached_property
    def inlet(self) -> int:
        """Port 1 if the link runs backwards, as it does where its size counts the hydrogen."""
        flow = self.taken(0)
        is_backwards = flow.max() < -ROUNDING * flow.min() and self.taken(1).sum() > 0
        return int(is_backwards or self.values("p_max_pu").max() <= 0 == flow.max())

    @property
    def direction(self) -> int:
        return -1 if self.kind == "links" and self.inlet else 1

    @property
    def power_per_unit(self) -> float:
        """Of the flow that its size and its cost count."""
        if self.kind == "processes":
            return float(np.abs(self.values(f"rate{self.inlet}")).max())
        return float(self.values("efficiency").max()) if self.inlet else 1.0

    @property
    def outlets(self) -> list[int]:
        """The likeliest to carry hydrogen first."""
        others = [n for n in _FURTHER_PORTS if self.bus(n) not in ("", self.source)]
        return sorted([1 - self.inlet, *others], key=lambda n: not self.is_on_hydrogen(n))

    @cached_property
    def source(self) -> str:
        return self.bus(self.inlet)

    @cached_property
    def target(self) -> str:
        return self.bus(self.outlets[0])

    def bus_at(self, port: int) -> Component:
        return Component(self.network, "buses", self.bus(port))

    def is_on_hydrogen(self, port: int) -> bool:
        return bool(_HYDROGEN.search(self.bus_at(port).label))

    def drawn_from(self, bus: str) -> Floats:
        """At all its ports, as for auxiliaries."""
        ports = [n for n in _FURTHER_PORTS if self.bus(n) == bus != ""]
        ports += [self.inlet] if bus == self.source else []
        return sum(map(self.taken, ports), np.zeros(len(self.network.snapshots)))

    @property
    def is_loaded(self) -> Booleans:
        power = np.abs(self.taken(self.inlet))
        return np.asarray(power > ROUNDING * max(power.max(), 1e-3))

    @cached_property
    def status(self) -> Floats | None:
        """How many of its modules are on. None unless it is committed in whole numbers."""
        status = self.values("status")
        is_whole = np.abs(status - status.round()).max() < _INTEGRALITY
        return status.round() if self.is_committable and is_whole else None

    @property
    def modules(self) -> int:
        size, module = self.number("p_nom_opt") or self.number("p_nom"), self.number("p_nom_mod")
        return max(round(size / module), 1) if module and self.is_committable else 1

    @property
    def was_on(self) -> bool:
        """PyPSA then counts one module as on. Up to 1.3 it goes by the time up alone."""
        was_down = self.number("down_time_before") > 0 and self.network.version >= (1, 4)
        return self.number("up_time_before") > 0 and not was_down


def links_of(network: Network) -> list[Link]:
    links = Link.all(network, "links", "processes")
    if network.total("objective") is None and not any(x.has("p0") or x.has("p") for x in links):
        remedy = "Solve it with n.optimize(), and check that the solver found a solution"
        raise network.error(f"it has no flows on links. {remedy}.")
    if not links:
        remedy = "If the electrolyser is another component, score its file, such as loads-p.csv"
        raise network.error(f"it has no links. {remedy}.")
    return [link for link in links if link.number("active")] or links


def _named(links: list[Link], name: str, option: str) -> Link:
    by_column = {Column(link.name, ()): link for link in links}
    names = Table(links[0].network.source, tuple(by_column))
    return by_column[names.column(name, option)]


def electrolyser_among(links: list[Link], name: str | None, modules: int) -> list[Link]:
    """One link, or several between the same buses that are the parts of one plant."""
    if name is not None and (name != "all" or any(x.name == name for x in links)):
        return [_named(links, name, "--load-column")]
    possible = [link for link in links if not link.is_standby] or links
    found = (
        [x for x in possible if names_electrolyser(x.label)]
        or [x for x in possible if x.is_on_hydrogen(x.outlets[0]) > x.is_on_hydrogen(x.inlet)]
        or possible
    )
    are_parallel = len({(x.source, x.target, x.inlet) for x in found}) == 1
    are_parts = name or len(found) == modules or len({_PART.sub("", x.name) for x in found}) == 1
    if not (are_parallel and are_parts):
        choices = offers("--load-column", (link.name for link in found), 8)
        choices += "; or --load-column all, if they are one plant" if are_parallel else ""
        raise found[0].network.error(f"{len(found)} links may be the electrolyser. Give {choices}.")
    if len(possible) > 1:
        others = listed((link.name for link in possible if link not in found), 4)
        took = listed((link.name for link in found), 4) + (f", not {others}" if others else "")
        found[0].network.notes.assume(f"The electrolyser is {took}. --load-column overrides it.")
    return found


def standby_among(links: list[Link], own: list[Link], name: str | None) -> list[Link]:
    """The link that the user names, or else those on the electrolyser's bus."""
    others, first = [x for x in links if x not in own], own[0]
    if name is not None:
        is_own = name.lower() in ("none", "status") or not others
        return [] if is_own else [_named(others, name, "--state-column")]
    found = [x for x in others if x.source == first.source and x.is_standby]
    rivals = [x for x in others if (x.source, x.target) == (first.source, first.target)]
    names, role = [link.name for link in found], f"the standby of {quoted(first.name)}"
    if found and (len(found) > len(own) or any(x not in found for x in rivals)):
        choices = f"{offers('--state-column', names, 8)}; or --state-column status, if it has none"
        raise first.network.error(f"it is not clear which link is {role}. Give {choices}.")
    if found:
        took = f"Took {listed(names, 4)} as {role}"
        first.network.notes.assume(f"{took}. If that is wrong, give --state-column status.")
    return found
