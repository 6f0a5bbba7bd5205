"""A vendor's table becomes a curve plant, however it is spelt; a wrong one is refused by line."""

import re
import shlex
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cases import DATA

import fidelity
from compare import calibrate, compare, read_prices
from fidelity import InputError

LOAD = np.array([20.0, 40, 60, 80, 100])
KWH_PER_KG = np.array([55.0, 51, 52, 53.5, 55.5])
KW = 20 * LOAD  # of a 2 MW plant
KG_H = KW / KWH_PER_KG
LHV, HHV = 120 / 3.6 / KWH_PER_KG, 141.8 / 3.6 / KWH_PER_KG
SIZE = {"rated_power_mw": 2}
PLAIN = "Load (%),kWh/kg\n20,55\n40,51\n60,52\n80,53.5\n100,55.5\n"
FLOWS = "".join(f"{kw:g},{kg_h:.9g}\n" for kw, kg_h in zip(KW, KG_H, strict=True))


def true_kwh_per_kg(load):
    """Auxiliaries, a Faradaic loss and a rising voltage: no sum of the terms that smooth it."""
    share = np.asarray(load) / 100
    return (44 + 9 * share + 3 * np.log1p(share) + 0.6 / share) * (1 + 0.003 / share**2)


def assert_is_the_plant(result, megawatts=2):
    plant = result.plant
    assert plant.rated_power_mw == pytest.approx(megawatts)
    assert plant.load_percent == pytest.approx(LOAD)
    assert plant.kwh_per_kg == pytest.approx(KWH_PER_KG)
    assert (result.smoothed, result.max_error_percent) == (False, 0)


@pytest.fixture
def read(tmp_path):
    def write_and_read(text, encoding="utf-8", **options):
        (tmp_path / "sheet.csv").write_text(text, encoding)
        return calibrate(tmp_path / "sheet.csv", **options)

    return write_and_read


@pytest.mark.parametrize(
    ("heading", "values"),
    [
        ("Specific energy consumption (kWh/kg H2)", KWH_PER_KG),
        ("kwh_per_kg", KWH_PER_KG),
        ("sec_kwh_kg", KWH_PER_KG),
        ("Efficiency [kWh_el/kg_H₂]", KWH_PER_KG),
        ("Power consumption incl. compression, kWh·kg⁻¹", KWH_PER_KG),
        ("Strom (kWh/kg at 10 bar)", KWH_PER_KG),
        ("H2 [m³/h i.N.]", KG_H / 0.08988),
        ("Water electrolysis efficiency (% LHV)", 100 * LHV),
        ("MWh/t", KWH_PER_KG),
        ("Energy (MJ/kg)", 3.6 * KWH_PER_KG),
        ("Consumption", KWH_PER_KG),
        ("Verbrauch", KWH_PER_KG * 0.08988),
        ("Spez. Stromverbrauch [kWh/Nm³]", KWH_PER_KG * 0.08988),
        ("Energiebedarf in kWh/m³ i.N.", KWH_PER_KG * 0.08988),
        ("Consommation spécifique (kWh par Nm3)", KWH_PER_KG * 0.08988),
        ("kWh/Sm3", KWH_PER_KG * 0.08988 * 273.15 / 288.15),
        ("Yield (kg/MWh)", 1000 / KWH_PER_KG),
        ("hydrogen_kg_h", KG_H),
        ("H2 production (kg/day)", 24 * KG_H),
        ("Wasserstoffproduktion [Nm³/h]", KG_H / 0.08988),
        ("Débit d'hydrogène (kg/h)", KG_H),
        ("Hydrogen output (MW, LHV)", KW * LHV / 1000),
        ("System efficiency (% LHV)", 100 * LHV),
        ("Efficiency (lower heating value) [%]", 100 * LHV),
        ("eta_LHV", LHV),
        ("efficiencyHHV", 100 * HHV),
        ("Efficiency HHV (%)", HHV),
        ("Wirkungsgrad (Hu) [%]", 100 * LHV),
        ("Wirkungsgrad bez. auf Heizwert in %", 100 * LHV),
        ("Wirkungsgrad (oberer Heizwert) [%]", 100 * HHV),
        ("Wirkungsgrad Brennwert [-]", HHV),
        ("Rendement PCI (%)", 100 * LHV),
        ("Rendement (pouvoir calorifique supérieur) %", 100 * HHV),
    ],
)
def test_spellings_of_the_efficiency(heading, values):
    assert_is_the_plant(calibrate(pd.DataFrame({"Load (%)": LOAD, heading: values}), **SIZE))


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"load_percent": LOAD}, SIZE),
        ({"Load": LOAD}, SIZE),
        ({"Part load [-]": LOAD / 100}, SIZE),
        ({"Load (p.u.)": LOAD / 100}, SIZE),
        ({"Load (%)": LOAD / 100}, SIZE),
        ({"Power (% of 2 MW)": LOAD}, SIZE),
        ({"Teillast in %": LOAD}, SIZE),
        ({"Taux de charge (%)": LOAD}, SIZE),
        ({"Power": KW}, SIZE),
        ({"Leistungsaufnahme [kW]": KW}, {}),
        ({"Puissance (MW)": KW / 1000}, {}),
        ({"Power consumption (kWAC)": KW}, {}),
        ({"Load (%)": LOAD, "Stack power (kW)": 0.9 * KW - 9, "System power (kW)": KW}, {}),
        ({"Load (%)": LOAD, "Water consumption (kg/h)": 9 * KG_H, "H2 (kg/h)": KG_H}, {}),
        ({"H2 flow (Nm3/h)": KG_H / 0.08988}, {}),
        ({"H2 production rate (%)": 100 * KG_H / KG_H[-1]}, SIZE),
        ({"Load (%)": LOAD, "Stack (kWh/kg)": KWH_PER_KG - 4, "Purity (%)": 99.9}, SIZE),
        ({"Load (%)": LOAD, "kWh/Nm3": KWH_PER_KG * 0.08988}, SIZE),
        ({"Load (%)": LOAD, "Current (A)": 9 * LOAD, "Voltage (V)": 600 + LOAD}, SIZE),
        ({"x": KW}, {"load_column": "x", "load_unit": "kW"}),
    ],
    ids=lambda x: " ".join(x),
)
def test_spellings_of_the_load(columns, options):
    assert_is_the_plant(calibrate(pd.DataFrame({**columns, "kWh/kg": KWH_PER_KG}), **options))


