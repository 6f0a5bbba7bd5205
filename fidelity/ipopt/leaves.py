"""The variables and mutable parameters of a Pyomo model, in one fixed order."""

import json
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo

from fidelity.support.cache import Arrays
from fidelity.support.quantities import Floats


class Leaves:
    """Variables first. `definitions` are the constraints that a solver may substitute."""

    def __init__(self, model: Any, definitions: Sequence[str]) -> None:
        self.model = model
        # A Reference repeats variables that are declared elsewhere.
        variables = [each for each in model.component_objects(pyo.Var) if not each.is_reference()]
        parameters = [each for each in model.component_objects(pyo.Param) if each.mutable]
        entries = {each.name: list(each.values()) for each in variables + parameters}
        edges = pairwise(accumulate(map(len, entries.values()), initial=0))
        self._spans = dict(zip(entries, edges, strict=True))
        self.variables = [entry for each in variables for entry in entries[each.name]]
        self.parameters = [entry for each in parameters for entry in entries[each.name]]
        self.position = {id(leaf): at for at, leaf in enumerate(self.variables + self.parameters)}
        self.definitions = [
            constraint
            for name in definitions
            if (component := model.component(name)) is not None
            for constraint in component.values()
            if constraint.active and _is_unbounded(constraint.expr.args[0])
        ]

    def numbers(self) -> Arrays:
        """Present values and bounds, and where each component's entries lie among them."""
        values = [pyo.value(x, exception=False) or 0.0 for x in self.variables + self.parameters]
        bounds = np.array([(x.value,) * 2 if x.fixed else x.bounds for x in self.variables], float)
        return {
            "values": np.array(values, dtype=float),
            "lower": np.where(np.isnan(bounds[:, 0]), -np.inf, bounds[:, 0]),
            "upper": np.where(np.isnan(bounds[:, 1]), np.inf, bounds[:, 1]),
            "spans": np.array(json.dumps(self._spans)),
        }

    def write_bounds(self, lower: Floats, upper: Floats) -> None:
        """Bound the model's variables, fixing those that are left no choice."""
        for variable, low, high in zip(self.variables, lower.tolist(), upper.tolist(), strict=True):
            variable.fixed = low == high
            variable.bounds = (None, None) if variable.fixed else (low, high)

    def write_values(self, values: Floats) -> None:
        for variable, value in zip(self.variables, values.tolist(), strict=False):
            variable.set_value(value, skip_validation=True)
        parameter_values = values[len(self.variables) :].tolist()
        for parameter, value in zip(self.parameters, parameter_values, strict=True):
            parameter.set_value(value)
        for constraint in self.definitions:
            variable, expression = constraint.expr.args
            variable.set_value(pyo.value(expression), skip_validation=True)


def _is_unbounded(variable: Any) -> bool:
    return not (variable.fixed or variable.has_lb() or variable.has_ub())
