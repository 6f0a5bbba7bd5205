"""What the bundled Ipopt is given, against Pyomo's own values and derivatives."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.core.expr.calculus.derivatives import differentiate

import fidelity
from fidelity.ipopt.bundled import BundledProblem
from fidelity.ipopt.nlp import CachedNlp, Nlp
from fidelity.ipopt.solver import find_ipopt


def chain(size):
    """Shapes with equal and with differing constants, with parameters, and with no variable."""
    rng, model = np.random.default_rng(size), pyo.ConcreteModel()
    model.at = pyo.RangeSet(0, size - 1)
    model.x = pyo.Var(model.at, initialize=lambda *_: rng.uniform(1, 2))
    model.p = pyo.Param(model.at, initialize=lambda *_: rng.uniform(1, 2), mutable=True)
    x, p = model.x, model.p
    model.cost = pyo.Objective(
        expr=sum(p[i] * x[i] ** 2 * pyo.exp(x[i * 7 % size] / (i + 2)) + p[i] for i in model.at) + 3
    )
    model.rows = pyo.Constraint(
        model.at, rule=lambda _, i: pyo.log(x[i]) / x[size - 1 - i] - (i + 2) * x[0] == 0
    )
    return model


@pytest.mark.parametrize("size", [1, 3, 20])
def test_values_and_derivatives_equal_pyomos(size):
    model = chain(size)
    solver = BundledProblem(nlp := Nlp(model), {})._solver
    point, variables = (nlp.get("x"), nlp.get("p")), list(model.x.values())
    rows = [model.cost.expr, *(row.body for row in model.rows.values())]
    weights = np.linspace(0.5, 2, len(rows))

    def slopes(expressions):
        return np.array([differentiate(each, wrt_list=variables) for each in expressions])

    f, gradient = solver.get_function("nlp_grad_f")(*point)
    g, jacobian = solver.get_function("nlp_jac_g")(*point)
    hessian = solver.get_function("nlp_hess_l")(*point, weights[0], weights[1:])
    assert np.append(f.full(), g.full()) == pytest.approx([pyo.value(row) for row in rows])
    assert np.vstack([gradient.full().T, jacobian.full()]) == pytest.approx(slopes(rows))
    lagrangian = sum(weight * row for weight, row in zip(weights.tolist(), rows, strict=True))
    first = differentiate(lagrangian, wrt_list=variables, mode="reverse_symbolic")
    assert hessian.full() == pytest.approx(np.triu(slopes(first)))


def test_a_model_from_the_cache_is_not_built_and_solves_alike(tmp_path, monkeypatch):
    monkeypatch.setenv("H2FID_CACHE_DIR", str(tmp_path))
    monkeypatch.delenv("H2FID_NO_CACHE", raising=False)
    builds = []

    def build():
        builds.append(model := pyo.ConcreteModel())
        model.x, model.target = pyo.Var(initialize=0), pyo.Param(initialize=0, mutable=True)
        model.cost = pyo.Objective(expr=(model.x - model.target) ** 2)
        return model

    for target in (2, 5):
        nlp = CachedNlp(build, (), ["parabola"])
        nlp.set("target", target)
        assert find_ipopt("bundled").prepare(nlp)().solved
        assert nlp.get("x") == pytest.approx([target])
        assert len(builds) == 1
    nlp.write_values()  # as before a failure is explained
    assert nlp.model.x.value == pytest.approx(5)


def test_an_expression_that_is_not_smooth_is_refused():
    model = chain(2)
    model.cost.expr += pyo.Expr_if(model.x[0] >= 1, model.x[0], 0)
    with pytest.raises(fidelity.InputError, match="cannot take Expr_if"):
        fidelity.solve_model(model, ipopt="bundled")
