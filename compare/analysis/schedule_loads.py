"""Holding a schedule's loads in a score, and which of them the plant cannot take."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from compare.analysis.amounts import MISSED
from fidelity.market.operation import Operation
from fidelity.market.scenario import Scenario
from fidelity.market.schedule_rules import (
    MODULE_COLUMNS,
    ROUNDING,
    breaches,
    infer_idle_state,
    numbers_of,
    refuse,
    refuse_states,
    states_for_power,
    states_of,
)
from fidelity.market.stack_operation import Controls
from fidelity.plants.loads import CURRENT_DENSITY, TOTAL_POWER
from fidelity.plants.states import PRODUCTION, STANDBY, STATES
from fidelity.scoring.curve_score import with_minimum_times
from fidelity.scoring.held_power import nearest_score, states_for
from fidelity.support.errors import InputError
from fidelity.support.quantities import MEGA, Floats, Integers
from fidelity.truth.score import hold_of, obeying, score

if TYPE_CHECKING:
    from fidelity.ipopt.solver import Ipopt

FAR_OUT = 0.1
"""The share of the rated power beyond which a miss is no linearisation's, but a mistake."""
ANOTHER_SIZE = 1.3
"""The share of the rated power beyond which a schedule is that of a larger plant."""

_MEND_REMEDY = "Correct those steps, or give --mend to move them to the nearest allowed value."

Breaches = list[tuple[int, str]]


@dataclass(frozen=True, eq=False)
class HeldLoad:
    """A score, the column that it held, and the steps whose load became the nearest allowed."""

    realised: Operation
    column: str
    moved: Breaches
    distances: Floats
    """How far each of those moved, in the column's unit."""
    hold: str = "power"
    state: Integers | None = None
    """What the score was to keep, if anything. A site may lack the power for it."""
    broken: tuple[tuple[int, str], ...] = ()
    """The minimum times that were mended."""

    @property
    def hindsight(self) -> float:
        """The cold starts saved by waiting out lulls whose length the schedule did not know."""
        realised, scenario = self.realised, self.realised.scenario
        if self.state is None or "off" not in scenario.plant.states:
            return 0.0
        steps = np.arange(scenario.steps)
        last_changed, last_running = (
            np.maximum.accumulate(np.where(x, steps, -1))
            for x in (self.state != realised.state, realised.state == PRODUCTION)
        )
        restarts = realised.commitment.hot_starts[1:] * (last_changed > last_running)[:-1]
        return float(scenario.start_costs[1:].clip(0) @ restarts / scenario.plant.operation.modules)


def held_column(scenario: Scenario, table: pd.DataFrame, hold: str | None) -> str:
    """Currents leave the least to the physics, but a site limits the total power."""
    wanted = list(loads := scenario.plant.loads)
    if hold is not None:
        hold_of(scenario, table, hold)  # refuses one that this plant does not have
        wanted = [x for x in loads[::-1] if (x == CURRENT_DENSITY) == (hold == "current")]
    elif scenario.buys_power_ahead:
        wanted.reverse()
    if found := [name for name in wanted if name in table]:
        return found[0]
    if hold is not None and len(wanted) < len(loads):
        hold = hold.removesuffix("-only")
        raise InputError(
            f"The schedule's load is not a {hold}. Leave out --hold, or choose the {hold} with "
            "--load-column."
        )
    raise InputError(f"The schedule has no column {' or '.join(wanted)}. Add one.")


def hold_loads(
    scenario: Scenario,
    table: pd.DataFrame,
    column: str,
    is_lenient: bool,
    ipopt: "str | Ipopt",
    jobs: int | None,
    hold: str | None = None,
) -> HeldLoad:
    """Unless `is_lenient`, broken minimum times are refused, and loads of another plant or unit."""
    if scenario.constrain:  # Loads that the plant cannot take are judged without them.
        free = replace(scenario, constrain=None)
        held = hold_loads(free, table, column, is_lenient, ipopt, jobs, hold)
        return replace(held, realised=obeying(scenario, held.realised, held.hold, ipopt))
    if hold == "power-only":
        realised = score(scenario, table, ipopt=ipopt, jobs=jobs, hold=hold)
        idle = (realised.state != PRODUCTION) & (realised.asked_power == 0)
        asked = np.where(idle, realised.total_power, numbers_of(table, column))
        return replace(_held_power(realised, pd.DataFrame({column: asked}), column), hold=hold)
    broken: Breaches = []
    if is_lenient and scenario.graph.pending.any():
        if column != TOTAL_POWER and "state" not in table:
            table = table.assign(state=np.array(STATES)[states_for(scenario, table, column)])
        table, broken = with_minimum_times(scenario, table)
    held = _with_states(scenario, table, column, is_lenient, ipopt, jobs)
    state = states_of(table) if "state" in table else held.state
    return replace(held, state=state, broken=tuple(broken))