@pytest.mark.parametrize(
    "text",
    [
        "Load (%),kWh/kg\n100,55.5\n20,55\n60,52\n60,52\n80,53.5\n40,51\n",
        PLAIN.replace("\n", "\n0,0\n", 1),
        PLAIN.replace("\n", "\n0,#DIV/0!\n10,-\n", 1),
        PLAIN.replace("\n", "\nStandby,-\n", 1),
        PLAIN + "0,inf\n",
        "Typ X\n\nLast;Verbrauch\n%;kWh/kg\n20;55\n40;51\n60;52\n80;53,5\n100;55,5\nStand: Mai",
        "a,b\n20 %,55 kWh/kg\n40 %,51 kWh/kg\n60 %,52 kWh/kg\n80 %,53.5 kWh/kg\n100 %,55.5 kWh/kg",
        "Load (%),20,40,60,80,100\nConsumption (kWh/kg),55,51,52,53.5,55.5",
        "Load,20%,40%,60%,80%,100%\nkWh/kg,55,51,52,53.5,55.5\nPressure (bar),30,30,30,30,30",
        "Größe;Einheit;A;B;C;D;E\nLast;%;20;40;60;80;100\nVerbrauch;kWh/kg;55;51;52;53,5;55,5",
        "Load (%),Standby,20,40,60,80,100\nkWh/kg,-,55,51,52,53.5,55.5",
    ],
)
def test_layouts(read, text):
    assert_is_the_plant(read(text, **SIZE))


def test_a_total_is_no_point_and_a_missing_figure_is_warned_of(read):
    named = re.sub("(?m)^(?=.)", "On,", FLOWS)
    assert_is_the_plant(read(f"State,Power (kW),H2 (kg/h)\n{named}Total,6000,112"))
    assert read(PLAIN + "0,\n", **SIZE).warnings == ()
    assert "line 7" in read(PLAIN + "10,n/a\n", **SIZE).warnings[0]


def test_a_dataframe_laid_out_across():
    frame = pd.DataFrame([KWH_PER_KG], pd.Index(["kWh/kg"], name="Load (%)"), LOAD)
    assert_is_the_plant(calibrate(frame, **SIZE))


