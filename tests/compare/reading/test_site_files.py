"""The keys of a site file."""

import re

import pandas as pd
import pytest

from compare.reading.prices import read_prices, synthetic_week
from compare.reading.sites import load_site
from fidelity import InputError

WIND = '[[renewable]]\nprofile = "synthetic-wind"\ncapacity_mw = 10\n'


@pytest.fixture
def load(tmp_path):
    def load(text, prices=None):
        (tmp_path / "farm.toml").write_text(text, encoding="utf-8")
        return load_site(tmp_path / "farm.toml", synthetic_week() if prices is None else prices)

    return load


def test_the_printed_example_needs_no_other_file(h2fid, load):
    site = load(h2fid("site").out)
    assert (site.capacity_mw, site.import_limit_mw, site.export_limit_mw) == (30, 5, 20)
    assert (site.min_kg, site.max_kg, site.store_kg, site.initial_kg) == (3000, 4500, 4000, 1000)
    assert site.renewable_mw.index.equals(synthetic_week().series.index)
    assert site.renewable_mw.min() < 3
    assert site.renewable_mw.max() == 30
    assert "synthetic" in site.notes[0]
    assert site.name == "farm"
    assert site.source["content"]["store"]["capacity_kg"] == 4000


def test_renewables_add_up_at_any_step(load):
    solar = WIND.replace("wind", "solar").replace("10", "4")
    wind, sun, both = (load(text).renewable_mw for text in (WIND, solar, WIND + solar))
    assert list(both) == pytest.approx(list(wind + sun))
    assert sun.at_time("01:00").max() == 0
    assert sun.at_time("13:00").min() > 1
    for step in ("15min", "2h"):
        site = load(WIND + solar, synthetic_week(step=step).series)
        assert (site.capacity_mw, site.renewable_mw.mean()) == pytest.approx((14, both.mean()))


def test_every_section_is_optional(load):
    assert load("# nothing yet\n").renewable_mw is None


def test_prices_without_a_zone_keep_their_index(load):
    prices = synthetic_week().series.tz_localize(None)
    assert load(WIND, prices).renewable_mw.index.equals(prices.index)


def test_the_papers_sites(shared):
    prices = read_prices(shared / "sites" / "DK2_2019.csv", end="2019-01-01")
    site = load_site(shared / "sites" / "baumhof.toml", prices)
    assert (site.imports, site.curtailment, site.store_kg) == ("standby", False, 22004)
    assert site.renewable_mw.iloc[0] / 104.5 == pytest.approx(0.92, abs=0.005)
    assert not site.warnings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[storage]\ncapacity_kg = 1", r"Unknown section '\[storage\]'. Did you mean '\[store\]"),
        ("[grid]\nimport_limit = 1", r"'import_limit' in \[grid\]. Did you mean import_limit_mw"),
        ("[grid]\nmin_kg = 1", r"belongs under \[demand\]"),
        ("min_kg = 1", r"belongs under \[demand\]"),
        ("[demand]\nzzz = 1", "The keys here are period, min_kg"),
        ("grid = 5", r"Write \[grid\]"),
        ("[[grid]]\ncurtailment = true", r"Write \[grid\]"),
        ('[grid]\ncurtailment = "no"', r"\[grid\] curtailment is 'no'. Give true or false"),
        ('[grid]\nimports = "nver"', "never"),
        ("[grid]\nimport_limit_mw = 5 MW", "not valid TOML.*number alone"),
        ("[grid", "`h2fid site` prints"),
        ("[store]\ninitial_kg = 1", "lacks capacity_kg"),
        ("[store]\ncapacity_kg = -1", r"\[store\] capacity_kg"),
        ("[heat_sink]\ncapacity_mw = 1", "lacks price_per_mwh"),
        ("[heat_source]\nbackup = false", "has no size"),
        ('[heat_source]\nprofile = "h.csv"', r'\[heat_source\]: profile "h.csv" does not exist'),
        ("[demand]\nmin_kg = 1", "needs shortfall_price_per_kg"),
        ("[[renewable]]\ncapacity_mw = 1", "lacks a profile"),
        ('[[renewable]]\ncapacity_mw = 1\ncolumn = "wind"', "as --prices"),
        ('[[renewable]]\nprofile = "synthetic-wind"', "Add capacity_mw"),
        (WIND + WIND.replace("synthetic-wind", "w.csv"), r'\]\] 2: profile "w.csv" does not exist'),
        (WIND.replace("10", "-1"), "capacity_mw is -1"),
        (WIND.replace("10", "nan"), "capacity_mw is nan"),
        (WIND.replace("10", '"10"'), "capacity_mw is '10'. Give a number"),
        (WIND + "anyyear = true", "Did you mean any_year"),
    ],
)
def test_a_bad_site_is_refused_with_the_key_and_a_remedy(load, text, message):
    with pytest.raises(InputError, match=f"^farm.toml.*{message}"):
        load(text)


def test_a_missing_file_and_wrong_prices_are_refused(load):
    with pytest.raises(InputError, match=r"site file nowhere.toml does not exist"):
        load_site("nowhere.toml", synthetic_week())
    with pytest.raises(InputError, match="what read_prices returns"):
        load("", "prices.csv")


def test_the_heat_of_the_printed_example(h2fid, load):
    heat = h2fid("site").out.partition("# Heat for")[2].partition("\n")[2]
    site = load(re.sub(r"(?m)^# (?=\[|(?!profile)\w+ =)", "", heat))
    source, sink = site.heat_source, site.heat_sink
    assert (source.capacity_mw, source.backup, source.profile_mw) == (2, True, None)
    assert (sink.price_per_mwh, sink.capacity_mw, sink.min_temperature_k) == (25, 2, 343)


@pytest.mark.parametrize("section", ["[heat_source]", "[heat_sink]\nprice_per_mwh = 25"])
@pytest.mark.parametrize(
    ("heading", "per_mw", "keys"),
    [
        ("Heat demand (MW)", 1, ""),
        ("steam_kw_th", 1000, "capacity_mw = 2"),
        ("heat", 0.5, "capacity_mw = 2"),
        ("Furnace (MWth)", 4, "capacity_mw = 2\nprofile_capacity_mw = 8"),
    ],
)
def test_heat_profiles(load, tmp_path, section, heading, per_mw, keys):
    megawatts = synthetic_week().series * 0 + [2, 0.5, 0, 1] * 42
    table = pd.DataFrame({heading: per_mw * megawatts, "Supply temperature (°C)": 80})
    table.to_csv(tmp_path / "heat.csv")
    site = load(f'{section}\nprofile = "heat.csv"\n{keys}')
    link = site.heat_source or site.heat_sink
    assert (link.capacity_mw, list(link.profile_mw)) == (2, pytest.approx(list(megawatts)))
    assert site.renewable_mw is None