def _with_states(
    scenario: Scenario,
    table: pd.DataFrame,
    column: str,
    is_lenient: bool,
    ipopt: "str | Ipopt",
    jobs: int | None,
) -> HeldLoad:
    if column == CURRENT_DENSITY:
        allowed, moved = _nearest_currents(scenario, table, may_stop=is_lenient)
        refuse(scenario, [] if is_lenient else moved, _MEND_REMEDY)
        realised = score(scenario, allowed, ipopt=ipopt, jobs=jobs, hold="current")
        by = np.abs(numbers_of(table, column) - numbers_of(allowed, column))
        return HeldLoad(realised, column, moved, by[[at for at, _ in moved]], "current")

    asked, loads = numbers_of(table, column), table.filter([column, "state", *MODULE_COLUMNS])
    if column == TOTAL_POWER:
        if scenario.plant.operation.modules == 1:
            loads = loads.assign(state=np.array(STATES)[states_for_power(scenario, loads, asked)])
        realised = score(scenario, loads, ipopt=ipopt, jobs=jobs, hold="power")
    else:
        realised = nearest_score(scenario, loads, ipopt=ipopt, jobs=jobs)
    held = _held_power(realised, loads, column)
    if is_lenient or not held.moved or not scenario.has_stack or scenario.site:
        return held
    rated = scenario.plant.rated_power_w
    if held.distances.max() > FAR_OUT * rated or asked.min() < -MISSED * rated:
        resize = f" If the plant is not of {rated / MEGA:.4g} MW, give --rated-power-mw."
        refuse(scenario, held.moved, _MEND_REMEDY + resize)
    # The score accepts a small miss where avoiding it costs earlier steps much hydrogen.
    insisting = nearest_score(scenario, loads, insist=True, ipopt=ipopt, jobs=jobs)
    exact = _held_power(insisting, loads, column)
    return held if exact.moved else exact


def _held_power(realised: Operation, loads: pd.DataFrame, column: str) -> HeldLoad:
    plant, name = realised.scenario.plant, column.removesuffix("_w").replace("_", " ")
    asked, drawn = (numbers_of(x, column) / MEGA for x in (loads, realised.schedule))
    excess, state = asked - drawn, states_of(loads) if "state" in loads else None
    if column == TOTAL_POWER:
        # A plant in standby draws what it must, so a plan's own figure for that is no request.
        is_usual = (asked >= 0) & (asked <= plant.load_curve.standby_power / MEGA + ROUNDING)
        excess[((realised.state if state is None else state) == STANDBY) & is_usual] = 0.0
    missed = np.flatnonzero(np.abs(excess) > MISSED * plant.rated_power_w / MEGA)
    moved = [
        (
            at,
            f"{name} {asked[at]:.5g} MW is {abs(excess[at]):.3g} MW "
            f"{'above' if excess[at] > 0 else 'below'} the {drawn[at]:.5g} MW that can be drawn "
            f"in {STATES[realised.state[at]]}",
        )
        for at in missed.tolist()
    ]
    return HeldLoad(realised, column, moved, MEGA * np.abs(excess[missed]), state=state)


def _nearest_currents(
    scenario: Scenario, table: pd.DataFrame, *, may_stop: bool
) -> tuple[pd.DataFrame, Breaches]:
    """The schedule with allowed currents, and the steps in which they are not the given ones."""
    given, (low, high) = numbers_of(table, CURRENT_DENSITY), scenario.stack.current_density_range
    if "state" in table or may_stop:
        state = states_for(scenario, table, CURRENT_DENSITY)
    else:
        state = np.where(given > ROUNDING * high, PRODUCTION, infer_idle_state(scenario))
    nearest = np.where(state == PRODUCTION, np.clip(given, low, high), 0.0)
    allowed = pd.DataFrame({"state": np.array(STATES)[state], CURRENT_DENSITY: nearest})
    no_duty = np.zeros(scenario.steps)
    found = list(breaches(scenario, Controls(state, given, no_duty, no_duty)))
    if any(breaches(scenario, Controls(state, nearest, no_duty, no_duty))):
        refuse_states(scenario, found)  # No change of current mends a state that may not be.
    return allowed, found
