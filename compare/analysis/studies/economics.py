"""An operation set against the plant's investment (docs/studies.md).

Each range is [lowest, highest], over the shortest and the longest life of the stack.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fidelity.market.operation import Operation
from fidelity.market.scenario import Scenario
from fidelity.plants.currencies import foreign_capex
from fidelity.plants.parts import Investment
from fidelity.support.quantities import Floats

DAYS_PER_YEAR = 365

_NO_HYDROGEN = 1e-6  # kg a day


def investment_in(scenario: Scenario) -> Investment | None:
    """The plant's, unless that is in another currency than the prices."""
    return None if foreign_capex(scenario.plant, scenario.currency) else scenario.plant.investment


def life_years(investment: Investment, hours_per_year: float) -> Floats:
    """Until the stack's hours are used up, but a plant also ages when it is idle."""
    if investment.lifetime_hours is None or hours_per_year == 0:
        return np.full(2, float(investment.lifetime_years))
    worn: Floats = np.array(investment.lifetime_hours) / hours_per_year
    return worn.clip(max=investment.lifetime_years)


def annuity_per_day(investment: Investment, hours_per_year: float) -> Floats:
    """What repays the capex, with interest, within the plant's life."""
    rate = investment.interest_rate / DAYS_PER_YEAR
    days = DAYS_PER_YEAR * life_years(investment, hours_per_year)[::-1]
    share: Floats = rate / -np.expm1(-days * math.log1p(rate)) if rate else 1 / days
    return investment.capex * share


def fixed_cost_per_day(investment: Investment) -> float:
    return investment.capex * investment.fixed_cost_percent / 100 / DAYS_PER_YEAR


def required_profit_per_day(investment: Investment, hours_per_year: float) -> Floats:
    return annuity_per_day(investment, hours_per_year) + fixed_cost_per_day(investment)


@dataclass(frozen=True)
class Economics:
    operation: Operation
    investment: Investment

    @property
    def life_years(self) -> Floats:
        return life_years(self.investment, self._hours_per_year)

    @property
    def required_profit_per_day(self) -> Floats:
        return required_profit_per_day(self.investment, self._hours_per_year)

    @property
    def net_value_per_day(self) -> Floats:
        return self.operation.profit / self._days - self.required_profit_per_day[::-1]

    @cached_property
    def sold_kg_per_day(self) -> float:
        return float(self.operation.settlement.delivered.sum() / self._days)

    @property
    def levelised_cost_per_kg(self) -> Floats | None:
        return self._per_kg(self.required_profit_per_day + self._operating_cost)

    @property
    def capital_cost_per_kg(self) -> Floats | None:
        return self._per_kg(annuity_per_day(self.investment, self._hours_per_year))

    @property
    def fixed_cost_per_kg(self) -> Floats | None:
        return self._per_kg(fixed_cost_per_day(self.investment))

    @property
    def electricity_cost_per_kg(self) -> Floats | None:
        return self._per_kg(self._electricity_cost)

    @property
    def other_cost_per_kg(self) -> Floats | None:
        return self._per_kg(self._operating_cost - self._electricity_cost)

    @property
    def _days(self) -> float:
        return self.operation.scenario.days

    @property
    def _hours_per_year(self) -> float:
        """Modules wear apart, so these are the mean module's."""
        return self.operation.running_hours * DAYS_PER_YEAR / self._days

    @property
    def _operating_cost(self) -> float:
        """A day's, less what heat earns."""
        operation = self.operation
        revenue = operation.scenario.step_prices.hydrogen * operation.settlement.delivered
        return float(revenue.sum() - operation.profit) / self._days

    @cached_property
    def _electricity_cost(self) -> float:
        """A day's. A site's own power costs what it would have fetched."""
        operation, power = self.operation, self.operation.electric_power
        bill = operation.scenario.step_prices.bill(power, np.zeros_like(power), operation.waiting)
        return float(bill.sum()) / self._days

    def _per_kg(self, per_day: Floats | float) -> Floats | None:
        sold = self.sold_kg_per_day
        return np.asarray(per_day) / sold if sold > _NO_HYDROGEN else None


def economics_of(operation: Operation) -> Economics | None:
    investment = investment_in(operation.scenario)
    return Economics(operation, investment) if investment else None