@pytest.mark.parametrize(
    "text",
    [
        f"Power (kW),H2 (kg/h)\n0,0\n30,0\n{FLOWS}",
        "State,Power (kW),H2 (kg/h)\nOff,5,0\nStandby,30,\n" + re.sub("(?m)^(?=.)", "On,", FLOWS),
        PLAIN + "Hot standby,30 kW\n",
    ],
)
def test_a_standby_row_gives_the_standby_power(read, text):
    result = read(text, **SIZE)
    assert_is_the_plant(result)
    assert result.plant.standby_power_mw == pytest.approx(0.03)
    assert read(text, standby_power_mw=0.05, **SIZE).plant.standby_power_mw == 0.05


def test_a_load_below_the_minimum_is_no_standby_and_a_remark_is_pointed_to(read):
    result = read(f"Standby power: 30 kW\nPower (kW),H2 (kg/h)\n200,0\n{FLOWS}")
    assert result.plant.standby_power_mw is None
    assert "--standby-power-mw" in result.warnings[0]


def test_a_table_in_kilowatts_is_scaled_to_the_size_asked_for(read):
    result = read(f"Power (kW),H2 (kg/h)\n30,0\n{FLOWS}", rated_power_mw=20)
    assert_is_the_plant(result, 20)
    assert result.plant.standby_power_mw == pytest.approx(0.3)
    assert "The table is of a 2 MW plant; scaled it to 20 MW." in result.assumptions


def test_an_overload_is_not_the_rating(read):
    table = pd.DataFrame({"Power (kW)": [*KW, 2200], "kWh/kg": [*KWH_PER_KG, 56.6]})
    for result in (calibrate(table, **SIZE), calibrate(table.assign(load_pct=[*LOAD, 110]))):
        assert (result.plant.rated_power_mw, result.plant.load_percent[-1]) == (2, 110)


@pytest.mark.parametrize(
    ("columns", "right"),
    [
        ({"Efficiency (%)": 100 * HHV}, "--heating-value higher"),
        ({"Wirkungsgrad": LHV}, "--heating-value lower"),
        ({"Efficiency": KWH_PER_KG}, "--unit kWh/kg"),
        ({"Efficiency": 100 * LHV}, "--unit % --heating-value lower"),
        ({"Hydrogen": KG_H}, "--unit kg/h"),
        ({"Consumption (kWh/m³)": KWH_PER_KG * 0.08988}, "--unit kWh/Nm3"),
        ({"H2 (m3/h)": KG_H / 0.08988}, "--unit Nm3/h"),
    ],
)
def test_what_could_be_read_two_ways_is_asked_and_the_answer_works(h2fid, columns, right):
    pd.DataFrame({"Load (%)": LOAD, **columns}).to_csv("sheet.csv", index=False)
    status, _, err = h2fid("calibrate sheet.csv --rated-power-mw 2")
    assert (status, all(f"--{x}".strip() in err for x in right.split("--"))) == (2, True)
    document = h2fid("calibrate sheet.csv --rated-power-mw 2 --json", right).json
    assert [x["kwh_per_kg"] for x in document["curve"]] == pytest.approx(KWH_PER_KG)


def test_of_two_columns_that_differ_the_user_chooses(h2fid):
    columns = {"Load (%)": LOAD, "New (kWh/kg)": KWH_PER_KG, "Aged (kWh/kg)": 1.1 * KWH_PER_KG}
    pd.DataFrame(columns).to_csv("sheet.csv", index=False)
    err = h2fid("calibrate sheet.csv --rated-power-mw 2").err
    option, first = shlex.split(err.partition("Give ")[2].partition(" or ")[0])
    document = h2fid("calibrate sheet.csv --rated-power-mw 2 --json", [option, first]).json
    assert [x["kwh_per_kg"] for x in document["curve"]] == list(KWH_PER_KG)


def test_a_table_that_also_has_polarisation_points_serves_as_either():
    cell = {"T (C)": 60, "j (A/cm2)": LOAD / 50, "U (V)": 1.6 + LOAD / 300}
    table = pd.DataFrame({"Load (%)": LOAD, "kWh/kg": KWH_PER_KG, **cell})
    assert_is_the_plant(calibrate(table, **SIZE))
    assert "--efficiency-column" in calibrate(table).assumptions[0]


