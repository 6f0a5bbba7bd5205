"""Real years against an independent implementation, and the targets for tuned planes."""

from functools import cache

import pandas as pd
import pytest
from independent import assert_real

import compare
import fidelity
import milp

BELGIUM, GERMANY = "entsoe-old_BE_2019.csv", "energy-charts_DE-LU_2023_with-generation.csv"
CASES = [("pem", "none", 2.5), ("pem", "none", 3.5), ("soe", "none", 2.5), ("soe", "high", 2.5)]


slow = pytest.mark.slow
optimum = cache(fidelity.optimum)


@cache
def year(path, plant, heat, hydrogen_price):
    prices = compare.read_prices(path).series
    return fidelity.Scenario(fidelity.preset(plant, heat), prices, hydrogen_price)


def expected(shared, case):
    table = pd.read_csv(shared / "expected/errors_BE_2019.csv", index_col=[0, 1, 2, 3])
    return table.sort_index().loc[case]


def realised(plan):
    return fidelity.score(plan.scenario, plan.schedule)


@pytest.mark.parametrize("case", CASES, ids=str)
def test_claimed_profit(shared, case):
    scenario = year(shared / "prices" / BELGIUM, *case)
    for segments, profit in expected(shared, case)["claimed_profit_per_day"].items():
        plan = milp.dispatch(scenario, milp.fit(scenario.plant, segments))
        assert plan.profit / scenario.days == pytest.approx(profit, rel=2e-4)


@pytest.mark.parametrize(
    "case", [*CASES[::2], *(pytest.param(x, marks=slow) for x in CASES[1::2])], ids=str
)
def test_realised_profit_the_optimum_and_its_gap(shared, case):
    scenario, table = year(shared / "prices" / BELGIUM, *case), expected(shared, case)
    best = optimum(scenario)
    assert -2e-4 <= best.profit / 365 / table["optimum_profit_per_day"].iloc[0] - 1 <= 2e-3
    assert 0 <= best.gap <= 1e-3 * best.profit
    for segments, row in table.iterrows():
        scored = realised(milp.dispatch(scenario, milp.fit(scenario.plant, segments)))
        assert scored.profit / 365 == pytest.approx(row["realised_profit_per_day"], rel=2e-3)
        assert scored.hydrogen_kg / 365 == pytest.approx(row["hydrogen_kg_per_day"], rel=2e-3)
        assert scored.profit <= best.profit


@slow
def test_scipy_confirms_a_whole_year(shared):
    assert_real(fidelity.optimum(year(shared / "prices" / BELGIUM, *CASES[0])).operation)


def regrets(scenario, segments):
    """Of the paper's fit, and of tuned planes with the exact step, as shares of the optimum."""
    exact = milp.Settings(thermal_step="exact")
    papers = realised(milp.dispatch(scenario, milp.fit(scenario.plant, segments)))
    plan = milp.dispatch(scenario, milp.tune(scenario, segments, exact), exact)
    tuned = realised(plan)
    assert plan.profit == pytest.approx(tuned.profit, rel=5e-3)
    return [1 - each.profit / optimum(scenario).profit for each in (papers, tuned)]


@pytest.mark.parametrize(("segments", "share"), [pytest.param(4, 0.3, marks=slow), (9, 0.15)])
@pytest.mark.parametrize(
    ("file", "price"),
    [(BELGIUM, 2.5), *(pytest.param(*x, marks=slow) for x in ((BELGIUM, 3.5), (GERMANY, 5.2)))],
)
def test_tuned_planes_cut_the_regret_of_pem(shared, file, price, segments, share):
    papers, tuned = regrets(year(shared / "prices" / file, "pem", "none", price), segments)
    assert 0 <= tuned <= share * papers


@slow
@pytest.mark.parametrize("segments", [1, 4, 9])
@pytest.mark.parametrize("case", CASES[2:], ids=str)
def test_tuned_planes_do_not_harm_soe(shared, case, segments):
    papers, tuned = regrets(year(shared / "prices" / BELGIUM, *case), segments)
    assert 0 <= tuned <= papers + 2e-4
