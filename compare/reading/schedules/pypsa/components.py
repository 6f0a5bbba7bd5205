"""A network's components, and which of their attributes h2fid understands."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Self

import numpy as np
import pandas as pd

from compare.reading.quantities import says
from compare.reading.schedules.pypsa.network import Network
from compare.reading.tables.text import quoted
from fidelity.market.schedule_rules import ROUNDING
from fidelity.support.quantities import Floats

PIECEWISE_COST = "a piecewise marginal_cost"
# Any other default is zero or unset.
_DEFAULTS = dict.fromkeys(("efficiency", "sign", "status", "active", "up_time_before"), 1.0)
_DEFAULTS |= {"p_max_pu": 1.0, "s_max_pu": 1.0, "e_max_pu": 1.0, "rate0": -1.0, "rate1": 1.0}
_TRUTHS = {"true": "1", "false": "0", "wahr": "1", "falsch": "0"}
_UNDERSTOOD = re.compile(
    r"""bus\d* | carrier | type | control | active | length | terrain_factor | weight | q_set
    | [pe]_nom.* | (capital|overnight|fom)_cost | discount_rate | build_year | lifetime
    | efficiency\d* | rate\d+ | sign | marginal_cost | p_(min|max)_pu | e_(initial|cyclic).* | .+-.+
    # Results:
    | p\d* | q | e | status | start_up | shut_down | maintenance(_start)? | mu_.+ | .+_opt
    # These act only together with one that is not listed:
    | maintenance_(duration|pu|events) | cyclic_delay\d* | p_init | (up|down)_time_before""",
    re.VERBOSE,
)
_FURTHER_PORTS = range(2, 10)


@dataclass(frozen=True)
class Component:
    network: Network
    kind: str  # such as "generators"
    name: str

    @classmethod
    def all(cls, network: Network, *kinds: str) -> Iterator[Self]:
        """With those that only a series names, as in an export that lacks some files."""
        for kind in kinds:
            series = (network.table(f"{kind}-{key}") for key in ("p0", "p", "marginal_cost"))
            names = network.table(kind).index.tolist() or dict.fromkeys(chain(*series))
            yield from (cls(network, kind, str(name)) for name in names)

    def text(self, attribute: str) -> str:
        column = self.network.table(self.kind).get(attribute)
        value = None if column is None else column.get(self.name)
        return "" if pd.isna(value) else str(value)

    @property
    def label(self) -> str:
        return f"{self.name} {self.text('carrier')}"

    def number(self, attribute: str) -> float:
        """What it has for all snapshots alike. A truth is 1 or 0, and other text NaN."""
        given = self.text(attribute).lower() or _DEFAULTS.get(attribute, 0.0)
        return float(pd.to_numeric(_TRUTHS.get(str(given), given), errors="coerce"))

    def has(self, attribute: str) -> bool:
        """Whether it has that as a series."""
        return self.name in self.network.table(f"{self.kind}-{attribute}")

    def values(self, attribute: str) -> Floats:
        """A number for each snapshot, whether the attribute varies or not."""
        given = self.network.table(f"{self.kind}-{attribute}").get(self.name)
        if given is None or given.isna().all():
            given = pd.Series([self.text(attribute) or _DEFAULTS.get(attribute, 0.0)])
        numbers = pd.to_numeric(given, errors="coerce").to_numpy(float)
        for at in np.flatnonzero(~np.isfinite(numbers)):
            value = f"{attribute} of {quoted(self.name)} is {quoted(given.iloc[at])}"
            remedy = "It should be a number: solve all snapshots, and export again"
            raise self.network.error(f"{value} in snapshot {at + 1}. {remedy}.")
        return np.resize(numbers, len(self.network.snapshots))

    @property
    def flow(self) -> Floats:
        """That which its size and its costs count."""
        return self.values("p0" if self.kind != "processes" and self.has("p0") else "p")

    @property
    def cost_per_hour(self) -> Floats:
        cost = self.values("marginal_cost") + self.values("marginal_cost_piecewise_opt")
        return cost * self.flow

    def most(self, direction: float = 1) -> Floats:
        """What it can carry that way in each snapshot. Without a size, there is no limit."""
        unit = "s" if self.kind in ("lines", "transformers") else "p"
        size = self.number(f"{unit}_nom_opt") or self.number(f"{unit}_nom")
        is_reverse = direction < 0 and unit == "p"
        share = -self.values("p_min_pu") if is_reverse else self.values(f"{unit}_max_pu")
        return share * size if size else np.full(len(share), np.inf)

    def other_attributes(self) -> Iterator[str]:
        """Those that differ from their default and are not understood, or not in that form."""
        prefix, table = f"{self.kind}-", self.network.table
        series = [x.removeprefix(prefix) for x in self.network.names if x.startswith(prefix)]
        names = (x for x in (*table(self.kind), *series) if not _UNDERSTOOD.fullmatch(x))
        for name in (x for x in dict.fromkeys(names) if self.has(x) or self.text(x)):
            cells = table(prefix + name)[self.name] if self.has(name) else [self.number(name)]
            numbers = pd.to_numeric(pd.Series(cells), errors="coerce").to_numpy(float)
            # A ramp limit of 1 allows any step, and a set point of zero is one too.
            differs = numbers < 1 if "ramp_limit" in name else numbers != _DEFAULTS.get(name, 0.0)
            differs |= name.endswith("_set") and self.has(name)
            if (differs & np.isfinite(numbers)).any():
                yield name
        if self.has("marginal_cost-pw"):
            yield PIECEWISE_COST
        yield from (x for x in ("p_min_pu", "p_max_pu") if np.ptp(self.values(x)))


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


class Link(Component):
    """A link or a process. At port n it takes `pn` from `busn`, or gives if that is negative."""

    def taken(self, port: int) -> Floats:
        return self.values("p" if port == 0 and not self.has("p0") else f"p{port}")

    def bus(self, port: int) -> Component:
        return Component(self.network, "buses", self.text(f"bus{port}"))

    def is_on_hydrogen(self, port: int) -> bool:
        return says(self.bus(port).label, "h2 hydrogen wasserstoff")

    @cached_property
    def inlet(self) -> int:
        """Port 1 if the link runs backwards, as it does where its size counts the hydrogen."""
        flow = self.taken(0)
        is_backwards = flow.max() < -ROUNDING * flow.min() and self.taken(1).sum() > 0
        return int(is_backwards or self.values("p_max_pu").max() <= 0 == flow.max())

    @cached_property
    def outlets(self) -> list[int]:
        """The likeliest to carry hydrogen first."""
        others = [n for n in _FURTHER_PORTS if self.bus(n).name not in ("", self.source)]
        return sorted([1 - self.inlet, *others], key=lambda n: not self.is_on_hydrogen(n))

    @cached_property
    def source(self) -> str:
        return self.bus(self.inlet).name

    @cached_property
    def target(self) -> str:
        return self.bus(self.outlets[0]).name

    @property
    def direction(self) -> int:
        return -1 if self.kind == "links" and self.inlet else 1

    @property
    def power_per_unit(self) -> float:
        """Of the flow that its size and its cost count."""
        if self.kind == "processes":
            return float(np.abs(self.values(f"rate{self.inlet}")).max())
        return float(self.values("efficiency").max()) if self.inlet else 1.0

    def drawn_from(self, bus: str) -> Floats:
        """At all its ports, as for auxiliaries."""
        ports = [n for n in _FURTHER_PORTS if self.bus(n).name == bus != ""]
        ports += [self.inlet] if bus == self.source else []
        return sum(map(self.taken, ports), np.zeros(len(self.network.snapshots)))

    @property
    def is_committable(self) -> bool:
        return self.number("committable") == 1 if self.text("bus1") else self.has("status")

    @property
    def is_standby(self) -> bool:
        """By its name, or because it is switched on and off and makes nothing."""
        is_named = says(self.label, "stand_by sb stby idle bereitschaft")
        makes_nothing = self.number("efficiency") == 0 and not self.taken(1).any()
        return is_named or (makes_nothing and self.is_committable)

    @property
    def modules(self) -> int:
        """How many it commits."""
        size, module = self.number("p_nom_opt") or self.number("p_nom"), self.number("p_nom_mod")
        return (max(round(size / module), 1) if module else 1) if self.is_committable else 0

    @property
    def was_on(self) -> bool:
        """PyPSA then counts one module as on. Up to 1.3 it goes by the time up alone."""
        was_down = self.number("down_time_before") > 0 and self.network.version >= (1, 4)
        return self.is_committable and self.number("up_time_before") > 0 and not was_down
