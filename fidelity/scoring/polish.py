"""Ipopt over a long horizon: overlapping windows, in chunks that can run in parallel.

The search has already found a good path. Each window ends by being drawn to that path's
temperature, which stands in for the future, and each chunk starts from it. The layout depends on
the horizon alone, so the result is the same for any number of workers.
"""

from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import pairwise

import numpy as np

from fidelity.ipopt.diagnostics import explain
from fidelity.ipopt.nlp import CachedNlp
from fidelity.ipopt.solver import IPOPT_LOCK, Ipopt
from fidelity.market.scenario import Scenario
from fidelity.market.stack_operation import Controls, StackOperation
from fidelity.nonlinear.dae_values import DEFINITIONS, load, read_flows
from fidelity.nonlinear.window_values import (
    Layout,
    Store,
    layout_of,
    load_merit,
    load_store,
    read_store,
)
from fidelity.simulation.limits import Limits, attainable_limits
from fidelity.simulation.merit import HOLDS_CURRENT, Merit, flows_of
from fidelity.simulation.physics_tables import tabulated
from fidelity.support.errors import SolverError
from fidelity.support.parallel import jobs_for, run_all
from fidelity.support.quantities import Floats, Integers

WINDOW, OVERLAP, WINDOWS_PER_CHUNK = 168, 12, 5  # steps (a week of hours), steps, windows
ROOM_K = 1e-3
"""Ipopt needs an interior. A limit that leaves it none gives way by this much."""

# From the search's start these save a quarter of Ipopt's steps, to the same tolerance.
_HASTY = {"alpha_for_y": "bound-mult", "barrier_tol_factor": 1e3, "constr_mult_init_max": 0.0}

_ACTIVITIES = {"score": "Scoring", "replay": "Replaying", "redispatch": "Polishing"}


@dataclass(frozen=True)
class Problem:
    """What Ipopt is to improve, and how. The arrays have an entry for each step."""

    start: StackOperation
    use: str
    terms: Merit
    limits: Limits
    store: Store | None = None  # if Ipopt is to settle the hydrogen too

    def part(self, first: int, stop: int) -> "Problem":
        scenario, state = self.start.scenario, self.start.state
        temperature = self.start.temperature[first : stop + 1].copy()
        before = int(state[first - 1]) if first else scenario.state_before
        start = _operation(
            scenario.part(first, stop, temperature[0], before),
            state[first:stop],
            flows_of(self.start)[first:stop],
            temperature,
        )
        store = None if self.store is None else self.store[first:stop].copy()
        return Problem(
            start, self.use, self.terms[first:stop], self.limits.part(first, stop), store
        )

    def with_room(self, room_k: float = ROOM_K) -> "Problem":
        """With limits that give way where they cannot be kept."""
        if self.use == "replay":
            return self
        start, any_current = self.start, not (self.terms["holds"] == HOLDS_CURRENT).any()
        limits = attainable_limits(
            start.scenario,
            start.controls,
            self.limits,
            start.temperature[0],
            any_current=any_current,
            room_k=room_k,
        )
        return replace(self, limits=limits)


def polish(problem: Problem, ipopt: Ipopt, jobs: int | None) -> tuple[Floats, Floats]:
    """Ipopt's flows, and its temperature at the end of each step."""
    scenario = problem.start.scenario
    length = WINDOWS_PER_CHUNK * (WINDOW - OVERLAP) + OVERLAP
    edges = [*range(0, max(scenario.steps - WINDOW + 1, 1), length), scenario.steps]
    layout = layout_of(problem.terms, problem.store)
    tasks = [
        partial(_solve_chunk, problem.part(first, stop), layout, stop == scenario.steps, ipopt)
        for first, stop in pairwise(edges)
    ]
    jobs = jobs_for(scenario.steps, jobs)
    flows, ends = zip(*run_all(tasks, jobs, _ACTIVITIES[problem.use]), strict=True)
    return np.concatenate(flows), np.concatenate(ends)


def _operation(
    scenario: Scenario, state: Integers, flows: Floats, temperature: Floats
) -> StackOperation:
    current_density, hydrogen, power, heating, cooling, backup, _ = flows.T.copy()
    controls = Controls(state, current_density, heating, cooling)
    return StackOperation(scenario, hydrogen, controls, temperature, power, chosen_backup=backup)


