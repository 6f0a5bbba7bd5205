"""No production on Tuesdays from 10:00 to 14:00, local time."""

import pyomo.environ as pyo

DAY, HOURS = "Tuesday", range(10, 14)


def constrain(model):
    # Steps count from 0 in every window, so pick them by their time.
    due = [t for t, time in model.time.items() if time.day_name() == DAY and time.hour in HOURS]
    model.maintenance = pyo.Constraint(due, rule=lambda m, t: m.production[t] <= 0)
