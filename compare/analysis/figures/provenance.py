"""What a result says of its inputs and of the software, so that the run can be repeated."""

import hashlib
import platform
from importlib.metadata import PackageNotFoundError, version
from typing import Any

import pandas as pd

from compare.reading.prices.reading import ORIGIN, PriceReading
from fidelity.market.scenario import Scenario, step_of
from fidelity.plants.files import plant_to_dict
from fidelity.support.quantities import J_PER_MWH, MEGA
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


def settings_of(settings: Settings) -> dict[str, Any]:
    named = {name: value for name, value in vars(settings).items() if name != "constrain"}
    return named | {
        "window": str(settings.window),
        "added_constraints": settings.constrain is not None,
    }


def reading_of(prices: "pd.Series[float]") -> PriceReading:
    """For prices that came without their reading. Times without a zone are taken as UTC."""
    starts = pd.DatetimeIndex(prices.index)
    series = prices.copy() if starts.tz else prices.tz_localize("UTC")
    origin: dict[str, Any] = {"currency": "EUR", "currency_assumed": "currency" not in prices.attrs}
    origin |= {name: prices.attrs[name] for name in ORIGIN if name in prices.attrs}
    return PriceReading(series, step_of(starts), source="a pandas Series", column="", **origin)


def context(scenario: Scenario, prices: PriceReading | None) -> dict[str, Any]:
    """What every document says of its prices and plant."""
    prices = prices or reading_of(scenario.prices)
    plant, site = scenario.plant, scenario.site
    on_site = site and {
        "name": site.name,
        "profit_without_plant": scenario.profit_without_plant,
        "renewable_mwh": float(scenario.supply.renewable.sum() * scenario.step_seconds / J_PER_MWH),
    }
    return {
        "days": scenario.days,
        "currency": prices.currency,
        "synthetic": prices.synthetic,
        "plant": scenario.plant.name,
        "plant_note": scenario.plant.note or None,
        "plant_kind": "stack" if scenario.has_stack else "curve",
        "rated_power_mw": plant.rated_power_w / MEGA,
        **({"site": on_site} if on_site else {}),
        "notes": [*plant.assumptions, *(site.notes if site else ())],
    }


def site_inputs(scenario: Scenario) -> dict[str, Any]:
    """The site's fields, with a digest in place of its power in each step."""
    data = {name: x for name, x in vars(scenario.site).items() if name != "renewable_mw"}
    digest = hashlib.sha256(scenario.supply.renewable.tobytes()).hexdigest()
    return data | {"source": dict(data["source"]), "renewable_sha256": digest}


def stamp(command: str, inputs: dict[str, Any], ipopt: str | None = None) -> dict[str, Any]:
    """What a summary holds besides its figures, so that the run can be repeated."""
    return {
        "format_version": FORMAT_VERSION,
        "command": command,
        "inputs": inputs,
        "versions": versions(ipopt),
    }


def inputs_of(
    command: str,
    scenario: Scenario,
    prices: PriceReading | None,
    settings: Settings | None = None,
    ipopt: str | None = None,
) -> dict[str, Any]:
    """The `stamp` of a run on one scenario."""
    prices = prices or reading_of(scenario.prices)
    inputs = {
        "prices": prices.summary() | {"sha256": PricePeriod.of(scenario).sha256},
        "plant": plant_to_dict(scenario.plant),
        "heat": scenario.plant.heat_case,
        "hydrogen_price": scenario.hydrogen_price,
        "initial_temperature_k": scenario.first_temperature if scenario.has_stack else None,
        "initial_state": scenario.initial_state,
        "as_published": scenario.as_published,
        **({"site": site_inputs(scenario)} if scenario.site else {}),
        **(settings_of(settings) if settings else {}),
    }
    return stamp(command, inputs, ipopt)
