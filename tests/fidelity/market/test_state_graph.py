"""The state graph, against the rules written out for a sequence of states."""

from dataclasses import replace
from itertools import groupby, product

import numpy as np
import pandas as pd
import pytest
from cases import curve_plant, scenario

import fidelity
from fidelity import InputError, OperatingRules
from fidelity.market.schedule_rules import state_breaches
from fidelity.plants.states import OFF, PRODUCTION, STANDBY


def obeys(states, before, up, down):
    path = [before, *states]
    if any({a, b} == {STANDBY, OFF} for a, b in zip(path, states, strict=False)):
        return False
    runs = [(off, len(list(run))) for off, run in groupby(x == OFF for x in path)]
    return all(length >= (down if off else up) for off, length in runs[1:-1])


@pytest.mark.parametrize(("up", "down"), [(0, 0), (3, 0), (0, 2), (2, 3)])
@pytest.mark.parametrize("before", [PRODUCTION, OFF])
def test_the_graph_allows_just_what_the_rules_do(up, down, before):
    # At steps of 30 min these hours round up to `up` and `down` steps.
    rules = OperatingRules(min_up_hours=max(up / 2 - 0.2, 0), min_down_hours=down / 2)
    first = "off" if before == OFF else "production"
    case = scenario(curve_plant(operation=rules), [10] * 5, "30min", initial_state=first)
    for states in product(range(3), repeat=5):
        found = list(state_breaches(case, np.array(states)))
        assert (not found) == obeys(states, before, up, down), states


def test_a_broken_minimum_time_is_named_with_its_step():
    case = scenario(curve_plant(operation=OperatingRules(min_down_hours=3)), [10] * 3)
    table = pd.DataFrame({"state": ["production", "off", "production"], "total_power_w": 5e6})
    with pytest.raises(InputError, match=r"step 3 .* 2 h too early for min_down_hours = 3"):
        fidelity.score(case, table)


def test_running_costs_are_booked():
    rules = OperatingRules(hot_start_cost=7, cost_per_running_hour=11, cost_per_kg=0.1)
    table = pd.DataFrame({"state": ["standby", "production", "production"], "total_power_w": 5e6})
    free, worn = (
        fidelity.score(scenario(curve_plant(operation=x), [10] * 3, "30min"), table)
        for x in (OperatingRules(), rules)
    )
    assert worn.hot_starts == 1
    assert worn.running_cost == pytest.approx(7 + 11 + 0.1 * 5000 / 52)
    assert worn.profit == pytest.approx(free.profit - worn.running_cost)


def test_resizing_scales_the_money_of_a_plant_but_not_that_of_a_kg():
    rules = OperatingRules(hot_start_cost=7, cost_per_running_hour=11, cost_per_kg=0.1)
    larger = curve_plant(operation=rules).sized(20)
    assert larger.operation == replace(rules, hot_start_cost=14, cost_per_running_hour=22)
    assert (larger.standby_power_mw, larger.cold_start.fixed_cost) == (0.2, 240)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: OperatingRules(modules=2.5), "whole number"),
        (lambda: OperatingRules(min_up_hours=-1), "at least 0"),
        (lambda: replace(fidelity.preset("pem"), operation=OperatingRules(modules=2)), "steady"),
        (lambda: scenario(curve_plant(operation=OperatingRules(min_up_hours=7200))), "in hours"),
    ],
)
def test_nonsense_is_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_a_fixed_start_cost_cannot_be_dodged_by_a_cold_standby():
    pem = fidelity.preset("pem")
    plant = replace(pem, cold_start=replace(pem.cold_start, fixed_cost=750))
    assert scenario(plant).stack.lowest_standby_temperature == 323
    assert scenario(plant, as_published=True).stack.lowest_standby_temperature == 293
    own = replace(plant, min_standby_temperature_k=300)
    assert scenario(own, as_published=True).stack.lowest_standby_temperature == 300
