"""Turning a schedule table into controls, and naming each step that breaks the plant's rules."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from fidelity.market.scenario import Scenario
from fidelity.market.stack_operation import Controls
from fidelity.market.state_graph import Commitment, starts_between
from fidelity.market.state_path import best_states, state_departure
from fidelity.plants.states import OFF, PRODUCTION, STANDBY, STATES
from fidelity.support.errors import InputError
from fidelity.support.quantities import Booleans, Floats, Integers

ROUNDING = 1e-5
"""The share of a limit by which a value may pass it through rounding in a file or a solver."""

MODULE_COLUMNS = ("modules_producing", "modules_in_standby")

_LISTED, _TOO_EARLY = 10, "too early"

_REMEDY = (
    "Correct those steps, or choose the plant that the schedule was made for. If it comes from a "
    "model that lacks these rules, give --hold power-only."
)


def controls_of(scenario: Scenario, schedule: pd.DataFrame, *, duties: bool = False) -> Controls:
    """The schedule's states and current densities, and with `duties` its heating and cooling."""
    require_row_per_step(scenario, schedule)
    plant = scenario.stack
    current_density = numbers_of(schedule, "current_density_a_m2")
    if "state" in schedule:
        state = states_of(schedule)
    else:
        idle = infer_idle_state(scenario)
        running = np.abs(current_density) > ROUNDING * plant.max_current_density_a_m2
        state = np.where(running, PRODUCTION, idle)
    heating, cooling = (
        numbers_of(schedule, name) if duties else np.zeros(scenario.steps)
        for name in ("heating_w", "cooling_w")
    )
    controls = Controls(state, current_density, heating, cooling)
    refuse_states(scenario, list(breaches(scenario, controls)))
    within_range = np.clip(current_density, *plant.current_density_range)
    return controls._replace(current_density=np.where(state == PRODUCTION, within_range, 0.0))


def infer_idle_state(scenario: Scenario) -> int:
    """What a step without current or state is taken to be: off, if the plant can be."""
    return OFF if "off" in scenario.plant.states else STANDBY


def state_breaches(scenario: Scenario, state: Integers) -> Iterator[tuple[int, str]]:
    """Each state that may not be, with the position of its step."""
    first = scenario.nodes_before[0]
    nodes = np.append(first, scenario.graph.nodes_along(state, first))
    return _breaches_along(scenario, nodes[:, None])


def _breaches_along(scenario: Scenario, nodes: Integers) -> Iterator[tuple[int, str]]:
    """`nodes` has a column for each module, and a row for the start and for each step."""
    plant, graph, arc_to = scenario.plant, scenario.graph, scenario.graph.arc_to
    state = graph.state.astype(np.int8)[nodes]
    steps, modules = np.nonzero((arc_to < 0)[nodes[:-1], state[1:]])
    moves = np.column_stack([steps, nodes[steps, modules], state[steps + 1, modules]])
    for (at, node, new), count in zip(*np.unique(moves, axis=0, return_counts=True), strict=True):
        now, before = STATES[new], STATES[graph.state[node]]
        who = f"for {count} of the modules, " if nodes.shape[1] > 1 else ""
        if now not in plant.states:
            yield int(at), f"{plant.name} has no state {now}"
        elif arc_to[graph.state[node], new] >= 0:
            key = "min_down_hours" if before == "off" else "min_up_hours"
            early = graph.pending[node] * scenario.step_seconds / 3600
            rule = f"{key} = {getattr(plant.operation, key):g}"
            yield int(at), f"{who}{now} comes {early:g} h {_TOO_EARLY} for {rule}"
        elif before in plant.states:
            between = "" if "production" in (now, before) else ", with no production between them"
            yield int(at), f"{who}{now} follows {before}{between}"


