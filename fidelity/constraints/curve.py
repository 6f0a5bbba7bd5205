"""A curve plant under constraints."""

from itertools import combinations, pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo

from fidelity.constraints.kind import Kind, Points, Values
from fidelity.market.operation import Operation
from fidelity.market.scenario import Scenario
from fidelity.market.state_graph import Commitment
from fidelity.nonlinear.curve_model import curve_nlp
from fidelity.nonlinear.shared_blocks import add_profit
from fidelity.optimal.curve_optimum import chords_above
from fidelity.plants.states import OFF, PRODUCTION, STANDBY
from fidelity.support.quantities import MEGA, Floats

_CHORDS = 32
_NEARLY_CONCAVE = 2e-5  # of the most hydrogen


class CurveKind(Kind):
    points_bound, gap, longest = True, 2e-4, 10_000

    def operation(self, scenario: Scenario, counts: Commitment, values: Values) -> Operation:
        # A mix of points has only the first of the two, which are equal for this kind.
        power = MEGA * values["base_power_mw" if "base_power_mw" in values else "total_power_mw"]
        hydrogen = values["hydrogen_kg"] * (counts.producing > 0) / scenario.step_seconds
        return Operation(scenario, counts.state, power, 0 * power, hydrogen, counts=counts)

    def points(self, scenario: Scenario) -> Points:
        """Each concave stretch is a group. Its ends come twice, above the curve and below it."""
        (power, _, above, waste, overstated), idle = chords_above(scenario, _CHORDS)
        upper, lower = (
            np.column_stack([power / MEGA, x * scenario.step_seconds, waste / MEGA])
            for x in (above, above - overstated)
        )
        groups = [(STANDBY, np.array([[idle.electricity / MEGA, 0, 0]])), (OFF, np.zeros((1, 3)))]
        for a, b in pairwise(_stretches(power, above / above[-1], 0, _CHORDS)):
            dips = above[a : b + 1] < np.interp(power[a : b + 1], power[[a, b]], above[[a, b]])
            floor = a + np.union1d([0, b - a], np.flatnonzero(dips))
            groups.append((PRODUCTION, np.vstack([upper[a : b + 1], lower[floor]])))
        groups = [(state, flows / scenario.plant.operation.modules) for state, flows in groups]
        return Points(("base_power_mw", "hydrogen_kg", "waste_heat_mw"), groups)

    def complete(self, model: Any, scenario: Scenario) -> None:
        model.external_duty_mw = pyo.Param(model.steps, default=0.0)
        add_profit(model, scenario)

    def model_at(self, start: Operation) -> Any:
        return curve_nlp(start, free_load=True)


def _stretches(x: Floats, y: Floats, first: int, last: int) -> list[int]:
    """The ends of nearly concave stretches: cut where a point lies deepest under a chord."""
    triples = combinations(range(first, last + 1), 3)
    depths = ((np.interp(x[k], x[[i, j]], y[[i, j]]) - y[k], k) for i, k, j in triples)
    depth, cut = max(depths, default=(0.0, first))
    if depth <= _NEARLY_CONCAVE:
        return [first, last]
    return _stretches(x, y, first, cut)[:-1] + _stretches(x, y, cut, last)
