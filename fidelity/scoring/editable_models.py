"""The nonlinear Pyomo models for researchers: build one, change it, solve it, read it back."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo

from fidelity.ipopt.diagnostics import explain
from fidelity.ipopt.nlp import Nlp
from fidelity.ipopt.solver import SolveReport, find_ipopt
from fidelity.market.scenario import Scenario
from fidelity.market.stack_operation import StackOperation
from fidelity.nonlinear import dae
from fidelity.nonlinear.dae import Model
from fidelity.nonlinear.dae_values import DEFINITIONS, load, read_controls
from fidelity.nonlinear.scaling import add_scaling_factors
from fidelity.nonlinear.shared_blocks import (
    add_heat_or_cool,
    add_states,
    read_backup,
    read_states,
    values_of,
)
from fidelity.scoring.stack_score import problem_of, starting_point
from fidelity.support.errors import InputError, SolverError
from fidelity.support.quantities import KILO, MEGA

_OVERSHOOT_K = 1.0  # of a collocation polynomial between the ends of a step


def build_model(
    scenario: Scenario, schedule: pd.DataFrame, use: str, *, collocation: tuple[int, int] | None
) -> Model:
    """`fidelity.build_model` for a stack."""
    start, held = starting_point(scenario, schedule, use)
    problem = problem_of(start, held, use).with_room()
    if use == "score":  # The accounts alone would not hold the current.
        problem.terms["currents"] = start.controls.current_density[:, None]
    model = dae.new_model(scenario, collocation)
    dae.add_objective(model, scenario)
    model.states = start.controls.state
    model.hot_start.store_values(dict(enumerate(start.commitment.hot_starts.tolist())))
    for t, selling in getattr(model, "sells_heat", {}).items():
        selling.fix(int(start.is_warm_enough_to_sell[t]))
    nlp = Nlp(model, DEFINITIONS)
    load(nlp, start, problem.terms, problem.limits, blind=use == "replay")
    nlp.write_bounds()
    nlp.write_values()
    evaluable = dae.evaluable_range(scenario, start.temperature)
    for (_, tau), temperature in model.temperature_k.items():
        if tau and temperature.bounds == (None, None):
            temperature.bounds = evaluable
    add_scaling_factors(model)
    return model


def build_minlp(scenario: Scenario, *, collocation: tuple[int, int] | None = None) -> Model:
    """The whole problem, with binary states, for any MINLP solver."""
    plant = scenario.stack
    model = pyo.ConcreteModel(f"{plant.name} as an MINLP")
    add_states(model, scenario)
    dae.add_plant(model, scenario, collocation)
    dae.add_objective(model, scenario)
    add_heat_or_cool(model, scenario)

    low, high = plant.temperature_range
    for (_, tau), temperature in model.temperature_k.items():
        room = 0.0 if tau in (0, 1) else _OVERSHOOT_K
        temperature.bounds = (low - room, high + room)
        temperature.value = scenario.first_temperature
    model.temperature_k[0, 0].fix()
    model.warming.set_values(dict.fromkeys(model.warming, 0.0))
    for current_density in model.current_density_ka_m2.values():
        current_density.bounds = [limit / KILO for limit in plant.current_density_range]
        current_density.value = current_density.lb

    if (margin := plant.lowest_standby_temperature - low) > 0:
        model.standby_is_warm = pyo.Constraint(
            model.steps, rule=lambda m, t: m.temperature_k[t, 0] >= low + margin * m.standby[t]
        )

    model.duty_in_state = pyo.ConstraintList()
    for duty, most, state in dae.duties_of(model):
        for t in model.steps:
            duty[t].bounds, duty[t].value = (0, most / MEGA), 0.0
            model.duty_in_state.add(duty[t] <= most / MEGA * state[t])
    add_scaling_factors(model)
    model.scaling_factor.direction = pyo.Suffix.LOCAL  # An exported file would not use them.
    return model


def solve_model(model: Model, *, ipopt: str = "auto") -> SolveReport:
    """Solve a continuous model with Ipopt and load the solution, or raise `SolverError`."""
    nlp = Nlp(model, DEFINITIONS)
    if free := [x.name for x in nlp.variables if x.is_integer() and not x.fixed]:
        raise InputError(
            f"Ipopt cannot choose the integer variable {free[0]}. "
            "Fix every one, or use an MINLP solver."
        )
    report = find_ipopt(ipopt).prepare(nlp)()
    nlp.write_values()
    if not report.solved:
        raise SolverError(explain(model, report, f"the model of {model.name}"))
    return report


def read_model(model: Model) -> StackOperation:
    """The schedule and accounts held by a solved `build_model` or `build_minlp`."""
    scenario: Scenario = model.scenario
    state = read_states(model) if model.production.ctype is pyo.Var else model.states

    temperature = values_of(model.temperature_k).reshape(scenario.steps, -1)
    return StackOperation(
        scenario,
        values_of(model.hydrogen_kg) / scenario.step_seconds,
        read_controls(Nlp(model), state, scenario.as_published),
        np.append(temperature[0, 0], temperature[:, -1]),
        values_of(model.stack_power_mw) * MEGA,
        chosen_backup=read_backup(model),
    )
