"""A step's prices and limits: electricity, heat bought and sold, hydrogen and cold starts.

The accounts, the Pyomo models, the recursions and the bound all take them from `StepPrices`.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fidelity.market.supply import Exchange, Supply
from fidelity.plants.electrolyser import Electrolyser
from fidelity.support.quantities import J_PER_MWH, Floats, Integers, Quantity


class EnergyCost(NamedTuple):
    """By step, rows of factors on (1, base electricity, external duty), both in W.

    The step's cost is the highest of its planes. It is feasible where no wall is above zero.
    """

    planes: Floats  # Those beyond a step's `distinct` ones repeat its first.
    distinct: Integers
    walls: Floats  # two, in W; the constant is −inf where there is no limit


@dataclass(frozen=True, eq=False)
class StepPrices:
    """Arrays have an entry for each step. Powers are in W, and their prices per MWh.

    *Base electricity* is what the plant draws without a backup heater. The *external duty* is the
    heat that the source and that heater give together. `waiting` is the share of the plant that is
    in standby, which may be all that it can import for.
    """

    seconds: float
    supply: Supply
    heat_price: Floats
    heat_available: Floats  # infinite without a limit
    heater_efficiency: float | None  # None without a backup
    sink_price: float
    sink_room: Floats  # zero without a sink
    sink_temperature: float  # K at which a stack must end a step to sell; zero for any
    hydrogen: Floats  # per kg delivered
    cost_per_kg: float  # made
    cold_start: Floats  # of the whole plant

    @property
    def mwh_per_w(self) -> float:
        return self.seconds / J_PER_MWH

    def cheapest_backup(self, base: Floats, duty: Floats, waiting: Floats | float = 0.0) -> Floats:
        """The heater makes up for the source, and takes over while its electricity is cheaper."""
        if (efficiency := self.heater_efficiency) is None:
            return np.zeros(len(base))
        lacking = np.maximum(duty - self.heat_available, 0.0)
        cheap = efficiency * (self.cheap_power(waiting) - base.clip(min=0))
        return np.asarray(np.clip(cheap, lacking, duty))

    def cheap_power(self, waiting: Floats | float = 0.0) -> Floats:
        """The electricity with which a backup heater is cheaper than the source."""
        size, price, _ = self.supply.merit_order(waiting)
        is_cheaper = self.heater_power(price) < self.heat_price[:, None]
        return np.asarray(np.where(is_cheaper, size, 0.0).sum(axis=1))

    @property
    def most_heat(self) -> Floats:
        """The limit on the external duty: that of a source without backup."""
        return self.heat_available + (np.inf if self.heater_efficiency else 0.0)

    def heater_power(self, backup: Quantity) -> Quantity:
        return backup / (self.heater_efficiency or 1.0)

    def bill(
        self,
        electricity: Floats,
        heat: Floats,
        waiting: Floats | float = 0.0,
        exchange: Exchange | None = None,
    ) -> Floats:
        """Money for all the electricity, and for the heat that the source gives."""
        supply = self.supply
        rate = supply.rate_of(exchange) if exchange else supply.cost_rate(electricity, waiting)
        power = self.seconds * rate
        return np.asarray(power + self.mwh_per_w * self.heat_price * heat)

    @cached_property
    def running_energy_cost(self) -> EnergyCost:
        """With nothing in standby. Each trial of a search asks for it."""
        return self.energy_cost()

    def energy_cost(self, waiting: Floats | float = 0.0) -> EnergyCost:
        """The least `bill` as planes, each with a marginal price of power and one of heat."""
        size, price, _ = self.supply.merit_order(waiting)
        heat_price, available = self.heat_price[:, None], self.heat_available[:, None]
        on_offer = size > 0
        on_offer[:, 0] |= ~on_offer.any(axis=1)
        # A price that an earlier source has too gives the same plane.
        earlier = np.maximum.accumulate(np.where(on_offer, price, -np.inf), axis=1)
        on_offer[:, 1:] &= price[:, 1:] > earlier[:, :-1]
        pairs = [(price, heat_price + 0 * price, on_offer)]
        most, nothing = self.supply.most(waiting), np.zeros(len(size))
        heat_wall = (-self.heat_available, nothing, nothing + 1)
        if (efficiency := self.heater_efficiency) is not None:
            even = efficiency * heat_price  # at this price of electricity, both cost the same
            cheapest = np.where(on_offer, price, np.inf).min(axis=1, keepdims=True)
            pairs = [
                (price, heat_price + 0 * price, on_offer & (price > even)),
                (price, price / efficiency, on_offer),
                (even, heat_price, even > cheapest),
            ]
            heat_wall = (
                -most - self.heat_available / efficiency,
                nothing + 1,
                nothing + 1 / efficiency,
            )
        of_power, of_heat, valid = (np.hstack(x) for x in zip(*pairs, strict=True))
        saved = _saving(size[:, None], of_power[..., None] - price[:, None]).sum(axis=2)
        saved += _saving(available, of_heat - heat_price)
        valid &= np.isfinite(saved)
        count = valid.sum(axis=1)
        order = np.argsort(~valid, axis=1, kind="stable")[:, : count.max()]
        order = np.where(np.arange(count.max()) < count[:, None], order, order[:, :1])
        planes = [np.take_along_axis(x, order, axis=1) for x in (-saved, of_power, of_heat)]
        walls = [np.column_stack(x) for x in ((-most, nothing + 1, nothing), heat_wall)]
        return EnergyCost(self.mwh_per_w * np.stack(planes, axis=2), count, np.stack(walls, axis=1))


def _saving(size: Floats, cheaper_by: Floats) -> Floats:
    """What a source saves against the marginal price. Its size may be infinite."""
    return np.asarray(np.where(cheaper_by > 0, size, 0.0) * cheaper_by)


def start_cost(
    plant: Electrolyser, prices: Floats, hydrogen_price: Floats | float, as_published: bool
) -> Floats:
    """Money per cold start at each price. As published, a start can be paid."""
    if (fixed := plant.fixed_start_cost) is not None:
        return np.full(len(prices), float(fixed))
    start = plant.cold_start
    lost = start.lost_hydrogen_kg_s * hydrogen_price
    saved = start.saved_power_w * plant.grid_price(prices) / J_PER_MWH
    cost: Floats = start.duration_s * (lost - saved)
    return cost if as_published else np.maximum(cost, 0.0)
