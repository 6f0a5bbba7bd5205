"""What a step's electricity costs: convex and piecewise linear in the power, up to a limit.

The plant takes its power from three sources, the cheapest first. Renewable power costs what it
would have earned as an export. Without a site there are only imports, and no limit.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fidelity.market.site import Site
from fidelity.plants.electrolyser import Electrolyser
from fidelity.plants.states import PRODUCTION, STANDBY, STATES
from fidelity.support.quantities import J_PER_MWH, MEGA, Floats, Integers

_SPARE, _EXPORTABLE, _IMPORTED = range(3)
_ROOM = 1 + 1e-6  # A standby at the highest temperature must not hang on rounding.


class MeritOrder(NamedTuple):
    """A row for each step and a column for each source, the cheapest first."""

    size: Floats  # W
    price: Floats  # per MWh
    source: Integers


class Exchange(NamedTuple):
    """W in each step."""

    imported: Floats
    exported: Floats
    curtailed: Floats


@dataclass(frozen=True, eq=False)
class Supply:
    """Arrays have an entry for each step, in W or per MWh."""

    renewable: Floats
    exportable: Floats  # what the site would sell without the plant
    export_price: Floats
    import_price: Floats
    import_limit: Floats  # by state, not by step

    def merit_order(self, state: Integers | int = PRODUCTION) -> MeritOrder:
        imports = np.broadcast_to(self.import_limit[state], self.renewable.shape)
        size = np.column_stack([self.renewable - self.exportable, self.exportable, imports])
        price = self._prices
        source = np.argsort(price, axis=1, kind="stable")
        size, price = (np.take_along_axis(x, source, axis=1) for x in (size, price))
        return MeritOrder(size, price, source)

    def most(self, state: Integers | int = PRODUCTION) -> Floats:
        """The highest power that the plant can draw."""
        most: Floats = self.renewable + self.import_limit[state]
        return most

    def cost_rate(self, power: Floats, state: Integers | int = PRODUCTION) -> Floats:
        """Money per second."""
        rate: Floats = (self._taken(power, state) * self._prices).sum(axis=1) / J_PER_MWH
        return rate

    def exchange(self, power: Floats, state: Integers) -> Exchange:
        taken = self._taken(power, state)
        return Exchange(
            taken[:, _IMPORTED],
            self.exportable - taken[:, _EXPORTABLE],
            self.renewable - self.exportable - taken[:, _SPARE],
        )

    @property
    def revenue_rate_without_plant(self) -> Floats:
        return self.exportable * self.export_price / J_PER_MWH

    @property
    def _prices(self) -> Floats:
        return np.column_stack([0 * self.export_price, self.export_price, self.import_price])

    def _taken(self, power: Floats, state: Integers | int) -> Floats:
        """By source. Power that the site does not have shows as an import beyond the limit."""
        size, _, source = self.merit_order(state)
        before = np.cumsum(np.column_stack([np.zeros(len(size)), size[:, :-1]]), axis=1)
        taken = np.empty_like(size)
        np.put_along_axis(taken, source, np.clip(power[:, None] - before, 0.0, size), axis=1)
        taken[:, _IMPORTED] = power - taken[:, _SPARE] - taken[:, _EXPORTABLE]
        return taken


def supply_of(site: Site, renewable: Floats, prices: Floats, plant: Electrolyser) -> Supply:
    def watts(limit_mw: float | None) -> float:
        return np.inf if limit_mw is None else limit_mw * MEGA

    importing = {"always": [PRODUCTION, STANDBY], "standby": [STANDBY], "never": []}[site.imports]
    import_limit = np.zeros(len(STATES))
    import_limit[importing] = watts(site.import_limit_mw)
    if site.imports == "standby":  # A stack may not warm up on them faster than that allows.
        import_limit = np.minimum(import_limit, plant.standby_electricity * _ROOM)
    exportable = renewable
    if site.curtailment:
        exportable = np.minimum(renewable, watts(site.export_limit_mw)) * (prices >= 0)
    return Supply(renewable, exportable, prices, np.asarray(plant.grid_price(prices)), import_limit)
