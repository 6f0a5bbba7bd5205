"""Networks with more than a plant and two markets, solved by PyPSA and scored here."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

from compare import read_schedule, score_schedule
from fidelity import CurvePlant, Scenario, Site
from fidelity.plants.parts import ColdStart

PRICE = np.array([20.0, 50, 90, 30, 140, 150])
WIND = np.array([12.0, 4, 9, 0, 15, 2])
HOURS = pd.date_range("2024-05-13 21:00", periods=6, freq="h")
# Its efficiency is 0.6 at full load, as the link's is, and starts are free.
PLANT = CurvePlant(
    rated_power_mw=10,
    load_percent=(15, 50, 100),
    kwh_per_kg=(55, 50, 1000 / 18),
    states=("production", "off"),
    cold_start=ColdStart(fixed_cost=0),
)
PROFIT = 10 * np.maximum(0.6 * 105 - PRICE, 0).sum()


def network(grid=None, sales=None, **link):
    pypsa = pytest.importorskip("pypsa", reason="PyPSA solves these networks")
    n = pypsa.Network(snapshots=HOURS)
    n.add("Bus", ["market", "el", "h2", "raw", "heat"])
    n.add("Generator", "grid", **{"bus": "el", "p_nom": 99, "marginal_cost": PRICE} | (grid or {}))
    buyer = {"bus": "h2", "p_nom": 99, "p_min_pu": -1, "p_max_pu": 0, "marginal_cost": 105}
    n.add("Generator", "sales", **buyer | (sales or {}))
    n.add("Link", "ely", **{"bus0": "el", "bus1": "h2", "p_nom": 10, "efficiency": 0.6} | link)
    return n


def scored(n, plant=PLANT, site=None, optimum=False, **options):
    assert n.optimize(log_to_console=False, include_objective_constant=False)[1] == "optimal"
    reading = read_schedule(n, plant, **options)
    scenario = Scenario(plant, reading.prices, 3.5, site=site)
    return score_schedule(scenario, reading, optimum=optimum)


def assert_earns_what_pypsa_says(n, result):
    assert result.warnings == ()
    assert result.claimed_profit == pytest.approx(-n.objective)
    assert result.realised.profit == pytest.approx(-n.objective)
    assert -n.objective > 100


@pytest.mark.slow
def test_a_market_behind_links_gives_the_price_with_their_losses_and_fees(tmp_path):
    n = network(grid={"bus": "market"})
    n.add("Link", "connection", bus0="market", bus1="raw", p_nom=20, marginal_cost=3.8)
    n.add("Link", "rectifier", bus0="raw", bus1="el", p_nom=20, efficiency=0.95)
    assert "grid_tariff_per_mwh = 4 in" in scored(n).warnings[0]
    assert_earns_what_pypsa_says(n, scored(n, replace(PLANT, grid_tariff_per_mwh=4)))
    n.export_to_csv_folder(tmp_path)
    assert list(read_schedule(tmp_path, PLANT).prices) == pytest.approx(PRICE / 0.95)


@pytest.mark.slow
def test_a_shadow_price_is_never_used_without_a_warning():
    n = network()
    n.remove("Generator", "grid")
    n.add("Generator", ["coal", "gas"], bus="el", p_nom=6, marginal_cost=[30, 50])
    assert any("shadow price" in x for x in scored(n).warnings)


@pytest.mark.slow
@pytest.mark.parametrize(("megawatts", "is_limited"), [(20, False), (5, True)])
@pytest.mark.parametrize("kind", ["Line", "Transformer", "Link"])
def test_a_market_behind_a_wire(kind, megawatts, is_limited):
    n = network(grid={"bus": "market"})
    size = (
        {"p_nom": megawatts, "p_min_pu": -1} if kind == "Link" else {"s_nom": megawatts, "x": 0.1}
    )
    n.add(kind, "wire", bus0="el", bus1="market", **size)
    result = scored(n)
    assert list(result.run.reading.prices) == list(PRICE)
    assert ["a limit on power" in x for x in result.warnings] == [True] * is_limited


@pytest.mark.slow
@pytest.mark.parametrize("cost", [0, 5])
def test_a_link_that_runs_backwards(cost):
    ports = {"bus0": "h2", "bus1": "el", "p_min_pu": -1, "p_max_pu": 0, "marginal_cost": cost}
    n = network(sales={"marginal_cost": 105 - cost}, p_nom=6, efficiency=1 / 0.6, **ports)
    assert_earns_what_pypsa_says(n, scored(n))
    assert -n.objective == pytest.approx(PROFIT)


def test_hydrogen_that_is_paid_for_through_the_links_cost():
    n = network(sales={"marginal_cost": 0}, marginal_cost=-0.6 * 105)
    assert_earns_what_pypsa_says(n, scored(n))


@pytest.mark.slow
def test_hydrogen_at_a_further_port():
    n = network(bus1="heat", efficiency=0.2, bus2="h2", efficiency2=0.6)
    n.add("Generator", "town", bus="heat", p_nom=99, p_min_pu=-1, p_max_pu=0)
    assert scored(n).run.claimed_hydrogen_kg == pytest.approx(3 * 180)
    assert scored(n, hydrogen_column="p1", hydrogen_unit="MW").run.claimed_hydrogen_kg == 3 * 60


@pytest.mark.slow
def test_a_limit_on_power_asks_for_a_site_and_not_for_another_plant():
    n = network(grid={"p_nom": 5})
    (warning,) = scored(n).warnings
    assert "a limit on power" in warning
    result = scored(n, site=Site(import_limit_mw=5))
    assert (result.warnings, result.claimed_profit) == ((), pytest.approx(PROFIT / 2))


def test_a_limit_that_only_matches_the_plant_is_none():
    n = network(grid={"p_nom": 10}, sales={"p_nom": 6})
    assert_earns_what_pypsa_says(n, scored(n))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"sales": {"p_nom": 3}}, "a limit on sales"),
        ({"sales": {"marginal_cost": np.linspace(90, 120, 6)}}, "a hydrogen price that varies"),
        ({"grid": {"p_max_pu": [0.0, 1, 1, 1, 1, 1]}}, 'p_max_pu on "grid"'),
        ({"grid": {"e_sum_max": 20}}, "e_sum_max"),
        ({"bus0": "h2", "bus1": "el", "p_min_pu": -0.3, "efficiency": 1 / 0.6}, "only 50%"),
        ({"ramp_limit_up": 0.5}, "ramp_limit_up"),
        ({"committable": True, "p_min_pu": 0.15, "min_down_time": 2}, "min_down_hours = 2"),
        ({"p_max_pu": np.linspace(0.8, 1, 6)}, 'p_max_pu on "ely"'),
        ({"p_nom": 8}, "only 80% of the plant's size"),
        ({"sales": {"p_max_pu": -0.01}}, 'p_max_pu on "sales"'),
        ({"grid": {"marginal_cost_quadratic": 1}}, 'marginal_cost_quadratic on "grid"'),
        ({"committable": True, "p_min_pu": 0.2, "stand_by_cost": 7}, "cost_per_running_hour = 7"),
    ],
)
def test_what_else_shaped_the_schedule_is_named(changes, words):
    result = scored(network(**changes), optimum=True)
    assert words in result.warnings[0]
    assert result.regret is None


@pytest.mark.slow
def test_a_second_source_is_named_if_it_is_used():
    n = network()
    n.add("Generator", "diesel", bus="el", p_nom=9, marginal_cost=300)
    assert scored(n).warnings == ()
    n.add("Generator", "ppa", bus="el", p_nom=5, marginal_cost=45)
    assert 'power from "ppa" beside "grid"' in scored(n).warnings[0]


def test_what_lies_behind_a_compressor_is_seen():
    n = network(bus1="raw")
    n.add("Link", "compressor", bus0="raw", bus1="h2", bus2="el", efficiency2=-0.05, p_nom=99)
    n.add("Load", "buses", bus="h2", p_set=[1.0, 1, 0, 0, 0, 0])
    demand, compressor = scored(n).warnings
    assert "has a demand" in demand
    assert '"compressor" drawing from "el"' in compressor


def test_days_without_hydrogen_tell_nothing_of_its_unit():
    n = network(grid={"marginal_cost": np.array([20.0, 30, 40, 90, 140, 150])})
    (warning,) = scored(n, start="2024-05-14").warnings
    assert "never produces" in warning


@pytest.mark.slow
def test_what_stands_idle_or_beside_the_plant_draws_no_warning():
    n = network()
    n.add("Store", "unbuilt", bus="h2", e_nom_extendable=True, capital_cost=1e6)
    n.add("Link", "old electrolyser", bus0="el", bus1="h2", p_nom=5, active=False)
    n.add("Load", "office", bus="el", p_set=2)
    n.add("Link", "heat pump", bus0="el", bus1="heat", p_nom=9, efficiency=3)
    n.add("Load", "town", bus="heat", p_set=6)
    assert scored(n).warnings == ()
    n.generators.loc["sales", "marginal_cost"] = 120
    assert "--hydrogen-price 4" in scored(n).warnings[0]


def test_a_process_whose_size_and_cost_count_its_hydrogen():
    n = network()
    n.remove("Link", "ely")
    n.add("Process", "ely", bus0="el", bus1="h2", rate0=-1 / 0.6, p_nom=6, marginal_cost=5 / 0.6)
    assert_earns_what_pypsa_says(n, scored(n, replace(PLANT, grid_tariff_per_mwh=5)))


def windy(n, **attributes):
    n.add("Generator", "wind", bus="el", p_nom=WIND.max(), p_max_pu=WIND / WIND.max(), **attributes)
    return Site(renewable_mw=pd.Series(WIND, HOURS.tz_localize("UTC")))


@pytest.mark.slow
@pytest.mark.parametrize("through_links", [False, True])
def test_wind_with_a_token_cost_and_imports_with_a_fee(through_links):
    if through_links:
        n = network(grid={"bus": "market", "p_min_pu": -1})
        n.add("Link", "import", bus0="market", bus1="el", p_nom=99, marginal_cost=8)
        n.add("Link", "export", bus0="el", bus1="market", p_nom=99)
    else:
        n = network(grid={"marginal_cost": PRICE + 8})
        n.add("Generator", "grid export", bus="el", p_nom=99, sign=-1, marginal_cost=-PRICE)
    site = windy(n, marginal_cost=1e-3)
    assert "grid_tariff_per_mwh = 8 in" in scored(n, site=site).warnings[0]
    result = scored(n, replace(PLANT, grid_tariff_per_mwh=8), site)
    assert result.warnings == ()
    assert result.realised.profit == pytest.approx(-n.objective - WIND @ PRICE, abs=0.1)


@pytest.mark.slow
def test_a_cash_flow_that_the_scenario_does_not_reproduce_gets_no_regret():
    n = network(bus1="raw")
    n.add("Link", "pipeline", bus0="raw", bus1="h2", p_nom=99, marginal_cost=5)
    result = scored(n, optimum=True)
    (warning,) = result.warnings
    assert (result.regret, result.claimed_profit) == (None, None)
    assert f"earns {-n.objective:,.0f} before start costs" in warning
    assert f"earn {PROFIT:,.0f} here" in warning


@pytest.mark.slow
def test_a_cyclic_store_needs_its_level():
    n = network()
    n.remove("Generator", "sales")
    n.add("Load", "buses", bus="h2", p_set=3)
    n.add("Store", "tank", bus="h2", e_nom=9, e_cyclic=True)
    n.generators_t.marginal_cost["grid"] = PRICE[::-1]
    site = Site(period="1h", min_kg=90, max_kg=90, shortfall_price_per_kg=20, store_kg=270)
    assert "initial_kg" in scored(n, site=site).warnings[0]
    site = replace(site, initial_kg=30 * n.stores_t.e["tank"].iloc[-1])
    assert scored(n, site=site).warnings == ()


FLAT = CurvePlant(
    rated_power_mw=10,
    standby_power_mw=0.1,
    load_percent=(10, 40, 70, 100),
    kwh_per_kg=(50, 50, 50, 50),
    cold_start=ColdStart(fixed_cost=0),
)
MODULAR = {"p_nom_extendable": True, "p_nom_max": 10, "p_nom_mod": 2.5, "capital_cost": 1e-6}
MODULAR |= {"committable": True, "p_min_pu": 0.1, "start_up_cost": 40, "up_time_before": 0}


def flat_network(**link):
    """At 3 per kg a MWh makes 60, so the eight cheap hours earn 2,650 at full load."""
    pypsa = pytest.importorskip("pypsa", reason="PyPSA solves these networks")
    prices = [20, 25, 30, 90, 95, 30, 25, 20, 85, 90, 35, 30]
    n = pypsa.Network(snapshots=pd.date_range("2024-06-10", periods=12, freq="h"))
    n.add("Bus", ["el", "h2"])
    n.add("Generator", "grid", bus="el", p_nom=99, marginal_cost=prices)
    n.add("Generator", "sales", bus="h2", p_nom=99, p_min_pu=-1, p_max_pu=0, marginal_cost=90)
    n.add("Link", "electrolyser", bus0="el", bus1="h2", efficiency=2 / 3, **link)
    return n


def add_standby(n):
    waiting = {"p_nom": 0.1, "p_min_pu": 1, "efficiency": 0, "up_time_before": 0}
    n.add("Link", "standby", bus0="el", bus1="h2", committable=True, **waiting)


@pytest.fixture
def scored_folder(tmp_path):
    def by_its_export(n, plant=FLAT, **options):
        assert n.optimize(log_to_console=False, **options)[1] == "optimal"
        n.export_to_csv_folder(tmp_path)
        reading = read_schedule(tmp_path, plant)
        scenario = Scenario(plant, reading.prices, 3, initial_state=reading.initial_state)
        return score_schedule(scenario, reading)

    return by_its_export


@pytest.mark.slow
@pytest.mark.parametrize("built", [0, 4])
def test_investment_is_left_out_of_the_claim(scored_folder, built):
    size = {"p_nom": built, "p_nom_extendable": True, "p_nom_max": 10, "capital_cost": 50}
    n = flat_network(**size, committable=True, p_min_pu=0.1)
    add_standby(n)
    result = scored_folder(n, include_objective_constant=True)
    assert -n.objective == pytest.approx(2650 - 50 * (10 - built))
    assert result.claimed_profit == pytest.approx(2650)
    assert result.regret == pytest.approx(0, abs=0.01)


def test_a_term_of_the_users_own_leaves_no_claim(scored_folder):
    def add_cost(n, snapshots):
        n.model.objective += 2 * n.model["Link-p"].sum()

    n = flat_network(p_nom=10, committable=True, p_min_pu=0.1)
    add_standby(n)
    plant = replace(FLAT, cold_start=ColdStart(fixed_cost=30))
    result = scored_folder(n, plant, extra_functionality=add_cost)
    assert result.claimed_profit is None
    assert "only to within 160.00" in result.warnings[0]


def test_a_quadratic_cost_is_named_and_leaves_no_claim(scored_folder):
    result = scored_folder(flat_network(p_nom=10, marginal_cost_quadratic=2))
    assert (result.claimed_profit, result.regret) == (None, None)
    assert 'marginal_cost_quadratic on "electrolyser", which the plant file' in result.warnings[0]


@pytest.mark.slow
def test_each_modules_start_counts_and_the_missing_keys_are_given(scored_folder):
    result = scored_folder(flat_network(**MODULAR))
    assert result.claimed_profit == pytest.approx(2650 - 7 * 40)
    assert result.regret is None
    assert "Add [operation] modules = 4; [cold_start] fixed_cost = 160." in result.warnings[0]


@pytest.mark.slow
def test_hours_that_must_run_are_not_the_models_loss(scored_folder):
    result = scored_folder(flat_network(p_nom=10, p_min_pu=[0, 0, 0, 1, 1, *[0] * 7]))
    assert result.claimed_profit == pytest.approx(2000) == result.realised.profit
    assert result.regret is None
    assert 'p_min_pu on "electrolyser", which the plant file and the optimum' in result.warnings[0]

    def must_run(model):
        model.must_run = pyo.Constraint([3, 4], rule=lambda m, t: m.total_power_mw[t] >= 10)

    limited = replace(result.realised.scenario, constrain=must_run)
    result = score_schedule(limited, result.run.reading)
    assert result.regret == pytest.approx(0, abs=0.1)
    assert "only if your constraints state that too" in result.warnings[0]
