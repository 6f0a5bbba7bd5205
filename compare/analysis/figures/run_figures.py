"""The errors of a run: its plan against its score, and its score against the optimum."""

from dataclasses import replace

import numpy as np

from compare.analysis.figures import json_figures
from compare.analysis.figures.json_figures import Figures, negligible_profit, percent
from fidelity.market.operation import Operation
from fidelity.market.stack_operation import StackOperation
from fidelity.optimal.result import Optimum
from fidelity.plants.states import PRODUCTION
from fidelity.support.quantities import MEGA
from milp.model.plan import Plan

MISSED = 1e-3
"""The share of the rated power by which a held power counts as missed."""


def error_figures(plan: Plan, realised: Operation) -> Figures:
    on_surface, floor = plan.on_true_surface(), negligible_profit(plan.scenario)
    # A window settles its hydrogen blind to later periods, but a score sees them all.
    deliveries = plan.profit - replace(plan, deliveries=None).profit
    error = plan.profit - realised.profit
    linearisation = plan.profit - deliveries - on_surface.profit
    return {
        "realised_profit": realised.profit,
        "estimation_error": error,
        "estimation_error_percent": percent(error, realised.profit, floor),
        "linearisation_error": linearisation,
        "dynamics_error": error - linearisation - deliveries,
        **({"delivery_error": deliveries} if plan.scenario.offtake else {}),
        **json_figures.accounts(realised, "realised_"),
        **json_figures.usage(realised, "realised_"),
        **_visited_figures(plan, on_surface),
        **_temperature_figures(plan, realised),
        **json_figures.violation_figures(realised),
        **held_power_figures(realised),
    }


def regret_figures(realised: Operation, optimum: Optimum | None) -> Figures:
    keys = ("regret", "regret_percent", "hydrogen_error_kg", "hydrogen_error_percent")
    if optimum is None:
        return dict.fromkeys(keys)
    regret, made = optimum.profit - realised.profit, optimum.operation.hydrogen_kg
    surplus, floor = realised.hydrogen_kg - made, negligible_profit(realised.scenario)
    values = (regret, percent(regret, optimum.profit, floor), surplus, percent(surplus, made))
    return dict(zip(keys, values, strict=True))


def held_power_figures(realised: Operation) -> Figures:
    """How often and how far a held power was not drawn, and how often the site lacked it."""
    keys = ("power_missed_steps", "power_missed_max_mw", "power_beyond_site_steps")
    if (asked := realised.asked_power) is None:
        return dict.fromkeys(keys)
    scenario = realised.scenario
    tolerance = MISSED * scenario.plant.rated_power_w
    # An idle plant draws what it must, so a plan's own figure for standby is no request.
    counted = (realised.state == PRODUCTION) | (asked > scenario.plant.load_curve.standby_power)
    miss = np.abs(asked - realised.total_power) * counted
    forgone = scenario.plant.electricity_per_heat * realised.external_heat
    beyond = (miss > tolerance) & (asked - forgone > scenario.supply.most() + tolerance)
    worst = float(miss[miss > tolerance].max(initial=0.0) / MEGA)
    return dict(zip(keys, (int((miss > tolerance).sum()), worst, int(beyond.sum())), strict=True))


def _visited_figures(plan: Plan, on_surface: Operation) -> Figures:
    """Planes err in power, and a curve in hydrogen."""
    running = plan.state == PRODUCTION
    fitted, true = (
        (x.stack_power if isinstance(x, StackOperation) else x.hydrogen_flow)[running]
        for x in (plan, on_surface)
    )
    misfit = 100 * np.abs(fitted / true - 1)
    return {
        "mean_visited_error_percent": float(misfit.mean()) if running.any() else None,
        "max_visited_error_percent": float(misfit.max()) if running.any() else None,
    }


def _temperature_figures(plan: Operation, realised: Operation) -> Figures:
    """The 95th percentile is over steps of production: when off, every fit errs alike."""
    keys = ("mean_temperature_error_k", "max_temperature_error_k", "p95_temperature_error_k")
    if not (isinstance(plan, StackOperation) and isinstance(realised, StackOperation)):
        return dict.fromkeys(keys)
    drift = np.abs(plan.temperature - realised.temperature)[1:]
    running = drift[plan.state == PRODUCTION]
    typical = float(np.percentile(running, 95)) if len(running) else None
    return dict(zip(keys, (float(drift.mean()), float(drift.max()), typical), strict=True))
