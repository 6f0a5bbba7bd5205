"""Add a ramp limit of your own to the MILP and to the MINLP.

The MINLP needs a solver of your choice. This uses SCIP: pip install pyscipopt
"""

import pyomo.environ as pyo

import compare
import fidelity
import milp

RAMP_MW = 3.0

plant = fidelity.preset("pem")
prices = compare.synthetic_week().series


def limit_ramp(model: pyo.ConcreteModel) -> None:
    """Both models name their flows alike, so one function serves both."""
    power = dict(model.stack_power_mw.items())
    if model.previous:  # A later window must also ramp from the last step of the one before.
        power[-1] = model.previous["stack_power_mw"]
    model.ramp = pyo.Constraint(
        [t for t in model.steps if t - 1 in power],
        rule=lambda _, t: (-RAMP_MW, power[t] - power[t - 1], RAMP_MW),
    )


# The MILP, in daily windows. The look-ahead lets each day end where the next can go on.
days = fidelity.Scenario(plant, prices.iloc[:48], hydrogen_price=3.5)
planes = milp.fit(plant, 4)
free = milp.dispatch(days, planes, milp.Settings(lookahead="4h")).profit
plan = milp.dispatch(days, planes, milp.Settings(lookahead="4h", constrain=limit_ramp))
print(f"MILP: {free:.2f} EUR without the ramp limit, {plan.profit:.2f} with it")

# The MINLP. Global solvers manage a few steps; a coarse collocation keeps it small.
steps = prices.iloc[:3] * 0 + [20, 150, 20]
hours = fidelity.Scenario(plant, steps, hydrogen_price=3.5, initial_temperature=370)
nonlinear = fidelity.build_minlp(hours, collocation=(1, 2))
limit_ramp(nonlinear)
result = pyo.SolverFactory("scip_direct").solve(nonlinear, options={"limits/gap": 0.01})
pyo.assert_optimal_termination(result)
operation = fidelity.read_model(nonlinear)
best = fidelity.optimum(hours).profit
print(f"MINLP: {best:.2f} EUR without the ramp limit, {operation.profit:.2f} with it")
