"""What a step's energy costs, against a linear programme of the site."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from cases import curve_plant, on_random_site, scenario
from scipy.optimize import linprog

import fidelity
from fidelity import HeatSink, HeatSource, InputError, OperatingRules, Site


def least_bill(prices, t, base, duty):
    """In MW: own power that is spare or exportable, imports, the source's heat and the heater's."""
    supply, efficiency = prices.supply, prices.heater_efficiency
    exportable, wind = supply.exportable[t] / 1e6, supply.renewable[t] / 1e6
    most = [wind - exportable, exportable, supply.most()[t] / 1e6 - wind]
    most += [prices.heat_available[t] / 1e6, np.inf if efficiency else 0]
    found = linprog(
        [0, supply.export_price[t], supply.import_price[t], prices.heat_price[t], 0],
        A_eq=[[1, 1, 1, 0, -1 / (efficiency or 1)], [0, 0, 0, 1, 1]],
        b_eq=[base / 1e6, duty / 1e6],
        bounds=[(0, max(x, 0)) for x in most],
    )
    return found.fun if found.success else None


@pytest.mark.parametrize("seed", range(20))
def test_planes_and_accounts_give_the_least_bill(seed):
    rng = np.random.default_rng(seed)
    plant = fidelity.preset("soe", "high")
    plant = replace(plant, heat=replace(plant.heat, external_price_per_mwh=rng.choice([0, 25])))
    case = on_random_site(rng, scenario(plant, rng.choice([-40, 0, 10, 30, 80], 10)))
    heat = pd.Series(rng.choice([0.0, 1, 3], 10), case.starts)
    source = HeatSource(profile_mw=heat, backup=bool(seed % 3)) if seed % 5 else None
    prices = replace(case, site=replace(case.site, heat_source=source)).step_prices
    base, duty = rng.uniform(0, 9e6, 10), rng.uniform(0, 3e6, 10)
    cost, point = prices.energy_cost(), np.column_stack([np.ones(10), base, duty])[:, None]
    highest, wall = ((rows * point).sum(axis=2).max(axis=1) for rows in (cost.planes, cost.walls))
    backup = prices.cheapest_backup(base, duty)
    for t, booked in enumerate(prices.bill(base + prices.heater_power(backup), duty - backup)):
        expected = least_bill(prices, t, base[t], duty[t])
        assert (wall[t] <= 0) == (expected is not None)
        if expected is not None:
            assert (highest[t], booked) == pytest.approx((expected, expected), abs=1e-6)


def test_a_step_on_the_grid_has_one_plane():
    assert scenario().step_prices.energy_cost().planes.shape[1] == 1


def test_a_curve_plant_sells_its_share_of_the_losses():
    plant = curve_plant(operation=OperatingRules(recoverable_heat_percent=80))
    case = scenario(plant, [10, 10], site=Site(heat_sink=HeatSink(price_per_mwh=20, capacity_mw=2)))
    table = pd.DataFrame({"total_power_w": [5e6, 10e6]})
    sold = fidelity.score(case, table)
    assert sold.heat_sold / 1e6 == pytest.approx([0.8 * 5 * (1 - 141.8 / 3.6 / 52), 2])
    unsold = fidelity.score(replace(case, site=None), table)
    assert sold.profit == pytest.approx(unsold.profit + 20 * sold.heat_sold_mwh)


@pytest.mark.parametrize(
    ("plant", "site", "message"),
    [
        ("pem", {"heat_source": HeatSource(capacity_mw=1)}, "--heat low"),
        ("pem", {"heat_sink": HeatSink(price_per_mwh=9, min_temperature_k=400)}, "above 373 K"),
        (curve_plant(), {"heat_source": HeatSource(capacity_mw=1)}, "--heat"),
        (curve_plant(), {"heat_sink": HeatSink(price_per_mwh=9)}, "recoverable_heat_percent"),
    ],
)
def test_heat_that_the_plant_cannot_use_is_refused(plant, site, message):
    with pytest.raises(InputError, match=message):
        scenario(plant, site=Site(**site))


def test_a_negative_tariff_is_refused_where_it_would_pay_to_import_and_export():
    case = scenario(curve_plant(grid_tariff_per_mwh=-5))
    wind = pd.Series(8.0, case.starts)
    with pytest.raises(InputError, match="import and export at once"):
        replace(case, site=Site(renewable_mw=wind))
    replace(case, site=Site(renewable_mw=wind, export_limit_mw=0))
