"""From Pyomo expressions to casadi, whose wheel contains Ipopt.

Expressions that differ only in their variables share a shape. Each shape becomes one casadi
function, mapped over its uses, and mutable parameters stay symbolic.
"""

import operator
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from typing import Any, TypeAlias

import casadi
import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import numeric_expr

from fidelity.errors import InputError
from fidelity.nlp import Nlp

Shape: TypeAlias = tuple[tuple[Any, ...], ...]

_LONG_SUM = 12  # terms; a longer sum is split, so that its terms can share shapes
_MOST_EXPANDED = 20_000  # variables; scalar graphs are faster, but large
_ARITHMETIC: dict[type, Callable[..., Any]] = {
    numeric_expr.SumExpression: lambda *terms: sum(terms),
    numeric_expr.ProductExpression: operator.mul,
    numeric_expr.DivisionExpression: operator.truediv,
    numeric_expr.PowExpression: operator.pow,
    numeric_expr.NegationExpression: operator.neg,
}


class BundledProblem:
    """An `Nlp` compiled for the bundled Ipopt, ready for any values and bounds."""

    def __init__(self, nlp: Nlp, options: Mapping[str, object]) -> None:
        self._nlp = nlp
        defined = {id(c.expr.args[0]): c.expr.args[1] for c in nlp.definitions}
        rows = list(_rows(nlp))
        uses: dict[Shape, list[tuple[int, list[int]]]] = defaultdict(list)
        for row, (expression, _) in enumerate(rows):
            for term in _terms(expression):
                tape = _Tape(nlp.position, defined)
                tape.record(term)
                uses[tuple(tape.operations)].append((row, tape.leaves))

        used = np.unique([at for found in uses.values() for _, leaves in found for at in leaves])
        used = used.astype(int)
        self._variables = used[used < len(nlp.variables)]
        self._parameters = used[used >= len(nlp.variables)]
        self._upper = np.array([upper for _, upper in rows[1:]])
        symbol = casadi.SX if len(self._variables) <= _MOST_EXPANDED else casadi.MX
        x, p = symbol.sym("x", len(self._variables)), symbol.sym("p", len(self._parameters))
        values = _assemble(uses, casadi.vertcat(x, p), used, len(rows))
        if symbol is casadi.SX:
            values = casadi.cse(values)
        settings = {f"ipopt.{name}": value for name, value in options.items()}
        settings |= {"print_time": False, "show_eval_warnings": False, "calc_lam_p": False}
        problem = {"x": x, "p": p, "f": values[0], "g": values[1:, 0]}
        self._solver = casadi.nlpsol("h2fid", "ipopt", problem, settings | {"no_nlp_grad": True})

    def solve(self) -> str:
        """Update the values and return Ipopt's status."""
        nlp, free = self._nlp, self._variables
        solution = self._solver(
            x0=nlp.values[free],
            p=nlp.values[self._parameters],
            lbx=nlp.lower[free],
            ubx=nlp.upper[free],
            lbg=0,
            ubg=self._upper,
        )
        status: str = self._solver.stats()["return_status"]
        if status == "NonIpopt_Exception_Thrown":  # how casadi ends on Ctrl-C
            raise KeyboardInterrupt
        nlp.values[free] = solution["x"].full().ravel()
        return status


