"""Dispatch: one MILP per window, each starting where the last one ended."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NoReturn

import numpy as np

from fidelity.errors import InputError, SolverError, require_choice
from fidelity.plant import OFF, PRODUCTION, STANDBY
from fidelity.progress import track
from fidelity.scenario import Scenario
from fidelity.thermal import holding_temperature
from milp.engine import rules_of, solve_window
from milp.modes import TEMPERATURE, Modes, modes_of
from milp.plan import Decisions, Plan, joined, plan_of
from milp.planes import Fit
from milp.windows import windows_of

ENGINES = ("auto", "highs")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How to dispatch.

    `window` is local days ("1d", "7d"), a duration ("12h") or "all"; `lookahead` is a duration.
    `thermal_step` is "euler" or "exact". `engine` "auto" is the fast exact engine, and "highs" is
    branch and bound on the Pyomo model. `time_limit` is in seconds per window, for HiGHS.
    `constrain(model)` may add to each window's Pyomo model, which HiGHS then solves.
    """

    window: str = "1d"
    lookahead: str | None = None
    thermal_step: str = "euler"
    engine: str = "auto"
    time_limit: float | None = None
    constrain: Callable[[Any], None] | None = None

    def __post_init__(self) -> None:
        require_choice("engine", self.engine, ENGINES)
        if self.time_limit is not None and not 0 < self.time_limit < math.inf:
            raise InputError(
                f"--time-limit is {self.time_limit}. Give a positive number of seconds."
            )

    @property
    def uses_highs(self) -> bool:
        return self.engine == "highs" or self.constrain is not None


def dispatch(scenario: Scenario, fit: Fit, settings: Settings | None = None) -> Plan:
    """The schedule that maximises profit on the planes, window by window."""
    settings = settings or Settings()
    modes, rules = modes_of(scenario, fit, settings.thermal_step), rules_of(scenario)
    windows = windows_of(scenario, settings.window, settings.lookahead)
    temperature, state = scenario.first_temperature, scenario.state_before
    kept, gap, warnings = [], 0.0, list[str]()
    for first, stop, horizon in track(windows, f"Dispatching {fit.shape}", len(windows)):
        if settings.uses_highs:
            part = scenario.part(first, horizon, temperature, state)
            decisions, shortfall = _solve_with_highs(part, fit, settings, warnings)
            gap += shortfall
        else:
            rates = scenario.rates.part(first, horizon)
            decisions = solve_window(modes, rules, rates, temperature, state)
        if decisions is None:
            _explain_infeasible(scenario.part(first, horizon, temperature, state), fit, settings)
        if not settings.constrain:
            decisions = _break_tie(decisions, modes, state, rules.ambient)
        kept.append(decisions.head(stop - first))
        temperature, state = kept[-1].temperature[-1], int(modes.state[kept[-1].mode[-1]])

    engine = "highs" if settings.uses_highs else "fast"
    plan = plan_of(scenario, fit, settings.thermal_step, modes, joined(kept), engine, gap, warnings)
    if plan.production_hours == 0 and not _can_produce(scenario, modes):
        exact_helps = _can_produce(scenario, modes_of(scenario, fit, "exact"))
        raise InputError(
            f"{scenario.plant.name} can never produce on the {fit.shape} planes. "
            + _cause(scenario, modes, exact_helps)
        )
    return plan


def _solve_with_highs(
    part: Scenario, fit: Fit, settings: Settings, warnings: list[str]
) -> tuple[Decisions | None, float]:
    # Pyomo takes longer to import than the fast engine takes for a year.
    from milp.highs import InfeasibleError, solve_milp
    from milp.model import build_milp, read_decisions

    model = build_milp(part, fit, thermal_step=settings.thermal_step)
    if settings.constrain:
        settings.constrain(model)
    window = f"Window {part.describe(0, part.steps)}, {fit.shape} segments"
    try:
        report = solve_milp(model, time_limit=settings.time_limit)
    except InfeasibleError:
        return None, 0.0
    except SolverError as error:
        raise SolverError(f"{window}: {error}") from None
    if not report.optimal:
        warnings.append(
            f"{window}: HiGHS reached the time limit of {settings.time_limit:g} s, "
            f"with a gap of {report.gap:.2f} in money."
        )
    return read_decisions(model), report.gap


def _break_tie(decisions: Decisions, modes: Modes, state_before: int, ambient: float) -> Decisions:
    """Ending a window idle at ambient is free in either state. Both engines then choose standby."""
    if modes.state[decisions.mode[-1]] != OFF or abs(decisions.temperature[-1] - ambient) > 1e-6:
        return decisions
    states = np.append(state_before, modes.state[decisions.mode])
    running = np.flatnonzero(states != OFF)
    if len(running) and STANDBY in modes.state:
        first_off = running[-1]
        if np.abs(decisions.temperature[first_off:] - ambient).max() < 1e-6:
            decisions.mode[first_off:] = np.flatnonzero(modes.state == STANDBY)[0]
    return decisions


def _is_feasible(part: Scenario, modes: Modes) -> bool:
    start = (part.first_temperature, part.state_before)
    return solve_window(modes, rules_of(part), part.rates, *start) is not None


def _can_produce(scenario: Scenario, modes: Modes) -> bool:
    """Whether the plant would run within a week of steps if hydrogen were all that counted."""
    rates = replace(scenario, hydrogen_price=1e3).rates_at(np.zeros(168))
    rates = rates._replace(cold_start=np.zeros(168))
    start = (scenario.first_temperature, scenario.state_before)
    decisions = solve_window(modes, rules_of(scenario), rates, *start)
    return decisions is None or bool((modes.state[decisions.mode] == PRODUCTION).any())


def _explain_infeasible(part: Scenario, fit: Fit, settings: Settings) -> NoReturn:
    modes = modes_of(part, fit, settings.thermal_step)
    if settings.constrain and _is_feasible(part, modes):
        cause = "It is feasible without the added constraints. Relax them."
    else:
        cause = _cause(part, modes, _is_feasible(part, modes_of(part, fit, "exact")))
    raise SolverError(
        f"Window {part.describe(0, part.steps)} is infeasible on the {fit.shape} planes, starting "
        f"at {part.first_temperature:.1f} K after {part.initial_state}. {cause}"
    )


def _cause(scenario: Scenario, modes: Modes, exact_step_helps: bool) -> str:
    plant, factor = scenario.plant, modes.end_temperature[:, TEMPERATURE].min()
    if exact_step_helps and factor < 0:
        return (
            f"The Euler step of {scenario.step_seconds / 60:g} min overshoots the temperature "
            f"limits: its factor from one temperature to the next reaches {factor:.1f}. "
            "Use --thermal-step exact or a shorter --step."
        )
    cause = "The plant cannot hold its temperature within its limits"
    if "standby" in plant.states and holding_temperature(plant) < plant.max_temperature_k:
        cause += f"; in standby its heating holds {holding_temperature(plant):.0f} K at most"
    return (
        f"{cause}. Raise max_heating_w or max_cooling_w, widen the temperature range, "
        "or use more segments or a --lookahead."
    )
