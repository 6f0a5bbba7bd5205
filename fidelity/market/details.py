"""The details that a model may leave out, and the scenario that it then believes in."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, NamedTuple

from fidelity.market.scenario import Scenario, checked_scenario
from fidelity.support.errors import require_choice

LP = "states"
"""A model without this detail is a linear programme."""


class Detail(NamedTuple):
    """Its name in a sentence, whether a scenario has it, and the same scenario without it."""

    noun: str
    is_in: Callable[[Scenario], object]
    left_out: Callable[[Scenario], Scenario]


def _with_plant(scenario: Scenario, **changes: Any) -> Scenario:
    plant: Any = scenario.plant
    kept = scenario.initial_state in changes.get("states", plant.states)
    return replace(
        scenario,
        plant=replace(plant, **changes),
        initial_state=scenario.initial_state if kept else "production",
        carried_nodes=None,
    )


def with_rules(scenario: Scenario, **changes: Any) -> Scenario:
    """With other keys of [operation]."""
    return _with_plant(scenario, operation=replace(scenario.plant.operation, **changes))


def _has_min_times(scenario: Scenario) -> bool:
    return bool(scenario.graph.pending.any())


def _has_start_cost(scenario: Scenario) -> bool:
    graph, rules = scenario.graph, scenario.plant.operation
    cold = graph.cold_starts.any() and scenario.step_prices.cold_start.any()
    return bool(cold or (graph.hot_starts.any() and rules.hot_start_cost))


def _without_start_cost(scenario: Scenario) -> Scenario:
    free = replace(scenario.plant.cold_start, fixed_cost=0.0)
    return with_rules(_with_plant(scenario, cold_start=free), hot_start_cost=0.0)


def _without_heat_market(scenario: Scenario) -> Scenario:
    site = scenario.surroundings
    if not site.has_heat:
        return scenario
    rest = None if site.has_only_heat else replace(site, heat_source=None, heat_sink=None)
    return replace(scenario, site=rest)


def _without_states(scenario: Scenario) -> Scenario:
    """The curve then begins at zero, so one state serves for any power."""
    for name in ("modules", "min-times", "start-cost"):
        scenario = _DETAILS[name].left_out(scenario)
    return _with_plant(with_rules(scenario, cost_per_running_hour=0.0), states=("production",))


_DETAILS = {
    "modules": Detail(
        "modules", lambda x: x.plant.operation.modules > 1, lambda x: with_rules(x, modules=1)
    ),
    "min-times": Detail(
        "minimum times",
        _has_min_times,
        lambda x: with_rules(x, min_up_hours=0.0, min_down_hours=0.0),
    ),
    "start-cost": Detail("start costs", _has_start_cost, _without_start_cost),
    "standby": Detail(
        "standby",
        lambda x: "standby" in x.plant.states,
        lambda x: _with_plant(x, states=tuple(s for s in x.plant.states if s != "standby")),
    ),
    "running-cost": Detail(
        "running costs",
        lambda x: x.plant.operation.cost_per_running_hour or x.plant.operation.cost_per_kg,
        lambda x: with_rules(x, cost_per_running_hour=0.0, cost_per_kg=0.0),
    ),
    "heat-market": Detail(
        "the heat market", lambda x: x.surroundings.has_heat, _without_heat_market
    ),
    LP: Detail("states", lambda x: x.has_states, _without_states),
}
DETAILS = tuple(_DETAILS)


def in_words(names: Iterable[str]) -> str:
    """Such as "start costs and minimum times"."""
    *first, last = (_DETAILS[name].noun for name in names)
    return f"{', '.join(first)} and {last}" if first else last


def details_of(scenario: Scenario) -> tuple[str, ...]:
    """Those whose absence would change the model of this plant and site."""
    return tuple(name for name, detail in _DETAILS.items() if detail.is_in(scenario))


def checked_details(names: Iterable[str] | str) -> tuple[str, ...]:
    """Each once, in the order of `DETAILS`. One text is a list with commas."""
    given = (
        [x.strip() for x in names.split(",") if x.strip()] if isinstance(names, str) else [*names]
    )
    for name in given:
        require_choice("detail", name, DETAILS)
    return tuple(name for name in DETAILS if name in given)


def without_details(scenario: Scenario, names: Iterable[str] | str) -> Scenario:
    """What a model that lacks these details believes in. Without "states" it is an LP."""
    lacked = checked_scenario(scenario).without
    if not (new := [name for name in checked_details(names) if name not in lacked]):
        return scenario
    for name in new:
        scenario = _DETAILS[name].left_out(scenario)
    return replace(scenario, without=checked_details([*lacked, *new]))
