"""Real years against an independent implementation, and the targets for tuned planes."""

from functools import cache

import pandas as pd
import pytest
from independent import assert_real

import compare
import fidelity
import milp
from milp.tuning.tuning import tune_each

BELGIUM, GERMANY = "entsoe-old_BE_2019.csv", "energy-charts_DE-LU_2023_with-generation.csv"
CASES = [("pem", "none", 2.5), ("pem", "none", 3.5), ("soe", "none", 2.5), ("soe", "high", 2.5)]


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


@cache
def papers_score(scenario, segments):
    return realised(milp.dispatch(scenario, milp.fit(scenario.plant, segments)))


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES, ids=str)
def test_claimed_profit(shared, case):
    scenario = year(shared / "prices" / BELGIUM, *case)
    for segments, profit in expected(shared, case)["claimed_profit_per_day"].items():
        plan = milp.dispatch(scenario, milp.fit(scenario.plant, segments))
        assert plan.profit / scenario.days == pytest.approx(profit, rel=2e-4)


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES, ids=str)
def test_realised_profit_the_optimum_and_its_gap(shared, case):
    scenario, table = year(shared / "prices" / BELGIUM, *case), expected(shared, case)
    best = optimum(scenario)
    assert -2e-4 <= best.profit / 365 / table["optimum_profit_per_day"].iloc[0] - 1 <= 2e-3
    assert 0 <= best.gap <= 1e-3 * best.profit
    for segments, row in table.iterrows():
        scored = papers_score(scenario, segments)
        assert scored.profit / 365 == pytest.approx(row["realised_profit_per_day"], rel=2e-3)
        assert scored.hydrogen_kg / 365 == pytest.approx(row["hydrogen_kg_per_day"], rel=2e-3)
        assert scored.profit <= best.profit


@pytest.mark.slow
def test_scipy_confirms_a_whole_year(shared):
    assert_real(optimum(year(shared / "prices" / BELGIUM, *CASES[0])).operation)


def regrets(scenario, counts):
    """Of the paper's fit, and of tuned planes with the exact step, as shares of the optimum."""
    exact = milp.Settings(thermal_step="exact")
    for count, fit in zip(counts, tune_each(scenario, counts, exact, "tuned"), strict=True):
        plan = milp.dispatch(scenario, fit, exact)
        tuned, papers = realised(plan), papers_score(scenario, count)
        assert plan.profit == pytest.approx(tuned.profit, rel=5e-3)
        yield [1 - each.profit / optimum(scenario).profit for each in (papers, tuned)]


@pytest.mark.slow
@pytest.mark.parametrize(("file", "price"), [(BELGIUM, 2.5), (BELGIUM, 3.5), (GERMANY, 5.2)])
def test_tuned_planes_cut_the_regret_of_pem(shared, file, price):
    found = regrets(year(shared / "prices" / file, "pem", "none", price), [4, 9])
    for (papers, tuned), share in zip(found, [0.3, 0.15], strict=True):
        assert 0 <= tuned <= share * papers


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES[2:], ids=str)
def test_tuned_planes_do_not_harm_soe(shared, case):
    for papers, tuned in regrets(year(shared / "prices" / BELGIUM, *case), [1, 4, 9]):
        assert 0 <= tuned <= papers + 2e-4


SITES = {
    "raheli": ("plant-1mw", "raheli", 2.1),
    "baumhof": ("plant-52mw", "baumhof", 2.1),
    "baumhof-on-off": ("plant-52mw-on-off", "baumhof", 2.1),
    "offtake": ("plant-1mw", "offtake", 3.0),
}
ONE_WINDOW = milp.Settings(window="all")


@cache
def on_site(shared, case):
    plant, site, hydrogen_price = SITES[case]
    prices = compare.read_prices(shared / "sites/DK2_2019.csv")
    plant = fidelity.load_plant(shared / f"sites/{plant}.toml")
    site = compare.load_site(shared / f"sites/{site}.toml", prices)
    return fidelity.Scenario(plant, prices.series, hydrogen_price, site=site)


def rows_of(shared, case):
    return pd.read_csv(shared / "expected/sites_DK2_2019.csv").query("case == @case")


@pytest.mark.slow
@pytest.mark.parametrize("case", SITES)
def test_sites(shared, case):
    scenario = on_site(shared, case)
    for row in rows_of(shared, case).dropna().itertuples():
        fit = milp.fit(scenario.plant, breakpoints=[float(x) for x in row.breakpoints.split(",")])
        plan = milp.dispatch(scenario, fit, ONE_WINDOW)
        assert plan.profit == pytest.approx(row.claimed_profit, rel=1e-5)
        assert realised(plan).profit == pytest.approx(row.realised_profit, rel=1e-5)
        assert realised(plan).hydrogen_kg == pytest.approx(row.realised_hydrogen_kg, rel=1e-3)
        assert plan.cold_starts == row.cold_starts
        assert scenario.profit_without_plant == pytest.approx(row.profit_without_plant, abs=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("case", ["raheli", "baumhof", "offtake"])
def test_the_optimum_on_a_site(shared, case):
    best, finest = optimum(on_site(shared, case)), rows_of(shared, case)["realised_profit"].max()
    assert finest * (1 - 1e-5) <= best.profit <= finest * (1 + 1e-4)
    assert finest <= best.upper_bound <= best.profit * (1 + 2e-4)


@pytest.mark.slow
def test_tuned_curves_beat_the_papers_breakpoints(shared):
    scenario = on_site(shared, "baumhof")
    fits = tune_each(scenario, [2, 4], milp.Settings(), "tuned-curve")
    two, four = (realised(milp.dispatch(scenario, fit)).profit for fit in fits)
    assert 1 - two / optimum(scenario).profit < 0.019
    assert 1 - four / optimum(scenario).profit < 0.0035


@pytest.mark.slow
@pytest.mark.parametrize("site", ["grid", "wind"])
@pytest.mark.parametrize("name", ["one", "rules", "four", "four-rules"])
def test_modules_rules_and_details_left_out(shared, name, site):
    prices = compare.read_prices(shared / "sites/DK2_2019.csv")
    plant = fidelity.load_plant(shared / f"sites/plant-{name.replace('one', '1mw')}.toml")
    wind = compare.load_site(shared / "sites/wind-only.toml", prices) if site == "wind" else None
    scenario = fidelity.Scenario(plant, prices.series, 2.4, site=wind)
    rows = pd.read_csv(shared / "expected/detail_DK2_2019.csv").query(f"case == '{name}-{site}'")
    best, *models = rows.itertuples()
    assert fidelity.optimum(scenario).profit == pytest.approx(best.realised_profit, rel=2e-4)
    for row in models:
        without = (
            "states" if "lp" in row.model else row.model.removeprefix("no-").replace("all", "")
        )
        settings = milp.Settings(window="all", without=without)
        fit = milp.fit(plant, breakpoints=[15, 28.2, 50, 75, 100])
        fit = milp.fit(plant, 1, "constant") if row.model == "lp-constant" else fit
        plan = milp.dispatch(scenario, fit, settings)
        realised = fidelity.score(scenario, plan.schedule, hold=settings.hold_for(scenario, fit))
        assert plan.profit == pytest.approx(row.claimed_profit, rel=2e-4)
        assert realised.profit == pytest.approx(row.realised_profit, rel=2e-3)
