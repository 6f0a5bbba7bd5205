"""A curve in oemof.solph, and what its schedule is worth. Needs `pip install oemof.solph`."""

import pandas as pd
from oemof import solph

import compare
import fidelity
import milp

plant = fidelity.CurvePlant(
    rated_power_mw=10,
    load_percent=(15, 28, 50, 75, 100),
    kwh_per_kg=(55.6, 50.6, 52.0, 54.6, 57.0),
    states=("production", "off"),
)
prices = compare.synthetic_week(end="2024-05-14").series
scenario = fidelity.Scenario(plant, prices, hydrogen_price=3.5)
curve = milp.fit(plant, 2, "curve")
keywords = compare.to_solph(plant, curve, hydrogen_unit="kg/h")

electricity, hydrogen = solph.Bus("electricity"), solph.Bus("hydrogen")
load = solph.Flow(**keywords["flow"], nonconvex=solph.NonConvex(**keywords["nonconvex"]))
electrolyser = solph.components.experimental.PiecewiseLinearConverter(
    "electrolyser",
    inputs={electricity: load},
    outputs={hydrogen: solph.Flow(**keywords["output"])},
    **keywords["converter"],
)
grid = solph.components.Source(
    "grid", outputs={electricity: solph.Flow(variable_costs=prices.to_numpy())}
)
sales = solph.components.Sink("sales", inputs={hydrogen: solph.Flow(variable_costs=-3.5)})
system = solph.EnergySystem(timeindex=prices.index, infer_last_interval=True)
system.add(electricity, hydrogen, electrolyser, grid, sales)
model = solph.Model(system)
model.solve("highs", solver_io=None, cmdline_options={"mip_rel_gap": 0})
results = solph.Results(model)

power_mw = results["flow"][electricity, electrolyser].to_numpy()
result = compare.score_schedule(scenario, pd.DataFrame({"total_power_w": 1e6 * power_mw}))
claimed = -results["objective"]
print(f"solph claims {claimed:.2f} EUR; the plant earns {result.realised.profit:.2f}")
