"""Sequences of states: the best one, and those that a site has the power for."""

import math

import numpy as np

from fidelity.market.scenario import Scenario
from fidelity.plants.states import OFF, PRODUCTION, STANDBY, STATES
from fidelity.support.compiled import kernel
from fidelity.support.errors import InputError
from fidelity.support.quantities import KILO, MEGA, Booleans, Floats, Integers

ROUNDING = 1e-9
"""The share by which a power may exceed what the site has."""

PREFERRED = (STANDBY, OFF, PRODUCTION)
"""Among states that earn the same."""


@kernel
def best_states(
    profit: Floats, start_costs: Floats, transitions: Booleans, previous: int
) -> Integers:
    """The states that earn most, given each one's profit in each step. −1 if there are none."""
    steps = len(profit)
    future, choice = np.zeros((steps + 1, 3)), np.full((steps, 3), -1)
    for t in range(steps - 1, -1, -1):
        for before in range(3):
            future[t, before] = -np.inf
            for state in PREFERRED:
                value = profit[t, state] + future[t + 1, state]
                if before == OFF and state == PRODUCTION:
                    value -= start_costs[t]
                if transitions[before, state] and value > future[t, before] + 1e-9:
                    future[t, before], choice[t, before] = value, state
    states = np.full(steps, -1)
    if choice[0, previous] >= 0:
        for t in range(steps):
            previous = states[t] = choice[t, previous]
    return states


def powered_states(scenario: Scenario, least: tuple[float, float] | None = None) -> Booleans:
    """By step and state, whether the site can power it and some state in every later step.

    `least` is the electricity in W that production and standby need; by default the plant's least.
    Raises `InputError`, naming the hour, if the plant is left without a state.
    """
    usable = np.tile(scenario.plant.transitions[PRODUCTION], (scenario.steps, 1))
    if scenario.site is None:
        return usable
    least = least or scenario.plant.least_electricity
    for state, power in zip((PRODUCTION, STANDBY), least, strict=True):
        usable[:, state] &= power <= scenario.supply.most(state) * (1 + ROUNDING)
    powered = usable.copy()
    if "off" in scenario.plant.states:
        # Off cannot follow standby, so standby must last until the plant can produce again.
        decides = np.flatnonzero(np.append(usable[:, PRODUCTION] | ~usable[:, STANDBY], True))
        after = decides[np.searchsorted(decides, np.arange(scenario.steps), side="right")]
        usable[:, STANDBY] &= np.append(usable[:, PRODUCTION], True)[after]
    first = usable[0] & scenario.plant.transitions[scenario.state_before]
    if not (first.any() and usable.any(axis=1).all()):
        at = int((~powered[:, [PRODUCTION, STANDBY]].any(axis=1)).argmax())
        raise InputError(_without_a_state(scenario, at, least))
    return usable


def nearest_states(scenario: Scenario, state: Integers, usable: Booleans) -> Integers:
    """`state`, changed in as few steps as it takes to be `usable`, and if possible to idle ones."""
    if usable[np.arange(len(state)), state].all():
        return state
    kept = np.eye(len(STATES))[state]
    merit = kept - (1 - kept) * (np.arange(len(STATES)) == PRODUCTION) * 0.5
    transitions, free = scenario.plant.transitions, np.zeros(len(state))
    return best_states(np.where(usable, merit, -np.inf), free, transitions, scenario.state_before)


def _without_a_state(scenario: Scenario, at: int, least: tuple[float, float]) -> str:
    plant, supply = scenario.plant, scenario.supply
    needs = " and ".join(
        f"{STATES[state]} needs {power / MEGA:.4g} MW and has {supply.most(state)[at] / MEGA:.4g}"
        for state, power in zip((PRODUCTION, STANDBY), least, strict=True)
        if STATES[state] in plant.states
    )
    cause, other = "it cannot be off", 'add "off" to the plant\'s states'
    if (
        scenario.has_stack
        and scenario.stack.min_temperature_k > scenario.stack.ambient_temperature_k
    ):
        other = "choose dates with more power"  # Off, it would cool below its range.
    if "off" in plant.states:
        cause, other = "off cannot follow its initial standby", "give --initial-state off"
    return (
        f"{plant.name} has no feasible state from {scenario.describe(at, at + 1)}: {needs}, and "
        f"{cause}. Allow enough imports under [grid], {_more_imports(scenario, least)}, "
        f"or {other}."
    )


def _more_imports(scenario: Scenario, least: tuple[float, float]) -> str:
    """The keys that stand in the way of the plant's least need."""
    site, may_wait = scenario.site, "standby" in scenario.plant.states
    assert site is not None
    allowed = ("standby", "always") if may_wait else ("always",)
    keys = [f'imports = "{allowed[0]}"'] * (site.imports not in allowed)
    need = max(least[1], scenario.plant.standby_electricity) if may_wait else least[0]
    need_mw = math.ceil(need / KILO) / KILO
    if site.import_limit_mw is not None and site.import_limit_mw < need_mw:
        keys.append(f"import_limit_mw = {need_mw:g}")
    return "with " + (" and ".join(keys) or 'imports = "always"')
