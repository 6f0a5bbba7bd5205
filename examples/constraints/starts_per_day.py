"""At most one start, cold or hot, in a local day. Each module's start counts."""

from collections import defaultdict

import pyomo.environ as pyo

STARTS = 1


def constrain(model):
    starts = defaultdict(int)
    for t in model.steps:
        starts[f"{model.time[t]:%Y-%m-%d}"] += model.cold_start[t] + model.hot_start[t]
    model.starts = pyo.Constraint(list(starts), rule=lambda _, day: starts[day] <= STARTS)
