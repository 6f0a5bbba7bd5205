"""A Pyomo model's expressions as plain data.

Each row is a sum of terms. Terms that differ only in their variables, parameters and constants
share a shape: a list of operations, each on the results of earlier ones.
"""

import json
import math
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import is_potentially_variable, numeric_expr

from fidelity.ipopt.leaves import Leaves
from fidelity.support.cache import Arrays
from fidelity.support.errors import InputError

_ARITHMETIC = {
    numeric_expr.SumExpression: "sum",
    numeric_expr.ProductExpression: "product",
    numeric_expr.DivisionExpression: "division",
    numeric_expr.PowExpression: "power",
    numeric_expr.NegationExpression: "negation",
}


def shapes_of(leaves: Leaves) -> Arrays:
    """The shapes as JSON, each row's upper limit, and a table for each shape and kind of input.

    Line n of the tables "row 0", "variable 0", "parameter 0" and "constant 0" belongs to the nth
    use of shape 0. Variables and parameters are given by their positions.
    """
    defined = {id(each.expr.args[0]): each.expr.args[1] for each in leaves.definitions}
    rows = list(_rows(leaves))
    uses: dict[tuple[Any, ...], list[dict[str, list[Any]]]] = defaultdict(list)
    for row, (expression, _) in enumerate(rows):
        for term in _terms(expression):
            tape = _Tape(leaves, defined)
            tape.record_product(term)
            uses[tuple(tape.operations)].append(tape.inputs | {"row": [row]})
    tables = {
        f"{kind} {shape}": np.array(
            [use[kind] for use in found], float if kind == "constant" else int
        )
        for shape, found in enumerate(uses.values())
        for kind in found[0]
    }
    limits = np.array([upper for _, upper in rows[1:]])
    return tables | {"shapes": np.array(json.dumps(list(uses))), "limits": limits}


def _rows(leaves: Leaves) -> Iterator[tuple[Any, float]]:
    """The objective to minimise, then each constraint as 0 ≤ expression ≤ upper."""
    objectives = list(leaves.model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        raise InputError(f"The model has {len(objectives)} active objectives. Leave exactly one.")
    yield (objectives[0].expr if objectives[0].is_minimizing() else -objectives[0].expr), 0.0
    substituted = {id(constraint) for constraint in leaves.definitions}
    for constraint in leaves.model.component_data_objects(pyo.Constraint, active=True):
        if id(constraint) not in substituted:
            low, body, high = constraint.to_bounded_expression()
            if low is not None:
                yield body - low, 0.0 if constraint.equality else np.inf
            if high is not None and not constraint.equality:
                yield high - body, np.inf


def _terms(expression: Any, factors: tuple[Any, ...] = ()) -> Iterator[tuple[Any, ...]]:
    """The factors of each term of a sum. Small terms share shapes, and so evaluate faster."""
    operation = _arithmetic(expression.__class__)
    if not is_potentially_variable(expression):
        yield expression, *factors
    elif expression.is_named_expression_type():
        yield from _terms(expression.expr, factors)
    elif operation == "sum":
        for term in expression.args:
            yield from _terms(term, factors)
    elif operation == "negation":
        yield from _terms(expression.arg(0), (*factors, -1))
    elif operation == "product" and not is_potentially_variable(expression.arg(0)):
        yield from _terms(expression.arg(1), (*factors, expression.arg(0)))
    else:
        yield expression, *factors


class _Tape:
    """One expression as a list of operations on its inputs and on earlier results."""

    def __init__(self, leaves: Leaves, defined: dict[int, Any]) -> None:
        self.operations: list[tuple[Any, ...]] = []
        self.inputs: dict[str, list[Any]] = {"variable": [], "parameter": [], "constant": []}
        self._position, self._defined = leaves.position, defined
        self._seen: dict[int, int] = {}

    def record_product(self, factors: tuple[Any, ...]) -> None:
        numbers = [x for x in factors if type(x) in (float, int)]
        result = self._input("constant", float(math.prod(numbers)))
        for factor in factors:
            if type(factor) not in (float, int):
                result = self._add("product", result, self.record(factor))

    def record(self, node: Any) -> int:
        if type(node) in (float, int) or not hasattr(node, "is_expression_type"):
            return self._input("constant", float(node))
        key = id(node)
        if key not in self._seen:
            self._seen[key] = self._record_new(node, key)
        return self._seen[key]

    def _record_new(self, node: Any, key: int) -> int:
        if operation := _arithmetic(node.__class__):
            return self._add(operation, *map(self.record, node.args))
        if key in self._defined:
            return self.record(self._defined[key])
        if key in self._position:
            kind = "variable" if node.is_variable_type() else "parameter"
            return self._input(kind, self._position[key])
        if node.is_named_expression_type():
            return self.record(node.expr)
        if not node.is_potentially_variable() and not node.is_expression_type():
            return self._input("constant", float(pyo.value(node)))
        if not isinstance(node, numeric_expr.UnaryFunctionExpression):
            raise InputError(
                f"The bundled Ipopt cannot take {type(node).__name__} ({str(node)[:60]}). Use "
                "smooth functions of this model's own variables, or an Ipopt executable."
            )
        return self._add(node.getname(), self.record(node.arg(0)))

    def _input(self, kind: str, value: float) -> int:
        self.inputs[kind].append(value)
        return self._add(kind, len(self.inputs[kind]) - 1)

    def _add(self, *operation: Any) -> int:
        self.operations.append(operation)
        return len(self.operations) - 1


@cache
def _arithmetic(kind: type) -> str | None:
    return next((name for base, name in _ARITHMETIC.items() if issubclass(kind, base)), None)