def test_a_title_may_state_the_heating_value(read):
    table = pd.DataFrame({"Load (%)": LOAD, "Efficiency (%)": 100 * HHV}).to_csv(index=False)
    assert_is_the_plant(read(f"All efficiencies on HHV\n{table}", **SIZE))
    with pytest.raises(InputError, match="differ by 18%"):
        read(f"Lower loads on request\n{table}", **SIZE)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (PLAIN.replace("60,52", "60,32"), SIZE, "line 4: 32 kWh/kg beats thermodynamics"),
        ("Load (%),Efficiency (% LHV)\n20,60\n50,104\n100,70", SIZE, "line 3: .*thermodynamics"),
        (PLAIN.replace("80,53.5", "80,73.5"), SIZE, "line 5: hydrogen does not rise.* line 4"),
        (PLAIN.replace("55.5", "67"), SIZE, "line 6: hydrogen does not rise"),
        (
            "Power (kW),kg/h\n400,7\n800,15\n1200,0\n2000,36",
            {},
            "line 4: .*hydrogen fall to nothing",
        ),
        ("Load (%),20,40,60\nkWh/kg,55,51,22", SIZE, "column 4: 22 kWh/kg beats"),
        ("Load (%),20,40,60,90\nkWh/kg,ca. 55,51,52,53", SIZE, "column 2: .* is not a number"),
        (PLAIN.replace("40,51", "-40,51"), SIZE, "line 3: .* is negative"),
        (PLAIN.replace("51", "good"), SIZE, "line 3: .* is not a number"),
        (PLAIN, {}, "Give --rated-power-mw"),
        (PLAIN, {"rated_power_mw": 20000}, "Give it in MW"),
        (PLAIN, SIZE | {"standby_power_mw": 30}, "not below rated_power_mw"),
        (PLAIN, SIZE | {"start_cost": -1}, "fixed_cost"),
        (PLAIN, SIZE | {"cells": 3}, "--cells has no use"),
        (PLAIN, SIZE | {"unit": "bar"}, "not understood"),
        (PLAIN, SIZE | {"heatingvalue": "lower"}, "Did you mean 'heating_value'"),
        (PLAIN.replace("kWh/kg", "kWh/Nm3"), SIZE, "even the best point needs 567"),
        (PLAIN.replace("kWh/kg", "Consumption (kWh/lb)"), SIZE, "not a known unit"),
        ("Load (%),kg/h\n20,7\n50,19\n100,36", {"rated_power_mw": 20}, "the size of the table's"),
        ("Power (10^3 kW),kWh/kg\n3,55\n6,52\n12,55", {}, "not a known unit"),
        ("Power,kWh/kg\n3,55\n6,52\n12,55", {}, "--load-unit"),
        ("Load (%),kWh/kg\n20,55\n100,55", SIZE, "at 2 loads"),
        ("Load (%),LHV (%)\n20,60\n50,64\n100,60", SIZE | {"heating_value": "hhv"}, "Leave the"),
        ("x,y\n20,55\n50,52\n100,55", SIZE, "--unit kWh/kg or --unit %"),
    ],
)
def test_refusals(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


@pytest.mark.parametrize("count", [5, 10, 18, 86])
@pytest.mark.parametrize("decimals", [0, 1, 5])
def test_an_exact_table_is_kept_however_it_is_rounded(count, decimals):
    load = np.linspace(15, 100, count if decimals else min(count, 18))
    table = pd.DataFrame({"Load (%)": load, "kWh/kg": true_kwh_per_kg(load).round(decimals)})
    assert calibrate(table, **SIZE).plant.kwh_per_kg == tuple(table["kWh/kg"])


@pytest.mark.parametrize(
    ("count", "noise", "left"), [(12, 0.01, 0.7), (40, 0.01, 0.4), (400, 0.02, 0.2)]
)
def test_noise_is_smoothed_away_and_stated(count, noise, left):
    load, errors = np.linspace(15, 100, count), []
    for seed in range(10):
        factor = np.random.default_rng(seed).normal(1, noise, count)
        table = pd.DataFrame({"Load (%)": load, "kWh/kg": true_kwh_per_kg(load) * factor})
        result = calibrate(table, **SIZE)
        plant = result.plant
        assert f"{result.rms_error_percent:.2f}% rms" in plant.note
        fitted = np.interp(load, plant.load_percent, plant.kwh_per_kg)
        stated = 100 * np.sqrt(np.mean((table["kWh/kg"] / fitted - 1) ** 2))
        assert result.rms_error_percent == pytest.approx(stated, rel=0.01)
        errors += list(plant.kwh_per_kg / true_kwh_per_kg(plant.load_percent) - 1)
    assert np.sqrt(np.mean(np.square(errors))) < left * noise


def test_a_typing_error_in_a_fine_table_is_not_smoothed_over():
    load = np.linspace(15, 100, 35)
    consumption = true_kwh_per_kg(load)
    consumption[30] += 3
    with pytest.raises(InputError, match="row 31: hydrogen does not rise"):
        calibrate(pd.DataFrame({"Load (%)": load, "kWh/kg": consumption}), **SIZE)


def test_the_user_may_overrule_smoothing(read):
    zigzag = "Load (%),kWh/kg\n20,55\n40,51\n50,53\n60,52\n60,52.2\n80,54\n100,53.5\n"
    assert read(zigzag, **SIZE).smoothed
    kept = read(zigzag, smooth=False, **SIZE)
    assert kept.plant.kwh_per_kg == (55, 51, 53, 52.1, 54, 53.5)
    assert kept.max_error_percent == pytest.approx(100 * 0.1 / 52.1, abs=1e-5)
    assert read(PLAIN, smooth=True, **SIZE).rms_error_percent > 0


def test_a_curve_plant_as_base_keeps_all_but_its_curve(read):
    base = fidelity.CurvePlant(
        rated_power_mw=1,
        load_percent=(10, 100),
        kwh_per_kg=(60, 60),
        standby_power_mw=0.02,
        grid_tariff_per_mwh=9,
    )
    plant = read(PLAIN, base=base, **SIZE).plant
    assert (plant.standby_power_mw, plant.grid_tariff_per_mwh) == (0.04, 9)
    with pytest.raises(InputError, match="needs a plant with a stack"):
        calibrate(DATA / "polarisation.csv", base)


def test_the_command_writes_a_plant_and_says_what_it_assumed(h2fid):
    command = ("calibrate", [DATA / "calibration" / "efficiency_table.csv"], "--rated-power-mw 2")
    status, out, err = h2fid(*command, "--out mine")
    assert (status, "kept exactly" in out) == (0, True)
    assert "assumed 1% of rated power, 0.02 MW" in err
    assert "assumed 50 per MW, 100 a start" in err
    plant = fidelity.load_plant("mine/plant.toml")
    assert plant.kwh_per_kg == pytest.approx(np.array([4.9, 4.6, 4.65, 4.75, 4.85]) / 0.08988)
    assert Path("mine/calibration.png").read_bytes().startswith(b"\x89PNG")

    done = h2fid(*command, "--standby-power-mw 0.05 --start-cost 0 --json")
    figures = [
        done.json[key] for key in ("points", "rms_error_v", "standby_power_mw", "start_cost")
    ]
    assert (figures, "assumed" in done.err) == ([5, None, 0.05, 0], False)
    assert "needs a plant with a stack" in h2fid(*command, "--heat low").err


def test_ten_points_stand_for_a_fine_table(shared):
    path = shared / "sites" / "plant-1mw.toml"
    fine = pd.DataFrame(tomllib.loads(path.read_text("utf-8"))["curve"])
    ten = fine[fine["load_percent"].isin([15, 20, 30, 40, 50, 60, 70, 80, 90, 100])]
    prices = read_prices(shared / "sites" / "DK2_2019.csv", end="2019-01-31").series
    coarse, exact = (
        compare(fidelity.Scenario(plant, prices, 2.1), [4])
        for plant in (calibrate(ten, rated_power_mw=1).plant, fidelity.load_plant(path))
    )
    assert coarse.runs[0].realised.profit == pytest.approx(exact.runs[0].realised.profit, rel=3e-3)
    assert coarse.optimum.profit == pytest.approx(exact.optimum.profit, rel=3e-3)


def test_hydrogen_in_mw_is_not_taken_for_the_electric_load(read):
    rows = "".join(f"{kw * x / 1e3:.9g},{100 * x:.9g}\n" for kw, x in zip(KW, LHV, strict=True))
    assert_is_the_plant(read(f"H2 output (MW LHV),Efficiency LHV (%)\n{rows}"))
    text = f"H2 output (MW),Efficiency LHV (%)\n{rows}"
    with pytest.raises(InputError, match="--heating-value lower"):
        read(text, load_column="H2 output (MW)")
    assert_is_the_plant(read(text, heating_value="lower"))
