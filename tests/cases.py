"""Made-up prices, and seeded random plants, scenarios and fits."""

from dataclasses import replace

import numpy as np
import pandas as pd

import fidelity
import milp
from fidelity.plant import DUTIES

PLANTS = ("pem", "soe", "soe-si", "alkaline")

# Cheap hours, a spike that stops the plant, zero and negative prices, and a short dear hour.
EVENTFUL = [30, 25, 40, 55, 250, 300, 280, 260, 45, 20, 0, -15, -120, 10, 75, 35, 62, 48]


def prices(values, step="1h", start="2024-05-13", zone="Europe/Brussels"):
    index = pd.date_range(start, periods=len(values), freq=step, tz=zone)
    return pd.Series(np.asarray(values, dtype=float), index=index)


def scenario(name="pem", values=EVENTFUL, step="1h", heat="none", hydrogen_price=3.0, **options):
    plant = fidelity.preset(name, heat) if isinstance(name, str) else name
    return fidelity.Scenario(plant, prices(values, step), hydrogen_price, **options)


def random_plant(rng):
    plant = fidelity.preset(rng.choice(PLANTS))
    sources = {duty: str(rng.choice(["electric", "external"])) for duty in DUTIES}
    if rng.random() < 0.4:
        sources["direct"] = "none"
    heat = replace(plant.heat, **sources, external_price_per_mwh=float(rng.choice([0, 0, 12])))
    changes = {
        "heat": heat,
        "heat_capacity_j_k": plant.heat_capacity_j_k * rng.uniform(0.6, 2),
        "thermal_resistance_k_w": plant.thermal_resistance_k_w * rng.uniform(0.6, 2),
        "max_heating_w": float(rng.choice([10e6, 10e6, 2e6, 0.4e6])),
        "max_cooling_w": float(rng.choice([10e6, 10e6, 3e6])),
        "grid_tariff_per_mwh": float(rng.choice([0, 0, 8])),
    }
    if "off" in plant.states:
        if rng.random() < 0.2:
            changes[rng.choice(["min_temperature_k", "ambient_temperature_k"])] = 305.0
        if rng.random() < 0.2:
            changes["states"] = ("production", str(rng.choice(["standby", "off"])))
        if rng.random() < 0.2:
            changes["cold_start"] = replace(plant.cold_start, fixed_cost=40.0)
    return replace(plant, **changes)


def random_scenario(rng, steps, temperatures=(), plant=None):
    plant = plant or random_plant(rng)
    values = rng.normal(60, 35, steps).round(2)
    odd = rng.random(steps) < 0.3
    values[odd] = rng.choice([0.0, -20.0, -500.0, 400.0, 3000.0], odd.sum())
    starts = [*plant.temperature_range, rng.uniform(*plant.temperature_range), *temperatures]
    return fidelity.Scenario(
        plant,
        prices(values, rng.choice(["15min", "30min", "1h", "1h", "2h"])),
        float(rng.uniform(1.5, 6)),
        initial_temperature=float(rng.choice(starts)),
        initial_state=str(rng.choice(plant.states)),
        as_published=bool(rng.random() < 0.3),
    )


def random_window(seed, most_steps=8):
    """A scenario that may start on a band's edge, a fit, and a thermal step."""
    rng = np.random.default_rng(seed)
    plant = random_plant(rng)
    method = rng.choice(["edges", "edges", "edges", "least-squares", "constant"])
    fit = milp.fit(plant, f"{rng.integers(1, 4)}x{rng.integers(1, 4)}", method)
    edges = [edge for plane in fit.planes for edge in plane.temperature_k]
    case = random_scenario(rng, rng.integers(1, most_steps + 1), edges, plant)
    return case, fit, str(rng.choice(["euler", "exact"]))
