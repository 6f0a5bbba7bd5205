"""Calibration recovers known cells from noisy points, in the spellings that laboratories use."""

import json
import shlex
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from cases import DATA
from matplotlib.figure import Figure

from compare import calibrate
from compare.reading.measurements.polarisation import PolarisationReader
from compare.reading.tables import read_table
from compare.results.calibration.plots import plot_calibration
from fidelity import InputError, preset
from fidelity.plants.files import load_plant, plant_to_toml

PEM = preset("pem")
COLUMNS = ["temperature_k", "current_density_a_m2", "measured_v"]


def changed(plant, **changes):
    return replace(plant, cell=replace(plant.cell, **changes))


def measure(plant, temperatures=None, currents=None, noise=3e-3, seed=0):
    temperatures = temperatures or np.linspace(*plant.temperature_range, 4)
    currents = np.linspace(*plant.current_density_range, 12) if currents is None else currents
    t, j = (axis.ravel() for axis in np.meshgrid(temperatures, currents, indexing="ij"))
    voltage = plant.cell.voltage(t, j) + np.random.default_rng(seed).normal(0, noise, t.size)
    return pd.DataFrame({"temperature_k": t, "current_density_a_m2": j, "voltage_v": voltage})


def power_error(fitted, true):
    grid = true.grid(41)
    return np.abs(fitted.cell_power(*grid) / true.cell_power(*grid) - 1).max()


@pytest.fixture
def read(tmp_path):
    def write_and_read(text, base=PEM, encoding="utf-8", **options):
        (tmp_path / "lab.csv").write_text(text, encoding)
        table = read_table(tmp_path / "lab.csv")
        points = PolarisationReader(table, base, **options).read()
        return SimpleNamespace(points=points, assumptions=table.notes.assumptions)

    return write_and_read


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("pem", {"offset_v": -0.08, "extra_resistance_ohm_m2": 4e-6}),
        ("pem", {"offset_v": 0.04, "membrane_thickness_m": 3.5e-4}),
        ("pem", {"membrane_thickness_m": 1.3e-4, "limiting_current_density_a_m2": 40000}),
        ("soe", {"offset_v": 0.03, "extra_resistance_ohm_m2": 5e-6}),
        ("soe", {"offset_v": -0.03, "electrolyte_thickness_m": 8e-5}),
        ("soe-si", {"offset_v": 0.03, "electrolyte_thickness_m": 1e-4}),
        ("alkaline", {"offset_v": -0.05, "extra_resistance_ohm_m2": 2e-5}),
    ],
)
def test_cell_power_is_recovered_to_half_a_percent(name, changes):
    true = changed(preset(name), **changes)
    result = calibrate(measure(true), preset(name))
    assert power_error(result.plant, true) < 0.005
    assert 2e-3 < result.rms_error_v < 4e-3
    assert result.warnings == ()
    for key, value in changes.items():
        row = result.parameters.loc[key]
        assert abs(row["value"] - value) < 4 * row["standard_error"]


def test_standard_errors_are_those_of_linear_regression():
    data = measure(changed(PEM, offset_v=0.05, extra_resistance_ohm_m2=3e-6))
    excess = data["voltage_v"] - PEM.cell.voltage(*data.to_numpy().T[:2])
    line, covariance = np.polyfit(data["current_density_a_m2"], excess, 1, cov=True)
    fitted = calibrate(data, PEM).parameters.dropna()
    assert list(fitted.index) == ["offset_v", "extra_resistance_ohm_m2"]
    assert list(fitted["value"]) == pytest.approx(line[::-1], rel=1e-5)
    assert list(fitted["standard_error"]) == pytest.approx(np.diag(covariance)[::-1] ** 0.5, 1e-4)


