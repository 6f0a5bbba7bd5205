"""Curves: even, at breakpoints, the user's own, and tuned."""

import numpy as np
import pandas as pd
import pytest
from cases import curve_plant, prices

import compare
import fidelity
import milp
from compare.reading.stored_fits import curve_table
from fidelity import InputError
from milp.tuning.tuning import tune_each


def test_breakpoints_lie_on_the_plants_curve():
    plant = curve_plant()
    assert milp.fit(plant, 2).power_mw == pytest.approx((1.5, 5.75, 10))
    fit = milp.fit(plant, breakpoints=[15, 35, 100])
    assert fit.hydrogen_kg_h == pytest.approx((1500 / 55, 3500 / 51, 10000 / 57))
    assert list(fit.warnings(plant)) == []
    assert "leaves out" in next(milp.fit(plant, breakpoints=[25, 100]).warnings(plant))


def test_the_breakpoints_that_an_error_offers_work():
    plant = fidelity.preset("pem")
    with pytest.raises(InputError, match="Cannot use --breakpoints 1,50,100") as refusal:
        milp.fit(plant, breakpoints=[1, 50, 100])
    offered = [float(x) for x in str(refusal.value).split()[-1].rstrip(".").split(",")]
    assert list(milp.fit(plant, breakpoints=offered).warnings(plant)) == []


@pytest.mark.parametrize(
    ("job", "message"),
    [
        (lambda: milp.fit(curve_plant(), 4, "edges"), "--fit edges needs a plant with a stack"),
        (lambda: milp.fit(curve_plant(), "2x2"), "no bands of temperature"),
        (lambda: milp.Curve((1, 2, 3), (10, 30, 20)), "Point 3 .* hydrogen_kg_h 20"),
        (lambda: milp.Curve((1500, 9000), (9, 90)).surface_error(curve_plant()), "power_mw in MW"),
        (lambda: milp.dispatch("prices.csv", milp.fit(curve_plant())), "Expected a Scenario"),
        (lambda: compare.compare(prices([1, 2])), "Expected a Scenario, not Series"),
    ],
)
def test_misuse_is_named(job, message):
    with pytest.raises(InputError, match=message):
        job()


@pytest.mark.parametrize("counts", [[3], [1, 4]])
def test_curves_survive_their_table(tmp_path, counts):
    fits = [milp.fit(curve_plant(), count) for count in counts]
    curve_table(fits).to_csv(tmp_path / "curve.csv", index=False)
    for before, after in zip(fits, compare.load_fits(tmp_path / "curve.csv"), strict=True):
        assert after.table.to_numpy() == pytest.approx(before.table.to_numpy())


def test_a_users_table_may_be_unsorted_and_in_kw(tmp_path):
    (tmp_path / "c.csv").write_text("Power (kW);Hydrogen (kg/h)\n10000;175,5\n1500;27,5\n")
    assert compare.load_fits(tmp_path / "c.csv") == [milp.Curve((1.5, 10), (27.5, 175.5))]


@pytest.mark.parametrize("windy", [False, True])
def test_tuning_beats_even_breakpoints_and_more_segments_never_lose(windy):
    rng = np.random.default_rng(1)
    series = prices(rng.normal(58, 8, 168))  # around those at which part load pays
    wind = pd.Series(rng.uniform(0, 12, len(series)), series.index)
    site = fidelity.Site(renewable_mw=wind, imports="standby") if windy else None
    case = fidelity.Scenario(curve_plant(), series, site=site)

    def realised(fit):
        return fidelity.score(case, milp.dispatch(case, fit).schedule).profit

    counts = [1, 2, 3, 4, 5, 20]
    fits = tune_each(case, counts, milp.Settings(), "tuned")
    tuned, even = (
        np.array([*map(realised, x)]) for x in (fits, [milp.fit(case.plant, n) for n in counts])
    )
    assert [fit.segments for fit in fits] == counts
    assert (tuned >= even - 1e-6).all()
    assert tuned[2] > even[2] * 1.001
    claims = [milp.dispatch(case, fit).profit for fit in (fits[1], milp.fit(case.plant, 2))]
    assert claims[0] == pytest.approx(tuned[1], rel=5e-3)
    if windy:  # The middle happens to be a good breakpoint here, so the gain is in the claim.
        assert tuned[1] > even[1] != pytest.approx(claims[1], rel=5e-3)
    else:
        assert tuned[1] > even[1] * 1.001
    assert (np.diff(tuned) >= -1e-6).all()
    assert milp.tune(case, 3) == fits[2]
