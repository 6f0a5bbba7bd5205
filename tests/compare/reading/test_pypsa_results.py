"""PyPSA's results read alike from the network, its folder and its netCDF file.

The networks are PyPSA's own, and so are the exports. Their results are set, not solved for, so
that each is known; `test_other_tools.py` solves.
"""

import re
import shutil
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from cases import DATA

from compare import read_prices, read_schedule
from compare.reading.prices import PriceReading
from compare.reading.schedules.origin import Origin
from fidelity import InputError, Scenario, Site, preset

FILES = DATA / "schedules"
PEM = preset("pem")
PRICE = [20.0, -5.0, 90.0, 30.0, 140.0, 150.0]
LOAD = np.array([10.0, 12.0, 0.0, 6.0, 0.0, 0.0])
ON = (LOAD > 0) * 1.0
ON_OFF = ["production", "production", "off", "production", "off", "off"]
WITH_STANDBY = ["production", "production", "standby", "production", "off", "off"]
HOURS = pd.date_range("2024-05-13", periods=6, freq="h")


def network(snapshots=HOURS, hours=1.0, made=0.6, unit="", **link):
    pypsa = pytest.importorskip("pypsa", reason="these are PyPSA's own networks and exports")
    n = pypsa.Network(snapshots=snapshots)
    n.snapshot_weightings = pd.Series(hours, n.snapshots, float)
    n.add("Bus", "el")
    n.add("Bus", "gas", **({"unit": unit} if unit else {}))
    n.add("Generator", "g", bus="el", p_nom=99, marginal_cost=PRICE)
    add_link(n, "unit 1", LOAD, ON, made, **{"committable": True} | link)
    return n


def add_link(n, name, load, status=None, made=0.6, **attributes):
    n.add("Link", name, **{"bus0": "el", "bus1": "gas", "p_nom": 12} | attributes)
    n.links_t.p0[name], n.links_t.p1[name] = load, -made * np.asarray(load)
    if attributes.get("committable"):
        n.links_t.status[name] = status


@pytest.fixture
def read(tmp_path):
    """One reading, after checking that all four routes give it."""

    def by_every_route(n, **options):
        pytest.importorskip("netCDF4")
        n.export_to_csv_folder(tmp_path / "out")
        n.export_to_netcdf(tmp_path / "out.nc")
        first = read_schedule(n, PEM, **options)
        for name in ("out", "out/links-p0.csv", "out.nc"):
            other = read_schedule(tmp_path / name, PEM, **options)
            pd.testing.assert_frame_equal(other.schedule, first.schedule)
            pd.testing.assert_frame_equal(other.claims, first.claims)
            pd.testing.assert_series_equal(other.prices, first.prices)
            assert replace(other.origin, witness="") == replace(first.origin, witness="")
        return first

    return by_every_route


def test_times_states_prices_and_hydrogen(read):
    reading = read(network(up_time_before=0))
    assert list(reading.schedule.index) == list(HOURS.tz_localize("UTC"))
    assert list(reading.schedule["total_power_w"]) == list(1e6 * LOAD)
    assert list(reading.schedule["state"]) == ON_OFF
    assert list(reading.prices) == PRICE
    assert list(reading.claims["hydrogen_kg"]) == pytest.approx(0.6 * LOAD * 3600 / 120)
    assert reading.initial_state == "off"


def test_a_status_that_the_export_leaves_out_is_always_on(read):
    n = network()
    n.links_t.p0["unit 1"], n.links_t.status["unit 1"] = 9.0, 1.0
    reading = read(n)
    assert {*reading.schedule["state"], reading.initial_state} == {"production"}


def test_a_second_link_is_the_standby(read):
    n = network(up_time_before=0)
    waits = np.array([0, 0, 1.0, 0, 0, 0])
    add_link(n, "keep warm", 0.2 * waits, waits, 0, committable=True, efficiency=0)
    reading = read(n)
    assert list(reading.schedule["state"]) == WITH_STANDBY
    assert reading.schedule["total_power_w"].iloc[2] == 0.2e6
    assert reading.initial_state == "standby"
    assert list(read_schedule(n, PEM, state_column="status").schedule["state"]) == ON_OFF


