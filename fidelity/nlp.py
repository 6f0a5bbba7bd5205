"""A Pyomo model's numbers as arrays, so that it can be re-solved without being walked again."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from numpy.typing import ArrayLike

from fidelity.quantities import Floats


class Nlp:
    """Values and bounds of every variable, followed by the values of the mutable parameters.

    `definitions` names equality constraints of the form variable == expression.
    """

    def __init__(self, model: Any, definitions: Sequence[str] = ()) -> None:
        self.model = model
        self.variables = list(model.component_data_objects(pyo.Var))
        self.parameters = [
            entry
            for component in model.component_objects(pyo.Param)
            if component.mutable
            for entry in component.values()
        ]
        leaves = self.variables + self.parameters
        self.position = {id(leaf): at for at, leaf in enumerate(leaves)}
        self.values = np.array([pyo.value(x, exception=False) or 0.0 for x in leaves], dtype=float)
        bounds = np.array([(x.value,) * 2 if x.fixed else x.bounds for x in self.variables], float)
        self.lower = np.where(np.isnan(bounds[:, 0]), -np.inf, bounds[:, 0])
        self.upper = np.where(np.isnan(bounds[:, 1]), np.inf, bounds[:, 1])
        self.definitions = [
            constraint
            for name in definitions
            if (component := model.component(name)) is not None
            for constraint in component.values()
            if constraint.active and self._is_unbounded(constraint.expr.args[0])
        ]

    def set(
        self,
        component: Any,
        values: ArrayLike,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
    ) -> None:
        """Give a component's entries, in the order of its index, new values and bounds."""
        at = self._positions(component)
        self.values[at] = np.ravel(values)
        if lower is not None and upper is not None:
            self.lower[at], self.upper[at] = np.ravel(lower), np.ravel(upper)

    def get(self, component: Any) -> Floats:
        return self.values[self._positions(component)]

    def write_bounds(self) -> None:
        """Copy the bounds into the Pyomo model, fixing the variables that they leave no choice."""
        for variable, low, high in zip(
            self.variables, self.lower.tolist(), self.upper.tolist(), strict=True
        ):
            variable.fixed = low == high
            variable.bounds = (None, None) if variable.fixed else (low, high)

    def write_values(self) -> None:
        for variable, value in zip(self.variables, self.values.tolist(), strict=False):
            variable.set_value(value, skip_validation=True)
        parameter_values = self.values[len(self.variables) :].tolist()
        for parameter, value in zip(self.parameters, parameter_values, strict=True):
            parameter.set_value(value)
        for constraint in self.definitions:
            variable, expression = constraint.expr.args
            variable.set_value(pyo.value(expression), skip_validation=True)

    def read_values(self) -> None:
        self.values[: len(self.variables)] = [variable.value for variable in self.variables]

    def _positions(self, component: Any) -> list[int]:
        return [self.position[id(entry)] for entry in component.values()]

    def _is_unbounded(self, variable: Any) -> bool:
        at = self.position[id(variable)]
        return bool(self.lower[at] == -np.inf and self.upper[at] == np.inf)
