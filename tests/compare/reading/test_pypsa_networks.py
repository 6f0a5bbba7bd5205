"""Networks with more than a plant and two markets, solved by PyPSA and scored here."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from compare import read_schedule, score_schedule
from fidelity import CurvePlant, Scenario, Site
from fidelity.plants.parts import ColdStart

PRICE = np.array([20.0, 50, 90, 30, 140, 150])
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


def scored(n, plant=PLANT, site=None, **options):
    assert n.optimize(log_to_console=False, include_objective_constant=False)[1] == "optimal"
    reading = read_schedule(n, plant, **options)
    scenario = Scenario(plant, reading.prices, 3.5, site=site)
    return score_schedule(scenario, reading, optimum=False)


def assert_earns_what_pypsa_says(n, result):
    assert result.warnings == ()
    assert result.claimed_profit == pytest.approx(-n.objective)
    assert result.realised.profit == pytest.approx(-n.objective)
    assert -n.objective > 100


def test_a_market_behind_links_gives_the_price_with_their_losses_and_fees(tmp_path):
    n = network(grid={"bus": "market"})
    n.add("Link", "connection", bus0="market", bus1="raw", p_nom=20, marginal_cost=3.8)
    n.add("Link", "rectifier", bus0="raw", bus1="el", p_nom=20, efficiency=0.95)
    assert "grid_tariff_per_mwh = 4 in" in scored(n).warnings[0]
    assert_earns_what_pypsa_says(n, scored(n, replace(PLANT, grid_tariff_per_mwh=4)))
    n.export_to_csv_folder(tmp_path)
    assert list(read_schedule(tmp_path, PLANT).prices) == pytest.approx(PRICE / 0.95)


def test_a_shadow_price_is_never_used_without_a_warning():
    n = network(grid={"bus": "market"})
    n.add("Line", "cable", bus0="market", bus1="el", s_nom=20, x=0.1)
    assert any("shadow price" in x for x in scored(n).warnings)


@pytest.mark.parametrize("cost", [0, 5])
def test_a_link_that_runs_backwards(cost):
    ports = {"bus0": "h2", "bus1": "el", "p_min_pu": -1, "p_max_pu": 0, "marginal_cost": cost}
    n = network(sales={"marginal_cost": 105 - cost}, p_nom=6, efficiency=1 / 0.6, **ports)
    assert_earns_what_pypsa_says(n, scored(n))
    assert -n.objective == pytest.approx(PROFIT)


def test_hydrogen_that_is_paid_for_through_the_links_cost():
    n = network(sales={"marginal_cost": 0}, marginal_cost=-0.6 * 105)
    assert_earns_what_pypsa_says(n, scored(n))


def test_hydrogen_at_a_further_port():
    n = network(bus1="heat", efficiency=0.2, bus2="h2", efficiency2=0.6)
    n.add("Generator", "town", bus="heat", p_nom=99, p_min_pu=-1, p_max_pu=0)
    assert scored(n).claimed_hydrogen_kg == pytest.approx(3 * 180)
    assert scored(n, hydrogen_column="p1", hydrogen_unit="MW").claimed_hydrogen_kg == 3 * 60


def test_a_limit_on_power_asks_for_a_site_and_not_for_another_plant():
    n = network(grid={"p_nom": 5})
    (warning,) = scored(n).warnings
    assert "a limit on power" in warning
    result = scored(n, site=Site(import_limit_mw=5))
    assert (result.warnings, result.claimed_profit) == ((), pytest.approx(PROFIT / 2))


def test_a_limit_that_only_matches_the_plant_is_none():
    n = network(grid={"p_nom": 10}, sales={"p_nom": 6})
    assert_earns_what_pypsa_says(n, scored(n))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"sales": {"p_nom": 3}}, "a limit on sales"),
        ({"sales": {"marginal_cost": np.linspace(90, 120, 6)}}, "a hydrogen price that varies"),
        ({"ramp_limit_up": 0.5}, "ramp limits"),
        ({"committable": True, "p_min_pu": 0.15, "min_down_time": 2}, "minimum up or down"),
        ({"p_max_pu": np.linspace(0.8, 1, 6)}, "an availability that varies"),
        ({"p_nom": 8}, "only 80% of the plant's rated power"),
    ],
)
def test_what_else_shaped_the_schedule_is_named(changes, words):
    (warning,) = scored(network(**changes)).warnings
    assert words in warning


def test_a_second_source_is_named_if_it_is_used():
    n = network()
    n.add("Generator", "diesel", bus="el", p_nom=9, marginal_cost=300)
    assert scored(n).warnings == ()
    n.add("Generator", "ppa", bus="el", p_nom=5, marginal_cost=45)
    assert 'power from "ppa" beside "grid"' in scored(n).warnings[0]


def test_what_lies_behind_a_compressor_is_seen():
    n = network(bus1="raw")
    n.add("Link", "compressor", bus0="raw", bus1="h2", bus2="el", efficiency2=-0.05, p_nom=99)
    n.add("Store", "tank", bus="h2", e_nom=9)
    store, compressor = scored(n).warnings
    assert "has a store" in store
    assert '"compressor" also draws from "el"' in compressor


def test_days_without_hydrogen_tell_nothing_of_its_unit():
    n = network(grid={"marginal_cost": np.array([20.0, 30, 40, 90, 140, 150])})
    (warning,) = scored(n, start="2024-05-14").warnings
    assert "never produces" in warning
