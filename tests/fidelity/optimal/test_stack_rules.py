"""A stack's search and bound under rules of the states, and at extra prices."""

from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import groupby, product

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from cases import prices, scenario
from independent import assert_real

import fidelity
from fidelity import HeatSink, HeatSource, OperatingRules, Site
from fidelity.optimal.upper_bound import upper_bound
from fidelity.plants.states import OFF, PRODUCTION, STATES
from fidelity.scoring.grid_search import FINE, priced_path
from fidelity.simulation.gains import PRICEABLE
from fidelity.simulation.moves import Grid

pytestmark = pytest.mark.slow


@dataclass(frozen=True, kw_only=True)
class NeverStops(fidelity.Plant):
    @property
    def transitions(self):
        allowed = super().transitions
        allowed[PRODUCTION, OFF] = False
        return allowed


def ruled(name="pem", **rules):
    return replace(fidelity.preset(name), operation=OperatingRules(**rules))


def keeps_minimum_times(states, rules):
    runs = [(off, len(list(run))) for off, run in groupby(["production", *states], "off".__eq__)]
    hours = {True: rules.min_down_hours, False: rules.min_up_hours}
    return all(length >= hours[off] for off, length in runs[1:-1])


@pytest.mark.parametrize(
    "plant",
    [
        ruled(min_down_hours=2, hot_start_cost=30, cost_per_running_hour=8, cost_per_kg=0.2),
        ruled(min_up_hours=3, hot_start_cost=500),
        NeverStops(**vars(ruled())),
    ],
    ids=["down", "up", "transitions"],
)
def test_the_optimum_is_the_best_of_all_allowed_states(plant):
    case = scenario(plant, [300, 10, 300, 20], initial_temperature=370.0)
    best = -np.inf
    for states in product(STATES, repeat=case.steps):
        if keeps_minimum_times(states, plant.operation):
            currents = [5000.0 * (state == "production") for state in states]
            schedule = pd.DataFrame({"state": states, "current_density_a_m2": currents})
            with suppress(fidelity.InputError):  # One state may not follow another.
                best = max(best, fidelity.redispatch(case, schedule).profit)
    found = fidelity.optimum(case)
    assert_real(found.operation)
    assert found.profit == pytest.approx(best, abs=0.01)
    assert found.gap < 1e-3 * found.profit
    assert found.profit < fidelity.optimum(replace(case, plant=ruled())).profit - 0.1


def test_minimum_times_that_would_fill_the_memory_are_refused():
    case = scenario(ruled(min_up_hours=100), np.full(10_000, 30.0), "15min")
    with pytest.raises(fidelity.InputError, match=r"at most 6,2\d\d steps.*longer --step"):
        fidelity.optimum(case)


def test_the_operator_finds_states_for_a_power_that_breaks_the_rules():
    """Off for one step is too short, and alkaline may not wait in standby until it is warm."""
    case = scenario(ruled("alkaline", min_down_hours=2), [30] * 8)
    megawatts = np.array([5, 0, 0, 14, 14, 14, 0.5, 14])
    scored = fidelity.score(
        case, pd.DataFrame({"total_power_w": 1e6 * megawatts}), hold="power-only"
    )
    assert_real(scored)
    producing = scored.schedule["state"] == "production"
    assert scored.schedule["state"][~producing].tolist() == ["off", "off", "standby"]
    assert scored.total_power[producing] == pytest.approx(1e6 * megawatts[producing], rel=1e-6)


def test_a_limit_that_never_binds_leaves_the_bound_as_it_is():
    """The one lists all vertices beforehand, and the other cuts the simplices that it must."""
    for name, as_published in (("pem", False), ("soe", False), ("soe", True)):
        case = scenario(name, as_published=as_published)
        free, limited = (
            upper_bound(replace(case, site=site), Grid(21, 33))
            for site in (None, Site(import_limit_mw=1e3))
        )
        # Heating and cooling at once, only the one lets both pass their limits by the allowance.
        assert free - 0.01 < limited < free + (1e-3 * free if as_published else 0.01)


@pytest.mark.parametrize("seed", range(2))
def test_at_extra_prices_search_and_bound_enclose_ipopts_optimum(seed):
    rng, plant = np.random.default_rng(seed), fidelity.preset("pem", "low")
    site = Site(
        renewable_mw=prices([6, 12, 3]),
        heat_source=HeatSource(capacity_mw=0.1),
        heat_sink=HeatSink(price_per_mwh=10, capacity_mw=1),
    )
    case = scenario(plant, [20, 150, 45], site=site, initial_temperature=350.0)
    scales = {"hydrogen_kg": 0.2, "start_temperature_k": 0.3, "end_temperature_k": 0.3}
    extra = {name: rng.normal(0, scales.get(name, 3), case.steps) for name in PRICEABLE}
    value, amounts, state = priced_path(case, extra, FINE)
    schedule = pd.DataFrame({"state": np.array(STATES)[state]})
    schedule["current_density_a_m2"] = 1e3 * amounts["current_density_ka_m2"]
    model = fidelity.build_model(case, schedule, "redispatch")
    for name, t in product(PRICEABLE, model.steps):
        counts = model.production[t] if name == "current_density_ka_m2" else 1
        model.profit.expr += extra[name][t] * model.component(name)[t] * counts
    fidelity.solve_model(model)
    best, bound = pyo.value(model.profit), upper_bound(case, extra=extra)
    assert best - 1 < value < bound
    assert best <= bound < best + 1
    for name in set(PRICEABLE) - {"current_density_ka_m2"}:
        solved = [pyo.value(x) for x in model.component(name).values()]
        assert amounts[name] == pytest.approx(solved, rel=0.05, abs=0.3), name
