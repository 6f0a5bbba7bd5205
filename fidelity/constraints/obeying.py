"""Moving an operation onto the user's constraints with Ipopt. Its states stay.

Three aims rank by their weights: miss the constraints least, move what is held least, earn most.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from fidelity.constraints.components import (
    kind_of,
    operation_with,
    term,
    values_in_model,
    values_in_operation,
    with_choices,
)
from fidelity.constraints.kind import Values
from fidelity.constraints.long_programs import stretched_windows
from fidelity.constraints.rows import TOLERANCE, Rows
from fidelity.ipopt.diagnostics import explain
from fidelity.ipopt.nlp import Nlp
from fidelity.ipopt.solver import Ipopt
from fidelity.market.operation import Moved, Operation
from fidelity.nonlinear.dae_values import DEFINITIONS
from fidelity.nonlinear.scaling import size_of, turnover
from fidelity.plants.states import OFF
from fidelity.support.errors import SolverError
from fidelity.support.progress import track
from fidelity.support.quantities import Floats, Quantity

_HELD = {"current": ("current_density_ka_m2", "kA/m²"), "power": ("total_power_mw", "MW")}
# In turnovers, for a change by a component's size. A miss costs more if it does not go away.
_MOVE, _MISSES, _TEMPERATURE_PER_MISS = 30.0, (1e3, 1e5), 10.0
# Limits can leave no interior, as in a step without wind.
_OPTIONS = {"bound_relax_factor": 1e-10, "honor_original_bounds": "yes"}
_NOTICEABLE = 1e-5  # of a component's size


def obeying(
    rows: Rows, start: Operation, ipopt: Ipopt, hold: str | None = None, of: Operation | None = None
) -> Operation:
    """With `hold`, the current or the power stays as near as it can to that `of` an operation."""
    scenario, values = rows.scenario, values_in_operation(start)
    x, operation = rows.point(values), start
    held = {_HELD[hold][0]: values_in_operation(of or start)[_HELD[hold][0]]} if hold else {}
    windows = [(each.start, each.stop) for each in _windows(rows)]
    for first, stop in track(windows, "Obeying the constraints", len(windows)):
        part = {name: each[first:stop] for name, each in values.items()}
        begin = operation_with(operation.part_from(first, stop), part)
        window = _Window(begin, part)
        imposed = rows.impose(window.model, soft=True, first=first, around=x)
        for name, target in held.items():
            window.hold(name, target[first:stop])
        if scenario.offtake and stop < scenario.steps:
            window.keep_in_store(float(part["store_kg"][-1]))
        for variable in filter(lambda each: each.is_integer(), imposed.own.values()):
            variable.fix()
        window.solve(list(imposed.misses.values()), ipopt)
        for name, solved in values_in_model(window.model).items():
            part[name][:] = solved
        x[list(imposed.own)] = [variable.value for variable in imposed.own.values()]
        x = rows.point(values, x[rows.is_own])
        operation = with_choices(operation_with(scenario, values), values, rows.used)
    breach = rows.breach(rows.point(values_in_operation(operation), x[rows.is_own]))
    moved = None
    for name, target in held.items():
        distance = np.abs(values[name] - target)
        if steps := int((distance > _NOTICEABLE * size_of(scenario, name)).sum()):
            moved = Moved(str(hold), steps, float(distance.max()), _HELD[str(hold)][1])
    return replace(operation, breach=breach, moved=moved)


def _windows(rows: Rows) -> list[range]:
    """A period of a demand is kept together like a row."""
    scenario, first, last = rows.scenario, rows.first, rows.last
    if offtake := scenario.offtake:
        first, last = np.append(first, offtake.openings), np.append(last, offtake.periods.last)
    return stretched_windows(first, last, scenario.steps, kind_of(scenario).longest)


class _Window:
    """The nonlinear model of an operation's steps, with penalties besides its profit."""

    def __init__(self, start: Operation, values: Values) -> None:
        self.start, self.turnover = start, turnover(start.scenario)
        self.kind = kind_of(start.scenario)
        self.model = model = self.kind.model_at(start)
        for name, given in values.items():
            if model.component(name).ctype is pyo.Var and name != "current_density_ka_m2":
                for t, variable in model.component(name).items():
                    variable.set_value(float(given[t]), skip_validation=True)
        model.shortfalls, model.soft = pyo.VarList(bounds=(0, None)), pyo.ConstraintList()
        model.miss_cost = pyo.Param(initialize=0.0, mutable=True)
        self.costs: list[Quantity] = []
        self._limit_temperature()

    def hold(self, name: str, target: Floats) -> None:
        cost = _MOVE * self.turnover / size_of(self.start.scenario, name)
        for t in np.flatnonzero(self.start.state != OFF).tolist():
            if not pyo.is_fixed(move := term(self.model, name, t) - float(target[t])):
                up, down = self._priced(cost), self._priced(cost)
                self.model.soft.add(move == up - down)

    def keep_in_store(self, level: float) -> None:
        """What later windows count on."""
        left, sales = self.model.store_kg[self.model.steps.last()], self.start.scenario.sales
        left.setlb(0.0)
        cost = 1.01 * np.max(sales.price) + sales.shortfall_price
        self.model.soft.add(left + self._priced(float(cost)) >= level)

    def solve(self, misses: list[Any], ipopt: Ipopt) -> None:
        model, scenario = self.model, self.start.scenario
        model.profit.expr -= sum(self.costs) + sum(model.miss_cost * miss for miss in misses)
        for selling in getattr(model, "sells_heat", {}).values():
            selling.domain = pyo.UnitInterval
        nlp = Nlp(model, DEFINITIONS)
        run = ipopt.prepare(nlp, None, **_OPTIONS)
        for cost in _MISSES:
            nlp.set("miss_cost", cost * self.turnover)
            self._solve_until_settled(nlp, run, scenario.describe(0, scenario.steps))
            if all(miss.value < TOLERANCE / 100 for miss in misses):
                break

    def _solve_until_settled(self, nlp: Nlp, run: Callable[[], Any], when: str) -> None:
        while True:
            report = run()
            nlp.write_values()
            if not report.solved:
                raise SolverError(explain(self.model, report, f"{when} under the constraints"))
            if not self.kind.settle(nlp, self.start.scenario):
                return

    def _limit_temperature(self) -> None:
        """Softly, since standby at the highest temperature would leave Ipopt no interior."""
        model, scenario = self.model, self.start.scenario
        for t, (lowest, highest) in enumerate(self.kind.temperature_limits(self.start)):
            cost = _TEMPERATURE_PER_MISS / size_of(scenario, "end_temperature_k")
            below, above = (self._priced(cost * model.miss_cost) for _ in range(2))
            model.soft.add((lowest, model.end_temperature_k[t] + below - above, highest))

    def _priced(self, cost: Quantity) -> Any:
        variable = self.model.shortfalls.add()
        variable.value = 0.0
        self.costs.append(cost * variable)
        return variable
