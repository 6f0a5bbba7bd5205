"""From a model's shapes to casadi, whose wheel contains Ipopt.

Each shape is differentiated once, and evaluated for all its uses together, on vectors.
"""

import json
import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import casadi
import numpy as np

from fidelity.ipopt.nlp import Nlp
from fidelity.support.quantities import Floats, Integers

_FEWEST_FOR_VECTORS = 16  # uses; for fewer, a loop over them is as fast and quicker to set up
_UNARY = "exp log log10 sqrt sin cos tan sinh cosh tanh asin acos atan asinh acosh atanh ceil floor"
_OPERATIONS: dict[str, Callable[..., Any]] = {
    "sum": lambda *terms: sum(terms, casadi.SX(0)),
    "product": operator.mul,
    "division": operator.truediv,
    "power": operator.pow,
    "negation": operator.neg,
    "abs": casadi.fabs,
} | {name: getattr(casadi, name) for name in _UNARY.split()}


class BundledProblem:
    """An `Nlp` compiled for the bundled Ipopt, ready for any values and bounds."""

    def __init__(self, nlp: Nlp, options: Mapping[str, object]) -> None:
        self._nlp, tables = nlp, nlp.shapes
        shapes = json.loads(str(tables["shapes"]))
        used = [tables[f"variable {number}"].ravel() for number in range(len(shapes))]
        self._variables = np.unique(np.concatenate(used))
        x = casadi.MX.sym("x", len(self._variables))
        p = casadi.MX.sym("p", len(nlp.values) - len(nlp.lower))
        terms = [
            _Terms(
                shape,
                tables[f"row {number}"].ravel(),
                np.searchsorted(self._variables, np.asarray(tables[f"variable {number}"])),
                tables[f"parameter {number}"] - len(nlp.lower),
                tables[f"constant {number}"],
                x,
                p,
            )
            for number, shape in enumerate(shapes)
        ]
        problem, derivatives = _assemble(terms, x, p, len(tables["limits"]))
        settings = {f"ipopt.{name}": value for name, value in options.items()}
        settings |= {"print_time": False, "show_eval_warnings": False}
        settings |= {"calc_lam_p": False, "no_nlp_grad": True}
        self._solver = casadi.nlpsol("h2fid", "ipopt", problem, settings | derivatives)
        self._limits = casadi.DM(tables["limits"])

    def solve(self) -> str:
        """Update the values and return Ipopt's status."""
        nlp, free = self._nlp, self._variables
        solution = self._solver(
            x0=nlp.values[free],
            p=nlp.values[len(nlp.lower) :],
            lbx=nlp.lower[free],
            ubx=nlp.upper[free],
            lbg=0,
            ubg=self._limits,
        )
        status: str = self._solver.stats()["return_status"]
        if status == "NonIpopt_Exception_Thrown":  # how casadi ends on Ctrl-C
            raise KeyboardInterrupt
        nlp.values[free] = solution["x"].full().ravel()
        return status


class _Entries(NamedTuple):
    """What some terms add to a matrix."""

    rows: Integers
    columns: Integers
    values: Any


