"""Files as R, GAMS, market operators and test rigs write them."""

from pathlib import Path

import pandas as pd
import pytest
from cases import DATA

from compare import calibrate, load_site, read_prices, read_schedule
from fidelity import InputError, InputWarning, load_plant

HOURS = pd.date_range("2024-06-13", periods=24, freq="h", tz="Europe/Berlin")
LOADS = [10.0, 6.5, 0.0] * 8


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def written(header, rows, encoding="utf-8", name="file.txt"):
    Path(name).write_text("\n".join([header, *rows]) + "\n", encoding=encoding)
    return name


def prices(zone="Europe/Berlin"):
    rows = (f"{time},{50 + time.hour}" for time in HOURS)
    return read_prices(written("time,price", rows, name="prices.csv"), timezone=zone)


def schedule(header, row):
    file = written(header, (row(n, x) for n, x in enumerate(LOADS)))
    return read_schedule(file, load_plant(DATA / "readers" / "flat.toml"), prices=prices())


def site(keys, section="[[renewable]]", zone="Europe/Berlin"):
    lines = ['profile = "file.txt"', "capacity_mw = 10", *keys]
    return load_site(written(section, lines, name="site.toml"), prices(zone))


@pytest.mark.parametrize("separator", ["\t", " ", ";"])
def test_rs_row_names_do_not_shift_the_headings(separator):
    rows = ((f'"{n + 1}"', f'"{x}"', f"{50 + n}.5", f"{500 + n}") for n, x in enumerate(HOURS))
    file = written(separator.join(['"time"', '"price"', '"load"']), map(separator.join, rows))
    assert read_prices(file).series.mean() == 62


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("        power_MW   h2_kg", lambda n, x: f"t{n + 1:<6}{x:8}{20 * x:8}"),
        ("t,P_ely_MW", lambda n, x: f"t{n + 1},{x or 'Eps'}"),
        ("Resource,MA_electrolyzer", lambda n, x: f"t{n + 1},{x}"),
        ("t,Demand (MW),PtX", lambda n, x: f"{n},4,{x}"),
        ("t,Power (MW),Hydrogen (t)", lambda n, x: f"{n},{x},{x / 50}"),
        ("hour,power_mw", lambda n, x: f"{n:.18e},{x}"),
        ("time,Property,Value,Units", lambda n, x: f"{HOURS[n]},Load,{10 * x},%"),
    ],
)
def test_the_load_of_a_schedule(header, row):
    reading = schedule(header, row)
    assert list(reading.schedule["total_power_w"] / 1e6) == pytest.approx(LOADS)


def test_a_closing_separator_is_no_sign_of_row_names():
    file = written('"Hour";"Price"', (f'"{n + 1}";"{50 + n},5";' for n in range(24)))
    assert read_prices(file, start="2024-06-13", step="1h").series.mean() == 62


@pytest.mark.parametrize("name", ["Forecast price", "Imbalance price", "Turnover (EUR)"])
def test_a_lesser_price_does_not_outrank_a_column_of_another_name(name):
    with pytest.raises(InputError, match="--column DA"):
        read_prices(written(f"time,DA,{name}", (f"{x},50,60" for x in HOURS)))
    assert read_prices(written(f"time,{name}", (f"{x},60" for x in HOURS))).series.mean() == 60


def test_a_tariffs_period_is_no_part_of_an_hour():
    rows = (f"2024-06-13,{n + 1},P{1 + n // 8},{50 + n}" for n in range(24))
    assert list(read_prices(written("Date,Hour,Period,Price", rows)).series) == [*range(50, 74)]


def test_elapsed_hours_with_a_hole_are_not_counted():
    file = written("time_h,price", (f"{n / 4:.2f},{50 + n}" for n in range(30) if n != 7))
    with pytest.raises(InputError, match="seems to hold times"):
        read_prices(file, start="2024-06-13", step="15min")


def test_prices_in_one_row_are_not_offered_one_by_one():
    file = written(",".join(f"{50 + n}.5" for n in range(24)), [])
    with pytest.raises(InputError, match="Transpose"):
        read_prices(file, start="2024-06-13", step="1h")


@pytest.mark.parametrize(
    ("unit", "currency", "mean"),
    [
        ("Rs/MWh", "INR", 50),
        ("lei/MWh", "RON", 50),
        ("Ft/kWh", "HUF", 50_000),
        ("zł/MWh", "PLN", 50),
        ("dollars per kilowatt-hour", "USD", 50_000),
    ],
)
def test_money_by_its_local_name(unit, currency, mean):
    reading = read_prices(written(f"time,Price [{unit}]", (f"{x},50" for x in HOURS), "cp1250"))
    assert (reading.currency, reading.series.mean()) == (currency, mean)