class Wanted(NamedTuple):
    """What a schedule says of its modules, by step. It need not say all."""

    producing: Integers | None = None
    standby: Integers | None = None
    state: Integers | None = None  # of the plant

    @property
    def is_complete(self) -> bool:
        return self.producing is not None and self.standby is not None

    def departure(self, modules: Commitment) -> Floats:
        """By step, how far these counts are from it."""
        counts = zip(self[:2], modules[:2], strict=True)
        total = sum((np.abs(x - had) for x, had in counts if x is not None), 0.0 * modules.standby)
        if self.state is not None:
            total += state_departure(modules.state, self.state)
        return np.asarray(total)

    def simplest(self, scenario: Scenario) -> tuple[Commitment, list[tuple[int, str]]]:
        """The reading in which the fewest modules move, and the rules that it breaks."""
        size, before = scenario.plant.operation.modules, scenario.nodes_before
        state = np.full(scenario.steps, infer_idle_state(scenario))
        state = state if self.state is None else self.state
        producing = size * (state == PRODUCTION) if self.producing is None else self.producing
        standby = (size - producing) * (state == STANDBY) if self.standby is None else self.standby
        standby = np.minimum(standby, size - producing)
        nodes = np.vstack(
            [np.array(before, np.int16), scenario.graph.nodes_for(producing, standby, before)]
        )
        states = scenario.graph.state.astype(np.int8)[nodes]
        starts = (x.sum(axis=1) for x in starts_between(states[:-1], states[1:]))
        said = any(x is not None for x in self)
        broken = list(_breaches_along(scenario, nodes)) if said else []
        return Commitment(producing, standby, *starts), broken


def wanted_in(scenario: Scenario, schedule: pd.DataFrame) -> Wanted:
    """Its counts of modules, or else its states."""
    size, counts = scenario.plant.operation.modules, []
    for name in MODULE_COLUMNS:
        given = numbers_of(schedule, name) if name in schedule else np.zeros(scenario.steps)
        counts.append(whole := given.round().astype(np.int64))
        wrong = (np.abs(given - whole) > 1e-3) | (whole < 0) | (sum(counts) > size)
        if wrong.any():
            at = int(wrong.argmax())
            raise InputError(
                f"Step {at + 1} of the schedule has {name} {given[at]:g}, but the plant has "
                f"{size} modules in all. Give whole numbers that add up to no more, or correct "
                "modules under [operation]."
            )
    wanted = Wanted(
        *(x if n in schedule else None for n, x in zip(MODULE_COLUMNS, counts, strict=True))
    )
    if "state" in schedule and not wanted.is_complete:
        return wanted._replace(state=states_of(schedule))
    return wanted


def breaches(scenario: Scenario, controls: Controls) -> Iterator[tuple[int, str]]:
    """Each broken rule, with the position of its step."""
    plant, state = scenario.stack, controls.state
    yield from state_breaches(scenario, state)
    lowest, highest = plant.current_density_range
    limits = (  # by state
        ("current density", "A/m²", (lowest, 0, 0), (highest, 0, 0)),
        ("heating", "W", (0, 0, 0), tuple(plant.duty_limits[:, 0])),
        ("cooling", "W", (0, 0, 0), tuple(plant.duty_limits[:, 1])),
    )
    for values, (name, unit, low, high) in zip(controls[1:], limits, strict=True):
        nearest = np.clip(values, np.array(low)[state], np.array(high)[state])
        for at in np.flatnonzero(np.abs(values - nearest) > ROUNDING * max(high)).tolist():
            excess = values[at] - nearest[at]
            yield (
                at,
                f"{name} {values[at]:.6g} {unit} is {abs(excess):.6g} {unit} "
                f"{'above' if excess > 0 else 'below'} the limit of {nearest[at]:g} "
                f"in {STATES[state[at]]}",
            )


def step_lines(scenario: Scenario, found: list[tuple[int, str]]) -> list[str]:
    """An indented line for each breach, with the number and time of its step."""
    return [f"  step {at + 1} ({scenario.starts[at]:%Y-%m-%d %H:%M}): {what}" for at, what in found]


def refuse(scenario: Scenario, found: list[tuple[int, str]], remedy: str = "") -> None:
    """Raise an error that lists the first of the breaches found, if there are any."""
    if not found:
        return
    lines = step_lines(scenario, sorted(found)[:_LISTED])
    if len(found) > _LISTED:
        lines.append(f"  and {len(found) - _LISTED} more")
    steps = len({at for at, _ in found})
    raise InputError(
        f"The schedule breaks the rules of {scenario.plant.name} in {steps} of {scenario.steps} "
        "steps:\n" + "\n".join(lines) + "\n" + (remedy or _REMEDY)
    )


