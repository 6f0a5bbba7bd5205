"""Why planes leave a window without a schedule, or a plant without production."""

from dataclasses import replace
from typing import NoReturn

import numpy as np
import pandas as pd

from fidelity.market.scenario import Scenario
from fidelity.plants.states import PRODUCTION
from fidelity.simulation.limits import holding_temperature
from fidelity.support.errors import InputError, SolverError
from fidelity.support.quantities import MEGA, Booleans
from milp.engine.planes_engine import Engine, Problem
from milp.engine.planes_options import prices_of
from milp.fits.planes import Fit
from milp.model.coefficients import TEMPERATURE, Modes, modes_of
from milp.rolling.settings import Settings


def require_production(scenario: Scenario, fit: Fit, modes: Modes) -> None:
    if not _can_produce(scenario, modes):
        exact_helps = _can_produce(scenario, modes_of(scenario, fit, "exact"))
        raise InputError(
            f"{scenario.plant.name} can never produce on the {fit.shape} planes. "
            + _cause(scenario, modes, exact_helps)
        )


def explain_infeasible(part: Scenario, fit: Fit, settings: Settings, viable: Booleans) -> NoReturn:
    """Limits are lifted one by one, until the window has a schedule."""
    modes, site = modes_of(part, fit, settings.thermal_step), part.surroundings
    infeasible = (
        f"Window {part.describe(0, part.steps)} is infeasible on the {fit.shape} planes, starting "
        f"at {part.first_temperature:.1f} K after {part.initial_state}."
    )
    free = replace(part, site=None, carried=None)
    with_any_heat = replace(part, site=replace(site, heat_source=None))
    if _states(part, modes, viable) is not None:
        cause = "It cannot fill the store to its initial_kg again. Lower that, or the --lookahead."
        if settings.constrain or part.constrain:
            cause = "It is feasible without the added constraints. Relax the constraints."
    elif _states(with_any_heat, modes, viable):
        raise InputError(f"{infeasible} {_lack_of_heat(part)}")
    elif _states(free, modes):
        cause = (
            "It is feasible without the site. Allow more imports, or choose a longer --lookahead."
        )
    else:
        cause = _cause(part, modes, bool(_states(free, modes_of(free, fit, "exact"))))
    raise SolverError(f"{infeasible} {cause}")


def _states(scenario: Scenario, modes: Modes, viable: Booleans | None = None) -> list[int] | None:
    """Those of the best schedule with free cold starts, if there is one."""
    engine, anywhere = Engine(scenario, modes), np.ones(len(scenario.graph.state), bool)
    start = (scenario.first_temperature, scenario.node_before)
    ends = anywhere if viable is None else viable
    prices = prices_of(scenario)._replace(cold_start=np.zeros(scenario.steps))
    path = engine.best_path(Problem(prices, *start, ends))
    return path and modes.state[engine.decisions(path).mode].tolist()


def _can_produce(scenario: Scenario, modes: Modes) -> bool:
    """Whether the plant would run within a week of steps if hydrogen were all that counted."""
    free = pd.Series(0.0, pd.date_range(scenario.starts[0], periods=168, freq=scenario.step))
    free.attrs.update(scenario.prices.attrs)
    week = replace(scenario, prices=free, hydrogen_price=1e3, site=None, carried=None)
    states = _states(week, modes)
    return states is None or PRODUCTION in states


def _lack_of_heat(part: Scenario) -> str:
    prices, plant = part.step_prices, part.stack
    at = int(prices.heat_available.argmin())
    remedy = "Set backup = true under [heat_source]"
    if prices.heater_efficiency:
        remedy = "Allow more imports for its backup heater"
    return (
        f"The heat source gives only {prices.heat_available[at] / MEGA:.3g} MW from "
        f"{part.describe(at, at + 1)}, with which {plant.name} cannot stay hot: standby alone "
        f"takes {plant.heat_loss(part.first_temperature) / MEGA:.3g} MW at that temperature. "
        f"{remedy}, or give a larger source. If it could prepare for that, give a --lookahead."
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
