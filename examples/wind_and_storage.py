"""The MILP as a block in a larger model: a wind farm, a hydrogen store and a steady demand.

The schedule is then scored, to see whether the larger model's plan survives the true physics.
"""

import numpy as np
import pyomo.environ as pyo

import compare
import fidelity
import milp

DEMAND_KG, STORE_KG, GRID_MW = 120.0, 800.0, 6.0  # demand is per hourly step

prices = compare.synthetic_week().series.iloc[:48]
wind_mw = 7 + 6 * np.sin(np.arange(len(prices)) / 5)
plant = fidelity.preset("pem")
scenario = fidelity.Scenario(plant, prices, hydrogen_price=3.5)

site = pyo.ConcreteModel()
site.plant = milp.build_block(scenario, milp.fit(plant, "4x1"), thermal_step="exact")
steps = site.plant.steps
site.wind_mw = pyo.Var(steps, bounds=lambda _, t: (0, wind_mw[t]))
site.import_mw = pyo.Var(steps, bounds=(-GRID_MW, GRID_MW))
site.stored_kg = pyo.Var(range(len(prices) + 1), bounds=(0, STORE_KG))
for end in (0, len(prices)):
    site.stored_kg[end].fix(STORE_KG / 2)

site.power_balance = pyo.Constraint(
    steps, rule=lambda m, t: m.wind_mw[t] + m.import_mw[t] == m.plant.grid_power_mw[t]
)
site.hydrogen_balance = pyo.Constraint(
    steps,
    rule=lambda m, t: m.stored_kg[t + 1] == m.stored_kg[t] + m.plant.hydrogen_kg[t] - DEMAND_KG,
)
site.cost = pyo.Objective(
    expr=sum(prices.iloc[t] * site.import_mw[t] + site.plant.start_cost[t] for t in steps)
)
report = milp.solve_milp(site)

plan = milp.read_plan(site.plant)
realised = fidelity.score(scenario, plan.schedule)
extra_mw = (realised.schedule["total_power_w"] - plan.schedule["total_power_w"]) / 1e6
print(f"The site plans {plan.hydrogen_kg:.0f} kg, at a net cost of {report.objective:.2f} EUR.")
print(f"The true plant makes {realised.hydrogen_kg:.0f} kg.")
print(f"It draws {extra_mw.min():+.2f} to {extra_mw.max():+.2f} MW more than planned,")
print(f"which changes the bill by {(extra_mw * prices).sum():+.2f} EUR at market prices.")
