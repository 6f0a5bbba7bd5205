"""The user's constraints as rows, which any model can take and any operation is checked against.

The function runs on a stand-in, in which every shared component is a plain variable. So it means
the same in every model, and may also fix or bound a component.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import replace_expressions
from scipy import sparse

from fidelity.constraints.components import (
    BY_PERIOD,
    kind_of,
    names_in,
    term,
    values_in_operation,
)
from fidelity.constraints.kind import Values
from fidelity.constraints.long_programs import NO_STEP, extents, program_of
from fidelity.constraints.user_code import note_once, run_on
from fidelity.market.operation import Breach, Operation
from fidelity.market.scenario import Scenario
from fidelity.nonlinear.scaling import size_of
from fidelity.nonlinear.shared_blocks import add_steps, values_in_step
from fidelity.support.errors import InputError
from fidelity.support.programs import Program, solve
from fidelity.support.quantities import MEGA, Booleans, Floats, Integers

TOLERANCE = 1e-5
"""Of a row's scale. Solvers' own tolerances account for less."""

_ALLOWED = (pyo.Constraint, pyo.Var, pyo.Param, pyo.Expression, pyo.Set, pyo.RangeSet, pyo.Block)


class Imposed(NamedTuple):
    """What `Rows.impose` added to a model, by row or column."""

    constraints: dict[int, Any]
    own: dict[int, Any]  # the copies of the user's variables
    misses: dict[tuple[int, int], Any]  # by how many scales a soft row is missed, on either side


class Rows:
    """lower ≤ matrix · x + nonlinear ≤ upper, where x has the entries of components in use.

    `model` is the one that the rows are for, if it lacks some of the true plant's components.
    """

    def __init__(
        self, scenario: Scenario, model: Any = None, previous: dict[str, float] | None = None
    ) -> None:
        self.scenario = scenario
        self.names = [x for x in names_in(scenario) if model is None or hasattr(model, x)]
        self._stand_in = _constrained_stand_in(scenario, self.names, previous or {})
        self.constraints = list(self._stand_in.component_data_objects(pyo.Constraint, active=True))
        self._program, self.columns, self.nonlinear = program_of(self.constraints)
        _, self.matrix, self.lower, self.upper, *_ = self._program
        self._uses = self.matrix.copy()
        self._uses.data[:] = 1.0
        numbers = [self.lower, self.upper, self.matrix.sum(axis=1)]
        for row in np.flatnonzero(np.isnan(numbers).any(axis=0)):
            raise InputError(f"The constraint {self.constraints[row].name} has a NaN in it.")
        places = [self._place(variable) for variable in self.columns]
        self.name = np.array([name for name, _ in places], dtype=str)  # empty for the user's own
        self.step = np.array([step for _, step in places], dtype=np.int64)
        self.is_own: Booleans = self.name == ""
        self.used = [name for name in self.names if name in self.name]
        self.first, self.last = extents(self._uses, self.step)

    def __len__(self) -> int:
        return len(self.constraints)

    @cached_property
    def scale(self) -> Floats:
        """By row, how much one component can change it."""
        sizes = np.zeros(len(self.columns))
        for name in self.used:
            sizes[self.name == name] = size_of(self.scenario, name)
        scale = np.zeros(len(self))
        entries = self.matrix.tocoo()
        np.maximum.at(scale, entries.row, np.abs(entries.data) * sizes[entries.col])
        return np.where(scale > 0, scale, 1.0)

    @property
    def need_a_stack(self) -> bool:
        return any(name in kind_of(self.scenario).components for name in self.used)

    @property
    def own_bounds(self) -> Floats:
        """Lower and upper, of the user's variables."""
        return np.array([self._program.lower, self._program.upper])[:, self.is_own]

    def require_linear(self) -> None:
        for row in self.nonlinear:
            raise InputError(
                f"The constraint {self.constraints[row].name} is not linear, so a MILP cannot "
                "take it. Write it with sums alone, such as (-5, x, 5) for abs(x) <= 5. "
                "The commands score and optimum take it as it is."
            )

    def impose(
        self, model: Any, *, soft: bool = False, first: int = 0, around: Floats | None = None
    ) -> Imposed:
        """Add the rows to a model, under the user's names. Soft rows may be missed.

        A model of some steps from `first` on takes the values `around` for the other steps.
        """
        inside = (self.step >= first) & (self.step < first + len(model.steps))
        inside |= self.step == NO_STEP
        terms: list[Any] = [None] * len(inside) if around is None else around.tolist()
        imposed, copies = Imposed({}, {}, {}), _Copies(model)
        for at in np.flatnonzero(inside).tolist():
            if self.is_own[at]:
                start = 0.0 if around is None else terms[at]
                terms[at] = imposed.own[at] = copies.variable(self.columns[at], start)
            else:
                terms[at] = term(model, self.name[at], int(self.step[at]) - first)
        if soft:
            model.rows_missed_by = pyo.Var(pyo.Any, dense=False, bounds=(0, None), initialize=0)
        substitutes = dict(zip(map(id, self.columns), terms, strict=True)) if self.nonlinear else {}
        for row in np.flatnonzero(self._uses @ inside).tolist():
            body = sum(factor * terms[at] for at, factor in self._entries(row))
            if row in self.nonlinear:
                body += replace_expressions(self.nonlinear[row], substitutes)
            if (around is not None or not self.scenario.has_states) and pyo.is_fixed(body):
                continue
            limits = [x if np.isfinite(x) else None for x in (self.lower[row], self.upper[row])]
            for sign, limit in zip((1, -1), limits, strict=True):
                if soft and limit is not None:
                    miss = imposed.misses[row, sign] = model.rows_missed_by[row, sign]
                    body += sign * float(self.scale[row]) * miss
            row_of = body == limits[0] if limits[0] == limits[1] else (limits[0], body, limits[1])
            imposed.constraints[row] = copies.constraint(self.constraints[row], row_of)
        return imposed

    def point(self, values: Values, own: Floats | None = None) -> Floats:
        """x. By default the user's variables are those that miss the linear rows least."""
        x = np.zeros(len(self.columns))
        for name in self.used:
            x[self.name == name] = values[name][self.step[self.name == name]]
        if self.is_own.any():
            x[self.is_own] = self._least_missing(x) if own is None else own
        return x

    def point_in(self, values: Values, imposed: Imposed) -> Floats:
        """x in a solved model of all steps."""
        return self.point(values, np.array([x.value or 0.0 for x in imposed.own.values()]))

    def excess(self, x: Floats) -> Floats:
        """By row, how far it is beyond its limits."""
        body = self.matrix @ x
        if self.nonlinear:
            self._load(x)
            body[list(self.nonlinear)] += [pyo.value(each) for each in self.nonlinear.values()]
        return np.asarray(np.maximum(self.lower - body, body - self.upper).clip(min=0.0))

    def breach(self, x: Floats, tolerance: float = TOLERANCE) -> Breach | None:
        shares = self.excess(x) / self.scale
        if not (broken := shares > tolerance).any():
            return None
        row, scenario = int(shares.round(6).argmax()), self.scenario
        first, last = int(self.first[row]), int(self.last[row])
        when = f"in the step at {scenario.starts[last]:%Y-%m-%d %H:%M}"
        if last - first > 1 or last == NO_STEP:
            when = f"from {scenario.describe(max(first, 0), last % scenario.steps + 1)}"
        amount = float(shares[row] * self.scale[row])
        return Breach(self.constraints[row].name, when, amount, int(broken.sum()))

    def breach_by(self, operation: Operation, tolerance: float = TOLERANCE) -> Breach | None:
        return self.breach(self.point(values_in_operation(operation)), tolerance)

    def previous(self, values: Values, x: Floats, step: int) -> dict[str, float]:
        """`model.previous` for the window that follows this step."""
        self._load(x)
        for name in self.names:
            if step in (component := self._stand_in.component(name)):
                component[step].set_value(float(values[name][step]), skip_validation=True)
        return values_in_step(self._stand_in, step)

    def _entries(self, row: int) -> Iterator[tuple[int, float]]:
        span = slice(*self.matrix.indptr[row : row + 2])
        return zip(self.matrix.indices[span].tolist(), self.matrix.data[span].tolist(), strict=True)

    def _place(self, variable: Any) -> tuple[str, int]:
        component = variable.parent_component()
        if component.parent_block() is self._stand_in and component.local_name in self.names:
            return component.local_name, variable.index()
        return "", variable.index() if component.index_set() is self._stand_in.steps else NO_STEP

    def _load(self, x: Floats) -> None:
        for variable, value in zip(self.columns, x.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)

    def _least_missing(self, x: Floats) -> Floats:
        linear = np.setdiff1d(np.arange(len(self)), list(self.nonlinear))
        own: Integers = np.flatnonzero(self.is_own)
        given, misses = (self.matrix @ x)[linear], np.ones(2 * len(linear))
        scales = sparse.diags_array(self.scale[linear], shape=(len(linear),) * 2)
        program = Program(
            np.append(np.zeros(len(own)), -misses),
            sparse.hstack([self.matrix[linear][:, own], scales, -scales], format="csr"),
            self.lower[linear] - given,
            self.upper[linear] - given,
            np.append(self.own_bounds[0], 0 * misses),
            np.append(self.own_bounds[1], np.inf * misses),
            np.append(self._program.integer[own], misses < 0),
        )
        if (solution := solve(program)) is None:
            raise InputError("A variable of the constraints has no value within its bounds.")
        return solution.x[: len(own)]