def test_on_without_a_load_is_standby_only_between_production():
    n = network()
    n.links_t.status["unit 1"] = [1, 1, 1, 1, 1, 0.0]
    assert list(read_schedule(n, PEM).schedule["state"]) == WITH_STANDBY


@pytest.mark.parametrize("link", [{"committable": False}, {}])
def test_a_link_without_whole_binaries_has_no_states(link):
    n = network(**link)
    n.links_t.status["unit 1"] = LOAD / 12
    reading = read_schedule(n, PEM)
    assert "state" not in reading.schedule
    assert reading.origin.initial_state is None


def test_chosen_days_start_from_the_state_before_them():
    n = network(pd.date_range("2024-05-13 21:00", periods=6, freq="h"))
    assert read_schedule(n, PEM, start="2024-05-14").initial_state == "off"


@pytest.mark.parametrize(
    ("made", "unit", "options", "kg_per_mwh"),
    [
        (18.0, "", {}, 18.0),
        (0.018, "", {}, 18.0),
        (18.0, "kg", {}, 18.0),
        (0.018, "t_H2", {}, 18.0),
        (0.018, "t/h", {}, 18.0),
        (0.6, "MWh_LHV", {}, 18.0),
        (0.66, "MW", {}, 19.8),  # The lower is PyPSA's convention, though the higher fits `pem`.
        (0.7, "MWh_HHV", {}, 0.7 * 3600 / 141.8),
        (0.7, "", {"hydrogen_unit": "MW_HHV"}, 0.7 * 3600 / 141.8),
    ],
)
def test_the_unit_of_the_hydrogen_bus(made, unit, options, kg_per_mwh):
    n = network(pd.date_range("2024-05-13", periods=6, freq="15min"), 0.25, made, unit)
    hydrogen = read_schedule(n, PEM, **options).claims["hydrogen_kg"]
    assert list(hydrogen) == pytest.approx(kg_per_mwh * LOAD / 4)


def test_hydrogen_in_no_known_unit_is_left_out_openly():
    reading = read_schedule(network(made=3.0), PEM)
    assert "hydrogen_kg" not in reading.claims
    assert "--hydrogen-unit" in reading.cautions[-1]


def test_snapshots_of_unequal_length_are_cut_into_steps(read):
    hours = np.array([2, 1, 3, 1, 1, 2])
    reading = read(network(HOURS[0] + pd.to_timedelta(hours.cumsum() - hours, "h"), hours))
    assert list(reading.schedule.index) == list(
        pd.date_range(HOURS[0], periods=10, freq="h", tz="UTC")
    )
    assert list(reading.schedule["total_power_w"]) == list(np.repeat(1e6 * LOAD, hours))
    assert reading.claims["hydrogen_kg"].sum() == pytest.approx(18 * LOAD @ hours)


def test_numbered_snapshots_need_a_start(read):
    n = network(pd.RangeIndex(6))
    with pytest.raises(InputError, match=r"--start 2024-01-01 --step 1h"):
        read_schedule(n, PEM)
    assert list(read(n, start="2024-01-01", step="1h").prices) == PRICE


def test_one_of_several_investment_periods_is_chosen_as_the_error_says(read):
    n = network(pd.MultiIndex.from_product([[2030, 2040], HOURS[:3]]))
    with pytest.raises(InputError, match="--rows period=2040"):
        read_schedule(n, PEM)
    assert list(read(n, rows=["period=2040"]).prices) == PRICE[3:]


