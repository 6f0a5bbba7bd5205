"""The price of a model: how long HiGHS takes on its windows."""

from typing import NamedTuple

import numpy as np

from milp.model.plan import Plan
from milp.rolling.dispatch import roller_of
from milp.rolling.formulations import build_milp
from milp.rolling.settings import Settings
from milp.rolling.windows import windows_of

SAMPLE, TIME_LIMIT_S = 5, 30.0


class SolverTime(NamedTuple):
    """A mean over evenly spread windows. Each that ran out of time counts as the limit."""

    seconds_per_window: float
    sampled: int
    windows: int
    timed_out: int
    time_limit: float


def time_highs(plan: Plan, settings: Settings) -> SolverTime:
    """Each window starts where the plan has the plant. Building the model is not timed."""
    from fidelity.nonlinear.highs import highs_seconds

    scenario = plan.scenario
    settings = roller_of(scenario, plan.fit, settings).settings
    windows = windows_of(scenario, settings.window, settings.lookahead)
    count, limit = min(SAMPLE, len(windows)), settings.time_limit or TIME_LIMIT_S
    times = []
    for at in ((np.arange(count) + 0.5) * len(windows) / count).astype(int):
        part = plan.part_from(windows[at].first, windows[at].horizon)
        model = build_milp(part, plan.fit, thermal_step=settings.thermal_step)
        if settings.constrain:
            settings.constrain(model)
        times.append(highs_seconds(model, limit))
    timed_out = sum(seconds >= limit for seconds in times)
    return SolverTime(float(np.mean(times)), count, len(windows), timed_out, limit)
