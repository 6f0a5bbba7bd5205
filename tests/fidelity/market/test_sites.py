"""A site's accounts, against separate LPs and cases worked by hand."""

import numpy as np
import pandas as pd
import pytest
from cases import curve_plant, prices, random_curve_case
from independent import curve_plant_profit

import fidelity
from fidelity import InputError, Scenario, Site


def at_power(case, megawatts, **columns):
    schedule = pd.DataFrame({"total_power_w": np.multiply(megawatts, 1e6), **columns}, case.starts)
    return fidelity.score(case, schedule)


@pytest.mark.parametrize("seed", range(2000, 2060))
def test_any_schedule_is_settled_as_well_as_an_lp_can(seed):
    case, _ = random_curve_case(seed, 20, stacks=False)
    wanted = np.random.default_rng(seed).uniform(-0.3, 1.2, case.steps).clip(0)
    try:
        scored = at_power(case, wanted * case.plant.rated_power_mw)
    except InputError as error:
        assert "no feasible state" in str(error)  # noqa: PT017
        return
    steps = scored.schedule
    assert scored.profit == pytest.approx(curve_plant_profit(case, steps), rel=1e-7, abs=1e-3)
    if case.site:
        own = steps["renewable_w"] - steps["curtailed_w"] - steps["export_w"]
        assert (own + steps["import_w"]).tolist() == pytest.approx(steps["total_power_w"], abs=1e-3)
        assert steps[["import_w", "export_w", "curtailed_w"]].min(axis=None) > -1e-3


def test_power_comes_from_the_cheapest_source_first():
    series = prices([40, -10, -30])
    site = Site(renewable_mw=pd.Series(8.0, series.index), export_limit_mw=5, import_limit_mw=4)
    case = Scenario(curve_plant(grid_tariff_per_mwh=20), series, 0.0, site=site)
    steps = at_power(case, [6, 10, 6]).schedule
    flows = steps[["import_w", "export_w", "curtailed_w"]].to_numpy() / 1e6
    assert flows == pytest.approx(np.array([[0, 2, 0], [2, 0, 0], [4, 0, 6]]))
    assert steps["profit"].tolist() == pytest.approx([-3 * 40, -2 * 10, 4 * 10])
    assert case.profit_without_plant == pytest.approx(5 * 40)


def test_a_score_never_draws_more_than_there_is():
    series = prices([20] * 4)
    site = Site(renewable_mw=pd.Series([4, 1, 0, 12], series.index), imports="never")
    scored = at_power(Scenario(curve_plant(), series, site=site), [8, 8, 8, 12])
    assert scored.schedule["state"].tolist() == ["production", "off", "off", "production"]
    assert scored.total_power.tolist() == pytest.approx([4e6, 0, 0, 10e6])


@pytest.mark.parametrize(
    ("start", "hours", "period", "minima"),
    [
        ("2024-03-30", 24 + 23 + 6, "1d", [1, 1, 0.25]),  # A day of 23 hours is a whole one.
        ("2024-10-27", 25 + 24, "1d", [1, 1]),
        ("2024-05-13 18:00", 30, "1d", [0.25, 1]),
        ("2024-05-13", 72, "2d", [1, 0.5]),
        ("2024-05-13", 2, "30min", [2, 2]),
    ],
)
def test_a_part_period_has_its_share_of_the_minimum(start, hours, period, minima):
    site = Site(period=period, min_kg=1, shortfall_price_per_kg=7)
    scored = at_power(Scenario(curve_plant(), prices([20] * hours, start=start), site=site), 0)
    short = scored.schedule["shortfall_kg"]
    assert short[short > 0].tolist() == pytest.approx(minima)
    assert scored.profit == pytest.approx(-7 * sum(minima))


WIND = prices([5, 5, 5])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"imports": "sometimes"}, "imports"),
        ({"min_kg": 5}, "needs shortfall_price_per_kg"),
        ({"min_kg": 5, "max_kg": 4, "shortfall_price_per_kg": 1}, "max_kg .4. is below min_kg"),
        ({"initial_kg": 5}, "initial_kg"),
        ({"store_kg": -1}, "store_kg is -1"),
        ({"period": "weekly"}, "period"),
        ({"imports": "never"}, "no renewables"),
        ({"renewable_mw": WIND, "curtailment": False, "export_limit_mw": 4}, "curtailment = true"),
        ({"renewable_mw": WIND[:2]}, "nan at 2024-05-13 02:00"),
        ({"renewable_mw": -WIND}, "is -5 at"),
        ({"renewable_mw": prices([5] * 12, "15min")}, "steps of 15 min"),
        ({"renewable_mw": WIND.tz_localize(None)}, "time zone"),
        ({"renewable_mw": [5, 5, 5]}, "pandas Series"),
    ],
)
def test_a_bad_site_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        Scenario(curve_plant(), prices([20] * 3), site=Site(**keys))