@pytest.mark.slow
def test_the_electrolyser_and_its_standby_among_other_links(read):
    n = network(carrier="H2 Electrolysis")
    add_link(n, "fuel cell", 5 - 5 * ON, bus0="gas", bus1="el")
    assert read_schedule(n, PEM).column.startswith("unit 1")
    add_link(n, "unit 2", LOAD / 2, ON, carrier="H2 Electrolysis", committable=True)
    add_link(n, "unit 2 standby", [0, 0, 0.2, 0, 0, 0], made=0)
    with pytest.raises(InputError, match=r"--load-column 'unit 1' or .* 'unit 2'; or .* all"):
        read_schedule(n, PEM)
    with pytest.raises(InputError, match=r"--state-column 'unit 2 standby'; or .* status"):
        read_schedule(n, PEM, load_column="unit 1")
    first = read_schedule(n, PEM, load_column="unit 1", state_column="status")
    assert list(first.schedule["state"]) == ON_OFF
    second = read(n, load_column="unit 2", state_column="unit 2 standby")
    assert list(second.schedule["state"]) == WITH_STANDBY
    both = read_schedule(n, PEM, load_column="all").schedule
    assert list(both["total_power_w"] / 1e6) == [15, 18, 0.2, 9, 0, 0]


def test_a_links_name_says_nothing_of_its_flows():
    n = network()
    n.remove("Link", "unit 1")
    add_link(n, "PEM stack (10 kW)", LOAD, made=18)
    reading = read_schedule(n, PEM)
    assert list(reading.schedule["total_power_w"]) == list(1e6 * LOAD)
    assert list(reading.claims["hydrogen_kg"]) == list(18 * LOAD)


def test_a_process_reads_like_a_link():
    n = network()
    n.remove("Link", "unit 1")
    n.add("Process", "electrolyser", bus0="el", bus1="gas", p_nom=12, rate1=0.6)
    n.c.processes.dynamic["p0"]["electrolyser"] = LOAD
    assert list(read_schedule(n, PEM).schedule["total_power_w"]) == list(1e6 * LOAD)


def test_what_only_a_site_can_describe_is_pointed_out(read):
    n = network(p_nom=15)
    n.add("Generator", "wind", bus="el", p_nom=9, p_max_pu=LOAD / 12)
    n.add("Store", "tank", bus="gas")
    n.add("Load", "town", bus="el")
    reading = read(n)
    (warning,) = reading.origin.other_problem(Scenario(PEM, reading.prices))
    assert "has renewables and a store" in warning
    windy = Site(renewable_mw=reading.prices * 0 + 9)
    (warning,) = reading.origin.other_problem(Scenario(PEM, reading.prices, site=windy))
    assert "has a store, which the optimum lacks" in warning
    whole = replace(windy, store_kg=99)
    assert reading.origin.other_problem(Scenario(PEM, reading.prices, site=whole)) == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("link", "named"),
    [
        ({"p_min_pu": [0, 0, 0, 0.5, 0, 0]}, "p_min_pu"),
        ({"p_min_pu": 0.1, "committable": False}, "p_min_pu"),
        ({"p_set": [np.nan, np.nan, 0, np.nan, np.nan, np.nan]}, "p_set"),
        ({"maintainable": True, "maintenance_duration": 2}, "maintainable"),
        ({"ramp_limit_down": 0.5, "ramp_limit_up": 1}, "ramp_limit_down"),
        ({"marginal_cost": {0: 0, 0.5: 1, 1: 9}}, "a piecewise marginal_cost"),
        ({"shut_down_cost": 5, "delay": 1}, "shut_down_cost, delay"),
        ({"of_a_later_version": 2.0}, "of_a_later_version"),
        ({"p_min_pu": 0.1, "lifetime": 20, "location": "north", "min_up_time": 1}, None),
    ],
)
def test_an_attribute_that_is_not_understood_is_named(read, link, named):
    n = network(p_nom=15, **link)
    add_link(n, "heat pump", LOAD, bus1="elsewhere")  # So exports have its defaults too.
    unmodelled = read(n, load_column="unit 1").origin.unmodelled
    assert unmodelled == ((f'{named} on "unit 1"',) if named else ())


