"""The coefficients of a MILP on a curve, and the plan that its decisions make."""

from dataclasses import dataclass

import numpy as np

from fidelity.market.operation import Operation
from fidelity.market.scenario import Scenario
from fidelity.market.state_graph import all_modules_in
from fidelity.piecewise.chord_dispatch import Loads
from fidelity.piecewise.chords import Chords, Flows, chords_through
from fidelity.plants.states import OFF, PRODUCTION
from fidelity.support.quantities import J_PER_MWH, Floats
from milp.fits.curve_fit import Curve, envelope
from milp.model.plan import Plan

_IDLE = 1e-9  # of the highest power: below it, an LP does not produce


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CurvePlan(Plan):
    """A plan of states and powers alone."""

    fit: Curve

    def on_true_surface(self) -> Operation:
        """The same powers, with the hydrogen of the true or steady curve.

        Below the lowest load, where only an LP goes, that load's efficiency holds.
        """
        plant, modules = self.scenario.plant, self.commitment
        curve, producing = plant.load_curve, modules.producing / plant.operation.modules
        planned, load = producing * self.load, np.clip(self.load, *curve.power_range)
        if not self.scenario.has_states:
            producing = np.minimum(planned / load, 1.0)
        return Operation(
            self.scenario,
            self.state,
            self.base_electricity + producing * load - planned,
            self.external_duty,
            producing * curve.hydrogen_at(load),
            chosen_backup=self.chosen_backup,
            counts=modules,
            steady_waste_heat=self.steady_waste_heat if self.scenario.has_stack else None,
        )


def chords_of(scenario: Scenario, fit: Curve) -> Chords:
    fit.require_suits(scenario.plant)
    return chords_through(scenario, *(fit if scenario.has_states else envelope(fit)).points)


def lp_keeps_to(chords: Chords, scenario: Scenario) -> bool:
    """Whether an LP gains nothing by mixing breakpoints that are not neighbours.

    That makes less hydrogen of the same power. It pays where a kg costs more than it earns, or
    where heat is bought or sold at a price of its own.
    """
    plant, prices, site, points = (
        scenario.plant,
        scenario.step_prices,
        scenario.surroundings,
        chords.points,
    )
    worth = 0.0 if site.max_kg is not None else prices.hydrogen.min()
    worth += prices.sink_price * plant.recoverable_heat(0.0, 1.0) / J_PER_MWH - prices.cost_per_kg
    losses = plant.recoverable_heat(points.electricity, points.hydrogen)
    as_power = plant.electricity_per_heat * prices.supply.import_price
    return bool(
        worth >= 0
        and (not prices.sink_room.any() or np.allclose(points.waste_heat, losses))
        and (
            not points.external_heat.any()
            or (not scenario.site and np.allclose(prices.heat_price, as_power))
        )
    )


def curve_plan_of(
    scenario: Scenario, fit: Curve, chords: Chords, loads: Loads, deliveries: Floats | None = None
) -> CurvePlan:
    """Price the decisions on the curve. Power within a solver's tolerance goes on its limit."""
    modules, size = loads.commitment, scenario.plant.operation.modules
    producing, waiting = modules.producing / size, modules.standby / size
    if loads.solved is None:
        flows, backup = chords.flows(producing, waiting, loads.hydrogen), None
    else:
        flows, backup = Flows(*loads.solved.T[:-1]), loads.solved[:, -1]
    if not scenario.has_states:
        runs = flows.electricity > _IDLE * chords.points.electricity[-1]
        modules = all_modules_in(np.where(runs, PRODUCTION, OFF), PRODUCTION, size)
    load = flows.hydrogen / np.maximum(producing, 1e-300)
    segment = np.searchsorted(chords.points.hydrogen[1:-1], load * (1 + 1e-12))
    return CurvePlan(
        scenario,
        modules.state,
        np.minimum(flows.electricity, scenario.supply.most(waiting)),
        flows.external_heat,
        flows.hydrogen,
        deliveries=deliveries,
        chosen_backup=backup,
        counts=modules,
        steady_waste_heat=flows.waste_heat,
        fit=fit,
        segment=np.where(modules.producing > 0, segment, -1),
    )
