"""Planes in rolling windows, and why a window can be infeasible on them."""

from dataclasses import replace
from typing import Any, NoReturn

import numpy as np

from fidelity.market.scenario import Scenario
from fidelity.market.step_price import Rates
from fidelity.plants.stack_plant import Plant
from fidelity.plants.states import OFF, PRODUCTION, STANDBY
from fidelity.simulation.limits import holding_temperature
from fidelity.support.errors import InputError, SolverError
from milp.engine.planes_engine import solve_window
from milp.engine.planes_options import options_of
from milp.fits.planes import Fit, stack_for_planes
from milp.model.coefficients import TEMPERATURE, Modes, modes_of
from milp.model.planes_plan import Decisions, PlanesPlan, joined, plan_of
from milp.rolling.roller import Roller, RollingStore
from milp.rolling.settings import Settings
from milp.rolling.windows import Window

_SITE_TIME_LIMIT_S = 60.0  # for each window
_DAYS_IN_REACH = 2


class PlanesRoller(Roller[Decisions]):
    """The temperature, the state and the hydrogen on hand carry over."""

    def __init__(self, scenario: Scenario, fit: Fit, settings: Settings) -> None:
        stack_for_planes(scenario.plant)
        self.scenario, self.fit = scenario, fit
        self.settings, self.warnings = _within_reach(scenario, settings)
        self.modes = modes_of(scenario, fit, settings.thermal_step)
        self.options, self.rates = options_of(scenario, self.modes), np.column_stack(scenario.rates)
        self.temperature, self.state = scenario.first_temperature, scenario.state_before
        self.store = RollingStore(scenario)
        self.kept: list[Decisions] = []

    @staticmethod
    def add_to(block: Any) -> None:
        from milp.model.planes_milp import add_planes

        add_planes(block, block.scenario, block.fit, block.thermal_step)

    @staticmethod
    def plan_in(block: Any) -> PlanesPlan:
        from milp.model.planes_milp import read_planes_plan

        return read_planes_plan(block)

    @property
    def uses_highs(self) -> bool:
        """A site ties the levers of a step together, which the fast engine cannot follow."""
        return self.settings.uses_highs or self.scenario.site is not None

    def part(self, window: Window) -> Scenario:
        entry = (self.temperature, self.state, self.store.on_hand)
        return self.scenario.part(window.first, window.horizon, *entry)

    def solve(self, window: Window) -> Decisions | None:
        rates = self.rates[window.first : window.horizon]
        limits = self.scenario.stack.temperature_range
        return solve_window(self.options, limits, rates, self.temperature, self.state)

    def read(self, model: Any) -> Decisions:
        from milp.model.planes_milp import read_decisions

        return read_decisions(model)

    def keep(self, window: Window, decided: Decisions) -> None:
        if self.scenario.offtake:
            seen = plan_of(
                self.part(window), self.fit, self.settings.thermal_step, self.modes, decided
            )
            self.store.keep(window, seen.hydrogen_flow)
        if not (self.settings.constrain or self.scenario.site):
            decided = _break_tie(decided, self.modes, self.state, self.scenario.stack)
        self.kept.append(head := decided.head(window.stop - window.first))
        self.temperature, self.state = head.temperature[-1], int(self.modes.state[head.mode[-1]])

    def plan(self) -> PlanesPlan:
        scenario, fit, modes = self.scenario, self.fit, self.modes
        plan = plan_of(scenario, fit, self.settings.thermal_step, modes, joined(self.kept))
        if plan.production_hours == 0 and not _can_produce(scenario, modes):
            exact_helps = _can_produce(scenario, modes_of(scenario, fit, "exact"))
            raise InputError(
                f"{scenario.plant.name} can never produce on the {fit.shape} planes. "
                + _cause(scenario, modes, exact_helps)
            )
        return replace(plan, deliveries=self.store.deliveries, warnings=self.warnings)

    def refuse(self, window: Window) -> NoReturn:
        _explain_infeasible(self.part(window), self.fit, self.settings)


def _within_reach(scenario: Scenario, settings: Settings) -> tuple[Settings, tuple[str, ...]]:
    """On a site, windows that HiGHS can close unless the user chose others, and a time limit."""
    if scenario.site is None:
        return settings, ()
    settings = replace(settings, time_limit=settings.time_limit or _SITE_TIME_LIMIT_S)
    if settings.window_is_chosen or settings.window != "all" or scenario.days <= _DAYS_IN_REACH:
        return settings, ()
    ahead = settings.lookahead or "1d"
    warning = (
        f"Planes on a site are dispatched a day at a time, with --lookahead {ahead}, as HiGHS "
        "cannot close a long window. They make less use of the store or period than the optimum, "
        "and regret includes that. Choose a longer --window or --lookahead, or use --fit curve."
    )
    return replace(settings, window="1d", lookahead=ahead), (warning,)


def _break_tie(decisions: Decisions, modes: Modes, state_before: int, plant: Plant) -> Decisions:
    """Ending a window idle at ambient is free in either state. Both engines then choose standby."""
    ambient = plant.ambient_temperature_k
    if plant.lowest_standby_temperature > ambient:
        return decisions
    if modes.state[decisions.mode[-1]] != OFF or abs(decisions.temperature[-1] - ambient) > 1e-6:
        return decisions
    states = np.append(state_before, modes.state[decisions.mode])
    running = np.flatnonzero(states != OFF)
    if len(running) and STANDBY in modes.state:
        first_off = running[-1]
        if np.abs(decisions.temperature[first_off:] - ambient).max() < 1e-6:
            decisions.mode[first_off:] = np.flatnonzero(modes.state == STANDBY)[0]
    return decisions


def _solved(scenario: Scenario, modes: Modes, rates: Rates) -> Decisions | None:
    options, limits = options_of(scenario, modes), scenario.stack.temperature_range
    start = (scenario.first_temperature, scenario.state_before)
    return solve_window(options, limits, np.column_stack(rates), *start)


def _is_feasible(part: Scenario, modes: Modes) -> bool:
    return _solved(part, modes, part.rates) is not None


def _can_produce(scenario: Scenario, modes: Modes) -> bool:
    """Whether the plant would run within a week of steps if hydrogen were all that counted."""
    rates = replace(scenario, hydrogen_price=1e3).rates_at(np.zeros(168))
    decisions = _solved(scenario, modes, rates._replace(cold_start=np.zeros(168)))
    return decisions is None or bool((modes.state[decisions.mode] == PRODUCTION).any())


def _explain_infeasible(part: Scenario, fit: Fit, settings: Settings) -> NoReturn:
    modes = modes_of(part, fit, settings.thermal_step)
    limits = {
        "the added constraints": settings.constrain and "relax the constraints",
        "the site": part.site and "allow more imports, or choose a longer --lookahead",
    }
    limits = {what: remedy for what, remedy in limits.items() if remedy}
    if limits and _is_feasible(part, modes):
        remedy = ", or ".join(map(str, limits.values()))
        cause = f"It is feasible without {' and '.join(limits)}. {remedy.capitalize()}."
    else:
        cause = _cause(part, modes, _is_feasible(part, modes_of(part, fit, "exact")))
    raise SolverError(
        f"Window {part.describe(0, part.steps)} is infeasible on the {fit.shape} planes, starting "
        f"at {part.first_temperature:.1f} K after {part.initial_state}. {cause}"
    )


def _cause(scenario: Scenario, modes: Modes, exact_step_helps: bool) -> str:
    plant, factor = scenario.stack, modes.end_temperature[:, TEMPERATURE].min()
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