@pytest.mark.parametrize(("version", "before"), [("1.3.0", "production"), ("1.4.0", "off")])
def test_up_to_1_3_a_time_down_does_not_overrule_a_time_up(tmp_path, version, before):
    folder = shutil.copytree(FILES / "pypsa_standby", tmp_path / "out")
    for name, old, new in (("network", "1.4.0", version), ("links", "True,0,1", "True,1,1")):
        (folder / f"{name}.csv").write_text((folder / f"{name}.csv").read_text().replace(old, new))
    assert read_schedule(folder, PEM).initial_state == before


def test_a_fuel_price_is_not_taken_for_the_price_of_electricity():
    n = network()
    n.add("Generator", "wind", bus="el", p_nom=9)
    assert list(read_schedule(n, PEM).prices) == PRICE
    n.add("Generator", "coal", bus="el", p_nom=9, marginal_cost=40)
    with pytest.raises(InputError, match=r"--prices FILE or --column .g marginal"):
        read_schedule(n, PEM)
    assert list(read_schedule(n, PEM, price_column="g").prices) == PRICE
    n.buses_t.marginal_price["el"] = 44.0
    assert set(read_schedule(n, PEM).prices) == {44.0}


def test_snapshots_are_in_utc_unless_prices_or_load_show_otherwise():
    n = network()
    starts = pd.date_range("2024-05-12 20:00", periods=12, freq="h", tz="Europe/Brussels")

    def first_start(prices, **options):
        market = PriceReading(pd.Series(prices, starts), pd.Timedelta("1h"), "EUR", "market", "")
        reading = read_schedule(n, PEM, prices=market, **options)
        return reading.schedule.index[0].hour, any("no zone" in x for x in reading.cautions)

    local = np.array([50.0] * 4 + PRICE + [50.0] * 2)
    assert first_start(local) == (0, False)
    assert first_start(np.roll(local, 2) + 1) == (2, False)
    with pytest.raises(InputError, match="Europe/Brussels or --schedule-timezone UTC"):
        first_start(local + 1)
    assert first_start(local + 1, timezone="UTC") == (2, False)


def test_any_series_of_an_export_takes_the_times_beside_it(tmp_path):
    shutil.copy(FILES / "pypsa_folder/snapshots.csv", tmp_path)
    shutil.copy(FILES / "pypsa_folder/links-p0.csv", tmp_path / "loads-p.csv")
    reading = read_schedule(tmp_path / "loads-p.csv", PEM, prices=read_prices(FILES / "prices.csv"))
    assert reading.schedule.index[0] == pd.Timestamp("2025-06-02", tz="UTC")


def test_a_series_without_its_snapshots_is_paired_with_a_warning(tmp_path):
    shutil.copy(FILES / "pypsa_folder/links-p0.csv", tmp_path)
    day = read_prices(FILES / "prices.csv", end="2025-06-02")
    assert "snapshots.csv" in read_schedule(tmp_path / "links-p0.csv", PEM, prices=day).cautions[0]


def test_a_folder_that_a_spreadsheet_saved_again(tmp_path):
    for file in (FILES / "pypsa_standby").glob("*.csv"):
        text = file.read_text().replace(",", " ; ").replace(".", ",").replace("True", "WAHR")
        text = re.sub(r"(\d{4})-(\d\d)-(\d\d) (\d\d:\d\d):00", r"\3.\2.\1 \4", text)
        (tmp_path / file.name).write_text(text, "utf-8-sig", newline="\r\n")
    saved, plain = (read_schedule(x, PEM) for x in (tmp_path, FILES / "pypsa_standby"))
    pd.testing.assert_frame_equal(saved.schedule, plain.schedule)


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("snapshots.csv", None, "folder without snapshots.csv"),
        ("links-p0.csv", lambda text: text[: text.index("\n20,")], "20 rows that are not the 24"),
        ("links-p0.csv", lambda text: text.replace("7.5", "x", 1), '"x" in snapshot 5'),
        ("links-status.csv", lambda text: text + "3,1,0\n", 'two rows for "3"'),
        ("links.csv", lambda text: text + '"', "links.csv is damaged"),
        ("links.csv", lambda text: text.replace("bus1", "to"), "does not name the links' buses"),
        ("links-status.csv", str.upper, '"ELECTROLYSER", which links.csv does not list'),
    ],
)
def test_a_damaged_folder_is_refused(tmp_path, name, change, message):
    folder = shutil.copytree(FILES / "pypsa_standby", tmp_path / "out")
    text = (folder / name).read_text()
    (folder / name).unlink()
    if change:
        (folder / name).write_text(change(text))
    with pytest.raises(InputError, match=message):
        read_schedule(folder, PEM)


