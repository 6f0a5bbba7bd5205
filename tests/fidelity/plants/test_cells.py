"""Cells, presets and fits against the published figures."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from cases import PLANTS, scenario

import fidelity
import milp
from fidelity.market.step_price import start_cost
from fidelity.nonlinear.dae import PYOMO

SOE_POINTS = [(1073, 2000), (1173, 6000), (1173, 10000), (1273, 10000)]
VOLTAGES = {
    "pem": (
        [(293, 1500), (333, 10000), (353, 15000), (373, 20000)],
        [2.122912, 2.258797, 2.270807, 2.331648],
    ),
    "soe": (SOE_POINTS, [1.219463, 1.247564, 1.320075, 1.236703]),
    "soe-si": (SOE_POINTS, [1.070184, 1.072778, 1.143046, 1.042719]),
    "alkaline": ([(293.15, 1000), (333.15, 3000), (363.15, 5000)], [1.996160, 1.984501, 2.010421]),
}
# Derez, Hoogsteyn and Delarue, truncated as printed: a, b, c for j low and high, T low and high.
COEFFICIENTS = {
    "soe": [
        (-0.926, 0.285, 968.642),
        (-0.385, 0.262, 431.063),
        (-2.873, 0.327, 2906.471),
        (-1.199, 0.284, 1290.996),
    ],
    "pem": [
        (-8.253, 0.517, 2453.652),
        (-6.942, 0.464, 2352.914),
        (-28.833, 0.675, 7185.014),
        (-20.188, 0.588, 5684.778),
    ],
}


@pytest.mark.parametrize("name", PLANTS)
def test_check_voltages_in_numpy_and_pyomo(name):
    cell, (points, expected) = fidelity.preset(name).cell, VOLTAGES[name]
    temperature, current_density = np.array(points, dtype=float).T
    assert cell.voltage(temperature, current_density) == pytest.approx(expected, abs=1e-6)

    model = pyo.ConcreteModel()
    model.t, model.j = pyo.Var(initialize=points[1][0]), pyo.Var(initialize=points[1][1])
    assert pyo.value(cell.voltage(model.t, model.j, PYOMO)) == pytest.approx(expected[1], abs=1e-6)


def test_each_pem_term_by_hand():
    cell, thermal = fidelity.PemCell(), 8.314 * 333 / 96485.3
    exchange = 1.08e-17 * np.exp(0.086 * 333)
    membrane = (0.5139 * (0.08533 * 333 - 6.77632) - 0.326) * np.exp(1268 * (1 / 303 - 1 / 333))
    assert cell.terms(333.0, 1e4) == pytest.approx(
        {
            "reversible": 1.229 - 0.9e-3 * 35,
            "activation": thermal * np.log(1e4 / exchange**2),
            "ohmic": 1e4 * (8e-5 / 5.525e6 + 2.54e-4 / membrane),
            "concentration": -2 * thermal * np.log(11 / 21),
        }
    )


def test_the_unit_slip_lies_in_the_concentration_term_alone():
    grid = fidelity.preset("soe").grid(9)
    published, consistent = (fidelity.preset(x).cell.terms(*grid) for x in ("soe", "soe-si"))
    slip = published.pop("concentration") - consistent.pop("concentration")
    assert 0.145 < slip.min() < slip.max() < 0.2
    assert all(np.array_equal(published[term], consistent[term]) for term in published)


def test_alkaline_efficiency_and_yield():
    plant = fidelity.preset("alkaline")
    temperature, current_density = np.array(VOLTAGES["alkaline"][0]).T
    efficiency = plant.cell.faradaic_efficiency(temperature, current_density)
    assert efficiency == pytest.approx([0.717676, 0.945529, 0.938013], abs=1e-6)
    power, hydrogen = plant.output(363.15, 5000.0)
    assert 17.547 <= hydrogen / power * 3.6e9 < 17.548  # The source truncates.


@pytest.mark.parametrize("name", ["pem", "soe"])
def test_rated_power(name):
    assert fidelity.preset(name).rated_power_w == pytest.approx(15e6, abs=5e3)


@pytest.mark.parametrize(
    ("name", "case", "sources"),
    [
        ("soe", "none", "electric electric electric electric"),
        ("soe", "low", "external electric electric electric"),
        ("soe", "high", "external external external external"),
        ("pem", "none", "electric electric electric none"),
        ("pem", "low", "external electric external none"),
    ],
)
def test_the_five_heat_cases(name, case, sources):
    heat = fidelity.preset(name, case).heat
    assert [heat.water, heat.steam, heat.standby, heat.direct] == sources.split()


def test_a_start_is_paid_only_as_published():
    plant, prices = fidelity.preset("pem"), np.array([20.0, 100.0])
    printed = 600 * (29.1e-3 * 2.5 - 5.9034 * prices / 3600)
    assert start_cost(plant, prices, 2.5, True) == pytest.approx(printed)
    assert start_cost(plant, prices, 2.5, False) == pytest.approx([printed[0], 0])
    assert plant.cell_power(293.0, 1500.0) == pytest.approx(668.717, abs=1e-3)
    assert plant.start_heat_j == pytest.approx(600 * 1532 * (668.717 - 1.4813 * 315), rel=1e-5)


@pytest.mark.parametrize(
    ("name", "segments", "mean", "largest"),
    [
        ("soe", 1, 4.83, 28.39),
        ("soe", 4, 1.14, 7.53),
        ("soe", 9, 0.50, 3.32),
        ("pem", 1, 13.44, 114.31),
        ("pem", 4, 3.32, 22.75),
        ("pem", 9, 1.51, 8.70),
    ],
)
def test_published_surface_errors(name, segments, mean, largest):
    plant = fidelity.preset(name)
    error = milp.fit(plant, segments).surface_error(plant)
    assert error == pytest.approx((mean, largest), abs=0.01)


@pytest.mark.parametrize("name", COEFFICIENTS)
def test_published_coefficients(name):
    table = milp.fit(fidelity.preset(name), 4).table
    assert table[["a", "b", "c"]].to_numpy() == pytest.approx(
        np.array(COEFFICIENTS[name]), abs=0.002
    )


def test_bands_of_j_come_first_and_cover_the_range():
    plant = fidelity.preset("pem")
    fit = milp.fit(plant, "3x2")
    assert sorted({plane.temperature_k for plane in fit.planes}) == [(293, 333.5), (333.5, 373)]
    edges = sorted({edge for plane in fit.planes for edge in plane.current_density_a_m2})
    assert edges == pytest.approx(1500 + 18500 / 160 * np.array([0, 54, 108, 160]))


def test_least_squares_has_the_least_squared_error():
    plant = fidelity.preset("pem")
    grid = plant.grid(161)
    residual = milp.fit(plant, 1, "least-squares").power(*grid) - plant.cell_power(*grid)
    for column in (*grid, np.ones_like(residual)):  # the normal equations
        assert abs((residual * column).sum()) < 1e-9 * np.abs(residual * column).sum()


@pytest.mark.parametrize("name", PLANTS)
def test_the_constant_fit_has_the_rated_yield_everywhere(name):
    plant = fidelity.preset(name)
    (plane,) = milp.fit(plant, 9, "constant").planes
    power, hydrogen = plant.output(plant.max_temperature_k, plant.max_current_density_a_m2)
    grid = plant.grid(3)
    made = plant.hydrogen_flow(plane.useful_current_density(*grid))
    assert made / (plant.cells * plane.power(*grid)) == pytest.approx(hydrogen / power)


def test_a_tariff_is_a_higher_price_for_a_plant_without_external_heat():
    plant = fidelity.preset("pem")
    with_tariff = scenario(replace(plant, grid_tariff_per_mwh=15.0))
    dearer = scenario(plant, with_tariff.price_values + 15)
    fit = milp.fit(plant)
    assert milp.dispatch(with_tariff, fit).profit == pytest.approx(
        milp.dispatch(dearer, fit).profit
    )


def test_external_heat_is_charged_per_mwh():
    plant = fidelity.preset("soe", "high")
    priced = replace(plant, heat=replace(plant.heat, external_price_per_mwh=10.0))
    schedule = milp.dispatch(scenario(plant), milp.fit(plant)).schedule
    free, paid = (fidelity.replay(scenario(each), schedule) for each in (plant, priced))
    assert free.external_heat_mwh > 1
    assert free.profit - paid.profit == pytest.approx(10 * free.external_heat_mwh)
