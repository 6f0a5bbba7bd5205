"""One component of a network, and which of its attributes h2fid understands."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from compare.reading.schedules.pypsa.network import Network
from compare.reading.tables.text import quoted, words
from fidelity.support.quantities import Floats

PIECEWISE_COST = "a piecewise marginal_cost"
# Any other default is zero or unset.
_DEFAULTS = dict.fromkeys(("efficiency", "sign", "status", "active", "up_time_before"), 1.0)
_DEFAULTS |= {"p_max_pu": 1.0, "s_max_pu": 1.0, "e_max_pu": 1.0, "rate0": -1.0, "rate1": 1.0}
_TRUTHS = {"true": "1", "false": "0", "wahr": "1", "falsch": "0"}
_UNDERSTOOD = re.compile(
    r"""bus\d* | carrier | type | control | active | length | terrain_factor | weight | q_set
    | [pe]_nom.* | (capital|overnight|fom)_cost | discount_rate | build_year | lifetime
    | efficiency\d* | rate\d+ | sign | marginal_cost | p_(min|max)_pu | e_initial.* | e_cyclic.*
    # Results:
    | p\d* | q | e | status | start_up | shut_down | maintenance(_start)? | mu_.+ | .+_opt
    # These act only together with one that is not listed:
    | maintenance_(duration|pu|events) | cyclic_delay\d* | p_init | (up|down)_time_before""",
    re.VERBOSE,
)


@dataclass(frozen=True)
class Component:
    network: Network
    kind: str  # such as "generators"
    name: str

    @classmethod
    def all(cls, network: Network, *kinds: str) -> list[Self]:
        """With those that only a series names, as in an export that lacks some files."""
        found = (
            (kind, name)
            for kind in kinds
            for name in network.table(kind).index.tolist()
            or [x for key in ("p0", "p", "marginal_cost") for x in network.table(f"{kind}-{key}")]
        )
        return [cls(network, kind, name) for kind, name in dict.fromkeys(found)]

    def text(self, attribute: str) -> str:
        table = self.network.table(self.kind)
        is_there = self.name in table.index and attribute in table
        value = table.at[self.name, attribute] if is_there else ""
        return "" if pd.isna(value) else str(value)

    @property
    def label(self) -> str:
        return " ".join(words(f"{self.name} {self.text('carrier')}"))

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
        if not (finite := np.isfinite(numbers)).all():
            at = int(finite.argmin())
            value = f"{attribute} of {quoted(self.name)} is {quoted(given.iloc[at])}"
            remedy = "It should be a number: solve all snapshots, and export again"
            raise self.network.error(f"{value} in snapshot {at + 1}. {remedy}.")
        return np.broadcast_to(numbers, len(self.network.snapshots)).copy()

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
        series = [x.removeprefix(prefix) for x in self.network.loaders if x.startswith(prefix)]
        for name in dict.fromkeys([*table(self.kind), *series]):
            if "-" in name or _UNDERSTOOD.fullmatch(name):
                continue
            given = table(prefix + name)[self.name] if self.has(name) else [self.number(name)]
            numbers = pd.to_numeric(pd.Series(given), errors="coerce").to_numpy(float)
            numbers = numbers[np.isfinite(numbers)]
            if name.startswith("ramp_limit"):  # A limit of 1 allows any step.
                differs = (numbers < 1) & bool(self.has(name) or self.text(name))
            else:  # A set point of zero is one too.
                is_set = name.endswith("_set") and self.has(name)
                differs = is_set | (numbers != _DEFAULTS.get(name, 0.0))
            if differs.any():
                yield name
        if self.has("marginal_cost-pw"):
            yield PIECEWISE_COST
        yield from (x for x in ("p_min_pu", "p_max_pu") if np.ptp(self.values(x)))
