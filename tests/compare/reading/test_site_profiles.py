"""Wind and solar profiles, in the shapes of their publishers' files, with made-up values."""

import json
import re

import numpy as np
import pandas as pd
import pytest

from compare.reading.prices import read_prices
from compare.reading.sites import load_site
from fidelity import InputError

BERLIN = "Europe/Berlin"


def times(first, days, zone="UTC", step="1h"):
    start = pd.Timestamp(first)
    end = start + pd.Timedelta(days=days)
    return pd.date_range(start, end, freq=step, tz=zone, inclusive="left")


def prices_at(starts):
    return pd.Series(50.0, starts)


def wind(starts):
    """A factor that tells the UTC month, day and hour, whatever the year."""
    utc = starts.tz_convert("UTC")
    return np.asarray(utc.month * 744 + utc.day * 24 + utc.hour) / 20_000


def sun(starts, hours_ahead=1):
    hour = (starts.tz_convert("UTC").hour + hours_ahead) % 24
    return np.asarray(np.maximum(0, 6 - abs(hour - 12))) / 8


def plain(starts, values, name="wind_cf"):
    return [f"time,{name}", *(f"{t.isoformat()},{v}" for t, v in zip(starts, values, strict=True))]


@pytest.fixture
def site(tmp_path):
    def load(lines, starts, **keys):
        (tmp_path / "profile.csv").write_text("\n".join(lines), encoding="utf-8")
        keys = {"profile": "profile.csv", "capacity_mw": 1} | keys
        given = [f"{key} = {json.dumps(value)}" for key, value in keys.items() if value is not None]
        (tmp_path / "site.toml").write_text("\n".join(["[[renewable]]", *given]))
        return load_site(tmp_path / "site.toml", prices_at(starts))

    return load


def assert_power(site, expected, *, warning=None):
    assert site.renewable_mw.to_numpy() == pytest.approx(expected)
    assert len(site.warnings) == (warning is not None), site.warnings
    assert warning is None or re.search(warning, site.warnings[0])


MAY = times("2019-05-06", 2, BERLIN)
AROUND_MAY = times("2019-05-04", 8)


def ninja(starts):
    units = {"time": "UTC", "local_time": BERLIN, "electricity": "kW", "wind_speed": "m/s"}
    params = {"local_time": "true", "lat": "52.0", "turbine": "x" * 200, "capacity": "2000"}
    return [
        "# Renewables.ninja Wind power (Point API) - 52.000, 13.000 - Version: 1.1",
        f"# Units: time in UTC, local_time in {BERLIN}, electricity in kW, wind_speed in m/s",
        "# " + json.dumps({"units": units, "params": params}),
        "time,local_time,electricity,wind_speed",
        *(
            f"{t:%Y-%m-%d %H:%M},{t.tz_convert(BERLIN):%Y-%m-%d %H:%M},{2000 * v:.3f},7.5"
            for t, v in zip(starts, wind(starts), strict=True)
        ),
    ]


def test_ninja_has_its_own_size_unless_one_is_given(site):
    own = site(ninja(AROUND_MAY), MAY, capacity_mw=None)
    assert_power(own, 2 * wind(MAY))
    assert own.capacity_mw == 2
    assert "kW of a 2 MW plant (renewables.ninja, times in UTC)" in own.notes[0]
    assert_power(site(ninja(AROUND_MAY), MAY, capacity_mw=30), 30 * wind(MAY))
    assert_power(site(ninja(AROUND_MAY)[3:], MAY, profile_capacity_mw=2), wind(MAY))


def test_ninja_for_a_country(site):
    lines = [
        '"Renewables.ninja Wind (hourly data, 1980-2019) - Version: 1.1",,',
        '"Units: time in UTC, other columns are bias-corrected capacity factors [0-1]",,',
        "time,offshore,onshore",
        *(f"{t:%F %T},0.5,{v}" for t, v in zip(AROUND_MAY, wind(AROUND_MAY), strict=True)),
    ]
    with pytest.raises(InputError, match='column = "offshore" or column = "onshore"'):
        site(lines, MAY)
    assert_power(site(lines, MAY, column="onshore"), wind(MAY))


