"""The limits of the true plant in rolling windows."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from fidelity.constraints.components import BY_PERIOD, values_in_model, with_choices
from fidelity.constraints.kind import Values
from fidelity.constraints.rows import Rows, rows_of
from fidelity.market.scenario import Scenario
from fidelity.nonlinear.highs import InfeasibleError, solve_milp
from fidelity.support.errors import InputError
from milp.model.plan import Plan


class RollingLimits:
    """Each window gets the constraints of its own steps. The joined plan is checked against all."""

    def __init__(self, scenario: Scenario, windows: int) -> None:
        self.whole, self._is_one_window = rows_of(scenario), windows == 1
        settled = [name for name in self.whole.used if name in BY_PERIOD]
        if settled and windows > 1 and scenario.surroundings.store_kg:
            raise InputError(f"With a store, a constraint on {settled[0]} needs --window all.")
        self._previous: dict[str, float] = {}
        self._kept: list[Values] = []

    def impose(self, model: Any, part: Scenario) -> None:
        self._rows = Rows(part, model, self._previous)
        self._rows.require_linear()
        self._imposed = self._rows.impose(model)

    def keep(self, model: Any, steps: int) -> None:
        values = values_in_model(model)
        x = self._rows.point_in(values, self._imposed)
        self._previous = self._rows.previous(values, x, steps - 1)
        self._kept.append({name: each[:steps] for name, each in values.items()})

    def refuse(self, model: Any, place: str) -> None:
        """Name the constraint that leaves a window no schedule, if one does."""
        for constraint in self._imposed.constraints.values():
            constraint.deactivate()
        imposed = self._rows.impose(model, soft=True)
        model.profit.deactivate()
        model.least_missed = pyo.Objective(expr=1e3 * sum(imposed.misses.values()))
        try:
            solve_milp(model)
        except InfeasibleError:
            return
        if breach := self._rows.breach(self._rows.point_in(values_in_model(model), imposed)):
            other = "" if self._is_one_window else ", or plan further with --lookahead or --window"
            raise InputError(
                f"{place}: no schedule obeys the constraints. The nearest {breach}. "
                f"Relax them{other}."
            )

    def checked(self, plan: Plan) -> Plan:
        values = {x: np.concatenate([each[x] for each in self._kept]) for x in self._kept[0]}
        plan = with_choices(plan, values, self.whole.used)
        if (breach := self.whole.breach_by(plan)) is None:
            return plan
        cause = "A window sees only its own steps and model.previous, so choose a --window that "
        cause += "spans the constraint, such as --window all."
        if not plan.scenario.has_states:
            cause = f"An LP has no states to constrain. {cause}"
        warning = f"Over the whole horizon the plan {breach}. {cause}"
        return replace(plan, breach=breach, warnings=(*plan.warnings, warning))
