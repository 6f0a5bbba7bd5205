"""The MILP as a block in a larger model: two plants and a battery behind one grid connection.

A site holds one plant and no battery, so this takes a model of your own. Each schedule is then
scored with its power held, so that the true plants draw what the larger model gave them.
"""

import pyomo.environ as pyo

import compare
import fidelity
import milp

GRID_MW, BATTERY_MW, BATTERY_MWH, CHARGING_EFFICIENCY = 12.0, 4.0, 8.0, 0.9

prices = compare.synthetic_week().series.iloc[:24]  # hourly
scenarios = {
    name: fidelity.Scenario(fidelity.preset(name, rated_power_mw=mw), prices, hydrogen_price=3.5)
    for name, mw in (("pem", 10), ("soe-si", 4))
}

model = pyo.ConcreteModel()
model.steps = pyo.RangeSet(0, len(prices) - 1)
blocks = {}
for name, scenario in scenarios.items():
    blocks[name] = milp.build_block(scenario, milp.fit(scenario.plant, "3x1"), thermal_step="exact")
    model.add_component(name, blocks[name])

model.charge_mw = pyo.Var(model.steps, bounds=(0, BATTERY_MW))
model.discharge_mw = pyo.Var(model.steps, bounds=(0, BATTERY_MW))
model.stored_mwh = pyo.Var(range(len(prices) + 1), bounds=(0, BATTERY_MWH))
model.stored_mwh[0].fix(0)
model.battery_balance = pyo.Constraint(
    model.steps,
    rule=lambda m, t: (
        m.stored_mwh[t + 1] - m.stored_mwh[t]
        == CHARGING_EFFICIENCY * m.charge_mw[t] - m.discharge_mw[t]
    ),
)
battery_mw = [model.charge_mw[t] - model.discharge_mw[t] for t in model.steps]
plants_mw = [sum(block.grid_power_mw[t] for block in blocks.values()) for t in model.steps]
model.connection = pyo.Constraint(
    model.steps, rule=lambda _, t: (0, plants_mw[t] + battery_mw[t], GRID_MW)
)

# A block's profit pays the market price for its power, so the battery adds only its own trades.
model.profit = pyo.Objective(
    expr=sum(sum(block.step_profit.values()) for block in blocks.values())
    - sum(price * power for price, power in zip(prices, battery_mw, strict=True)),
    sense=pyo.maximize,
)
report = milp.solve_milp(model, time_limit=60)
print(f"Together they claim {report.objective:.2f} EUR, within {report.gap:.2f} of the best.")

plans = {name: milp.read_plan(block) for name, block in blocks.items()}
realised = {
    name: fidelity.score(plan.scenario, plan.schedule, hold="power") for name, plan in plans.items()
}
for name, plan in plans.items():
    print(f"{name} plans {plan.hydrogen_kg:.0f} kg and makes {realised[name].hydrogen_kg:.0f} kg.")
