"""The paper's 20 profits with the settings of its authors' code (docs/validation.md).

Run it with Belgium's 2019 prices from ENTSO-E: python authors_settings.py BE_2019.csv
"""

import sys
from dataclasses import replace

import compare
import fidelity
import milp

CASES = [("soe", "none"), ("soe", "low"), ("soe", "high"), ("pem", "none"), ("pem", "low")]
COMPRESSOR_J_KG = {"soe": 76412.0, "pem": 22389.0}

prices = compare.read_prices(sys.argv[1]).series
print("plant heat EUR/kg EUR/day hours efficiency")
for name, heat in CASES:
    plant = replace(fidelity.preset(name, heat), compressor_j_kg=COMPRESSOR_J_KG[name])
    if name == "soe":
        steam = replace(plant.heat, steam_duty_j_kg=2147.0 * 40)
        plant = replace(plant, thermoneutral_voltage_v=1.2955, heat=steam)
    for price in (2.5, 3.5, 4.5, 5.5):
        scenario = fidelity.Scenario(plant, prices, price, as_published=True)
        steps = milp.dispatch(scenario, milp.fit(plant, 4)).schedule
        profit = (steps.profit.sum() - steps.profit["2019-06-08"].sum()) / 364
        on = steps[steps.state == "production"]
        efficiency = (on.hydrogen_kg * 119.96e6 / 3600 / on.total_power_w).mean()
        print(name, heat, price, round(profit), len(on), round(100 * efficiency, 2))
