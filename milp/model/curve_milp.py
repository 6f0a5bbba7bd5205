"""The MILP of record on a curve, in Pyomo.

Each segment has a binary, since the curve need not be concave and prices go negative, and a share
of the way along it that only the active segment may use.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from fidelity.market.scenario import Scenario
from fidelity.nonlinear.shared_blocks import add_profit, add_states, read_states, values_of
from fidelity.piecewise.chord_dispatch import Loads
from fidelity.support.quantities import MEGA, Floats, Quantity
from milp.fits.curve_fit import Curve
from milp.model.curve_plan import CurvePlan, chords_of, curve_plan_of


def add_curve(block: Any, scenario: Scenario, fit: Curve, _thermal_step: str) -> None:
    block.coefficients = chords = chords_of(scenario, fit)
    add_states(block, scenario)
    block.segments = pyo.RangeSet(0, fit.segments - 1)
    block.in_segment = pyo.Var(block.steps, block.segments, domain=pyo.Binary, initialize=0)
    block.along = pyo.Var(block.steps, block.segments, bounds=(0, 1), initialize=0.0)
    block.one_segment = pyo.Constraint(
        block.steps,
        rule=lambda b, t: sum(b.in_segment[t, k] for k in b.segments) == b.production[t],
    )
    block.along_active_segment = pyo.Constraint(
        block.steps, block.segments, rule=lambda b, t, k: b.along[t, k] <= b.in_segment[t, k]
    )

    def flow(points: Floats, in_standby: float) -> Any:
        chord = list(enumerate(zip(points[:-1].tolist(), np.diff(points).tolist(), strict=True)))

        def rule(b: Any, t: int) -> Quantity:
            running = (
                first * b.in_segment[t, k] + rise * b.along[t, k] for k, (first, rise) in chord
            )
            return sum(running) + float(in_standby) * b.standby[t]

        return pyo.Expression(block.steps, rule=rule)

    standby_mw = chords.standby_electricity / MEGA
    block.base_power_mw = flow(chords.electricity / MEGA, standby_mw)
    block.external_duty_mw = flow(chords.external_heat / MEGA, chords.standby_external_heat / MEGA)
    block.hydrogen_kg = flow(chords.hydrogen * scenario.step_seconds, 0.0)
    add_profit(block, scenario)


def read_loads(block: Any) -> Loads:
    return Loads(read_states(block), values_of(block.hydrogen_kg) / block.scenario.step_seconds)


def read_curve_plan(block: Any) -> CurvePlan:
    return curve_plan_of(block.scenario, block.fit, block.coefficients, read_loads(block))
