"""A curve plant from a cell: the alkaline one at 90 °C, as in Baumhof et al. and Raheli et al.

It writes alkaline-1mw.toml, which `--rated-power-mw` resizes. docs/validation.md uses it.
"""

from pathlib import Path

import numpy as np

import fidelity

TEMPERATURE_K, FULL_LOAD_A_M2 = 363.15, 5000.0

current_density = np.linspace(500, FULL_LOAD_A_M2, 2000)
watts, kg_per_second = fidelity.preset("alkaline").output(TEMPERATURE_K, current_density)
loads = [*range(15, 40), *range(40, 101, 2)]
kwh_per_kg = np.interp(loads, 100 * watts / watts[-1], watts / kg_per_second / 3.6e6)

Path("alkaline-1mw.toml").write_text(
    "rated_power_mw = 1\nstandby_power_mw = 0.01\n\n[cold_start]\nfixed_cost = 50\n\n"
    f"[curve]\nload_percent = {loads}\nkwh_per_kg = {kwh_per_kg.round(5).tolist()}\n"
)
plant = fidelity.load_plant("alkaline-1mw.toml")
print(f"{min(plant.kwh_per_kg):.1f} kWh/kg at best, {plant.kwh_per_kg[-1]:.1f} at full load")
