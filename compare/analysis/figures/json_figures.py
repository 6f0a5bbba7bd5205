"""The figures that are reported of fits, plans and operations, under their JSON keys."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from compare.analysis.planning import Failure
from fidelity.market.operation import Operation
from fidelity.market.scenario import Scenario
from fidelity.optimal.result import Optimum
from fidelity.plants.electrolyser import Electrolyser
from fidelity.support.quantities import J_PER_MWH
from milp.fits.linearisation import Linearisation
from milp.fits.planes import Fit
from milp.model.plan import Plan
from milp.rolling.dispatch import roller_of
from milp.rolling.settings import Settings
from milp.rolling.timing import SolverTime

Figures = dict[str, Any]

_NEAR_ZERO = 1e-3  # of what the plant's hydrogen would fetch at full load throughout


def percent(part: float, whole: float, floor: float = 0.0) -> float | None:
    """None where the whole is too near zero for a percentage to mean anything."""
    return 100 * part / abs(whole) if abs(whole) > floor else None


def negligible_profit(scenario: Scenario) -> float:
    full_load = scenario.plant.most_hydrogen_kg_s * scenario.hydrogen_price
    return max(float(_NEAR_ZERO * full_load * scenario.steps * scenario.step_seconds), 0.01)


def fit_figures(fit: Linearisation, plant: Electrolyser) -> Figures:
    error = fit.surface_error(plant)
    return {
        "segments": fit.segments,
        "shape": fit.shape,
        "fit": fit.method,
        "mean_error_percent": error.mean_percent,
        "max_error_percent": error.max_percent,
        "tuned_on": fit.tuned_on and fit.tuned_on._asdict(),
        fit.noun: _coefficients(fit),
    }


def accounts(operation: Operation, prefix: str = "") -> Figures:
    efficiency, scenario = operation.efficiency, operation.scenario
    figures = {
        "hydrogen_kg": operation.hydrogen_kg,
        "electricity_mwh": operation.electricity_mwh,
        "external_heat_mwh": operation.external_heat_mwh,
        "efficiency_percent": None if efficiency is None else 100 * efficiency,
    }
    if scenario.site:
        exchange, settlement = operation.exchange, operation.settlement
        mwh = scenario.step_seconds / J_PER_MWH
        figures |= {
            "site_cash_flow": operation.profit + scenario.profit_without_plant,
            "delivered_kg": float(settlement.delivered.sum()),
            "shortfall_kg": float(settlement.shortfall.sum()),
            "vented_kg": float(settlement.vented.sum()),
            "import_mwh": float(exchange.imported.sum() * mwh),
            "export_mwh": float(exchange.exported.sum() * mwh),
            "curtailed_mwh": float(exchange.curtailed.sum() * mwh),
        }
    return {prefix + key: value for key, value in figures.items()}


def usage(operation: Operation, prefix: str = "") -> Figures:
    names = ("production_hours", "cold_starts", "cold_restarts")
    return {prefix + name: getattr(operation, name) for name in names}


def violation_figures(operation: Operation) -> Figures:
    violation = operation.violation
    return {
        "temperature_violation_k": operation.temperature_violation_k,
        "temperature_violation_time": violation and violation.time.isoformat(),
    }


def plan_figures(plan: Plan, settings: Settings) -> Figures:
    scenario, fit = plan.scenario, plan.fit
    used = roller_of(scenario, fit, settings).settings
    return {
        **fit_figures(fit, scenario.plant),
        "binaries_per_step": fit.binaries_per_step(scenario),
        "window": str(used.window),
        "lookahead": used.lookahead,
        "thermal_step": plan.thermal_step if isinstance(fit, Fit) else None,
        "hold": settings.hold_for(scenario, fit),
        "engine": plan.engine,
        "claimed_profit": plan.profit,
        "claimed_bound": plan.profit + plan.gap if np.isfinite(plan.gap) else None,
        **accounts(plan),
        **usage(plan),
        "footnotes": list(fit.footnotes(scenario.plant)),
    }


def optimum_figures(optimum: Optimum) -> Figures:
    operation = optimum.operation
    return {
        "profit": optimum.profit,
        "upper_bound": optimum.upper_bound,
        "gap": optimum.gap,
        "gap_percent": percent(optimum.gap, optimum.profit, negligible_profit(operation.scenario)),
        **accounts(operation),
        **usage(operation),
    }


def failure_figures(failures: Sequence[Failure]) -> list[Figures]:
    return [
        {"name": name, "segments": x.segments, "shape": x.shape, "fit": x.method, "error": error}
        for name, x, error in failures
    ]


def time_figures(time: SolverTime | None) -> Figures:
    """If some windows timed out, the seconds are a lower limit."""
    if time is None:
        return {}
    return {"highs_seconds_per_window": time.seconds_per_window, "highs_timed_out": time.timed_out}


def sample_figures(times: Mapping[str, SolverTime]) -> Figures | None:
    """The sample on which HiGHS was timed."""
    for time in times.values():
        return {"windows": time.sampled, "of": time.windows, "time_limit": time.time_limit}
    return None


def _coefficients(fit: Linearisation) -> list[Any]:
    if not isinstance(fit, Fit):
        return fit.table.to_dict("records")
    return [
        {key: list(x) if isinstance(x, tuple) else x for key, x in asdict(plane).items()}
        for plane in fit.planes
    ]