def test_the_result_can_be_saved_and_drawn(tmp_path):
    result = calibrate(measure(changed(preset("soe"), offset_v=-0.1)), preset("soe"))
    (tmp_path / "plant.toml").write_text(plant_to_toml(result.plant), "utf-8")
    assert load_plant(tmp_path / "plant.toml") == result.plant
    assert "slip" not in result.plant.note
    summary = json.loads(json.dumps(result.summary(), allow_nan=False))
    assert (summary["points"], summary["rms_error_v"]) == (48, result.rms_error_v)
    ax = Figure().subplots()
    plot_calibration(ax, result.plant, result.points)
    assert sum(len(line.get_xdata()) for line in ax.lines if line.get_linestyle() == "None") == 48


def test_one_temperature_holds_the_slopes_and_warns():
    true = changed(PEM, offset_v=0.05, extra_resistance_ohm_m2=3e-6)
    data = measure(true, [353.0], np.linspace(2000, 12000, 15))
    data["temperature_k"] += np.linspace(-0.4, 0.4, 15)  # A test cell warms with its load.
    result = calibrate(data, PEM)
    assert (result.plant.cell.offset_v_k, result.plant.cell.extra_resistance_ohm_m2_k) == (0, 0)
    text = " ".join(result.warnings)
    assert "one temperature" in text
    assert text.count("extrapolated") == 2


def test_the_fit_stays_physical_where_the_data_would_not():
    data = measure(PEM, [293.0, 303.0, 313.0])
    data["voltage_v"] -= data["current_density_a_m2"] * (data["temperature_k"] - 293) * 8e-7
    plant = calibrate(data, PEM).plant
    grid = plant.grid(60)
    assert plant.cell.ohmic_overpotential(*grid).min() > 0
    assert np.diff(plant.cell.voltage(*grid), axis=1).min() > 0


def test_unusable_and_stray_points_are_reported():
    data = measure(PEM)
    data.loc[20, "voltage_v"] += 0.1
    data.loc[48], data.loc[49], data.loc[50] = (333, 0, 1.2), (333, 25000, 2.7), (333, 9000, 0)
    result = calibrate(data, PEM)
    assert len(result.points) == 48
    for words in ("zero or reverse current, first on line 49", "limiting", "0.5 to 5", "line 21"):
        assert words in " ".join(result.warnings)


def test_data_that_are_no_electrolyser_curve_are_refused():
    data = measure(PEM, [333.0])
    with pytest.raises(InputError, match="does not rise"):
        calibrate(data.assign(voltage_v=3.5 - data["voltage_v"]), PEM)
    with pytest.raises(InputError, match="2 usable points"):
        calibrate(data[-2:], PEM)
    with pytest.raises(InputError, match=r"median temperature.*--plant"):
        calibrate(data, preset("soe"))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("T (K),j (A/m²),U (V)\n333.15,5000,1.8\n353.15,15000,1.95", {}),
        ("temp_C,i_mA_cm2,E_mV\n60,500,1800\n80,1500,1950", {}),
        ("Run 7\n\nTemperatur;Stromdichte;Spannung\n°C;A cm⁻²;V\n60;0,5;1,8\n80;1,5;1,95", {}),
        ("t (s),T/°C,I/A,j/mA·cm^-2,Ewe/V\n0,60,12.5,500,1.8\n9,80,37.5,1500,1.95", {}),
        ("T [°C]\tj [A/cm²]\tV\n60\t-0.5\t1.8\n80\t-1.5\t1.95", {"encoding": "cp1252"}),
        ("T (Â°C),j (A/cmÂ²),V (mV)\n60,0.5,1800\n80,1.5,1950", {}),
        ("temperature,current density,voltage\n60,0.5,1800\n80,1.5,1950", {}),
        ("T,j,U\n60 °C,0.5 A/cm²,1.8 V\n80 °C,1.5 A/cm²,1.95 V", {}),
        ("T (°F),current (A),U (V)\n140,12.5,1.8\n176,37.5,1.95", {"area_cm2": 25}),
        ("j (A/cm2),U at 60 °C (V),U at 80 °C (V)\n0.5,1.8,\n1.5,,1.95", {}),
        ("j (A/cm2),333.15 K,353.15 K\n0.5,1.8,\n1.5,,1.95", {}),
        ("j 60C (A/cm2),U 60C (V),j 80C (A/cm2),U 80C (V)\n0.5,1.8,1.5,1.95", {}),
        ("T (C);j (mA/cm2);U (V)\n60;500;1.800\n80;1500;1.950", {}),
        ("T (C)\tj (mA/cm2)\tU (V)\n60\t500\t1,800\n80\t1500\t1,950", {}),
        ("T (C)\tj (mA/cm2)\tU (mV)\n60\t500\t1,800\n80\t1500\t1,950", {}),
        ("t_c,j_m_a_cm2,u_m_v\n60,500,1800\n80,1500,1950", {}),
        ("T,x,U\n60,5,1.8\n80,15,1.95", {"current_column": "x", "unit": "C,kA/m2"}),
    ],
)
def test_spellings(read, text, options):
    points = read(text, **options).points[COLUMNS].to_numpy()
    assert points == pytest.approx(np.array([[333.15, 5000, 1.8], [353.15, 15000, 1.95]]))


