"""Which link is the electrolyser, which is its standby, and the states that they are in."""

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

import numpy as np

from compare.reading.schedules.load_column import names_electrolyser
from compare.reading.schedules.pypsa.network import Network
from compare.reading.schedules.states import deepest_rest
from compare.reading.tables import Column, Notes, Table
from compare.reading.tables.text import counted, listed, quoted, words
from fidelity.market.schedule_rules import ROUNDING
from fidelity.plants.electrolyser import Electrolyser
from fidelity.support.errors import InputError
from fidelity.support.quantities import Booleans, Floats

_CONVERTERS = ("links", "processes")
_STANDBY = re.compile(r"stand ?by|\b(sb|stby|idle|bereitschaft)\b")
_HYDROGEN = re.compile(r"\b(h2|hydrogen|wasserstoff)\b")
_INTEGRALITY = 1e-4
_FURTHER_PORTS = range(2, 10)


@dataclass(frozen=True, eq=False)
class Link:
    """A link or a process. At port n it takes `pn` from `busn`, or gives if that is negative."""

    network: Network
    component: str
    name: str

    def text(self, attribute: str) -> str:
        return self.network.text(self.component, self.name, attribute)

    def values(self, attribute: str, default: float = 0.0) -> Floats:
        return self.network.values(self.component, self.name, attribute, default)

    def has(self, attribute: str) -> bool:
        return self.name in self.network.series(self.component, attribute)

    def spelt(self, *attributes: str) -> str:
        return " ".join(words(" ".join(map(self.text, attributes))))

    @property
    def label(self) -> str:
        return f"{' '.join(words(self.name))} {self.spelt('carrier')}"

    @property
    def is_standby(self) -> bool:
        """By its name, or because it is switched on and off and makes nothing."""
        makes_nothing = self.text("efficiency") in ("0", "0.0") and not self.flow(1).any()
        return bool(_STANDBY.search(self.label)) or (makes_nothing and self.is_committable)

    @property
    def is_committable(self) -> bool:
        said = self.text("committable").lower()
        is_listed = self.name in self.network.static(self.component).index
        return said in ("true", "1", "wahr") if is_listed else self.has("status")

    def flow(self, port: int) -> Floats:
        return self.values("p" if port == 0 and not self.has("p0") else f"p{port}")

    def bus(self, port: int) -> str:
        return self.text(f"bus{port}")

    @cached_property
    def inlet(self) -> int:
        """Port 1 if the link runs backwards, as it does where its size counts the hydrogen."""
        flow = self.flow(0)
        is_backwards = flow.max() < -ROUNDING * flow.min() and self.flow(1).sum() > 0
        return int(is_backwards or self.values("p_max_pu", 1.0).max() <= 0 == flow.max())

    @property
    def is_backwards(self) -> bool:
        return self.component == "links" and self.inlet == 1

    @property
    def power_per_unit(self) -> float:
        """Of the flow that its size and its cost count."""
        if self.component == "processes":
            return float(np.abs(self.values(f"rate{self.inlet}", 1.0)).max())
        return float(self.values("efficiency", 1.0).max()) if self.inlet else 1.0

    @property
    def nominal_flow(self) -> Floats:
        """That which its size and its cost count."""
        return self.flow(0) if self.component == "links" else self.power / self.power_per_unit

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

    def is_on_hydrogen(self, port: int) -> bool:
        carrier = self.network.text("buses", self.bus(port), "carrier")
        return bool(_HYDROGEN.search(" ".join(words(f"{self.bus(port)} {carrier}"))))

    @cached_property
    def power(self) -> Floats:
        return self.flow(self.inlet)

    def drawn_from(self, bus: str) -> Floats:
        """At its further ports, as for auxiliaries."""
        ports = (n for n in _FURTHER_PORTS if self.bus(n) == bus != "")
        return sum(map(self.flow, ports), np.zeros(len(self.power)))

    @property
    def drawn(self) -> Floats:
        return self.power + self.drawn_from(self.source)

    @property
    def is_loaded(self) -> Booleans:
        loaded: Booleans = np.abs(self.power) > ROUNDING * max(np.abs(self.power).max(), 1e-3)
        return loaded

    @cached_property
    def status(self) -> Booleans | None:
        """None unless it is committed with whole binaries."""
        if not self.is_committable:
            return None
        status = self.values("status", 1.0)
        return status > 0.5 if np.abs(status - status.round()).max() < _INTEGRALITY else None

    @property
    def was_on(self) -> bool:
        up, down = self.values("up_time_before", 1.0)[0], self.values("down_time_before")[0]
        return bool(up > 0 and not down > 0)

    def running_cost(self, hours: Floats) -> Floats:
        """What PyPSA charges the link itself. Its files of starts and stops are not reliable."""
        cost: Floats = hours * self.values("marginal_cost") * self.nominal_flow
        if (on := self.status) is not None:
            switch = np.diff(on.astype(int), prepend=self.was_on)
            cost += hours * self.values("stand_by_cost") * on
            cost += self.values("start_up_cost") * (switch > 0)
            cost += self.values("shut_down_cost") * (switch < 0)
        return cost


