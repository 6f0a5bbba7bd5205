"""Counts of modules by HiGHS, where the plant's graph is too large for a recursion.

Loads are any mix of breakpoints here. That relaxes equal sharing, and leaves only the counts whole.
"""

from contextlib import suppress
from typing import Any

import numpy as np
import pyomo.environ as pyo

from fidelity.market.plant_graph import too_large
from fidelity.market.scenario import Scenario
from fidelity.market.schedule_rules import ROUNDING, Wanted
from fidelity.market.state_graph import Commitment
from fidelity.market.state_path import viable_nodes
from fidelity.nonlinear.chord_model import add_chords, read_loads
from fidelity.nonlinear.highs import InfeasibleError, MilpReport, solve_roughly
from fidelity.nonlinear.shared_blocks import end_in
from fidelity.piecewise.chord_dispatch import ChordDispatch, Loads, as_one
from fidelity.piecewise.chords import Chords, true_chords
from fidelity.plants.states import OFF, PRODUCTION, STANDBY
from fidelity.support.errors import SolverError
from fidelity.support.programs import OutOfTimeError
from fidelity.support.progress import log, track
from fidelity.support.quantities import MEGA, Booleans, Floats, Quantity

_GAP, _TIME_LIMIT_S, _CHORDS = 1e-4, 600.0, 8
_WINDOW, _AHEAD = 168, 48  # steps
_WINDOW_TIME_LIMIT_S = 120.0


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
    """For `following`, in overlapping windows, since HiGHS does not close a year of it."""
    log.warning(too_large(scenario.plant, "score"))
    chords = true_chords(scenario, _CHORDS)
    endings = ChordDispatch(scenario, chords, as_one(scenario)).module_endings()
    ahead = _AHEAD + int(scenario.graph.pending.max())
    nodes: Any = scenario.nodes_before
    firsts, on_hand, counts = range(0, scenario.steps, _WINDOW), None, []
    for first in track(firsts, "Counting the modules", len(firsts)):
        seen = slice(first, min(first + _WINDOW + ahead, scenario.steps))
        part = scenario.part(first, seen.stop, None, nodes, on_hand)
        end_in(model := _model(part, chords), part, endings[seen.stop - 1])
        said = Wanted(*(None if x is None else x[seen] for x in wanted))
        loads = _nearest(model, asked[seen], said, counts_standby)
        counts.append(loads.counts[:_WINDOW])
        nodes, made = loads.nodes[:_WINDOW][-1], loads.hydrogen * scenario.step_seconds
        on_hand = part.sales.on_hand_after(_WINDOW, made)
    return Commitment(*np.concatenate(counts).T)


def _nearest(model: Any, asked: Floats, wanted: Wanted, counts_standby: bool) -> Loads:
    """Misses are in a module's rated power, and departures weigh more."""
    scenario, size = model.scenario, model.scenario.plant.operation.modules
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
    least = _closed(model)
    model.least_fault.deactivate()
    model.profit.activate()
    model.no_worse = pyo.Constraint(expr=total <= least + ROUNDING * size)
    _closed(model)
    return read_loads(model)


def _closed(model: Any) -> float:
    """The objective. A score has no place for a gap, so one that stopped short is refused."""
    with suppress(OutOfTimeError):
        if (report := _solved(model, _WINDOW_TIME_LIMIT_S)).optimal:
            return report.objective
    raise SolverError(
        f"From {model.scenario.describe(0, model.scenario.steps)}, HiGHS did not find the best "
        f"counts of modules in {_WINDOW_TIME_LIMIT_S:g} s, so there is no score. Give fewer "
        "modules or shorter minimum times, or score a schedule that has the counts."
    )


def _model(scenario: Scenario, chords: Chords) -> Any:
    model = pyo.ConcreteModel(scenario.plant.name)
    model.scenario = scenario
    add_chords(model, scenario, chords, mixed=True)
    refund = sum(getattr(model, "overstated_cost", {}).values())
    model.profit = pyo.Objective(expr=sum(model.step_profit.values()) + refund, sense=pyo.maximize)
    return model


def _solved(model: Any, time_limit: float) -> MilpReport:
    try:
        report = solve_roughly(model, _GAP, time_limit)
    except InfeasibleError:
        viable_nodes(model.scenario)  # names the hour without power
        raise
    if not report.optimal:
        log.warning(
            f"HiGHS stopped counting the modules of {model.name} after {time_limit:g} s, with "
            f"a gap of {report.gap:.2f}."
        )
    return report