def test_other_refusals(tmp_path, monkeypatch):
    n = network()
    n.links_t.p0 = n.links_t.p0.iloc[:, :0]
    with pytest.raises(InputError, match=r"Solve it with n\.optimize"):
        read_schedule(n, PEM)
    n.set_scenarios(["wet", "dry"])
    with pytest.raises(InputError, match="get_scenario"):
        read_schedule(n, PEM)
    with pytest.raises(InputError, match="not a Series"):
        read_schedule(pd.Series(LOAD), PEM)
    (tmp_path / "cut.nc").write_bytes((FILES / "pypsa.nc").read_bytes()[:3000])
    with pytest.raises(InputError, match="netCDF"):
        read_schedule(tmp_path / "cut.nc", PEM)
    monkeypatch.setitem(sys.modules, "netCDF4", None)
    with pytest.raises(InputError, match="pip install netCDF4"):
        read_schedule(FILES / "pypsa.nc", PEM)


def test_a_constant_fee_must_be_the_plants_tariff(read):
    reading = read(network(marginal_cost=15))
    assert list(reading.prices) == PRICE
    (warning,) = reading.origin.differences(Scenario(PEM, reading.prices))
    assert "grid_tariff_per_mwh = 15 in the plant file" in warning
    with_tariff = Scenario(replace(PEM, grid_tariff_per_mwh=15), reading.prices)
    assert reading.origin.differences(with_tariff) == []


def test_a_fee_that_varies_joins_the_price(read):
    fee = np.array([1.0, 2, 3, 4, 5, 6])
    assert list(read(network(marginal_cost=pd.Series(fee, HOURS))).prices) == list(PRICE + fee)


@pytest.mark.slow
def test_a_network_in_kw_has_its_costs_per_kwh(read):
    n = network()
    assert list(read(n, load_unit="kW").prices) == [1e3 * x for x in PRICE]
    n.buses.loc["el", "unit"] = "kW"
    reading = read(n, hydrogen_column="none")
    assert list(reading.schedule["total_power_w"]) == list(1e3 * LOAD)
    assert list(reading.prices) == [1e3 * x for x in PRICE]


def test_a_second_port_on_the_same_bus_is_part_of_the_load(read):
    n = network(bus2="el", efficiency2=-0.05)
    n.links_t.p2["unit 1"] = 0.05 * LOAD
    assert list(read(n).schedule["total_power_w"]) == pytest.approx(1.05e6 * LOAD)


def test_a_packed_export_is_not_read_without_its_times(tmp_path):
    archive = shutil.make_archive(tmp_path / "net", "zip", FILES, "pypsa_folder")
    with pytest.raises(InputError, match="Unpack it"):
        read_schedule(archive, PEM, sheet="links-p0.csv")


@pytest.mark.slow
def test_a_price_that_fits_only_the_higher_heating_value_is_named(read):
    n = network()
    n.add("Generator", "sales", bus="gas", p_nom=99, marginal_cost=3.5 * 3600 / 141.8)
    (warning,) = (reading := read(n)).origin.differences(Scenario(PEM, reading.prices, 3.5))
    assert "--hydrogen-unit MW_HHV" in warning
    reading = read(n, hydrogen_unit="MW_HHV")
    assert reading.origin.differences(Scenario(PEM, reading.prices, 3.5)) == []


def test_plants_of_one_name_are_told_apart_by_their_keys():
    then, now = replace(PEM, max_cooling_w=5e6), Scenario(PEM, pd.Series(PRICE, HOURS))
    (warning,) = Origin(plant=then).differences(now)
    assert "max_cooling_w = 5000000" in warning
