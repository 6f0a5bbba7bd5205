"""Counts of modules by HiGHS, where the plant's graph is too large for a recursion.

Loads are any mix of breakpoints here. That relaxes equal sharing, and leaves only the counts whole.
"""

from typing import Any

import pyomo.environ as pyo

from fidelity.market.plant_graph import too_large
from fidelity.market.scenario import Scenario
from fidelity.market.schedule_rules import ROUNDING, Wanted
from fidelity.market.state_graph import Commitment
from fidelity.market.state_path import viable_nodes
from fidelity.nonlinear.chord_model import add_chords, read_loads
from fidelity.nonlinear.highs import InfeasibleError, MilpReport, solve_roughly
from fidelity.nonlinear.shared_blocks import end_in, read_commitment
from fidelity.piecewise.chord_dispatch import Loads
from fidelity.piecewise.chords import Chords, true_chords
from fidelity.plants.states import OFF, PRODUCTION, STANDBY
from fidelity.support.progress import log
from fidelity.support.quantities import MEGA, Booleans, Floats, Quantity

_GAP, _TIME_LIMIT_S, _CHORDS = 1e-4, 600.0, 8


def best_counts(
    scenario: Scenario,
    chords: Chords,
    ending: Booleans | None = None,
    time_limit: float | None = None,
) -> tuple[Loads, float]:
    """With a bound on what any schedule earns on these chords. `ending` is by a module's node."""
    model = _model(scenario, chords)
    if ending is not None:
        end_in(model, scenario, ending)
    bound = _solved(model, time_limit or _TIME_LIMIT_S).bound
    return read_loads(model), bound


def nearest_counts(
    scenario: Scenario, asked: Floats, wanted: Wanted, counts_standby: bool
) -> Commitment:
    """For `following`. Misses are in a module's rated power, and departures weigh more."""
    log.warning(too_large(scenario.plant, "score"))
    model, size = _model(scenario, true_chords(scenario, _CHORDS)), scenario.plant.operation.modules
    each = scenario.plant.rated_power_w / size
    model.faults, model.fault_rules = pyo.VarList(bounds=(0, None)), pyo.ConstraintList()

    def highest(*amounts: Quantity) -> Quantity:
        fault = model.faults.add()
        for amount in amounts:
            model.fault_rules.add(fault >= amount)
        return fault

    def miss(t: int, target: float) -> Quantity:
        over, producing = model.total_power_mw[t] * (MEGA / each) - target, model.production[t]
        if counts_standby:
            return highest(over, -over)
        return highest(over, -over, target * (1 - producing)) if target > 0 else producing

    def departure(t: int) -> Quantity:
        counts = producing, standby = model.production[t], model.standby[t]
        given = [had - int(x[t]) for had, x in zip(counts, wanted, strict=False) if x is not None]
        total, state = (
            sum(highest(x, -x) for x in given),
            -1 if wanted.state is None else wanted.state[t],
        )
        if state == PRODUCTION:
            return total + highest(1 - producing)
        if state == STANDBY:
            return total + highest(1 - standby) + producing
        return total + (producing + standby if state == OFF else 0)

    total = sum(
        miss(t, x) + 10 * size * departure(t) for t, x in enumerate((asked / each).tolist())
    )
    model.profit.deactivate()
    model.least_fault = pyo.Objective(expr=total)
    least = _solved(model).objective
    model.least_fault.deactivate()
    model.profit.activate()
    model.no_worse = pyo.Constraint(expr=total <= least + ROUNDING * size)
    _solved(model)
    return read_commitment(model)


def _model(scenario: Scenario, chords: Chords) -> Any:
    model = pyo.ConcreteModel(scenario.plant.name)
    model.scenario = scenario
    add_chords(model, scenario, chords, mixed=True)
    refund = sum(getattr(model, "overstated_cost", {}).values())
    model.profit = pyo.Objective(expr=sum(model.step_profit.values()) + refund, sense=pyo.maximize)
    return model


def _solved(model: Any, time_limit: float = _TIME_LIMIT_S) -> MilpReport:
    try:
        report = solve_roughly(model, _GAP, time_limit)
    except InfeasibleError:
        viable_nodes(model.scenario)  # names the hour without power
        raise
    if not report.optimal:
        log.warning(
            f"HiGHS stopped counting the modules of {model.name} after {time_limit:g} s, with "
            f"a gap of {report.gap:.2f}. Choose fewer dates."
        )
    return report