def links_of(network: Network) -> list[Link]:
    links, has_results = [], network.objective is not None
    for component in _CONVERTERS:
        flows = network.series(component, "p0")
        flows = flows if flows.size else network.series(component, "p")
        has_results |= bool(flows.size)
        names = dict.fromkeys([*network.static(component).index, *flows.columns])
        links += [Link(network, component, name) for name in names]
    if not has_results:
        raise InputError(
            f"{network.source} has no flows on links. Solve it with n.optimize() before you "
            "score or export it, and check that the solver found a solution."
        )
    if not links:
        raise InputError(
            f"{network.source} has no links. If the electrolyser is another kind of component, "
            "score that one's file, such as loads-p.csv."
        )
    return links


def _named(links: list[Link], name: str, option: str) -> Link:
    by_column = {Column(link.name, ()): link for link in links}
    names = Table(links[0].network.source, tuple(by_column), np.arange(0))
    return by_column[names.column(name, option)]


def electrolyser_among(links: list[Link], name: str | None, notes: Notes) -> Link:
    if name is not None:
        return _named(links, name, "--load-column")
    active = [link for link in links if link.text("active").lower() not in ("false", "0")]
    possible = [link for link in active if not link.is_standby] or links
    found = [link for link in possible if names_electrolyser(link.label)] or [
        link
        for link in possible
        if link.is_on_hydrogen(link.outlets[0]) and not link.is_on_hydrogen(link.inlet)
    ]
    if len(found := found or possible) > 1:
        raise InputError(
            f"{links[0].network.source}: {len(found)} links may be the electrolyser. "
            f"Choose --load-column from {listed(link.name for link in found)}."
        )
    if others := [link.name for link in possible if link is not found[0]]:
        notes.assume(
            f"The electrolyser is {quoted(found[0].name)}, not {listed(others, 4)}. "
            "--load-column overrides it."
        )
    return found[0]


def standby_link_of(links: list[Link], link: Link, name: str | None, notes: Notes) -> Link | None:
    """The one that the user names, else the one on its bus whose name is nearest to its own."""
    if name is not None:
        others = [each for each in links if each is not link]
        is_own = name.lower() in ("none", "status") or not others
        return None if is_own else _named(others, name, "--state-column")
    beside = [each for each in links if each.source == link.source]
    rivals = [
        each
        for each in beside
        if each is not link and not each.is_standby and names_electrolyser(each.label)
    ]

    def lead(standby: Link) -> int:
        """How many more words it shares with this electrolyser than with any other."""
        shared = [len({*words(standby.name)} & {*words(each.name)}) for each in (link, *rivals)]
        return shared[0] - max(shared[1:], default=-1)

    found = [each for each in beside if each is not link and each.is_standby and lead(each) >= 0]
    if len(found) > 1 or (found and lead(found[0]) == 0):
        raise InputError(
            f"{link.network.source}: it is not clear which link is the standby of "
            f"{quoted(link.name)}. Choose --state-column from {listed(x.name for x in found)}, "
            "or give --state-column status if it has none."
        )
    if found:
        notes.assume(
            f"Took the link {quoted(found[0].name)} as the standby of {quoted(link.name)}. "
            "If it is not, give --state-column status."
        )
    return found[0] if found else None


def states_of_link(
    link: Link, standby: Link | None, plant: Electrolyser, notes: Notes
) -> tuple[list[str], str | None]:
    """The state in each snapshot, and before the first if the network has one."""
    rest, producing = deepest_rest(plant), link.is_loaded
    waiting, before = np.zeros(len(producing), bool), None
    if link.status is not None:
        before = "production" if link.was_on else rest
        unloaded = link.status & ~producing
        if unloaded.any() and "standby" in plant.states:
            waiting = _between_production(unloaded, producing, link.was_on)
        if unloaded.any():
            notes.assume(
                f"{quoted(link.name)} is on without a load in "
                f"{counted(int(unloaded.sum()), 'snapshot')}; took {waiting.sum()} that lie "
                f"between production as standby, and any other as {rest}."
            )
    if standby:
        draws_power = standby.is_loaded.any()
        waiting |= standby.is_loaded if draws_power or standby.status is None else standby.status
        if before == rest and standby.status is not None and standby.was_on:
            before = "standby"
    state = np.select([producing, waiting], ["production", "standby"], rest)
    return state.tolist(), before


def _between_production(idle: Booleans, producing: Booleans, was_on: bool) -> Booleans:
    """The runs of idle steps that touch no other rest, since standby and off never meet."""
    bounded, result = np.concatenate(([was_on], producing, [True])), np.zeros(len(idle), bool)
    for is_idle, run in groupby(range(len(idle)), key=idle.__getitem__):
        steps = list(run)
        result[steps] = is_idle and bounded[steps[0]] and bounded[steps[-1] + 2]
    return result
