"""What a step's electricity costs: convex and piecewise linear in the power, up to a limit.

The plant takes its power from three sources, the cheapest first. Renewable power costs what it
would have earned as an export. Without a site there are only imports, and no limit.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fidelity.market.site import Site
from fidelity.plants.electrolyser import Electrolyser
from fidelity.support.errors import InputError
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
    """Arrays are by step, in W or per MWh. `waiting` is the share of the plant in standby."""

    renewable: Floats
    exportable: Floats  # what the site would sell without the plant
    export_price: Floats
    import_price: Floats
    import_limit: float
    standby_imports: float | None  # the whole plant's in standby, if it may import for nothing else

    def merit_order(self, waiting: Floats | float = 0.0) -> MeritOrder:
        imports = np.broadcast_to(self._importable(waiting), self.renewable.shape)
        size = np.column_stack([self.renewable - self.exportable, self.exportable, imports])
        price = self._prices
        source = np.argsort(price, axis=1, kind="stable")
        size, price = (np.take_along_axis(x, source, axis=1) for x in (size, price))
        return MeritOrder(size, price, source)

    def most(self, waiting: Floats | float = 0.0) -> Floats:
        """The highest power that the plant can draw."""
        most: Floats = self.renewable + self._importable(waiting)
        return most

    def cost_rate(self, power: Floats, waiting: Floats | float = 0.0) -> Floats:
        """Money per second."""
        rate: Floats = (self._taken(power, waiting) * self._prices).sum(axis=1) / J_PER_MWH
        return rate

    def rate_of(self, exchange: Exchange) -> Floats:
        """`cost_rate` for an exchange that need not be the cheapest."""
        forgone = (self.exportable - exchange.exported) * self.export_price
        return np.asarray(exchange.imported * self.import_price + forgone) / J_PER_MWH

    def exchange(self, power: Floats, waiting: Floats) -> Exchange:
        taken = self._taken(power, waiting)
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

    def _importable(self, waiting: Floats | float) -> Floats | float:
        if self.standby_imports is None:
            return self.import_limit
        return np.minimum(self.import_limit, self.standby_imports * waiting)

    def _taken(self, power: Floats, waiting: Floats | float) -> Floats:
        """By source. Power that the site does not have shows as an import beyond the limit."""
        size, _, source = self.merit_order(waiting)
        before = np.cumsum(np.column_stack([np.zeros(len(size)), size[:, :-1]]), axis=1)
        taken = np.empty_like(size)
        np.put_along_axis(taken, source, np.clip(power[:, None] - before, 0.0, size), axis=1)
        taken[:, _IMPORTED] = power - taken[:, _SPARE] - taken[:, _EXPORTABLE]
        return taken


def supply_of(site: Site, renewable: Floats, prices: Floats, plant: Electrolyser) -> Supply:
    def watts(limit_mw: float | None) -> float:
        return np.inf if limit_mw is None else limit_mw * MEGA

    import_limit = 0.0 if site.imports == "never" else watts(site.import_limit_mw)
    standby_imports = None
    if site.imports == "standby":  # A stack may not warm up on them faster than that allows.
        standby_imports = plant.standby_electricity
        if site.heat_source and site.heat_source.backup:
            standby_imports += plant.standby_external_heat / plant.heat.heater_efficiency
        standby_imports *= _ROOM
    trades = site.renewable_mw is not None and import_limit > 0 and site.export_limit_mw != 0
    if trades and plant.grid_tariff_per_mwh < 0:
        raise InputError(
            f"grid_tariff_per_mwh of {plant.name} is {plant.grid_tariff_per_mwh:g}, which would "
            "pay this site to import and export at once. Give a tariff of zero or more, or set "
            "export_limit_mw = 0 under [grid]."
        )
    exportable = renewable
    if site.curtailment:
        exportable = np.minimum(renewable, watts(site.export_limit_mw)) * (prices >= 0)
    import_price = np.asarray(plant.grid_price(prices))
    return Supply(renewable, exportable, prices, import_price, import_limit, standby_imports)