def _rows(nlp: Nlp) -> Iterator[tuple[Any, float]]:
    """The objective to minimise, then each constraint as 0 ≤ expression ≤ upper."""
    objectives = list(nlp.model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        raise InputError(f"The model has {len(objectives)} active objectives. Leave exactly one.")
    yield (objectives[0].expr if objectives[0].is_minimizing() else -objectives[0].expr), 0.0
    substituted = {id(constraint) for constraint in nlp.definitions}
    for constraint in nlp.model.component_data_objects(pyo.Constraint, active=True):
        if id(constraint) not in substituted:
            low, body, high = constraint.to_bounded_expression()
            if low is not None:
                yield body - low, 0.0 if constraint.equality else np.inf
            if high is not None and not constraint.equality:
                yield high - body, np.inf


def _terms(expression: Any) -> Iterator[Any]:
    if isinstance(expression, numeric_expr.NegationExpression):
        yield from (-term for term in _terms(expression.arg(0)))
    elif isinstance(expression, numeric_expr.SumExpression) and any(
        map(_is_long, [expression, *expression.args])
    ):
        for argument in expression.args:
            yield from _terms(argument)
    else:
        yield expression


def _is_long(expression: Any) -> bool:
    if isinstance(expression, numeric_expr.NegationExpression):
        return _is_long(expression.arg(0))
    return isinstance(expression, numeric_expr.SumExpression) and expression.nargs() > _LONG_SUM


class _Tape:
    """One expression as a list of operations on earlier results."""

    def __init__(self, position: dict[int, int], defined: dict[int, Any]) -> None:
        self.operations: list[tuple[Any, ...]] = []
        self.leaves: list[int] = []
        self._position, self._defined = position, defined
        self._seen: dict[int, int] = {}

    def record(self, node: Any) -> int:
        key = id(node)
        if type(node) in (float, int) or not hasattr(node, "is_expression_type"):
            return self._add("constant", float(node))
        if key not in self._seen:
            self._seen[key] = self._record_new(node, key)
        return self._seen[key]

    def _record_new(self, node: Any, key: int) -> int:
        if key in self._defined:
            return self.record(self._defined[key])
        if key in self._position:
            self.leaves.append(self._position[key])
            return self._add("leaf", len(self.leaves) - 1)
        if node.is_named_expression_type():
            return self.record(node.expr)
        if not node.is_potentially_variable() and not node.is_expression_type():
            return self._add("constant", float(pyo.value(node)))
        operation = _arithmetic(node.__class__) or _function(node)
        return self._add(operation, *[self.record(argument) for argument in node.args])

    def _add(self, *operation: Any) -> int:
        self.operations.append(operation)
        return len(self.operations) - 1


@cache
def _arithmetic(kind: type) -> Callable[..., Any] | None:
    return next((apply for base, apply in _ARITHMETIC.items() if issubclass(kind, base)), None)


def _function(node: Any) -> Any:
    if not isinstance(node, numeric_expr.UnaryFunctionExpression):
        raise InputError(
            f"The bundled Ipopt cannot take {type(node).__name__} ({str(node)[:60]}). Use smooth "
            "functions of this model's own variables, or an Ipopt executable."
        )
    return getattr(casadi, {"abs": "fabs"}.get(node.getname(), node.getname()))


def _assemble(
    uses: dict[Shape, list[tuple[int, list[int]]]], symbols: Any, used: np.ndarray, rows: int
) -> Any:
    """The value of every row, as the sum of its terms."""
    terms, owners = [], []
    for shape, found in uses.items():
        leaves = np.searchsorted(used, np.array([leaves for _, leaves in found], dtype=int))
        function = _function_of(shape, leaves.shape[1]).map(len(found))
        arguments = casadi.reshape(symbols[leaves.ravel().tolist()], *leaves.shape[::-1])
        terms.append(function(arguments).T)
        owners += [row for row, _ in found]
    summing = casadi.Sparsity.triplet(rows, len(owners), owners, list(range(len(owners))))
    return casadi.densify(casadi.mtimes(casadi.DM(summing, 1.0), casadi.vertcat(*terms)))


def _function_of(shape: Shape, leaves: int) -> Any:
    inputs = casadi.SX.sym("leaf", leaves)
    results: list[Any] = []
    for operation, *arguments in shape:
        if operation == "leaf":
            results.append(inputs[arguments[0]])
        elif operation == "constant":
            results.append(casadi.SX(arguments[0]))
        else:
            results.append(operation(*(results[at] for at in arguments)))
    return casadi.Function("shape", [inputs], [casadi.cse(results[-1])])
