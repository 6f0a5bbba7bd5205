"""Sequences of states: the best one, and those that a site has the power for."""

import math

import numpy as np

from fidelity.market.scenario import Scenario
from fidelity.market.state_graph import Commitment, StateGraph
from fidelity.plants.states import PRODUCTION, STANDBY, STATES
from fidelity.support.compiled import kernel
from fidelity.support.errors import InputError
from fidelity.support.quantities import KILO, MEGA, Booleans, Floats, Integers

ROUNDING = 1e-9
"""The share by which a power may exceed what the site has."""


@kernel
def best_arcs(
    graph: StateGraph,
    profit: Floats,
    column: Integers,
    cold_start: Floats,
    node: int,
    viable: Booleans,
) -> Integers:
    """The longest path from `node`: its arc in each step, or −1 if there is no path.

    A step in a node earns the profit in that node's `column`, less the cost of its arc.
    `viable` is by step and node. Its last row says where the path may end; the rest is filled in
    with whether any path goes from there to such an end.
    """
    steps, nodes = len(profit), len(column)
    choice = np.full((steps, nodes), -1, np.int32)
    future, arrived = np.where(viable[-1], 0.0, -np.inf), np.empty(nodes)
    for t in range(steps - 1, -1, -1):
        for at in range(nodes):
            arrived[at] = profit[t, column[at]] + future[at]
            viable[t, at], future[at] = arrived[at] > -np.inf, -np.inf
        for arc in range(len(graph.source)):
            value = arrived[graph.target[arc]] - graph.cost[arc]
            value -= graph.cold_share[arc] * cold_start[t]
            if value > future[graph.source[arc]] + 1e-9:
                future[graph.source[arc]], choice[t, graph.source[arc]] = value, arc
    arcs = np.full(steps, -1)
    if choice[0, node] >= 0:
        for t in range(steps):
            arcs[t] = choice[t, node]
            node = graph.target[arcs[t]]
    return arcs


def best_states(scenario: Scenario, merit: Floats) -> Integers:
    """The allowed states with the most merit, given by step and state. −1 if there are none."""
    arcs, _ = _free_of_charge(scenario, merit)
    return np.where(arcs < 0, -1, scenario.graph.state[scenario.graph.target[arcs]])


def has_power_for(scenario: Scenario, modules: Commitment) -> Booleans:
    """By step, whether the site can give these modules the least that they need."""
    producing, waiting = np.divide(modules[:2], scenario.plant.operation.modules)
    running, standby = scenario.least_electricity
    most = scenario.supply.most(waiting) * (1 + ROUNDING)
    return np.asarray(producing * running + waiting * standby <= most)


def viable_nodes(scenario: Scenario, least: tuple[float, float] | None = None) -> Booleans:
    """By step and node, whether the site can power it and some path from there to the end.

    `least` is the electricity in W that production and standby need; by default the plant's least.
    Raises `InputError`, naming the hour, if the plant is left without a state.
    """
    powered = np.tile([state in scenario.plant.states for state in STATES], (scenario.steps, 1))
    if np.isinf(scenario.supply.most()).all():
        return powered[:, scenario.graph.state]
    least = least or scenario.least_electricity
    for state, power in zip((PRODUCTION, STANDBY), least, strict=True):
        powered[:, state] &= power <= scenario.supply.most(state == STANDBY) * (1 + ROUNDING)
    arcs, viable = _free_of_charge(scenario, np.where(powered, 0.0, -np.inf))
    if arcs[0] < 0:
        at = int((~powered[:, [PRODUCTION, STANDBY]].any(axis=1)).argmax())
        raise InputError(_without_a_state(scenario, at, least))
    return viable


def powered_states(scenario: Scenario, least: tuple[float, float] | None = None) -> Booleans:
    """By step and state, whether it has one of the `viable_nodes`."""
    viable, state = viable_nodes(scenario, least), scenario.graph.state
    return np.column_stack([viable[:, state == each].any(axis=1) for each in range(len(STATES))])


def nearest_states(scenario: Scenario, state: Integers, usable: Booleans) -> Integers:
    """`state`, changed in as few steps as it takes to be `usable`, and if possible to idle ones."""
    if usable[np.arange(len(state)), state].all() and _keeps_the_rules(scenario, state):
        return state
    merit = -state_departure(np.arange(len(STATES)), state[:, None])
    return best_states(scenario, np.where(usable, merit, -np.inf))


def state_departure(state: Integers, wanted: Integers) -> Floats:
    """To produce unasked is worse than to idle."""
    return np.asarray((state != wanted) * np.where(state == PRODUCTION, 1.5, 1.0))


def _keeps_the_rules(scenario: Scenario, state: Integers) -> bool:
    graph, first = scenario.graph, scenario.nodes_before[0]
    before = np.append(first, graph.nodes_along(state, first)[:-1])
    return bool((graph.arc_to[before, state] >= 0).all())


def _free_of_charge(scenario: Scenario, merit: Floats) -> tuple[Integers, Booleans]:
    graph = scenario.graph._replace(cost=0 * scenario.graph.cost)
    merit, free = np.ascontiguousarray(merit), np.zeros(len(merit))
    viable = np.ones((len(merit), len(graph.state)), bool)
    return best_arcs(graph, merit, graph.state, free, scenario.nodes_before[0], viable), viable


def _without_a_state(scenario: Scenario, at: int, least: tuple[float, float]) -> str:
    plant, supply = scenario.plant, scenario.supply
    needs = " and ".join(
        f"{STATES[state]} needs {power / MEGA:.4g} MW and has "
        f"{supply.most(state == STANDBY)[at] / MEGA:.4g}"
        for state, power in zip((PRODUCTION, STANDBY), least, strict=True)
        if STATES[state] in plant.states
    )
    cause, other = "it cannot be off", 'add "off" to the plant\'s states'
    if not plant.may_cool_down:
        other = "choose dates with more power"
    if "off" in plant.states:
        cause, other = "off cannot follow its initial standby", "give --initial-state off"
    return (
        f"{plant.name} has no feasible state from {scenario.describe(at, at + 1)}: {needs}, and "
        f"{cause}. Allow enough imports under [grid], {_more_imports(scenario, least)}, "
        f"or {other}."
    )


def _more_imports(scenario: Scenario, least: tuple[float, float]) -> str:
    """The keys that stand in the way of the plant's least need."""
    site, may_wait = scenario.surroundings, "standby" in scenario.plant.states
    allowed = ("standby", "always") if may_wait else ("always",)
    keys = [] if site.imports in allowed else [f'imports = "{allowed[0]}"']
    need = max(least[1], scenario.plant.standby_electricity) if may_wait else least[0]
    need_mw = math.ceil(need / KILO) / KILO
    if site.import_limit_mw is not None and site.import_limit_mw < need_mw:
        keys.append(f"import_limit_mw = {need_mw:g}")
    return "with " + (" and ".join(keys) or 'imports = "always"')
