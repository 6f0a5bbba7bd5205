"""Curve plants, their files, and the steady curve of a stack."""

from dataclasses import replace

import numpy as np
import pytest
from cases import PLANTS, curve_plant, prices, random_curve_plant
from independent import stack
from scipy.optimize import brentq

import fidelity
from fidelity import InputError
from fidelity.plants.files import plant_from_dict, plant_to_dict, plant_to_toml
from fidelity.plants.parts import Investment

FILE = "rated_power_mw = 4\n[curve]\nload_percent = [20, 50, 100]\nkwh_per_kg = [54, 52, 56]\n"


def loaded(tmp_path, text, **options):
    (tmp_path / "mine.toml").write_text(text, "utf-8")
    return fidelity.load_plant(tmp_path / "mine.toml", **options)


@pytest.mark.parametrize("seed", range(20))
def test_the_truth_rises_through_the_tables_points(seed):
    plant = random_curve_plant(np.random.default_rng(seed))
    curve, kilowatts = plant.load_curve, np.array(plant.load_percent) * plant.rated_power_mw * 10
    assert kilowatts / (3600 * curve.hydrogen_at(kilowatts * 1e3)) == pytest.approx(
        plant.kwh_per_kg
    )
    assert (np.diff(curve.hydrogen_at(np.linspace(*curve.power_range, 5001))) > 0).all()


def test_what_a_file_leaves_out_is_assumed_and_said(tmp_path):
    plant = loaded(tmp_path, FILE)
    assert (plant.load_curve.standby_power, plant.fixed_start_cost) == (40e3, 200)
    assert ["0.04 MW" in plant.assumptions[0], "200 a start" in plant.assumptions[1]] == [True] * 2
    assert curve_plant().assumptions == ()


@pytest.mark.parametrize(
    "plant",
    [
        fidelity.CurvePlant(rated_power_mw=1, load_percent=range(10, 101), kwh_per_kg=[55] * 91),
        curve_plant(name="Łódź", investment=Investment(capex=1e7, lifetime_hours=(5e4, 8e4))),
    ],
)
def test_a_plant_survives_its_file_and_its_json(tmp_path, plant):
    assert loaded(tmp_path, plant_to_toml(plant)) == plant
    assert plant_from_dict(plant_to_dict(plant)) == plant


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("rated_power_mw = 4", "", "lacks rated_power_mw"),
        ("= 4", "= 4e6", "in MW"),
        ("= 4", "= 4\nstandby_power_mw = 40", "Give both in MW"),
        ("= 4", '= 4\npreset = "pem"', "belongs to a plant with a stack"),
        ("= 4", "= 4\nfixed_cost = 1", r"belongs under \[cold_start\]"),
        ("56]", "56]\nstandby_power_mw = 0", "above the first section"),
        ("[curve]", "", r"belongs under \[curve\]"),
        ("kwh_per_kg", "kwh_kg", "Did you mean kwh_per_kg"),
        ("[20, 50, 100]", "[0.2, 0.5, 1]", "in % of rated_power_mw"),
        ("[20, 50, 100]", "[50, 20, 100]", "20 after 50"),
        ("[20, 50, 100]", "[20, 100]", "one of each"),
        ("[54, 52, 56]", "[4.8, 4.7, 5]", "4.8 at 20% load"),
        ("[54, 52, 56]", "[54, 52, 110]", "does not rise with load"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        loaded(tmp_path, FILE.replace(old, new))


def test_what_needs_a_stack_says_so(tmp_path):
    case = fidelity.Scenario(curve_plant(), prices([20, 20]))
    schedule = fidelity.optimum(case).operation.schedule
    for job, option in (
        (lambda: loaded(tmp_path, FILE, heat="low"), "--heat low"),
        (lambda: replace(case, initial_temperature=300), "--initial-temperature"),
        (lambda: fidelity.score(case, schedule, hold="current"), "--hold current"),
        (lambda: fidelity.replay(case, schedule), "A replay"),
    ):
        with pytest.raises(InputError, match=f"{option} needs a plant with a stack"):
            job()


def test_profit_scales_with_the_size():
    series = prices([20, 300, 300, 300, 300, 300, 20, 70, 60])
    small, large = (fidelity.Scenario(curve_plant().sized(x), series) for x in (None, 35))
    assert fidelity.optimum(small).operation.cold_starts == 1
    assert fidelity.optimum(large).profit == pytest.approx(3.5 * fidelity.optimum(small).profit)
    assert fidelity.preset("soe", rated_power_mw=40).rated_power_w == pytest.approx(40e6, rel=1e-3)


@pytest.mark.parametrize("name", PLANTS)
def test_the_steady_curve_is_a_steady_state_of_the_stack(name):
    """At the lowest current, a stack without direct heat settles where it needs no duty."""
    plant = fidelity.preset(name)
    current, (cold, hot) = plant.min_current_density_a_m2, plant.temperature_range

    def loss(temperature):
        return (temperature - 293) / plant.thermal_resistance_k_w

    def total_power(temperature):
        power, hydrogen, heat = stack(plant, temperature, current)
        duties = (plant.heat.water_duty_j_kg + plant.heat.steam_duty_j_kg) * 18.016 / 2.016
        duty = loss(temperature) - heat
        return power + hydrogen * (2.92e6 + duties / 0.95) + max(duty / 0.95, -duty / 400), hydrogen

    if plant.heat.direct == "none":
        hot = brentq(lambda x: stack(plant, x, current)[2] - loss(x), cold, hot)
    power, hydrogen = max(map(total_power, np.linspace(cold, hot, 2001)), key=lambda x: x[1] / x[0])
    curve = plant.load_curve
    assert (curve.power[0], curve.hydrogen[0]) == pytest.approx((power, hydrogen), rel=1e-4)
    assert curve.standby_power == pytest.approx(loss(plant.max_temperature_k) / 0.95)


def test_a_file_that_narrows_the_alkaline_range_still_opens(tmp_path):
    plant = loaded(tmp_path, 'preset = "alkaline"\nmax_temperature_k = 320')
    assert plant.lowest_standby_temperature == 320
    with pytest.raises(InputError, match="above max_temperature_k"):
        loaded(tmp_path, 'preset = "pem"\nmin_standby_temperature_k = 400')
    with pytest.raises(InputError, match="kelvin"):
        loaded(tmp_path, 'preset = "pem"\nmin_standby_temperature_k = 50')


def test_a_nearly_level_stretch_between_steep_ones_still_rises():
    """An unlimited spline through these points falls between 50 and 60%."""
    loads, hydrogen = np.array([20, 40, 50, 60, 70, 100]), np.array([20, 40, 50, 50.4, 60, 88])
    curve = curve_plant(load_percent=loads, kwh_per_kg=50 * loads / hydrogen).load_curve
    assert (np.diff(curve.hydrogen_at(np.linspace(*curve.power_range, 4001))) > 0).all()
