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


@pytest.mark.parametrize("case", CASES, ids=str)
def test_realised_profit_the_optimum_and_its_gap(shared, case):
    scenario, table = year(shared / "prices" / BELGIUM, *case), expected(shared, case)
    best = fidelity.optimum(scenario)
    assert -2e-4 <= best.profit / 365 / table["optimum_profit_per_day"].iloc[0] - 1 <= 2e-3
    assert 0 <= best.gap <= 1e-3 * best.profit
    for segments, row in table.iterrows():
        scored = realised(milp.dispatch(scenario, milp.fit(scenario.plant, segments)))
        assert scored.profit / 365 == pytest.approx(row["realised_profit_per_day"], rel=2e-3)
        assert scored.hydrogen_kg / 365 == pytest.approx(row["hydrogen_kg_per_day"], rel=2e-3)
        assert scored.profit <= best.profit
    if case == CASES[0]:
        assert_real(best.operation)


@pytest.mark.parametrize(("file", "price"), [(BELGIUM, 2.5), (GERMANY, 5.2)])
def test_tuned_planes_cut_the_regret_of_pem(shared, file, price):
    scenario = year(shared / "prices" / file, "pem", "none", price)
    settings = milp.Settings(thermal_step="exact")
    best = fidelity.optimum(scenario).profit
    for segments, share in ((4, 0.3), (9, 0.15)):
        papers = realised(milp.dispatch(scenario, milp.fit(scenario.plant, segments)))
        plan = milp.dispatch(scenario, milp.tune(scenario, segments, settings), settings)
        tuned = realised(plan)
        assert best - tuned.profit <= share * (best - papers.profit)
        assert plan.profit == pytest.approx(tuned.profit, rel=5e-3)
