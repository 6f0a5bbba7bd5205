"""Saved and hand-written planes read back as the fits that they describe."""

import json
from dataclasses import replace

import pandas as pd
import pytest
from cases import DATA

from compare import load_fits
from compare.reading.stored_fits import planes_table
from fidelity import InputError, preset
from milp import fit
from milp.fits.linearisation import PricePeriod
from milp.fits.planes import Fit, Plane

PLANE = {
    "a": -1.5,
    "b": 0.5,
    "c": 300,
    "temperature_k": [293, 373],
    "current_density_a_m2": [1500, 20000],
}
ONE_PLANE = Fit((Plane(-1.5, 0.5, 300, (293, 373), (1500, 20000)),))
HEADER = (
    "a,b,c,min_temperature_k,max_temperature_k,min_current_density_a_m2,max_current_density_a_m2"
)
ROW = "-1.5,0.5,300,293,373,1500,20000"


@pytest.fixture
def load(tmp_path):
    def write_and_load(content, name="planes.json"):
        text = content if isinstance(content, str) else json.dumps(content)
        (tmp_path / name).write_text(text, "utf-8")
        return load_fits(tmp_path / name)

    return write_and_load


@pytest.mark.parametrize("name", ["planes-v1.json", "planes-v1.csv"])
def test_format_1_keeps_opening(name):
    edges, tuned = load_fits(DATA / name)
    assert (edges.method, edges.shape, edges.tuned_on) == ("edges", "2x1", None)
    pd.testing.assert_frame_equal(edges.table, fit(preset("alkaline"), "2x1").table)
    assert (tuned.method, tuned.tuned_on.start_utc) == ("tuned", "2024-05-12T22:00:00Z")
    assert tuned.planes[1].current_density_a_m2 == (2422.802734375, 4000)
    assert tuned.planes[1].useful_current[2] == 942.223672021897


def test_a_table_reads_back_exactly(load):
    period = PricePeriod("2024-01-01T00:00:00Z", "2024-02-01T00:00:00Z", "0f" * 32)
    plain = [fit(preset("pem"), segments) for segments in (1, "3x2", "2x3")]
    tuned = replace(plain[1], method="tuned", tuned_on=period)
    for fits in (plain, [tuned], [*plain, tuned], [tuned, plain[0]]):
        assert load(planes_table(fits).to_csv(index=False), "planes.csv") == fits
    assert "tuned_on" not in planes_table(plain)


@pytest.mark.parametrize(
    "document",
    [PLANE, [PLANE], {"planes": [PLANE]}, {"fits": [{"segments": 1, "planes": [PLANE]}]}],
)
def test_hand_written_json(load, document):
    assert load(document) == [ONE_PLANE]


@pytest.mark.parametrize(
    "text",
    [
        f"{HEADER}\n{ROW}",
        f"\ufeffMy planes\r\n\r\n{HEADER.upper()}\r\n{ROW}".replace(",", ";").replace(".", ","),
        f"{HEADER.replace('a,b,c', 'a (W/K),b (W/(A/m²)),c (W)')}\n{ROW}",
    ],
)
def test_hand_written_tables(load, text):
    assert load(text, "mine.csv") == [ONE_PLANE]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"planes": [', "line 1: not JSON"),
        ("3", "expected"),
        ({"format_version": 2, "fits": []}, "Upgrade h2fid"),
        ([], "There are 0 planes"),
        ([PLANE | {"b": "0.5"}], r"planes\[0\]\.b"),
        ([PLANE | {"c": float("nan")}], r"planes\[0\]\.c"),
        ([PLANE | {"useful": [0, 1, 0]}], r"planes\[0\]\.useful"),
        ([PLANE | {"temperature_k": [373, 293]}], r"\[low, high\]"),
        ([PLANE, PLANE | {"c": 0}], "planes 1 and 2 .* overlap"),
        ({"fit": "../up", "planes": [PLANE]}, "part of a file name"),
    ],
)
def test_json_refusals(load, content, message):
    with pytest.raises(InputError, match=rf"planes\.json.*{message}"):
        load(content)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{HEADER.replace('c,', 'c (kW),', 1)}\n{ROW}", "no column c "),
        (f"{HEADER},useful_a\n{ROW},0", "no column useful_b"),
        (f"{HEADER}\n{ROW.replace('300', '')}", 'line 2: "" in column "c" has no value'),
    ],
)
def test_table_refusals(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text, "planes.csv")


def test_a_curve_is_converted_and_other_powers_beside_it_are_passed_over(load):
    text = "Power (kW),h2_kg_s,power_stack_mw\n1000,0.005,0.9\n5000,0.025,4.5"
    (curve,) = load(text, "curve.csv")
    assert (*curve.power_mw, *curve.hydrogen_kg_h) == pytest.approx((1, 5, 18, 90))
