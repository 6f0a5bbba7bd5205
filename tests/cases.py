"""Made-up prices, and seeded random plants, scenarios and fits."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import fidelity
import milp
from fidelity.plants.parts import DUTIES, ColdStart
from fidelity.plants.states import STATES

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"
PLANTS = ("pem", "soe", "soe-si", "alkaline")

# Cheap hours, a spike that stops the plant, zero and negative prices, and a short dear hour.
EVENTFUL = [30, 25, 40, 55, 250, 300, 280, 260, 45, 20, 0, -15, -120, 10, 75, 35, 62, 48]


def prices(values, step="1h", start="2024-05-13", zone="Europe/Brussels"):
    index = pd.date_range(start, periods=len(values), freq=step, tz=zone)
    return pd.Series(np.asarray(values, dtype=float), index=index)


def save_series(series, path="prices.csv", heading="price"):
    series.rename_axis("time").rename(heading).to_csv(path)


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


def curve_plant(**changes):
    """A made-up datasheet, most efficient at a third of its load."""
    table = {"load_percent": (15, 25, 35, 50, 75, 100), "kwh_per_kg": (55, 51.5, 51, 52, 54.5, 57)}
    data = {"rated_power_mw": 10, "standby_power_mw": 0.1, "cold_start": ColdStart(fixed_cost=120)}
    return fidelity.CurvePlant(**table | data | changes)


def random_curve_plant(rng):
    """Its hydrogen rises, but need not be concave."""
    loads = np.append(np.sort(rng.choice(np.arange(5, 95, 5), rng.integers(1, 7), False)), 100)
    hydrogen = np.cumsum(np.diff(loads, prepend=0) * rng.uniform(0.5, 1, len(loads)))
    size = float(rng.choice([0.05, 1, 20, 500]))
    return curve_plant(
        load_percent=loads,
        kwh_per_kg=45 * loads / hydrogen,
        rated_power_mw=size,
        standby_power_mw=size * float(rng.choice([0, 0.01, 0.04])),
        cold_start=ColdStart(fixed_cost=size * float(rng.choice([0, 5, 50]))),
        states=[STATES, STATES, STATES[::2], STATES[:2]][rng.integers(4)],
        grid_tariff_per_mwh=float(rng.choice([0, 15, -3])),
    )


def on_random_site(rng, case):
    """Every key of a site takes part, at the scale of the plant."""
    power, steps = case.plant.rated_power_w / 1e6, case.steps
    wind = power * rng.choice([0, 0.005, 0.15, *rng.uniform(0, 2, 5)], steps)
    curtailment = bool(rng.random() < 0.7)
    hours = float(rng.choice([1, 2, 3, 24]))
    made = case.plant.most_hydrogen_kg_s * 3600
    least, store = made * hours * rng.choice([0, 0.3, 0.6, 1.2]), made * rng.choice([0, 0.5, 3])
    site = fidelity.Site(
        renewable_mw=pd.Series(wind, case.starts),
        imports=str(rng.choice(["always", "always", "standby", "never"])),
        curtailment=curtailment,
        import_limit_mw=[None, 0.4 * power, 0.15 * power][rng.integers(3)],
        export_limit_mw=[None, 0.5 * power, 0.0][rng.integers(3)] if curtailment else None,
        period=["step", f"{hours:g}h", "1d"][int(hours > 1) + int(hours == 24)],
        min_kg=least,
        max_kg=[None, least, least + 0.3 * made * hours][rng.integers(3)],
        shortfall_price_per_kg=float(rng.choice([0, 2, 10])),
        store_kg=store,
        initial_kg=store * rng.choice([0, 0.5, 1]),
    )
    tariff = abs(case.plant.grid_tariff_per_mwh)  # A site that trades refuses a negative one.
    return replace(case, plant=replace(case.plant, grid_tariff_per_mwh=tariff), site=site)


def random_curve_case(seed, most_steps=12, stacks=True):
    """A scenario that may cross midnight and have a site, and a curve for it."""
    rng = np.random.default_rng(seed)
    plant = random_plant(rng) if stacks and rng.random() < 0.25 else random_curve_plant(rng)
    try:
        _ = plant.load_curve
    except fidelity.InputError:  # too little heating for any steady state
        plant = curve_plant()
    values = rng.normal(50, 30, rng.integers(1, most_steps + 1)).round(2)
    odd = rng.random(len(values)) < 0.25
    values[odd] = rng.choice([0.0, -20.0, -500.0, 400.0], odd.sum())
    case = fidelity.Scenario(
        plant,
        prices(values, rng.choice(["30min", "1h", "1h"]), "2024-05-13 20:00"),
        float(rng.uniform(1.5, 6)),
        initial_state=str(rng.choice(plant.states)),
        as_published=bool(rng.random() < 0.2),
    )
    fit = milp.fit(plant, rng.integers(1, 6), "curve")
    rises = np.diff(fit.hydrogen_kg_h, prepend=0) * rng.uniform(0.6, 1.2, fit.segments + 1)
    fit = milp.Curve(fit.power_mw, np.cumsum(rises))
    return (on_random_site(rng, case) if rng.random() < 0.8 else case), fit


def stopping_window(seed, most_steps=8):
    """Every other plant that can be off stops and starts, with a limit on standby or without."""
    case, fit, thermal_step = random_window(seed, most_steps)
    plant, rng = case.plant, np.random.default_rng([seed, 1])
    if "off" not in plant.states or seed % 2:
        return case, fit, thermal_step
    limit = rng.uniform(*plant.temperature_range) if rng.random() < 0.6 else None
    start = replace(
        plant.cold_start,
        fixed_cost=float(rng.choice([0, 5, 300])),
        duration_s=float(rng.uniform(300, 900)),
        withdraws_heat=True,
    )
    plant = replace(plant, min_standby_temperature_k=limit, cold_start=start)
    dear = (np.arange(case.steps) + rng.integers(2)) % 2
    prices = case.prices * 0 + np.where(dear, 300, rng.uniform(-10, 40, case.steps))
    return replace(case, plant=plant, prices=prices), fit, thermal_step


def _with_rules(rng, case):
    hours = case.step_seconds / 3600
    rules = fidelity.OperatingRules(
        min_up_hours=hours * rng.choice([0, 1.5, 3]),
        min_down_hours=hours * rng.choice([0, 2, 4]),
        hot_start_cost=float(rng.choice([0, 15, 200])),
        cost_per_running_hour=float(rng.choice([0, 40])),
        cost_per_kg=float(rng.choice([0, 0.3])),
    )
    return replace(case, plant=replace(case.plant, operation=rules))


def _with_heat(rng, case):
    def profile():
        return pd.Series(rng.choice([0, 0.3, 0.7, 2, 5], case.steps), case.starts)

    plant, source = case.plant, None
    if "external" in (plant.heat.water, plant.heat.standby, plant.heat.direct):
        source = fidelity.HeatSource(profile_mw=profile(), backup=bool(rng.random() < 0.7))
    sink = fidelity.HeatSink(
        price_per_mwh=float(rng.choice([5, 25, 90])),
        profile_mw=profile() if rng.random() < 0.6 else None,
        min_temperature_k=[None, rng.uniform(*plant.temperature_range)][rng.integers(2)],
    )
    site = replace(case.site or fidelity.Site(), heat_source=source, heat_sink=sink)
    return replace(case, site=site)


def limited_window(seed, most_steps=8, demand=False):
    """With wind and limits on power, a market for heat, operating rules, or several of them."""
    case, fit, thermal_step = stopping_window(seed, most_steps)
    rng = np.random.default_rng([seed, 2])
    if demand or rng.random() < 0.7:
        case = on_random_site(rng, case)
        if not demand:
            case = replace(case, site=replace(case.site, min_kg=0, max_kg=None))
        if "off" not in case.plant.states and rng.random() < 0.8:
            case = replace(case, site=replace(case.site, imports="always"))
    for change in (_with_heat, _with_rules):
        if rng.random() < 0.5:
            case = change(rng, case)
    return case, fit, thermal_step
