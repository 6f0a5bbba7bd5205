"""Plant files: what is written reads back, and what is wrong gets its cause."""

import json
import subprocess
import sys
from dataclasses import asdict, replace

import numpy as np
import pytest
from cases import DATA

from fidelity import InputError, PemCell, preset
from fidelity.plants.files import load_plant, plant_from_dict, plant_to_dict, plant_to_toml
from fidelity.plants.files.toml_text import MAX_FILE_BYTES
from fidelity.plants.presets import PRESETS


@pytest.fixture
def load(tmp_path):
    def write_and_load(text, heat=None, encoding="utf-8"):
        path = tmp_path / "mine.toml"
        path.write_bytes(text.encode(encoding, errors="replace"))
        return load_plant(path, heat)

    return write_and_load


@pytest.mark.parametrize("heat", ["none", "low", "high"])
@pytest.mark.parametrize("name", PRESETS)
def test_presets_read_back_from_toml_and_json(load, name, heat):
    plant = load_plant(name, heat)
    assert plant == preset(name, heat)
    assert load(plant_to_toml(plant)) == plant
    assert plant_from_dict(json.loads(json.dumps(plant_to_dict(plant)))) == plant


def test_awkward_values_read_back_exactly(load):
    plant = replace(
        preset("alkaline").sized(np.pi),
        name='Süd "3" \\ #1 🏭',
        cell_area_m2=np.float64(0.1) + 0.2,
        cells=np.int64(1234),
    )
    assert load(plant_to_toml(plant)) == plant


def test_format_1_stays_readable():
    plant = load_plant(DATA / "plant-v1.toml")
    assert (plant.name, plant.cells, plant.heat_case) == ("frozen", 1532, "low")
    assert (plant.grid_tariff_per_mwh, plant.cold_start.fixed_cost) == (12.5, 40)
    assert plant.cell.voltage(333, 10000) == pytest.approx(2.258797 - 0.05, abs=1e-6)


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32", "cp1252"])
def test_encodings_and_line_ends(load, encoding, newline):
    text = plant_to_toml(preset("pem")).replace("\n", newline)
    assert load(text, encoding=encoding) == preset("pem")


def test_a_file_keeps_its_heat_sources_unless_a_case_is_given(load):
    text = 'preset = "soe"\n[heat]\nsteam = "external"'
    assert load(text).heat == replace(preset("soe").heat, steam="external")
    assert load(text, "none").heat == preset("soe").heat


def test_rated_power_scales_a_preset(load):
    plant = load('preset = "pem"\nrated_power_mw = 30')
    assert plant == replace(preset("pem").sized(30), name="mine")
    assert plant.heat_capacity_j_k == pytest.approx(2 * 45.96e6, rel=1e-3)


def test_given_keys_win_and_the_stack_still_has_its_rated_power(load):
    plant = load(
        'preset = "pem"\nrated_power_mw = 5\nheat_capacity_j_k = 1e7\n'
        "max_current_density_a_m2 = 12000\n[cell]\noffset_v = -0.2\n[investment]\ncapex = 4e6"
    )
    assert abs(plant.rated_power_w - 5e6) <= plant.rated_power_w / plant.cells / 2
    assert (plant.heat_capacity_j_k, plant.investment.capex) == (1e7, 4e6)
    assert plant.max_cooling_w == pytest.approx(10e6 * plant.cells / 1532)


def test_smaller_cells_at_the_same_power_leave_the_heat_capacity(load):
    plant = load('preset = "pem"\nrated_power_mw = 15\ncell_area_m2 = 0.021')
    assert plant.cells == pytest.approx(15320, rel=1e-3)
    assert plant.heat_capacity_j_k == pytest.approx(45.96e6, rel=1e-3)


@pytest.mark.parametrize("name", PRESETS)
def test_uncommenting_rated_power_rescales_a_printed_file(load, name):
    plant = preset(name)
    text = plant_to_toml(plant)
    assert load(text.replace("# rated_power_mw", "rated_power_mw")) == plant
    assert load(text.replace("# rated_power_mw", "rated_power_mw = 2 #")) == (plant.sized(2))


def test_an_unset_key_can_be_uncommented(load):
    text = plant_to_toml(preset("pem")).replace("# fixed_cost", "fixed_cost = 50 #")
    assert load(text).cold_start.fixed_cost == 50


@pytest.mark.parametrize(
    ("change", "kept"),
    [
        ("rated_power_mw = 5", True),
        ("cell.electrolyte_thickness_m = 6e-5", True),
        ("cell.viscosity_scale = 1e-7", False),
        ("cell.offset_v = -0.1", False),
    ],
)
def test_a_presets_note_lasts_while_it_is_true(load, change, kept):
    assert load(f'preset = "soe"\n{change}').note == (preset("soe").note if kept else "")