def refuse_states(scenario: Scenario, found: list[tuple[int, str]]) -> None:
    """As `refuse`, with the remedy for minimum times if only they are broken."""
    mend = "Correct those steps, or give --mend for the nearest states that keep the minimum times."
    refuse(scenario, found, mend if all(_TOO_EARLY in what for _, what in found) else "")


def require_row_per_step(scenario: Scenario, schedule: pd.DataFrame) -> None:
    """Refuse a schedule whose rows are not the steps of the scenario."""
    if not isinstance(schedule, pd.DataFrame):
        raise InputError("A schedule is a pandas DataFrame, such as a result's .schedule.")
    if len(schedule) != scenario.steps:
        raise InputError(
            f"The schedule has {len(schedule)} rows for {scenario.steps} prices. "
            "Give one row per step."
        )
    index, starts = schedule.index, scenario.starts
    if isinstance(index, pd.DatetimeIndex):
        if index.tz is None or starts.tz is None:
            index, starts = index.tz_localize(None), starts.tz_localize(None)
        if (differs := index != starts).any():
            at = int(differs.argmax())
            raise InputError(
                f"Row {at + 1} of the schedule starts at {index[at]}, but its price at "
                f"{starts[at]}. Give both the same steps."
            )


def numbers_of(schedule: pd.DataFrame, name: str) -> Floats:
    """A column that must hold a finite number in every step."""
    if name not in schedule:
        raise InputError(f"The schedule has no column {name}. Add it.")
    column = schedule[name]
    values = pd.to_numeric(column, errors="coerce").to_numpy(float, copy=True, na_value=np.nan)
    if not (finite := np.isfinite(values)).all():
        at = int(finite.argmin())
        raise InputError(
            f"Step {at + 1} of the schedule has {name} {column.iloc[at]!r}. Give a number."
        )
    return values


def states_of(schedule: pd.DataFrame) -> Integers:
    """The column of states, as positions in `STATES`."""
    state = pd.Index(STATES).get_indexer(pd.Index(schedule["state"])).astype(np.int64)
    if (state < 0).any():
        at = int(state.argmin())
        raise InputError(
            f"Step {at + 1} of the schedule has the state {schedule['state'].iloc[at]!r}. "
            f"Use {', '.join(STATES)}."
        )
    return state


def states_for_power(scenario: Scenario, schedule: pd.DataFrame, power: Floats) -> Integers:
    """The schedule's own states, refused if they break the rules. Without any, the likeliest."""
    curve, plant = scenario.plant.load_curve, scenario.plant
    if "state" in schedule:
        state = states_of(schedule)
        refuse_states(scenario, list(state_breaches(scenario, state)))
        return state
    merit = -_distances(scenario, power)
    # Of two states that fit, no power is off and the lowest load is production. Within the range
    # of loads, exactly the power of standby is standby.
    at_lowest = np.abs(power - curve.power_range[0]) <= ROUNDING * plant.rated_power_w
    merit[:, STANDBY] += ROUNDING
    merit[:, PRODUCTION] += 2 * ROUNDING * at_lowest
    merit[:, OFF] += 3 * ROUNDING
    return best_states(scenario, merit)


def fits_production_and_standby(scenario: Scenario, power: Floats) -> Booleans:
    """The steps whose total power does not tell whether the plant produces."""
    fits = _distances(scenario, power) <= ROUNDING
    has_standby = "standby" in scenario.plant.states
    return np.asarray(fits[:, PRODUCTION] & fits[:, STANDBY] & ~fits[:, OFF] & has_standby)


def _distances(scenario: Scenario, power: Floats) -> Floats:
    """By step and state, how far the power is from what that state draws, over the rated."""
    curve = scenario.plant.load_curve
    drawn = np.broadcast_arrays(np.maximum(power, curve.power_range[0]), curve.standby_power, 0.0)
    distances: Floats = np.abs(np.column_stack(drawn) - power[:, None])
    return distances / scenario.plant.rated_power_w
