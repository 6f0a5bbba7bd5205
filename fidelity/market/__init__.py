"""A plant in its market: the scenario, the site, what a step costs, and a schedule's accounts.

A `Scenario` has the descriptions that every model is built from: the `graph` of its states, its
`step_prices`, and the `sales` of its hydrogen. An `Operation` is a schedule with its accounts:
planned, realised or optimal.
"""

__all__ = [
    "calendar",
    "details",
    "heat",
    "offtake",
    "operation",
    "plant_graph",
    "profiles",
    "scenario",
    "schedule_rules",
    "site",
    "stack_operation",
    "state_graph",
    "state_path",
    "step_price",
    "supply",
]
