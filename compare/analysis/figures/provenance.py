"""What a result says of its inputs and of the software, so that the run can be repeated."""

import platform
from importlib.metadata import PackageNotFoundError, version
from typing import Any

import numpy as np
import pandas as pd

from compare.analysis.figures.documents import SiteFigures
from compare.analysis.series_reading import reading_of
from compare.reading.prices.reading import PriceReading
from compare.reading.sites.record import digest, site_inputs
from fidelity.constraints.user_code import record_of
from fidelity.market.scenario import Scenario
from fidelity.plants.electrolyser import Electrolyser
from fidelity.plants.files import plant_to_dict
from fidelity.support.quantities import MEGA
from milp.fits.linearisation import PricePeriod
from milp.rolling.settings import Settings

FORMAT_VERSION = 1
_PACKAGES = ("h2fid", "pyomo", "highspy", "casadi", "numba", "numpy", "pandas")


def versions(ipopt: str | None = None) -> dict[str, str]:
    found = {"python": platform.python_version()}
    for package in _PACKAGES:
        try:
            found[package] = version(package)
        except PackageNotFoundError:
            found[package] = "not installed"
    return found | ({"ipopt": ipopt} if ipopt else {})


def conditions(
    scenario: Scenario, settings: Settings | None, forecast: "pd.Series[float] | None"
) -> dict[str, Any]:
    """The inputs that a study records like any other run."""
    found: dict[str, Any] = {
        "initial_state": scenario.initial_state,
        "as_published": scenario.as_published,
    }
    if scenario.constrain:
        found |= {"constrain": record_of(scenario.constrain)}
    if settings:
        found |= {name: x for name, x in vars(settings.on(scenario)).items() if name != "constrain"}
        found |= {"without": list(settings.without), "added_constraints": bool(settings.constrain)}
    if forecast is not None:
        values = np.array(forecast, dtype=np.float64)
        found |= {"forecast": str(forecast.name), "forecast_sha256": digest(values)}
    return found


def about_plant(plant: Electrolyser) -> dict[str, Any]:
    return {
        "plant": plant.name,
        "plant_kind": plant.kind,
        "rated_power_mw": plant.rated_power_w / MEGA,
    }


def stamp(command: str, inputs: dict[str, Any], ipopt: str | None = None) -> dict[str, Any]:
    """What a summary holds besides its figures, so that the run can be repeated."""
    return {
        "format_version": FORMAT_VERSION,
        "command": command,
        "inputs": inputs,
        "versions": versions(ipopt),
    }


def about_scenario(
    command: str,
    scenario: Scenario,
    prices: PriceReading | None,
    settings: Settings | None = None,
    ipopt: str | None = None,
    forecast: "pd.Series[float] | None" = None,
    **other_inputs: object,
) -> dict[str, Any]:
    """The fields of a `ScenarioDocument`."""
    prices, plant, site = prices or reading_of(scenario.prices), scenario.plant, scenario.site
    varies = scenario.hydrogen_price_varies
    inputs = {
        "prices": prices.summary() | {"sha256": PricePeriod.of(scenario).sha256},
        "plant": plant_to_dict(scenario.plant),
        "heat": scenario.plant.heat_case,
        "hydrogen_price": scenario.mean_hydrogen_price,
        **({"hydrogen_price_sha256": digest(scenario.hydrogen_prices)} if varies else {}),
        "initial_temperature_k": scenario.temperature_before,
        **({"site": site_inputs(scenario)} if site else {}),
        **conditions(scenario, settings, forecast),
    }
    return {
        **about_plant(plant),
        "plant_note": plant.note or None,
        "days": scenario.days,
        "currency": prices.currency,
        "synthetic": prices.synthetic,
        **({"site": SiteFigures.of(scenario)} if site else {}),
        "notes": [*plant.assumptions, *scenario.surroundings.notes],
        **stamp(command, inputs | other_inputs, ipopt),
    }