@pytest.mark.parametrize(
    ("header", "start", "currency"),
    [
        ("Date,Hour,HOEP", "05:00", "CAD"),
        ("Data,Godzina,RCE", "22:00", "PLN"),
        ("受渡日,時刻コード,システムプライス", "15:00", "JPY"),
    ],
)
def test_a_markets_term_gives_its_clock_and_money(header, start, currency):
    reading = read_prices(written(header, (f"2024-06-13,{n + 1},{50 + n}.5" for n in range(24))))
    assert (reading.summary()["start_utc"][11:16], reading.currency) == (start, currency)


def test_times_in_utc_that_end_a_local_days_steps_are_asked_about():
    ends = HOURS + pd.Timedelta(hours=1)
    rows = (f"{x:%F %T},{x.tz_convert('UTC'):%F %T},{50 + x.hour}" for x in ends)
    file = written("time,time_utc,price", rows)
    with pytest.raises(InputError, match="--stamps end"):
        read_prices(file)
    assert read_prices(file, stamps="end").series.index[0] == HOURS[0]


def test_epex_quarter_hours_across_on_the_long_day():
    names = [f"Hour {h} Q{q}" for h in (1, 2, "3A", "3B", *range(4, 25)) for q in (1, 2, 3, 4)]
    row = ",".join(["26/10/2025", *map(str, range(100)), "7"])
    series = read_prices(written(",".join(["Delivery day", *names, "Middle Night"]), [row])).series
    assert list(series) == list(range(100))
    assert series.index[0] == pd.Timestamp("2025-10-25T22:00Z")


def test_chinese_dates():
    file = written("time,price", (f"2024年6月13日 {n}:00,{50 + n}" for n in range(24)))
    assert read_prices(file).series.index[-1] == pd.Timestamp("2024-06-13T23:00Z")


def test_a_small_farms_power_does_not_pass_for_capacity_factors():
    written("time,wind", (f"{x},0.4" for x in HOURS))
    with pytest.raises(InputError, match='unit = "pu" or unit = "MW"'):
        site(["profile_capacity_mw = 0.8"])
    written("time,value,unit", (f"{x},0.4,MW" for x in HOURS))
    assert site(["profile_capacity_mw = 0.8"]).renewable_mw.mean() == pytest.approx(5)


def test_a_bare_year_is_not_put_in_summer_time():
    written("solar", (str(n % 24 / 24) for n in range(8760)))
    with pytest.raises(InputError, match="timezone"):
        site([], zone="UTC+02:00")


@pytest.mark.parametrize(("name", "value"), [("Q (GJ/h)", 18), ("Q (MJ/s)", 5), ("Load (MW)", 5)])
def test_a_supply_temperature_is_no_heat(name, value):
    written(f"time,{name},T_supply (C),Supply temp", (f"{x},{value},80,80" for x in HOURS))
    sink = site(["profile_capacity_mw = 10", "price_per_mwh = 30"], "[heat_sink]").heat_sink
    assert sink.profile_mw.mean() == pytest.approx(5)


def test_tonnes_a_day():
    file = written("Power (MW),Hydrogen (tpd)", ["1,0.48", "3,1.44", "5,2.4"])
    assert list(calibrate(file).points["measured_kwh_per_kg"]) == pytest.approx([50] * 3)


def test_curves_under_comments_are_not_all_at_the_first_temperature():
    curve = [f"{j / 4},{1.6 + j / 20}" for j in range(1, 8)]
    file = written("# 60 °C\nj (A/cm2),U (V)", [*curve, "# 80 °C", *curve])
    with pytest.raises(InputError, match="several temperatures"):
        calibrate(file)


def test_a_grids_power_does_not_outrank_one_that_may_go_to_hydrogen():
    with pytest.raises(InputError, match=r"--load-column.*P_H2"):
        schedule("t,Grid power (MW),P_H2 (MW)", lambda n, x: f"{n},{x / 2},{x}")


def test_an_electrolysers_output_in_kg_is_its_hydrogen():
    header = "t,Electrolyzer Input kW,Electrolyzer Output kg/hr"
    reading = schedule(header, lambda n, x: f"{n},{1000 * x},{19 * x}")
    assert list(reading.claims["hydrogen_kg"]) == pytest.approx([19 * x for x in LOADS])


def test_a_date_with_spaces():
    file = written("date;hour;price", (f"13 06 2024;{n + 1};{50 + n}" for n in range(24)))
    assert list(read_prices(file, timezone="Europe/Berlin").series.index) == list(HOURS)


def test_python_gets_a_calibrations_warnings():
    file = written("load (%),kWh/kg", ["20,36", "60,36.5", "100,37"])
    with pytest.warns(InputWarning) as raised:
        calibration = calibrate(file, rated_power_mw=5)
    assert [str(x.message) for x in raised] == list(calibration.warnings)
