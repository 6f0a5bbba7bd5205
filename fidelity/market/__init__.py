"""A plant in its market: the scenario, the site, what a step costs, and a schedule's accounts.

A `Scenario` prices a step, from its `supply` of power and its `offtake` of hydrogen. An `Operation`
is a schedule with its accounts, whether planned, realised or optimal.
"""

__all__ = [
    "calendar",
    "offtake",
    "operation",
    "scenario",
    "schedule_rules",
    "site",
    "stack_operation",
    "state_path",
    "step_price",
]
