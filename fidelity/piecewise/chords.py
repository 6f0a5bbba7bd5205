"""A load curve as chords, and what each step earns along them."""

from typing import NamedTuple

import numpy as np

from fidelity.market.scenario import Scenario
from fidelity.market.state_path import ROUNDING, powered_states
from fidelity.piecewise.functions import LEFT, RIGHT, SLOPE, VALUE, value_at
from fidelity.plants.states import OFF, PRODUCTION, STANDBY
from fidelity.support.compiled import helper, kernel
from fidelity.support.quantities import J_PER_MWH, Booleans, Floats, Integers

SCALE = 100.0
"""A step's most hydrogen, and its usual turnover, in the units of the kernels."""


class Chords(NamedTuple):
    """Breakpoints, in W and kg/s. Electricity and hydrogen rise along them."""

    electricity: Floats
    external_heat: Floats
    hydrogen: Floats
    standby_electricity: float
    standby_external_heat: float

    def flows(self, state: Integers, hydrogen: Floats) -> tuple[Floats, Floats, Floats]:
        """Electricity, external heat and hydrogen in each step, given that of production."""
        producing, standby = state == PRODUCTION, state == STANDBY
        electricity, heat, made = (np.interp(hydrogen, self.hydrogen, x) for x in self[:3])
        return (
            producing * electricity + standby * self.standby_electricity,
            producing * heat + standby * self.standby_external_heat,
            producing * made,
        )


class StepProfits(NamedTuple):
    """Each step's profit before hydrogen is paid for, in units of `kg` and `money`."""

    kg: float
    money: float
    electricity: Floats
    external_heat: Floats
    hydrogen: Floats  # in one step
    sizes: Floats  # of the sources of power, by step and in merit order
    rates: Floats  # their cost per W over a step
    heat_rates: Floats
    idle: Floats  # by step and state; −inf where a state cannot be, and else zero for production
    start_costs: Floats
    transitions: Booleans


def chords_through(scenario: Scenario, power: Floats, hydrogen: Floats) -> Chords:
    """From total powers, with the external heat and the standby of the plant's load curve."""
    curve, forgone = scenario.plant.load_curve, scenario.plant.electricity_per_heat
    heat, standby_heat = curve.external_heat_at(power), curve.standby_external_heat
    standby = curve.standby_power - forgone * standby_heat
    return Chords(power - forgone * heat, heat, hydrogen, standby, standby_heat)


def step_profits(scenario: Scenario, chords: Chords, state: Integers | None = None) -> StepProfits:
    """With `state`, only those states can be."""
    seconds, order = scenario.step_seconds, scenario.supply.merit_order()
    most_kg = float(chords.hydrogen[-1]) * seconds
    bill = np.abs(order.price).mean() * chords.electricity[-1] * seconds / J_PER_MWH
    money = max(float(most_kg * scenario.hydrogen_price + bill), 1e-9) / SCALE
    per_watt = seconds / J_PER_MWH / money

    usable = powered_states(scenario, (chords.electricity[0], chords.standby_electricity))
    if state is not None:
        usable &= np.eye(3, dtype=bool)[state]
    idle = np.zeros(usable.shape)
    standby = np.full(scenario.steps, chords.standby_electricity)
    heat = np.full(scenario.steps, chords.standby_external_heat)
    idle[:, STANDBY] = -scenario.step_prices.least_bill(standby, heat, 1.0) / money
    idle[:, OFF] = 0.0
    return StepProfits(
        most_kg / SCALE,
        money,
        np.ascontiguousarray(chords.electricity),
        np.ascontiguousarray(chords.external_heat),
        chords.hydrogen / chords.hydrogen[-1] * SCALE,
        order.size,
        order.price * per_watt,
        scenario.plant.heat_price(scenario.price_values) * per_watt,
        np.where(usable, idle, -np.inf),
        scenario.start_costs / money,
        scenario.plant.transitions,
    )


@helper
def production_profit(steps: StepProfits, t: int) -> Floats:
    """Against the hydrogen made: the chords, cut where the cost of power bends or ends."""
    electricity, heat, hydrogen = steps.electricity, steps.external_heat, steps.hydrogen
    pieces, count = np.empty((len(hydrogen) + 3, 4)), 0
    if steps.idle[t, PRODUCTION] == -np.inf:
        return pieces[:0]
    k, drawn, paid = 0, 0.0, 0.0  # the chord, and the sources that are used up
    most = (steps.sizes[t, 0] + steps.sizes[t, 1] + steps.sizes[t, 2]) * (1 + 2 * ROUNDING)
    for source in range(3):
        rate, until = steps.rates[t, source], drawn + steps.sizes[t, source]
        if until > drawn and until * (1 + 3 * ROUNDING) >= most:
            until = most  # A site that just has the lowest load leaves a sliver of a chord.
        while k < len(hydrogen) - 1 and electricity[k] < until and drawn < until:
            rise = hydrogen[k + 1] - hydrogen[k]
            per_kg = (electricity[k + 1] - electricity[k]) / rise
            heat_per_kg = (heat[k + 1] - heat[k]) / rise
            skipped = max(drawn - electricity[k], 0.0) / per_kg
            whole = electricity[k + 1] <= until
            right = hydrogen[k + 1] if whole else hydrogen[k] + (until - electricity[k]) / per_kg
            cost = paid + rate * (max(electricity[k], drawn) - drawn)
            cost += steps.heat_rates[t] * (heat[k] + heat_per_kg * skipped)
            pieces[count, LEFT], pieces[count, RIGHT] = hydrogen[k] + skipped, right
            pieces[count, VALUE] = -cost
            pieces[count, SLOPE] = -rate * per_kg - steps.heat_rates[t] * heat_per_kg
            count += 1
            if not whole:
                break
            k += 1
        drawn, paid = until, paid + rate * (until - drawn)
    return pieces[:count]


@kernel
def best_loads(steps: StepProfits, hydrogen_price: float) -> tuple[Floats, Floats]:
    """If all hydrogen is sold: each state's profit in each step, and production's hydrogen."""
    profit, made = steps.idle.copy(), np.zeros(len(steps.idle))
    for t in range(len(made)):
        pieces, best = production_profit(steps, t), -np.inf
        for i in range(len(pieces)):
            for end in (pieces[i, LEFT], pieces[i, RIGHT]):
                value = value_at(pieces, i, end) + hydrogen_price * end
                if value > best + 1e-12:
                    best, made[t] = value, end
        profit[t, PRODUCTION] = best
    return profit, made
