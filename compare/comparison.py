"""The main job: dispatch per fit, score each schedule, and set the errors side by side."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from compare import metrics
from compare.metrics import Figures, percent
from compare.output import context, inputs_of, result_files, write_files
from compare.plans import make_fits, make_plans, run_names
from compare.prices import PriceReading
from compare.verdict import verdict
from fidelity.best import Optimum, best_operation, certified
from fidelity.bound import upper_bound
from fidelity.errors import InputError
from fidelity.ipopt import Ipopt, find_ipopt
from fidelity.operation import Operation
from fidelity.parallel import jobs_for, run_all
from fidelity.reference import BeyondModelError, best_of, redispatch, replay, score
from fidelity.scenario import Scenario
from milp.plan import Plan
from milp.planes import Fit
from milp.rolling import Settings

_WIDE_GAP = 5e-3  # of the optimum


@dataclass(frozen=True)
class Run:
    """One fit: its plan, and what the true physics makes of that plan.

    `replayed` is None if a blind replay leaves the temperatures at which the cell model works.
    """

    name: str
    planned: Plan
    realised: Operation
    redispatched: Operation
    replayed: Operation | None


@dataclass(frozen=True, eq=False)
class Comparison:
    """The runs of one scenario, with its optimum unless that was skipped."""

    scenario: Scenario
    settings: Settings
    runs: tuple[Run, ...]
    optimum: Optimum | None
    tolerance: float
    ipopt: str
    warnings: tuple[str, ...]

    @property
    def table(self) -> pd.DataFrame:
        """One row per run, with the figures of `summary`."""
        return pd.DataFrame(self._runs).drop(columns=["planes", "tuned_on"]).set_index("name")

    @property
    def schedules(self) -> dict[str, pd.DataFrame]:
        """By the names of their files: "planned-4", "realised-4", "optimum"."""
        schedules = {f"planned-{run.name}": run.planned.schedule for run in self.runs}
        schedules |= {f"realised-{run.name}": run.realised.schedule for run in self.runs}
        return schedules | ({"optimum": self.optimum.operation.schedule} if self.optimum else {})

    def summary(self, prices: PriceReading | None = None) -> Figures:
        """What `h2fid compare --json` prints. `prices` names their source and currency."""
        return {
            **context(self.scenario, prices),
            "runs": self._runs,
            "optimum": self.optimum and optimum_figures(self.optimum),
            **verdict(self._runs, self.tolerance),
            "warnings": list(self.warnings),
        }

    def save(self, folder: str | Path, prices: PriceReading | None = None) -> None:
        """Write `summary.json`, the schedules and the report."""
        from compare.report.page import report_files

        stamp = inputs_of("compare", self.scenario, prices, self.settings, self.ipopt)
        summary, schedules = self.summary(prices) | stamp, self.schedules
        files: Mapping[str, str | bytes] = result_files(summary, schedules)
        try:
            files = {**report_files(summary, schedules, self.scenario.plant), **files}
        finally:  # A fault in drawing must not lose the results.
            write_files(folder, files)

    @cached_property
    def _runs(self) -> list[Figures]:
        return [_run_figures(run, self.optimum) for run in self.runs]


def compare(
    scenario: Scenario,
    segments: Iterable[int | str | Fit] = (1, 4, 9),
    *,
    fits: Iterable[str] = ("edges",),
    settings: Settings | None = None,
    optimum: bool = True,
    tolerance: float = 1.0,
    ipopt: str = "auto",
    jobs: int | None = 1,
) -> Comparison:
    """Measure what each linearisation gets wrong and what it loses.

    Each of `segments` is fitted by each method in `fits`, unless it is a `Fit` already.
    `tolerance` is in percent. `jobs` is the number of processes, or None for all cores.
    """
    if not 0 <= tolerance < math.inf:
        raise InputError(f"--tolerance is {tolerance}. Give a percentage, zero or more.")
    settings, solver = settings or Settings(), find_ipopt(ipopt)
    plans = make_plans(
        scenario, make_fits(scenario, segments, fits, settings, jobs), settings, jobs
    )

    tasks: dict[object, Callable[[], Any]] = {}
    if optimum:
        tasks["best"] = partial(best_operation, scenario, solver)
        tasks["bound"] = partial(upper_bound, scenario)
    for use in (redispatch, score, _replay_if_possible):
        for plan in plans:
            tasks[use, plan] = partial(_apply, use, plan, solver)
    results = run_all(
        list(tasks.values()), jobs_for(scenario.steps * len(plans), jobs), "Comparing"
    )
    done = dict(zip(tasks, results, strict=True))

    runs = []
    for name, plan in zip(run_names([plan.fit for plan in plans]), plans, strict=True):
        realised = done[score, plan]
        polished = best_of(done[redispatch, plan], realised)
        runs.append(Run(name, plan, realised, polished, done[_replay_if_possible, plan]))
    best = None
    if optimum:  # Every re-dispatched schedule is a candidate too.
        best = certified([done["best"], *(run.redispatched for run in runs)], done["bound"], solver)
    warnings = [warning for run in runs for warning in _warnings(run)]
    warnings += gap_warnings(best) if best else []
    if optimum and settings.constrain:
        warnings.append("The optimum ignores the added constraints, so regret includes their cost.")
    return Comparison(
        scenario, settings, tuple(runs), best, tolerance, str(solver), tuple(warnings)
    )


def optimum_figures(optimum: Optimum) -> Figures:
    operation = optimum.operation
    floor = metrics.negligible_profit(operation.scenario)
    return {
        "profit": optimum.profit,
        "upper_bound": optimum.upper_bound,
        "gap": optimum.gap,
        "gap_percent": percent(optimum.gap, optimum.profit, floor),
        **metrics.accounts(operation),
        **metrics.usage(operation),
    }


def gap_warnings(optimum: Optimum) -> list[str]:
    floor = metrics.negligible_profit(optimum.operation.scenario)
    if optimum.gap <= max(_WIDE_GAP * abs(optimum.profit), floor / 10):
        return []
    return [
        f"The gap is wide: the best schedule found earns {optimum.profit:,.2f}, and the upper "
        f"bound is {optimum.upper_bound:,.2f}. The true optimum, and any regret, may be higher by "
        "the difference."
    ]


def _apply(use: Callable[..., Operation | None], plan: Plan, ipopt: Ipopt) -> Operation | None:
    return use(plan.scenario, plan.schedule, ipopt=ipopt)


def _replay_if_possible(
    scenario: Scenario, schedule: pd.DataFrame, ipopt: Ipopt
) -> Operation | None:
    try:
        return replay(scenario, schedule, ipopt=ipopt)
    except BeyondModelError:
        return None


def _warnings(run: Run) -> list[str]:
    fit = f"{run.planned.fit.shape} {run.planned.fit.method}"
    warnings = metrics.plan_warnings(run.planned)
    if violation := run.realised.violation:
        warnings.append(
            f"No heating and cooling keeps the {fit} schedule within the limits: at best the stack "
            f"is {violation}. {metrics.UNATTAINABLE}"
        )
    if run.replayed is None:
        warnings.append(
            f"A blind replay of the {fit} schedule goes beyond the temperatures at which the cell "
            "model can be evaluated, so it has no figure."
        )
    return warnings


def _run_figures(run: Run, optimum: Optimum | None) -> Figures:
    plan, realised = run.planned, run.realised
    floor = metrics.negligible_profit(plan.scenario)
    on_surface = plan.on_true_surface()
    error, linearisation = plan.profit - realised.profit, plan.profit - on_surface.profit
    drift = np.abs(plan._temperature - realised._temperature)[1:]
    running = on_surface._stack_power > 0
    misfit = 100 * np.abs(plan._stack_power[running] / on_surface._stack_power[running] - 1)
    figures = {"name": run.name, **metrics.plan_figures(plan)}
    planes = figures.pop("planes")
    figures |= {
        "realised_profit": realised.profit,
        "estimation_error": error,
        "estimation_error_percent": percent(error, realised.profit, floor),
        "linearisation_error": linearisation,
        "dynamics_error": error - linearisation,
        "redispatch_gain": run.redispatched.profit - realised.profit,
        **metrics.accounts(realised, "realised_"),
        "mean_visited_error_percent": float(misfit.mean()) if running.any() else None,
        "max_visited_error_percent": float(misfit.max()) if running.any() else None,
        "mean_temperature_error_k": float(drift.mean()),
        "max_temperature_error_k": float(drift.max()),
        **metrics.violation_figures(realised),
        "replay_violation_k": run.replayed and run.replayed.temperature_violation_k,
    }
    lost = ("regret", "regret_percent", "hydrogen_error_kg", "hydrogen_error_percent")
    figures |= dict.fromkeys(lost)
    if optimum:
        regret, made = optimum.profit - realised.profit, optimum.operation.hydrogen_kg
        surplus = realised.hydrogen_kg - made
        values = (regret, percent(regret, optimum.profit, floor), surplus, percent(surplus, made))
        figures |= zip(lost, values, strict=True)
    return figures | {"planes": planes}