def test_real_ninja_download(shared, tmp_path):
    (path := tmp_path / "site.toml").write_text(
        f"[[renewable]]\nprofile = '{shared / 'sites' / 'ninja_wind.csv'}'"
    )
    site = load_site(path, prices_at(times("2019-01-01", 365)))
    assert site.capacity_mw == 0.15
    assert site.renewable_mw.mean() / 0.15 == pytest.approx(0.2484, abs=5e-5)


@pytest.mark.parametrize("label", ["CET/CEST", "CET", "UTC"])
@pytest.mark.parametrize("first", ["2019-03-30", "2019-10-26"])
def test_entsoe_columns_in_quarter_hours_across_clock_changes(site, label, first):
    starts = times(first, 3, BERLIN, "15min")
    ripple = np.tile([-3, -1, 1, 3], len(starts) // 4)
    walls = starts.tz_convert("UTC" if label == "UTC" else BERLIN).tz_localize(None)
    rows = list(zip(walls, 20_000 * wind(starts) + ripple, strict=True))
    if first == "2019-03-30" and label != "UTC":
        rows[104:104] = [
            (t, "") for t in pd.date_range("2019-03-31 02:00", periods=4, freq="15min")
        ]
    kinds = ("Marine", "Solar", "Wind Offshore", "Wind Onshore")
    lines = ['"Area","MTU",' + ",".join(f'"{kind}  - Actual Aggregated [MW]"' for kind in kinds)]
    for t, value in rows:
        span = f"{t:%d.%m.%Y %H:%M} - {t + pd.Timedelta('15min'):%d.%m.%Y %H:%M} ({label})"
        lines.append(f'"BZN|DE-LU","{span}","n/e","0","N/A","{value}"')
    hours = times(first, 3, BERLIN)
    read = site(lines, hours, column="Wind Onshore", profile_capacity_mw=20_000)
    assert_power(read, wind(hours))
    assert "Averaged the 15-minute values" in read.notes[0]
    with pytest.raises(InputError, match=r"Marine.* holds no values. Choose another `column`"):
        site(lines, hours, column="Marine")


def test_entsoe_rows_are_offered_as_a_key(site):
    lines = ['"MTU (UTC)","Area","Production Type","Generation (MW)"']
    for kind, values in (("Solar", sun(AROUND_MAY)), ("Wind Onshore", wind(AROUND_MAY))):
        for t, value in zip(AROUND_MAY, values, strict=True):
            span = f"{t:%d/%m/%Y %T} - {t + pd.Timedelta('1h'):%d/%m/%Y %T}"
            lines.append(f'"{span}","BZN|DK2","{kind}","{value}"')
    with pytest.raises(InputError, match=r'or rows = \["Production Type=Wind Onshore"\]\.$'):
        site(lines, MAY)
    assert_power(
        site(lines, MAY, rows=["Production Type=Wind Onshore"], capacity_mw=None), wind(MAY)
    )


def test_power_of_an_unknown_plant_is_never_scaled_by_its_peak(site):
    lines = plain(AROUND_MAY, 40 * sun(AROUND_MAY), "Solar [MW]")
    assert_power(site(lines, MAY, capacity_mw=None), 40 * sun(MAY))
    with pytest.raises(InputError, match=r"up to 30 MW.*profile_capacity_mw"):
        site(lines, MAY, capacity_mw=3)
    assert_power(site(lines, MAY, capacity_mw=3, profile_capacity_mw=40), 3 * sun(MAY))
    assert_power(site(lines, MAY, capacity_mw=30), 40 * sun(MAY))


def pvwatts(preamble, footer=()):
    starts = times("2001-05-01", 10, "UTC+01:00")
    header = "Month,Day,Hour,Wind Speed (m/s),Albedo,DC Array Output (W),AC System Output (W)"
    rows = zip(starts, sun(starts), strict=True)
    body = (f"{t.month},{t.day},{t.hour},3.1,0.2,{4100 * v},{4000 * v}" for t, v in rows)
    return [*preamble, header, *body, *footer]


@pytest.mark.parametrize(
    "lines",
    [
        pvwatts(
            [
                "PVWatts: Hourly PV Performance Data,,,,,,",
                "Lat (deg N):,52.47,,,,,",
                "DC System Size (kW):,4,,,,,",
                "Capacity Factor (%),10.5,,,,,",
                " , , , , , , ",
            ],
            ["Totals, , ,744,48,4100,4000"],
        ),
        pvwatts(
            [
                '"PVWatts Hourly PV Performance Data"',
                '"DC System Size (kW)","4"',
                '"Monthly Irradiance Loss (%)",""',
                *(f'"","{month}","0"' for month in ("Jan", "Feb", "Dec")),
                "",
            ]
        ),
    ],
)
def test_pvwatts_is_in_standard_time_of_any_year(site, lines):
    assert_power(site(lines, MAY, capacity_mw=10), 10 * sun(MAY))
    saved_again = [re.sub(r"^(5),(\d+),", r"\1.0,\2.0,", line).upper() for line in lines]
    assert_power(site(saved_again, MAY), sun(MAY))
    in_utc = MAY.tz_convert("UTC")
    with pytest.raises(InputError, match=r"local standard time.*timezone = "):
        site(lines, in_utc)
    assert_power(site(lines, in_utc, timezone=BERLIN), sun(MAY))


@pytest.mark.parametrize("minute", [10, 30])
def test_pvgis_as_csv_and_json(site, minute):
    records = [
        {"time": f"{t:%Y%m%d:%H}{minute}", "P": 2500 * v, "G(i)": 900 * v, "H_sun": 9.5, "Int": 0.0}
        for t, v in zip(AROUND_MAY, sun(AROUND_MAY), strict=True)
    ]
    lines = [
        "Latitude (decimal degrees):\t52.500",
        "Radiation database:\tPVGIS-SARAH3",
        "",
        "Slope: 35 deg. ",
        "Nominal power of the PV system (c-Si) (kWp):\t2.5",
        "System losses (%):\t14.0",
        ",".join(records[0]),
        *(",".join(map(str, record.values())) for record in records),
        "",
        "P: PV system power (W)",
        "G(i): Global irradiance on the inclined plane (plane of the array) (W/m2)",
        "",
        "PVGIS (c) European Union, 2001-2024",
    ]
    assert_power(site(lines, MAY), sun(MAY))
    document = {"inputs": {"pv_module": {"peak_power": 2.5}}, "outputs": {"hourly": records}}
    assert_power(site([json.dumps(document)], MAY), sun(MAY))
    weather = pd.DataFrame(records).drop(columns="P").to_csv(index=False).splitlines()
    for without_output in (weather, [*weather, lines[-1]]):
        with pytest.raises(InputError, match=r"no column is named like the output"):
            site(without_output, MAY)


def test_a_column_of_the_price_file_has_the_rows_and_times_of_the_prices(tmp_path):
    ends = (MAY + pd.Timedelta("1h")).strftime("%d/%m/%Y %H:%M")
    lines = [
        f"{end},{area},50,{value * share}"
        for end, value in zip(ends, wind(MAY), strict=True)
        for area, share in (("DK1", 1), ("DK2", 0.5))
    ]
    (tmp_path / "all.csv").write_text("\n".join(["time,area,price,wind", *lines]))
    prices = read_prices(tmp_path / "all.csv", zone="DK2", stamps="end")
    for key in ("profile = 'all.csv'", "column = 'wind'"):
        (tmp_path / "site.toml").write_text(f"[[renewable]]\n{key}\ncapacity_mw = 4")
        assert_power(load_site(tmp_path / "site.toml", prices), 2 * wind(MAY))


@pytest.mark.parametrize(
    ("name", "per_factor", "keys"),
    [
        ("Wind (%)", 100, {}),
        ("p_max_pu", 1, {}),
        ("Farm 50 MW", 1, {}),
        ("W_farm", 1, {}),
        ("kWh/kWp", 0.25, {}),
        ("yield [W/kWp]", 1000, {}),
        ("PowerKW", 1000, {"capacity_mw": None, "unit": "kW"}),
        ("WindPowerMW", 1, {"capacity_mw": None}),
        ("Wind (kWh/h)", 1000, {"capacity_mw": None}),
        ("DK1 MW", 1, {"capacity_mw": None}),
        ("Wind Onshore [MWh]", 0.25, {"capacity_mw": None}),
        ("wind", 100, {"unit": "%"}),
        ("Wind (%)", 1, {"unit": "pu"}),
        ("Load (MW)", 1, {"capacity_mw": None, "column": "Load (MW)"}),
        ("load factor", 1, {}),
    ],
)
def test_units(site, name, per_factor, keys):
    starts = times("2019-05-06", 2, BERLIN, "15min")
    assert_power(site(plain(starts, per_factor * wind(starts), name), MAY, **keys), wind(MAY))


@pytest.mark.parametrize(
    ("name", "per_factor", "keys", "message"),
    [
        ("wind", 100, {}, "names no unit.*unit = .%"),
        ("wind", 1, {"capacity_mw": None}, "Add capacity_mw"),
        ("wind", 1, {"unit": "knots"}, 'unit = "knots" is not understood'),
        ("wind_speed", 1, {}, "no column is named like the output"),
        ("Cloud cover (%)", 100, {}, "no column is named like the output"),
        ("Installed capacity (MW)", 1, {}, "no column is named like the output"),
        ("Load (MW)", 1, {}, r'the output.*column = "Load \(MW\)"'),
        ("Wind (%)", 1, {}, 'fractions. Give unit = "pu" or unit = "%"'),
        ("price_eur_mwh", 1, {"column": "price"}, "prices or weather"),
        ("wind_cf", 9, {}, "capacity factor is above 1 in 48 steps.*2019-05-07 23:00"),
        ("wind_cf", -1, {}, "capacity factor is negative"),
    ],
)
def test_what_is_no_output_is_refused(site, name, per_factor, keys, message):
    with pytest.raises(InputError, match=message):
        site(plain(MAY, per_factor * wind(MAY), name), MAY, **keys)


def test_small_excursions_are_named(site):
    read = site(plain(MAY, [1.03, -0.01, *[0.5] * 46]), MAY)
    assert_power(read, [1.03, 0, *[0.5] * 46], warning="above 1 in 1 step")
    assert "negative in 1 step" in read.notes[0]


def test_a_step_that_straddles_two_hours_takes_their_mean(site):
    india = times("2019-05-06", 1, "Asia/Kolkata")
    expected = (wind(india) + wind(india + pd.Timedelta("30min"))) / 2
    assert_power(site(plain(AROUND_MAY, wind(AROUND_MAY)), india), expected)


def test_hours_are_repeated_for_shorter_steps(site):
    quarters = times("2019-05-06", 2, BERLIN, "15min")
    assert_power(site(plain(MAY, wind(MAY)), quarters), wind(quarters))


def test_another_year_needs_any_year_and_keeps_to_the_sun_across_clock_changes(site):
    old, new = times("2019-03-25", 12, BERLIN), times("2022-03-26", 9, BERLIN)
    with pytest.raises(InputError, match=r"runs from 2019-03-25.*any_year = true"):
        site(plain(old, wind(old)), new)
    read = site(plain(old, wind(old)), new, any_year=True)
    assert_power(read, wind(new))
    assert "with the values of 2019" in read.notes[0]


@pytest.mark.parametrize("year", [2019, 2020])
def test_a_missing_leap_day_repeats_the_day_before(site, year):
    old, new = times(f"{year}-02-27", 5), times("2024-02-28", 3)
    old = old[old.day != 29]
    read = site(plain(old, wind(old)), new, any_year=True)
    assert_power(read, np.concatenate([wind(new[:24]), wind(new[:24]), wind(new[48:])]))
    assert "29 February repeats" in read.notes[0]


def test_a_leap_day_is_used_only_in_a_leap_year(site):
    old = times("2020-02-27", 5)
    for new in (times("2023-02-28", 2), times("2024-02-28", 3)):
        assert_power(site(plain(old, wind(old)), new, any_year=True), wind(new))


def test_a_year_cut_in_utc_serves_a_year_cut_in_local_time(site):
    old, new = times("2019-01-01", 3), times("2019-01-01", 2, BERLIN)
    expected = [wind(old)[23], *wind(new)[1:]]
    assert_power(site(plain(old, wind(old)), new), expected, warning="from 2019-01-01 00:00")
    old = old.append(times("2019-12-31", 1))
    new = times("2022-01-01", 2, BERLIN)
    assert_power(site(plain(old, wind(old)), new, any_year=True), wind(new))


def test_a_missing_first_value_is_not_taken_from_another_day(site):
    with pytest.raises(InputError, match="it runs from 2019-05-06 01:00"):
        site(plain(MAY, ["", *wind(MAY)[1:]]), MAY)


def test_gaps_are_named_and_short_ones_filled_on_request(site):
    values = [*wind(MAY)]
    values[5:7] = "n/e", "error"
    with pytest.raises(InputError, match=r'05:00 .* 2 steps.*fill_gaps = true.*"error" on line 8'):
        site(plain(MAY, values), MAY)
    assert_power(site(plain(MAY, values), MAY, fill_gaps=True), wind(MAY), warning="Filled")
    values[5:12] = [""] * 7
    with pytest.raises(InputError, match=r"for 7 steps.*up to 6 hours"):
        site(plain(MAY, values), MAY, fill_gaps=True)


@pytest.mark.parametrize("year", [2019, 2023])
def test_faults_outside_the_prices_do_not_matter(site, year):
    starts = times("2019-04-25", 16)
    lines = plain(starts, wind(starts))
    lines[20:30] = [
        "2019-04-25T19:00:00+00:00,#REF!",
        "2019-04-25T20:00:00+00:00,7",
        "2019-04-25T20:00:00+00:00,0.1",
        "2019-04-25T21:20:00+00:00,-9",
    ]
    wanted = times(f"{year}-05-06", 2, BERLIN)
    read = site(lines, wanted, any_year=year != 2019)
    assert_power(read, wind(wanted))
    assert "Dropped" not in read.notes[0]


@pytest.mark.parametrize("name", ["pv", "factor"])
def test_sun_at_night_suggests_the_time_zone(site, name):
    values = sun(AROUND_MAY, -7)
    assert_power(site(plain(AROUND_MAY, values, name), MAY), sun(MAY, -7), warning="at night")
    assert_power(site(plain(AROUND_MAY, values, "wind"), MAY), sun(MAY, -7))


def test_times_without_a_zone_are_asked_about_unless_they_show_the_clock_change(site):
    local = AROUND_MAY.tz_convert(BERLIN)
    lines = plain(local.tz_localize(None), wind(local))
    with pytest.raises(InputError, match=f'timezone = "UTC" or timezone = "{BERLIN}"'):
        site(lines, MAY)
    spring = times("2019-03-30", 3, BERLIN)
    assert_power(site(plain(spring.tz_localize(None), wind(spring)), spring), wind(spring))
    assert_power(site(lines, MAY, timezone=BERLIN), wind(MAY))
    assert_power(site(lines, MAY, timezone="UTC"), wind(MAY - pd.Timedelta("2h")))


def test_rows_without_times(site):
    assert_power(counted := site(["cf", *map(str, wind(MAY))], MAY), wind(MAY))
    assert "one for one" in counted.notes[0]
    year = times("2001-01-01", 365, "UTC+01:00")
    assert_power(site(list(map(str, wind(year))), MAY), wind(MAY), warning="from 1 January")
    with pytest.raises(InputError, match="30 rows for 48 prices"):
        site(["cf", *map(str, wind(MAY)[:30])], MAY)
