"""The stack warms by at most 10 K an hour. This needs a plant with a stack, and planes."""

import pyomo.environ as pyo

KELVIN_PER_HOUR = 10.0


def constrain(model):
    def rule(m, t):
        return m.end_temperature_k[t] - m.start_temperature_k[t] <= KELVIN_PER_HOUR * m.step_hours

    model.warming_limit = pyo.Constraint(model.steps, rule=rule)
