"""The coefficients of a MILP on a curve, and the plan that its decisions make."""

from dataclasses import dataclass

import numpy as np

from fidelity.market.operation import Operation
from fidelity.market.scenario import Scenario
from fidelity.piecewise.chord_dispatch import Loads
from fidelity.piecewise.chords import Chords, chords_through
from fidelity.plants.states import PRODUCTION, STANDBY
from fidelity.support.quantities import Floats
from milp.fits.curve_fit import Curve
from milp.model.plan import Plan


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CurvePlan(Plan):
    """A plan of states and powers alone."""

    fit: Curve

    def on_true_surface(self) -> Operation:
        """The same powers, with the hydrogen of the true or steady curve."""
        curve, producing = self.scenario.plant.load_curve, self.state == PRODUCTION
        power = np.clip(self.total_power, *curve.power_range)
        electricity = self.base_electricity + producing * (power - self.total_power)
        hydrogen = producing * curve.hydrogen_at(power)
        return Operation(self.scenario, self.state, electricity, self.external_duty, hydrogen)


def chords_of(scenario: Scenario, fit: Curve) -> Chords:
    fit.surface_error(scenario.plant)  # refuses a curve of another size
    return chords_through(scenario, *fit.points)


def curve_plan_of(
    scenario: Scenario, fit: Curve, chords: Chords, loads: Loads, deliveries: Floats | None = None
) -> CurvePlan:
    """Price the decisions on the curve. Power within a solver's tolerance goes on its limit."""
    electricity, heat, hydrogen = chords.flows(*loads)
    electricity = np.minimum(electricity, scenario.supply.most(1.0 * (loads.state == STANDBY)))
    segment = np.searchsorted(chords.hydrogen[1:-1], hydrogen * (1 + 1e-12))
    return CurvePlan(
        scenario,
        loads.state,
        electricity,
        heat,
        hydrogen,
        deliveries=deliveries,
        fit=fit,
        segment=np.where(loads.state == PRODUCTION, segment, -1),
    )