def test_names_and_notes_lose_control_characters(load):
    plant = load('preset = "pem"\nname = "a\\u001b[31mb\\u0007"\nnote = "one\\ntwo\\u202e"')
    assert (plant.name, plant.note) == ("ab", "one two")


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("format_version = 2\nnew_key = 1", "Upgrade h2fid"),
        ("max_temprature_k = 350", "Did you mean max_temperature_k"),
        ("rated_power = 5", "Did you mean rated_power_mw"),
        ("capx = 1", r"capex \(under \[investment\]\)"),
        ("[heat]\ncells = 5", "above the first section"),
        ("[cell]\nporosity = 0.3", "only if the type is solid-oxide"),
        ("[coldstart]\nduration_s = 1", "Did you mean 'cold_start'"),
        ('heat = "low"', "use --heat"),
        ("cells = true", "whole number"),
        ("cells = 1.500", "whole number"),
        ("cells = 1" + "0" * 400, "finite"),
        ("cell_area_m2 = true", "Give a number"),
        ('cell_area_m2 = "0.2"', "without quotes"),
        ("cell_area_m2 = 0,21", "line 2.*decimal point"),
        ("rated_power_mw = 5 MW", "number alone"),
        ("cell_area_m2 = nan", "finite"),
        ("cells = 5\ncells = 6", "once"),
        ('states = ["production", "of"]', "'standby' or 'off'"),
        ("max_temperature_k = 80", "kelvin"),
        ("min_current_density_a_m2 = 0.2\nmax_current_density_a_m2 = 2", "A/cm²"),
        ("max_current_density_a_m2 = 25000", "limiting"),
        ("cell.offset_v = -0.9", "below the reversible"),
        ("heat.heater_efficiency = 95", r"\[heat\] heater_efficiency is 95.*at most 1"),
        ("investment.lifetime_hours = [8e4, 5e4]", "shortest first"),
        ("investment.lifetime_hours = [8e4]", "two numbers"),
        ('cell.type = "solid-oxide"\ncell.pore_radius_m = 1e300', "overflows"),
        ("rated_power_mw = 5\ncells = 100", "takes 511 cells"),
        ("rated_power_mw = 5e6", "in MW"),
        ("rated_power_mw = 0.006", "Reduce cell_area_m2"),
        ("note = " + "[" * 5000, "not valid TOML"),
        ("#" * MAX_FILE_BYTES, "larger than"),
    ],
    ids=lambda text: text[:30],
)
def test_refusals_name_the_file_and_the_cause(load, lines, message):
    with pytest.raises(InputError, match=f"mine.toml.*{message}"):
        load(f'preset = "pem"\n{lines}')


def test_missing_things_are_named(load, tmp_path):
    with pytest.raises(InputError, match="Did you mean 'alkaline'"):
        load_plant("alkalin")
    with pytest.raises(InputError, match="cannot be opened"):
        load_plant(tmp_path)
    with pytest.raises(InputError, match="empty"):
        load("")
    with pytest.raises(InputError, match=r'lacks thermoneutral.*preset = "pem"'):
        load("cells = 5")


def test_a_python_cell_is_recorded_with_its_parameters_and_renames_its_preset():
    class Aged:
        wear_v = 0.02

        def __init__(self, years):
            self.years, self.new = years, PemCell()

        def voltage(self, *point):
            return self.new.voltage(*point) + self.wear_v * self.years

    plant = replace(preset("pem"), cell=Aged(2))
    record = json.loads(json.dumps(plant_to_dict(plant)))
    assert (record["name"], record["cell"]["class"]) == ("pem with Aged", "Aged")
    parameters = record["cell"]["parameters"]
    assert (parameters["years"], parameters["wear_v"]) == (2, 0.02)
    assert parameters["new"] == {"class": "PemCell"} | asdict(PemCell())
    assert replace(plant, name="mine").name == "mine"
    with pytest.raises(InputError, match="Python class Aged"):
        plant_to_toml(plant)
    with pytest.raises(InputError, match=r"summary\.json.*written in Python"):
        plant_from_dict(plant_to_dict(plant), "summary.json")


def test_a_preset_needs_no_heavy_import():
    code = (
        "import sys; from fidelity.plants.files import *; plant_to_toml(load_plant('pem'));"
        "print([m for m in ('pydantic', 'pyomo', 'scipy', 'matplotlib') if m in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