def test_a_single_temperature_from_a_title_an_option_or_a_block(read):
    curve = "j (A/cm2),U (V)\n0.5,1.7\n1,1.8\n1.5,1.9"
    block = "T (C),j (A/cm2),U (V)\n80,0.5,1.7\n,1,1.8\n,1.5,1.9"
    for curves in (read(f"Cell 3 at 80 °C\n{curve}"), read(curve, temperature="80C"), read(block)):
        assert list(curves.points["temperature_k"]) == [353.15] * 3
        assert len(curves.assumptions) == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("T (K),j,U (V)\n333,1000,1.7\n333,4000,1.9", "--unit A/m2 or --unit mA/cm2"),
        ("T (K),current,U (V)\n333,5,1.7\n333,25,1.9", "--unit A with the cell's --area-cm2"),
        ("T (K),I (A),U (V)\n333,5,1.7\n333,25,1.9", "--area-cm2"),
        ("T (K),j (A/ft2),U (V)\n333,500,1.7\n333,1500,1.9", "not a known unit"),
        ("T (K),j (10^3 A/m2),U (V)\n333,500,1.7\n333,1500,1.9", "not a known unit"),
        ("T (K),j (A/cm2),U (V)\n60,0.5,1.7\n60,1,1.9", "median temperature"),
        ("T (K),j (A/m2),U (V)\n333,0.5,1.7\n333,1,1.9", "highest current density"),
        ("T (K),j (A/cm2),U (V)\n333,0.5,17\n333,1,19", "number of cells"),
        ("T (K),j (A/cm2),U1 (V),U2 (V)\n333,0.5,1.7,1.8\n333,1,1.9,2", "--voltage-column"),
        ("j (A/cm2),U (V)\n0.5,1.7\n1,1.9", "--temperature, like 80C"),
        ("T (K),j (A/cm2),U (V)\n333,0.5,1.7\n333,1,oops\n333,2,2", "line 3"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_temperature_that_suits_both_scales_is_refused(read):
    with pytest.raises(InputError, match="--unit K or --unit C"):
        read("T,j (A/cm2),U (V)\n1000,0.5,1.2\n1000,1,1.3", preset("soe"))


def fault(name):
    return [DATA / "calibration" / f"{name}.csv"]


def test_a_current_without_a_unit_is_never_taken_for_a_density(h2fid):
    status, _, err = h2fid("calibrate", fault("amperes_rig_tags"))
    assert status == 2
    assert "--unit kA/m2 or --unit A with the cell's --area-cm2" in err
    for remedy, megawatts in (
        ("--unit A --area-cm2 25", 12.09),
        ("--area-cm2 25", 12.09),  # In mA it would be no electrolyser.
        ("--unit kA/m2", 10.24),
    ):
        document = h2fid("calibrate", fault("amperes_rig_tags"), remedy, "--json").json
        assert document["rated_power_mw"] == pytest.approx(megawatts, abs=0.005)


def test_the_rows_of_an_idle_rig_are_left_out(h2fid):
    document = h2fid("calibrate", fault("idle_rows"), "--json").json
    assert document["rated_power_mw"] == pytest.approx(12.07, abs=0.005)
    assert "15 points below the reversible voltage" in document["warnings"][0]

    table = pd.read_csv(*fault("idle_rows"))
    table.loc[:14, "U (V)"] = np.linspace(1.2, 1.75, 15)  # decaying, but above the reversible
    result = calibrate(table)
    assert result.plant.rated_power_w == pytest.approx(12.07e6, abs=5e3)
    assert "15 points far below the plant's lowest current" in result.warnings[0]


def test_a_poor_fit_is_never_called_settled(h2fid):
    for noise, is_settled in ((3e-3, True), (0.04, False)):
        measure(PEM, [353.0], noise=noise).to_csv("lab.csv", index=False)
        status, out, err = h2fid("calibrate lab.csv")
        assert status == 0
        assert ("settled" in out, "The fit is poor" in err) == (is_settled, not is_settled)


def test_a_stacks_voltage_is_named_first_and_read_with_cells(h2fid):
    command = ("calibrate", fault("stack_volts"), "--plant alkaline")
    status, _, err = h2fid(*command)
    assert status == 2
    assert "which is a stack's voltage" in err
    offered = shlex.split(err.partition("like --")[2].partition(",")[0])
    assert h2fid(*command, f"--{offered[0]}", offered[1], "--area-cm2 4000").status == 0
    points = calibrate(*fault("stack_volts"), preset("alkaline"), area_cm2=4000, cells=30).points
    assert points[COLUMNS].to_numpy()[0] == pytest.approx([343.15, 1000, 1.72])


@pytest.mark.parametrize(
    ("heading", "cells"), [("U (V)", 2), ("Voltage", 30), ("Stack voltage", 350), ("U (V)", 350)]
)
def test_no_stack_passes_for_a_cell(read, heading, cells):
    text = f"T (C),j (A/cm2),{heading}\n80,0.5,{1.8 * cells:.1f}\n80,1.5,{2 * cells:.1f}"
    with pytest.raises(InputError, match=r"a stack's voltage.*--cells"):
        read(text)
    assert list(read(text, cells=cells).points["measured_v"]) == pytest.approx([1.8, 2])


def test_cells_choose_the_stacks_column_and_are_checked(read):
    text = "T (C),j (A/cm2),Cell voltage (V),Stack voltage (V)\n80,0.5,1.7,18\n80,1.5,1.9,20"
    assert list(read(text).points["measured_v"]) == [1.7, 1.9]
    assert list(read(text, cells=10).points["measured_v"]) == [1.8, 2]
    for cells, message in ((0, "--cells is 0"), (100, "Check --unit and --cells")):
        with pytest.raises(InputError, match=message):
            read(text, cells=cells)


def test_a_fitted_plant_takes_the_size_asked_for():
    plant = calibrate(measure(changed(PEM, offset_v=-0.2), [353.0]), rated_power_mw=5).plant
    assert plant.rated_power_w == pytest.approx(5e6, rel=1e-3)


def test_the_command_writes_a_plant_that_others_take_and_keeps_its_input(h2fid):
    base = preset("alkaline")
    measure(changed(base, offset_v=0.05), noise=0).to_csv("lab.csv", index=False)
    document = h2fid("calibrate lab.csv --plant alkaline --out lab --json").json
    assert (document["points"], document["rms_error_v"]) == (48, pytest.approx(0, abs=1e-6))
    first = load_plant("lab/plant.toml")
    assert first.cell.offset_v == pytest.approx(0.05)
    assert Path("lab/calibration.png").read_bytes().startswith(b"\x89PNG")
    assert h2fid("fit --plant lab/plant.toml --segments 4 --json").json["fits"][0]["segments"] == 4

    assert (
        h2fid("calibrate lab.csv --plant lab/plant.toml --rated-power-mw 2 --out lab").status == 0
    )
    assert load_plant("lab/plant.kept.toml") == first
    for options, message in (("--plant soe", "median temperature"), ("--unit bar", "understood")):
        status, _, err = h2fid(f"calibrate lab.csv {options}")
        assert (status, message in err) == (2, True)