class _Terms:
    """All the uses of one shape. The tables have a line for each."""

    def __init__(
        self,
        shape: Sequence[Sequence[Any]],
        rows: Integers,
        variables: Integers,
        parameters: Integers,
        constants: Floats,
        x: Any,
        p: Any,
    ) -> None:
        self.rows, self._variables = rows, variables
        varies = (constants != constants[0]).any(axis=0)
        self._inputs = [x[at.tolist(), 0] for at in variables.T]
        self._inputs += [p[at.tolist(), 0] for at in parameters.T]
        self._inputs += [casadi.MX(casadi.DM(column)) for column in constants.T[varies]]
        self._symbols = casadi.SX.sym("input", len(self._inputs))
        self._unknowns = self._symbols[: variables.shape[1], 0]

        symbols = iter(self._symbols.elements())
        inputs = {
            "variable": [next(symbols) for _ in variables.T],
            "parameter": [next(symbols) for _ in parameters.T],
            "constant": [
                next(symbols) if differs else casadi.SX(value)
                for value, differs in zip(constants[0].tolist(), varies, strict=True)
            ],
        }
        results: list[Any] = []
        for name, *arguments in shape:
            if name in inputs:
                results.append(inputs[name][arguments[0]])
            else:
                results.append(_OPERATIONS[name](*(results[at] for at in arguments)))
        self._term = casadi.cse(results[-1])

    def values(self) -> _Entries:
        return _Entries(self.rows, 0 * self.rows, self._evaluated(self._term))

    def slopes(self) -> _Entries:
        gradient = casadi.sparsify(casadi.gradient(self._term, self._unknowns))
        columns = self._variables.T[gradient.row()].ravel()
        return _Entries(np.tile(self.rows, gradient.nnz()), columns, self._evaluated(gradient))

    def curvatures(self, multipliers: Any) -> _Entries:
        """The upper triangle of the Hessian, with each term weighted by its row's multiplier."""
        hessian = casadi.triu(casadi.sparsify(casadi.hessian(self._term, self._unknowns)[0]))
        one, other = (self._variables.T[at].ravel() for at in hessian.sparsity().get_triplet())
        weights = multipliers[np.tile(self.rows, hessian.nnz()).tolist(), 0]
        values = weights * self._evaluated(hessian)
        return _Entries(np.minimum(one, other), np.maximum(one, other), values)

    def _evaluated(self, expressions: Any) -> Any:
        """A column with the first expression for every use, then the second, and so on."""
        uses, outputs = len(self.rows), casadi.vertcat(casadi.SX(0, 1), *expressions.nonzeros())
        function = casadi.Function("shape", [self._symbols], [casadi.cse(outputs)])
        if uses < _FEWEST_FOR_VECTORS:
            inputs = casadi.horzcat(casadi.MX(uses, 0), *self._inputs).T
            return casadi.vec(function.map(uses)(inputs).T)
        columns = _on_vectors(function, self._inputs)
        return casadi.vertcat(
            casadi.MX(0, 1), *(casadi.repmat(x, uses // x.numel()) for x in columns)
        )


def _on_vectors(function: Any, inputs: list[Any]) -> list[Any]:
    """Run a function's scalar instructions on vectors: several times faster than its `map`."""
    work: dict[int, Any] = {}
    outputs: dict[int, Any] = {}
    for k in range(function.n_instructions()):
        code = function.instruction_id(k)
        source, target = function.instruction_input(k), function.instruction_output(k)
        if code == casadi.OP_OUTPUT:
            outputs[target[1]] = work[source[0]]
        elif code == casadi.OP_INPUT:
            work[target[0]] = inputs[source[1]]
        elif code == casadi.OP_CONST:
            work[target[0]] = casadi.MX(function.instruction_constant(k))
        else:
            apply = casadi.MX.unary if len(source) == 1 else casadi.MX.binary
            work[target[0]] = apply(code, *(work[at] for at in source))
    return [casadi.densify(outputs[at]) for at in sorted(outputs)]


def _assemble(terms: list[_Terms], x: Any, p: Any, constraints: int) -> tuple[Any, dict[str, Any]]:
    """The problem and its derivatives, as `nlpsol` takes them. Row 0 is the objective."""
    size = x.numel()
    values = [each.values() for each in terms]
    slopes = [each.slopes() for each in terms]
    f, g = (
        casadi.densify(_summed(values, rows, 1)) for rows in (range(1), range(1, constraints + 1))
    )
    gradient = casadi.densify(_summed(slopes, range(1), size).T)
    jacobian = _summed(slopes, range(1, constraints + 1), size)

    of_f, of_g = casadi.MX.sym("of_f"), casadi.MX.sym("of_g", constraints)
    curvatures = [each.curvatures(casadi.vertcat(of_f, of_g)) for each in terms]
    hessian = _summed(curvatures, range(size), size)
    return {"x": x, "p": p, "f": f, "g": g}, {
        "grad_f": casadi.Function("grad_f", [x, p], [f, gradient]),
        "jac_g": casadi.Function("jac_g", [x, p], [g, jacobian]),
        "hess_lag": casadi.Function("hess_lag", [x, p, of_f, of_g], [hessian]),
    }


def _summed(entries: list[_Entries], rows: range, width: int) -> Any:
    """Some rows of the sparse matrix that the entries add up to."""
    kept, row, column = [casadi.MX(0, 1)], [], []
    for each in entries:
        if (inside := (each.rows >= rows.start) & (each.rows < rows.stop)).any():
            kept.append(
                each.values if inside.all() else each.values[np.flatnonzero(inside).tolist()]
            )
            row += (each.rows[inside] - rows.start).tolist()
            column += each.columns[inside].tolist()
    pattern, places = casadi.Sparsity.triplet(len(rows), width, row, column, True)
    adding = casadi.Sparsity.triplet(pattern.nnz(), len(places), places, list(range(len(places))))
    total = casadi.mtimes(casadi.DM(adding, 1.0), casadi.densify(casadi.vertcat(*kept)))
    return casadi.sparsity_cast(casadi.densify(total), pattern)
