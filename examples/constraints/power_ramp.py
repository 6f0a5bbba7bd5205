"""Total power changes by at most 5 MW an hour."""

import pyomo.environ as pyo

MW_PER_HOUR = 5.0


def constrain(model):
    power, most = model.total_power_mw, MW_PER_HOUR * model.step_hours

    def rule(_, t):
        # A later window ramps from the last step of the one before.
        before = power[t - 1] if t else model.previous.get("total_power_mw")
        return pyo.Constraint.Skip if before is None else (-most, power[t] - before, most)

    model.ramp = pyo.Constraint(model.steps, rule=rule)