def rows_of(scenario: Scenario) -> Rows:
    """Over the whole horizon. Never cached: the function may read data that has changed."""
    if not (rows := Rows(scenario)):
        note_once(
            f"The function adds no constraint from {scenario.describe(0, scenario.steps)}. "
            "Assign each one to the model, as in model.cap = pyo.Constraint(...)."
        )
    return rows


def _constrained_stand_in(scenario: Scenario, names: list[str], previous: dict[str, float]) -> Any:
    model = pyo.ConcreteModel()
    add_steps(model, scenario)
    model.scenario, model.previous = scenario, previous
    if scenario.site:
        renewable = (scenario.supply.renewable / MEGA).tolist()
        model.renewable_mw = pyo.Param(model.steps, initialize=dict(enumerate(renewable)))
    if scenario.offtake:
        model.period_ends = pyo.Set(initialize=scenario.offtake.periods.last.tolist())
    shared = {x: pyo.Var(model.period_ends if x in BY_PERIOD else model.steps) for x in names}
    for name, variable in shared.items():
        model.add_component(name, variable)
    assert scenario.constrain is not None
    run_on(model, scenario.constrain)

    replaced = [name for name, variable in shared.items() if model.component(name) is not variable]
    others = [x.name for x in model.component_objects() if x.ctype not in _ALLOWED]
    for name in replaced + others:
        raise InputError(
            f"The function sets model.{name}. It may add constraints, and variables and "
            "parameters for them, each under a name that the model does not have yet."
        )
    for name, variable in shared.items():
        bounds = {t: (x.value, x.value) if x.fixed else x.bounds for t, x in variable.items()}
        given = {t: (a, variable[t], b) for t, (a, b) in bounds.items() if (a, b) != (None, None)}
        if given:
            model.add_component(f"{name}_bounds", pyo.Constraint(list(given), rule=given))
            variable.unfix()
    return model


class _Copies:
    """The user's components in another model, made as they are needed."""

    def __init__(self, model: Any) -> None:
        self._model, self._made = model, dict[int, Any]()

    def variable(self, original: Any, value: float) -> Any:
        copy = self._like(original, pyo.Var, dense=False)[original.index()]
        copy.domain, copy.bounds = original.domain, original.bounds
        copy.set_value(value, skip_validation=True)
        return copy

    def constraint(self, original: Any, expression: Any) -> Any:
        component = self._like(original, pyo.Constraint)
        component[original.index()] = expression
        return component[original.index()]

    def _like(self, entry: Any, kind: Any, **options: bool) -> Any:
        original = entry.parent_component()
        if id(original) not in self._made:
            name = original.name.replace(".", "_")
            while hasattr(self._model, name):
                name += "_"
            copy = kind(pyo.Any, **options) if original.is_indexed() else kind()
            self._model.add_component(name, self._made.setdefault(id(original), copy))
        return self._made[id(original)]
