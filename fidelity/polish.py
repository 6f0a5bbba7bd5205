"""Ipopt over a long horizon: overlapping windows, in chunks that can run in parallel.

The search has already found a good path. Each window ends by being drawn to that path's
temperature, which stands in for the future, and each chunk starts from it. The layout depends on
the horizon alone, so the result is the same for any number of workers.
"""

from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np
import pyomo.environ as pyo

from fidelity import dae
from fidelity.diagnostics import explain
from fidelity.errors import SolverError
from fidelity.ipopt import Ipopt
from fidelity.nlp import Nlp
from fidelity.operation import Controls, Operation
from fidelity.parallel import jobs_for, run_all
from fidelity.quantities import Floats
from fidelity.scenario import Scenario
from fidelity.thermal import Limits, attainable_limits

WINDOW, OVERLAP, WINDOWS_PER_CHUNK = 108, 12, 8  # steps, steps, windows
ROOM_K = 1e-3
"""Ipopt needs an interior. A limit that leaves it none gives way by this much."""

_ACTIVITIES = {"score": "Scoring", "replay": "Replaying", "redispatch": "Polishing"}


def polish(
    start: Operation, use: str, limits: Limits, ipopt: Ipopt, jobs: int | None
) -> tuple[Controls, Floats]:
    """Ipopt's controls and its temperature at the end of each step."""
    scenario = start.scenario
    length = WINDOWS_PER_CHUNK * (WINDOW - OVERLAP) + OVERLAP
    edges = [*range(0, max(scenario.steps - WINDOW + 1, 1), length), scenario.steps]
    tasks = [
        partial(
            _Chunk(
                _part(start, first, stop),
                limits.part(first, stop),
                use,
                is_last=stop == scenario.steps,
            ).solve,
            ipopt,
        )
        for first, stop in pairwise(edges)
    ]
    jobs = jobs_for(scenario.steps, jobs)
    controls, ends = zip(*run_all(tasks, jobs, _ACTIVITIES[use]), strict=True)
    return Controls(*map(np.concatenate, zip(*controls, strict=True))), np.concatenate(ends)


def _part(operation: Operation, first: int, stop: int) -> Operation:
    scenario, controls = operation.scenario, operation._controls
    before = int(controls.state[first - 1]) if first else scenario.state_before
    return Operation(
        scenario.part(first, stop, operation._temperature[first], before),
        controls.part(first, stop),
        operation._temperature[first : stop + 1].copy(),
        operation._stack_power[first:stop],
        operation._hydrogen_flow[first:stop],
    )


@dataclass(frozen=True)
class _Chunk:
    path: Operation
    limits: Limits
    use: str
    is_last: bool

    def solve(self, ipopt: Ipopt) -> tuple[Controls, Floats]:
        steps = self.path.scenario.steps
        size = min(steps, WINDOW)
        current = _part(self.path, 0, steps)  # overwritten window by window
        for first in [*range(0, steps - size, WINDOW - OVERLAP), steps - size]:
            stop = first + size
            start = _part(current, first, stop)
            free_end = self.use == "replay" or (self.is_last and stop == steps)
            limits = self.limits.part(first, stop)
            if self.use != "replay":
                limits = attainable_limits(
                    start.scenario,
                    start._controls,
                    limits,
                    start._temperature[0],
                    any_current=self.use == "redispatch",
                    room_k=ROOM_K,
                )
            target = None if free_end else float(self.path._temperature[stop])
            controls, ends = _window(start.scenario, ipopt).solve(start, self.use, limits, target)
            for whole, part in zip(current._controls, controls, strict=True):
                whole[first:stop] = part
            current._temperature[first + 1 : stop + 1] = ends
        return current._controls, current._temperature[1:]


class _Window:
    """One model, built once and re-solved for every window of its plant and length."""

    def __init__(self, scenario: Scenario, ipopt: Ipopt) -> None:
        self.model = model = dae.new_model(scenario)
        model.target_k = pyo.Var()
        model.miss_k = pyo.Var(["above", "below"])
        model.miss_cost = pyo.Param(initialize=0.0, mutable=True)
        end = model.temperature_k[model.steps.last(), 1]
        model.drawn_to_path = pyo.Constraint(
            expr=end - model.target_k == model.miss_k["above"] - model.miss_k["below"]
        )
        model.profit.expr -= model.miss_cost * sum(model.miss_k.values())
        self.nlp = Nlp(model, dae.DEFINITIONS)
        self.run = ipopt.prepare(self.nlp)

    def solve(
        self, start: Operation, use: str, limits: Limits, target: float | None
    ) -> tuple[Controls, Floats]:
        nlp, model, scenario = self.nlp, self.model, start.scenario
        dae.load(nlp, start, use, limits)
        if target is None:
            nlp.set(model.target_k, start._temperature[-1], -np.inf, np.inf)
        else:
            nlp.set(model.target_k, target, target, target)
        nlp.set(model.miss_k, 0.0, 0.0, 0.0 if target is None else np.inf)
        nlp.set(model.miss_cost, _miss_cost(scenario))
        report = self.run()
        if not report.solved:
            nlp.write_bounds()
            nlp.write_values()
            window = f"the {use} of {scenario.describe(0, scenario.steps)}"
            raise SolverError(explain(model, report, window))
        controls = dae.read_controls(nlp, start._controls.state, scenario.as_published)
        return controls, nlp.get(model.temperature_k).reshape(scenario.steps, -1)[:, -1]


def _miss_cost(scenario: Scenario) -> float:
    """Per kelvin: well above the price of the heat that a kelvin holds."""
    rates = scenario.rates
    per_watt = max(np.abs(rates.stack_power).max(), np.abs(rates.direct_heating).max(), 1e-5)
    return 5 * float(per_watt) * scenario.plant.heat_capacity_j_k / scenario.step_seconds


_windows: dict[tuple[object, ...], _Window] = {}


def _window(scenario: Scenario, ipopt: Ipopt) -> _Window:
    key = (scenario.plant.fingerprint(), scenario.step_seconds, scenario.steps, ipopt)
    if key not in _windows:
        if len(_windows) >= 2:
            del _windows[next(iter(_windows))]
        _windows[key] = _Window(scenario, ipopt)
    return _windows[key]
