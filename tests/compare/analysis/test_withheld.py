"""A figure that would mislead is corrected or withheld, and never only warned of."""

from dataclasses import replace

import pandas as pd
import pytest
from cases import curve_plant, prices, scenario

import compare
import fidelity
import milp
from compare.analysis import runs
from compare.analysis.evaluation import evaluate
from fidelity.scoring import many_modules


def at_powers(*megawatts):
    return pd.DataFrame({"total_power_w": [1e6 * x for x in megawatts]})


def test_waiting_out_a_lull_with_hindsight_makes_regret_a_range():
    """One lull is bridged in standby, which saves one start of 120."""
    wind = fidelity.Site(renewable_mw=prices([10, 0.5, 10, 10, 0.5]), imports="never")
    case = scenario(curve_plant(), [10] * 5, site=wind)
    result = compare.score_schedule(case, at_powers(*[10] * 5).assign(state="production"))
    low, high = result.summary()["regret_range"]
    assert (low, high - low) == pytest.approx((result.regret, 120))
    planned = at_powers(10, 0.1, 10, 10, 0.1)
    assert "regret_range" not in compare.score_schedule(case, planned).summary()


def test_a_schedule_of_a_larger_plant_has_a_regret_only_if_it_is_to_be_mended():
    case, schedule = scenario(curve_plant(), [10, 10]), at_powers(100, 100)
    assert compare.score_schedule(case, schedule).regret is None
    assert compare.score_schedule(case, schedule, mend=True).regret == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize("own", [[2.0, 2.0, 2.0], [2.0, 3.0, 4.0]])
def test_a_schedule_for_other_hydrogen_prices_has_no_regret_until_they_are_given(own, tmp_path):
    case, path = scenario(curve_plant(), [10, 45, 70]), tmp_path / "plan.csv"
    plan = at_powers(10, 0.1, 0.1).assign(h2_price=own, profit=1.0).set_axis(case.starts)
    plan.to_csv(path)
    other = compare.score_schedule(case, path)
    assert (other.regret, other.claimed_profit) == (None, None)
    same = compare.score_schedule(replace(case, hydrogen_price=prices(own)), path)
    assert (same.regret >= 0, same.claimed_profit) == (True, 3)


def test_a_schedule_that_beats_the_optimum_replaces_it_and_one_above_the_bound_voids_it():
    case = scenario(curve_plant(), [10, 20])
    models, best = {"2": runs.Model(milp.fit(case.plant, 2))}, fidelity.optimum(case)
    poor = replace(best, operation=fidelity.score(case, at_powers(5, 5)))
    assert evaluate(case, models, optimum=poor).runs[0].regret == 0
    wrong = evaluate(case, models, optimum=replace(poor, upper_bound=poor.profit))
    assert (wrong.optimum, wrong.runs[0].regret) == (None, None)
    assert "more than the upper bound" in wrong.warnings[0]


def test_a_redispatch_that_fails_has_no_gain_rather_than_none_to_gain(monkeypatch):
    def fail(*_):
        raise fidelity.SolverError("It failed.")

    monkeypatch.setattr(runs, "redispatched", fail)
    summary = compare.compare(scenario(curve_plant(), [10, 20]), [2]).summary()
    assert summary["runs"][0]["redispatch_gain"] is None
    assert "It failed." in summary["warnings"][0]


def test_a_score_of_many_modules_that_runs_out_of_time_is_refused(monkeypatch):
    monkeypatch.setattr(many_modules, "_WINDOW_TIME_LIMIT_S", 1e-9)
    plant = curve_plant(operation=fidelity.OperatingRules(modules=100, min_down_hours=3))
    with pytest.raises(fidelity.SolverError, match="so there is no score"):
        fidelity.score(scenario(plant, [10] * 6), at_powers(9, 1, 5, 0, 7, 2), hold="power-only")