def _solve_chunk(
    path: Problem, layout: Layout, is_last: bool, ipopt: Ipopt
) -> tuple[Floats, Floats]:
    scenario, state = path.start.scenario, path.start.state
    steps, size = scenario.steps, min(scenario.steps, WINDOW)
    flows, temperature = flows_of(path.start), path.start.temperature.copy()
    store = None if path.store is None else path.store.copy()  # All three are overwritten.
    with IPOPT_LOCK:
        window = _window(path.part(0, size).start.scenario, layout, ipopt)
    for first in [*range(0, steps - size, WINDOW - OVERLAP), steps - size]:
        stop = first + size
        so_far = replace(path, start=_operation(scenario, state, flows, temperature), store=store)
        problem = so_far.part(first, stop).with_room()
        free_end = path.use == "replay" or (is_last and stop == steps)
        target = None if free_end else float(path.start.temperature[stop])
        left = 0.0 if free_end or path.store is None else float(path.store["after"][stop - 1])
        with IPOPT_LOCK:  # Threads share the windows.
            solved = window.solve(problem, target, left)
            flows[first:stop], temperature[first + 1 : stop + 1] = solved
            if store is not None:
                read_store(window.nlp, store[first:stop])
    return flows, temperature[1:]


class _Window:
    """One model, built once and re-solved for every window of its plant, length and kind."""

    def __init__(self, scenario: Scenario, layout: Layout, ipopt: Ipopt) -> None:
        def build() -> object:
            from fidelity.nonlinear.window_model import window_model

            return window_model(scenario, layout)

        # The tables hold the cell's behaviour at 300,000 points, the fingerprint only at 289.
        inputs = [*_kind_of(scenario, layout), *tabulated(scenario.stack, scenario.step_seconds)]
        self.layout, self.nlp = layout, CachedNlp(build, DEFINITIONS, inputs)
        self._hasty = ipopt.prepare(self.nlp, None, **_HASTY)
        self._careful = cache(partial(ipopt.prepare, self.nlp))

    def solve(
        self, problem: Problem, target: float | None, left_kg: float
    ) -> tuple[Floats, Floats]:
        """The window ends near the temperature `target`, with at least `left_kg` on hand."""
        nlp, start, scenario = self.nlp, problem.start, problem.start.scenario
        load(nlp, start, problem.terms, problem.limits, blind=problem.use == "replay")
        load_merit(nlp, start, problem.terms, self.layout)
        if problem.store is not None:
            load_store(nlp, start, problem.store, left_kg)
        if target is None:
            nlp.set("target_k", start.temperature[-1], -np.inf, np.inf)
        else:
            nlp.set("target_k", target, target, target)
        nlp.set("miss_k", 0.0, 0.0, 0.0 if target is None else np.inf)
        nlp.set("miss_cost", _miss_cost(scenario))
        given = nlp.values.copy()
        if not (report := self._hasty()).solved:
            nlp.values[:] = given
            report = self._careful()()
        if not report.solved:
            nlp.write_bounds()
            nlp.write_values()
            window = f"the {problem.use} of {scenario.describe(0, scenario.steps)}"
            raise SolverError(explain(nlp.model, report, window))
        return read_flows(nlp, scenario, start.state)


def _miss_cost(scenario: Scenario) -> float:
    """Per kelvin: well above the price of the heat that a kelvin holds."""
    prices = scenario.step_prices
    highest = max(np.abs(prices.supply.import_price).max(), np.abs(prices.heat_price).max())
    per_watt = max(prices.mwh_per_w * (highest + prices.sink_price), 1e-5)
    return 5 * float(per_watt) * scenario.stack.heat_capacity_j_k / scenario.step_seconds


_windows: dict[tuple[object, ...], _Window] = {}


def _kind_of(scenario: Scenario, layout: Layout) -> tuple[object, ...]:
    """All that a window's model depends on."""
    return scenario.stack.fingerprint(), scenario.step_seconds, scenario.steps, layout


def _window(scenario: Scenario, layout: Layout, ipopt: Ipopt) -> _Window:
    key = (*_kind_of(scenario, layout), ipopt)
    if key not in _windows:
        if len(_windows) >= 3:
            del _windows[next(iter(_windows))]
        _windows[key] = _Window(scenario, layout, ipopt)
    return _windows[key]
