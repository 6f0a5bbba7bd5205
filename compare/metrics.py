"""The figures that are reported of fits, plans and operations, under their JSON keys."""

from dataclasses import asdict
from typing import Any

import numpy as np

from fidelity.operation import Operation
from fidelity.plant import Plant
from fidelity.scenario import Scenario
from milp.plan import Plan
from milp.planes import Fit, PricePeriod

Figures = dict[str, Any]

UNATTAINABLE = "No plant can earn its realised profit, which may even exceed the optimum."
_NEAR_ZERO = 1e-3  # of what the plant's hydrogen would fetch at full load throughout


def percent(part: float, whole: float, floor: float = 0.0) -> float | None:
    """None where the whole is too near zero for a percentage to mean anything."""
    return 100 * part / abs(whole) if abs(whole) > floor else None


def negligible_profit(scenario: Scenario) -> float:
    plant = scenario.plant
    full_load = plant.hydrogen_flow(plant.max_current_density_a_m2) * scenario.hydrogen_price
    return max(float(_NEAR_ZERO * full_load * scenario.steps * scenario.step_seconds), 0.01)


def fit_figures(fit: Fit, plant: Plant) -> Figures:
    error = fit.surface_error(plant)
    return {
        "segments": fit.segments,
        "shape": fit.shape,
        "fit": fit.method,
        "mean_error_percent": error.mean_percent,
        "max_error_percent": error.max_percent,
        "tuned_on": fit.tuned_on and fit.tuned_on._asdict(),
        "planes": [
            {key: list(x) if isinstance(x, tuple) else x for key, x in asdict(plane).items()}
            for plane in fit.planes
        ],
    }


def accounts(operation: Operation, prefix: str = "") -> Figures:
    efficiency = operation.efficiency
    figures = {
        "hydrogen_kg": operation.hydrogen_kg,
        "electricity_mwh": operation.electricity_mwh,
        "external_heat_mwh": operation.external_heat_mwh,
        "efficiency_percent": None if efficiency is None else 100 * efficiency,
    }
    return {prefix + key: value for key, value in figures.items()}


def usage(operation: Operation) -> Figures:
    return {"production_hours": operation.production_hours, "cold_starts": operation.cold_starts}


def violation_figures(operation: Operation) -> Figures:
    violation = operation.violation
    return {
        "temperature_violation_k": operation.temperature_violation_k,
        "temperature_violation_time": violation and violation.time.isoformat(),
    }


def plan_figures(plan: Plan) -> Figures:
    fit = fit_figures(plan.fit, plan.scenario.plant)
    planes = fit.pop("planes")
    return {
        **fit,
        "engine": plan.engine,
        "claimed_profit": plan.profit,
        "claimed_bound": plan.profit + plan.gap if np.isfinite(plan.gap) else None,
        **accounts(plan),
        **usage(plan),
        "planes": planes,
    }


def plan_warnings(plan: Plan) -> list[str]:
    fit, prices = plan.fit, PricePeriod.of(plan.scenario)
    warnings = [*fit.warnings(plan.scenario.plant), *plan.warnings]
    if (tuned := fit.tuned_on) and tuned.overlaps(prices):
        where = "a period that overlaps these prices"
        if tuned.sha256 == prices.sha256:
            where = "the prices that they are run on here"
        warnings.append(
            f"The {fit.shape} {fit.method} planes were tuned on {where}, so their errors are "
            "in-sample. Save them with `fit --out`, and test other prices with --planes."
        )
    return warnings
