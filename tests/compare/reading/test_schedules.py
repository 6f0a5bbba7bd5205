"""Other tools' schedules are read as they were meant, and score as our own do."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from cases import curve_plant
from scipy.integrate import solve_ivp

from compare import score_schedule
from compare.reading.prices import PriceReading
from compare.reading.schedules import read_schedule
from fidelity import InputError, Scenario, Site, preset, score

PEM, SOE = preset("pem"), preset("soe")
HOURS = pd.date_range("2024-03-01", periods=48, freq="h", tz="Europe/Brussels", name="start")
PRICES = pd.Series(np.random.default_rng(1).uniform(-20, 110, 48).round(2), HOURS)
MARKET = PriceReading(PRICES, pd.Timedelta(hours=1), "EUR", "market.csv", "price")
CURRENT, STACK, TOTAL = "current_density_a_m2", "stack_power_w", "total_power_w"


@cache
def realised(name):
    """Two days with both limits of current, standby and, where the plant can, cold starts."""
    plant = replace(preset(name), min_standby_temperature_k=293)  # Random loads leave it cold.
    shares = np.random.default_rng(2).uniform(-0.2, 1.3, 48)
    current = np.interp(shares, (0, 1), plant.current_density_range)
    state = np.full(48, "production")
    state[[5, 6, 30]] = "standby"
    state[[12, 13, 14, 40]] = "off" if "off" in plant.states else "standby"
    table = pd.DataFrame({"state": state, CURRENT: current * (state == "production")})
    return score(Scenario(plant, PRICES), table)


def score_power(scenario, table):
    return score_schedule(scenario, table, optimum=False).realised


def assert_holds(again, ours, column):
    """Held currents score the same. A held power makes at least what any duties made of it."""
    producing, plant = ours.schedule["state"] == "production", ours.scenario.plant
    if column == CURRENT:
        assert again.profit == pytest.approx(ours.profit, rel=1e-4)
    drawn, asked = (list(x.schedule[column][producing]) for x in (again, ours))
    assert drawn == pytest.approx(
        asked, abs=1e-6 if column == CURRENT else 1e-3 * plant.rated_power_w
    )
    assert again.hydrogen_kg >= ours.hydrogen_kg * (1 - 1e-9)


def timed(columns, times=None):
    """CSV text with local wall times and as many rows as the columns have."""
    table = pd.DataFrame(columns)
    times = HOURS[: len(table)].tz_localize(None) if times is None else times
    return table.set_axis(times).to_csv(index_label="time")


@pytest.fixture
def read(tmp_path):
    def write_and_read(text, plant=PEM, prices=MARKET, **options):
        (tmp_path / "plan.csv").write_text(text, "utf-8")
        return read_schedule(tmp_path / "plan.csv", plant, prices=prices, **options)

    return write_and_read


@pytest.mark.parametrize("name", ["pem", "soe", "alkaline"])
@pytest.mark.parametrize(
    ("header", "column", "factor"),
    [
        ("Stack current (kA)", CURRENT, 0.21e-3),
        ("P_stack [MW]", STACK, 1e-6),
        ("power_kw", TOTAL, 1e-3),
    ],
)
def test_round_trips_score_the_same(read, name, header, column, factor):
    ours = realised(name)
    plant, table = ours.scenario.plant, ours.schedule
    reading = read(timed({header: table[column] * factor, "Status": table["state"]}), plant)
    result = score_schedule(Scenario(plant, reading.prices), reading, optimum=False)
    again = result.realised
    assert_holds(again, ours, column)
    assert again.cold_starts == (0 if name == "soe" else 2)
    assert [x for x in result.warnings if "waits cold in standby" not in x] == []


def test_our_own_csv_needs_nothing_else(read):
    table = realised("pem").schedule
    reading = read(table.astype({"cold_start": int}).to_csv(), prices=None)
    kept = [CURRENT, "state", "temperature_k", "heating_w", "cooling_w", "cold_start", "profit"]
    assert list(reading.schedule) == kept
    assert reading.schedule.to_dict("list") == table[kept].to_dict("list")
    assert list(reading.prices.items()) == list(PRICES.items())
    assert "as current density in A/m², with states: 48 steps of 60 min" in reading.one_line()


def test_scored_currents_draw_the_power_by_an_independent_integration():
    wanted = [9e6, 14e6, 2e6]
    scored = score_power(Scenario(PEM, PRICES[:3]), pd.DataFrame({STACK: wanted})).schedule
    for row, power in zip(scored.itertuples(), wanted, strict=True):

        def rates(_, y, row=row):
            output = PEM.output(y[0], row.current_density_a_m2)
            return (PEM.net_heat(y[0], *output) - row.cooling_w) / PEM.heat_capacity_j_k, output[0]

        energy = solve_ivp(rates, (0, 3600), [row.temperature_k, 0], rtol=1e-9).y[1, -1]
        assert energy / 3600 == pytest.approx(power, rel=1e-4)


def test_total_power_without_states_finds_standby():
    ours = realised("soe")
    again = score_schedule(ours.scenario, ours.schedule[[TOTAL]], optimum=False)
    assert_holds(again.realised, ours, TOTAL)
    assert "took 7 steps without production as standby" in again.run.assumptions[0]


def test_heating_yields_to_a_total_power_that_was_planned_without_it():
    wanted = np.where(PRICES < 20, 5e6, 15e6)  # The score would heat most where power is cheap.
    scored = score_power(Scenario(SOE, PRICES), pd.DataFrame({TOTAL: wanted}))
    assert scored.schedule[TOTAL].to_numpy() == pytest.approx(wanted, rel=1e-4)
    assert scored.violation is None


@pytest.mark.parametrize(
    ("column", "values", "breach"),
    [
        (CURRENT, [9000, 21000, 1000, 200, -50], "21000 A/m² is 1000 A/m² above"),
        (STACK, [9e6, 20e6, 0.5e6, 0.1e6, -1e6], "20 MW is 5 MW above the 15.003 MW"),
    ],
)
def test_loads_out_of_range_are_refused_or_openly_mended(column, values, breach):
    scenario, table = Scenario(PEM, PRICES[:5]), pd.DataFrame({column: values})
    with pytest.raises(InputError, match=rf"(?s)4 of 5 steps.*step 2 .*{breach}.*--mend"):
        score_schedule(scenario, table, optimum=False)
    result = score_schedule(scenario, table, mend=True, optimum=False)
    assert list(result.realised.schedule[CURRENT][1:]) == [20000, 1500, 0, 0]
    heading, *lines = result.warnings[0].splitlines()
    assert (heading[:19], result.run.mended_steps) == ("Mended 4 of 5 steps", 4)
    assert [line.split()[1] for line in lines] == ["2", "3", "4", "5"]


@pytest.mark.parametrize("column", [CURRENT, TOTAL])
def test_states_are_never_mended(column):
    table = pd.DataFrame({column: 0.0, "state": ["standby", "off"]})
    with pytest.raises(InputError, match=r"step 2 .*off follows standby"):
        score_schedule(Scenario(PEM, PRICES[:2]), table, mend=True, optimum=False)


def test_megawatts_taken_for_watts_are_pointed_out():
    result = score_schedule(
        Scenario(PEM, PRICES[:2]), pd.DataFrame({STACK: [12, 15]}), optimum=False
    )
    assert "never produces" in result.warnings[0]


def test_much_power_while_off_is_refused_and_a_little_is_reported():
    scenario, table = Scenario(PEM, PRICES[:2]), pd.DataFrame({"state": ["production", "off"]})
    with pytest.raises(InputError, match=r"step 2 .*2 MW above the 0 MW"):
        score_power(scenario, table.assign(**{TOTAL: [5e6, 2e6]}))
    for power, options in ((0.5e6, {}), (2e6, {"hold": "power"})):
        loads = table.assign(**{TOTAL: [5e6, power]})
        result = score_schedule(scenario, loads, optimum=False, **options)
        assert f"{power / 1e6:g} MW above the 0 MW that can be drawn in off" in result.warnings[0]
        assert result.summary()["power_missed_steps"] == 1


@pytest.mark.parametrize(
    ("header", "values", "options", "column", "first"),
    [
        ("j (A/cm²)", [1.5, 0, 2], {}, CURRENT, 15000),
        ("Current density [mA cm-2]", [1500, 0, 2000], {}, CURRENT, 15000),
        ("current_density", [15000, 0, 20000], {}, CURRENT, 15000),
        ("I (A)", [3150, 0, 4200], {}, CURRENT, 15000),
        ("current", [3.15, 0, 4.2], {}, CURRENT, 15000),
        ("StackPowerMW", [12, 0, 15], {}, STACK, 12e6),
        ("DC power", ["12 MW", "0 MW", "15 MW"], {}, STACK, 12e6),
        ("load (%)", [80, 0, 100], {}, STACK, 0.8 * PEM.rated_power_w),
        ("load (%)", [0.8, 0, 1], {}, STACK, 0.8 * PEM.rated_power_w),
        ("current_load", [3, 0, 4], {}, TOTAL, 3e6),
        ("load factor", [0.8, 0, 1], {}, STACK, 0.8 * PEM.rated_power_w),
        ("power", [12000, 0, 15000], {}, TOTAL, 12e6),
        ("power", [12, 0, 15], {"quantity": "stack-power"}, STACK, 12e6),
        ("Electrolyser A", [-12, 1e-9, -15], {}, TOTAL, 12e6),
        ("BE0 0 H2 Electrolysis", [12, 0, 15], {}, TOTAL, 12e6),
        ("(('el', 'electrolyzer'), 'flow')", [12, 0, 15], {}, TOTAL, 12e6),
        ("consumption (MWh)", [12, 0, 15], {}, TOTAL, 12e6),
        ("power_k_w", [12000, 0, 15000], {}, TOTAL, 12e6),
        ("Total power incl. compressor (MW)", [12, 0, 15], {}, TOTAL, 12e6),
        ("Power-to-hydrogen (MW)", [12, 0, 15], {}, TOTAL, 12e6),
        ("x", [15, 0, 20], {"load_unit": "kA/m2"}, CURRENT, 15000),
    ],
)
def test_loads_in_any_spelling(read, header, values, options, column, first):
    beside = {
        "wind (MW)": [3, 4, 5],
        "h2_kg": [9, 0, 9],
        "Stack losses (MW)": [4, 0, 5],
        "Electrolyser (MW LHV)": [8, 0, 9],
        "Grid current (A)": [900, 0, 900],
        "Cumulative energy (MWh)": [12, 12, 27],
        "Electrolyser production (MWh)": [8, 0, 9],
        "(('electrolyzer', 'gas'), 'flow')": [8, 0, 9],
    }
    schedule = read(timed({header: values} | beside), **options).schedule
    assert list(schedule) == [column]
    assert schedule[column].iloc[0] == pytest.approx(first)


def test_energy_is_spread_over_its_step_and_guesses_are_stated(read):
    quarters = pd.date_range(HOURS[0], periods=5, freq="15min")
    reading = read(timed({"energy_mwh": [-1, -2, -3, -2, -1]}, quarters))
    assert list(reading.schedule[TOTAL]) == [4e6, 8e6, 12e6, 8e6, 4e6]
    assert list(reading.prices) == [PRICES.iloc[0]] * 4 + [PRICES.iloc[1]]
    for words in ("reversed its sign", "--quantity stack-power", "energy of each step"):
        assert words in " ".join(reading.assumptions)


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"Mode": ["ON", "Hot Standby", "producing", "Off"]}, {}),
        ({"x": ["on", "stand-by", "on", "off"]}, {}),
        ({"z_on": [0.9999999, 0, 1, -0.0], "z_sb": [0, 1, 0, 0], "start_up": [0, 0, 1, 0]}, {}),
        ({"on": [True, False, True, False], "off": [False, False, False, True]}, {}),
        ({"standby": [0, 1, 0, 0]}, {}),
        ({"standby": [0, 0.1, 0, -0.0]}, {}),
        ({"mode": ["H2 production", "standby mode", "part-load operation", "switched off"]}, {}),
        ({"state": [2, 1, 2, 0]}, {"states": "0=off, 1=standby, 2=on"}),
        ({"state": ["on", "idle", "on", "off"]}, {"states": "idle=standby"}),
    ],
)
def test_states_in_any_spelling(read, columns, options):
    reading = read(timed({"P (MW)": [5, 0, 9, 0]} | columns), **options)
    assert list(reading.schedule["state"]) == ["production", "standby", "production", "off"]


@pytest.mark.parametrize(
    ("plant", "cells", "meant"),
    [
        (PEM, ["on", "off", "booting", "on"], "booting=off"),
        (PEM, ["on", "warm", "standby", "boost"], "boost=production,warm=standby"),
        (
            PEM,
            ["on", "no production", "not running", "on"],
            "noproduction=standby,notrunning=standby",
        ),
        (PEM, [2, 0, 1, 2], "2=production,0=off,1=off"),
        (SOE, [2, 0, 1, 2], "2=production,0=standby,1=standby"),
    ],
)
def test_unknown_states_are_offered_a_remedy_that_works(read, plant, cells, meant):
    text = timed({"P (MW)": [9, 0, 0, 9], "state": cells})
    with pytest.raises(InputError, match=f"--states {meant}( or|\\.$)"):
        read(text, plant)
    reading = read(text, plant, states=meant)
    scored = score_schedule(Scenario(plant, reading.prices), reading, optimum=False)
    assert scored.realised.production_hours == 2


def test_counts_of_modules_are_passed_on_and_are_no_states(read):
    counts = {"modules_producing": [1, 0, 1], "modules_in_standby": [0, 1, 1]}
    schedule = read(timed({"power": [5, 0, 9]} | counts)).schedule
    assert schedule.drop(columns=TOTAL).to_dict("list") == counts
    with pytest.raises(InputError, match=r"line 3.*modules_producing"):
        read(timed({"power": [5, 0, 9], "modules_producing": [1, None, 1]}))


def test_a_sum_of_money_is_no_price(read):
    columns = {"power": [5, 9], "cost_eur": [250, 540]}
    assert list(read(timed(columns | {"spot": [50, 60]}), prices=None).prices) == [50, 60]
    with pytest.raises(InputError, match="no column is named like the price"):
        read(timed(columns), prices=None)


def test_the_state_of_another_machine_is_not_the_plants(read):
    columns = {"power": [5, 0], "pump_on": [0, 1], "battery_status": [0, 1], "Fan": ["off", "on"]}
    assert "state" not in read(timed(columns)).schedule
    own = read(timed(columns | {"north_electrolyzer_status": [1, 0]}))
    assert list(own.schedule["state"]) == ["production", "off"]


def test_the_remedy_keeps_the_meanings_already_given(read):
    with pytest.raises(InputError, match=r"--states a=off,b=standby or --states a=off,b=off\.$"):
        read(timed({"P (MW)": [9, 0, 0], "state": ["on", "a", "b"]}), states="a=off")


@pytest.mark.parametrize(
    ("header", "per_mwh", "kg_per_mwh"),
    [
        ("h2_kg", 18 / 4, 18),
        ("H2 production (kg/h)", 18, 18),
        ("h2_kgph", 18, 18),
        ("Hydrogen [t]", 0.018 / 4, 18),
        ("hydrogen (kg/s)", 18 / 3600, 18),
        ("H₂ (Nm³/h)", 200, 17.976),
        ("hydrogen output (MWh)", 0.6 / 4, 18),
        ("Wasserstoff (kW, Brennwert)", 700, 0.7 * 3600 / 141.8),
        ("h2", 18, 18),
        ("h2", 18 / 4, 18),
        ("(('electrolyser', 'gas'), 'flow')", -0.6, 18),
    ],
)
def test_hydrogen_in_any_spelling(read, header, per_mwh, kg_per_mwh):
    power, quarters = np.array([8.0, 0, 12, 4]), pd.date_range(HOURS[0], periods=4, freq="15min")
    beside = {"h2_storage_kg": 500, "H2 demand (kg/h)": 100, "h2 price": 3}
    reading = read(timed({"P (MW)": power, header: per_mwh * power} | beside, quarters))
    assert list(reading.claims["hydrogen_kg"]) == pytest.approx(kg_per_mwh * power / 4)


def test_doubtful_hydrogen_is_left_out_until_the_user_chooses(read):
    text = timed({"P (MW)": [8, 9], "h2 a (kg)": [140, 160], "h2 b (kg)": [14e4, 16e4]})
    assert "hydrogen_kg" not in (reading := read(text)).claims
    assert "--hydrogen-column" in reading.assumptions[-1]
    assert list(read(text, hydrogen_column="h2 a").claims["hydrogen_kg"]) == [140, 160]
    assert "too far from what its power can make" in read(text, hydrogen_column="h2 b").cautions[0]


@pytest.mark.parametrize(("mj_per_kg", "is_open"), [(120, False), (141.8, True)])
def test_hydrogen_in_mw_is_asked_about_where_the_higher_heating_value_fits(
    read, mj_per_kg, is_open
):
    plant = curve_plant()
    kg = 1000 * plant.rated_power_mw / plant.kwh_per_kg[-1]
    text = timed({"P (MW)": [plant.rated_power_mw, 0], "H2 (MW)": [kg * mj_per_kg / 3600, 0]})
    reading = read(text, plant)
    assert ("hydrogen_kg" not in reading.claims) == is_open
    if is_open:
        assert "--hydrogen-unit MW_LHV or --hydrogen-unit MW_HHV" in reading.cautions[0]
        reading = read(text, plant, hydrogen_unit="MW_HHV")
    assert list(reading.claims["hydrogen_kg"]) == pytest.approx([kg, 0])


@pytest.mark.parametrize(("plant", "idle"), [(PEM, "off"), (SOE, "standby")])
def test_a_status_of_zero_is_the_plants_deepest_rest(read, plant, idle):
    reading = read(timed({"P (MW)": [5, 0], "status": [1, 0]}), plant)
    assert list(reading.schedule["state"]) == ["production", idle]


@pytest.mark.parametrize("zone", ["UTC", "Europe/Brussels"])
def test_times_without_a_zone_take_the_clock_that_fits_the_prices(read, zone):
    times = HOURS.tz_convert(zone).tz_localize(None)
    whole = read(timed({"P (MW)": [5] * 48}, times))
    part = read(timed({"P (MW)": 5, "price": PRICES[5:20]}, times[5:20]))
    assert list(whole.prices.items()) == list(PRICES.items())
    assert list(part.prices.items()) == list(PRICES[5:20].items())
    assert f"Took the times as {zone}" in " ".join(part.assumptions)


def test_a_load_that_follows_the_prices_on_the_other_clock_is_asked_about(read):
    load = np.where(PRICES < 40, 9, 0)[5:40]
    in_utc, local = (x.tz_localize(None)[5:40] for x in (HOURS.tz_convert("UTC"), HOURS))
    assert read(timed({"P (MW)": load}, local)).cautions == ()
    with pytest.raises(InputError, match="Europe/Brussels or --schedule-timezone UTC"):
        read(timed({"P (MW)": load}, in_utc))
    reading = read(timed({"P (MW)": load}, in_utc), timezone="UTC")
    assert (list(reading.prices), reading.cautions) == (list(PRICES[5:40]), ())


def test_a_load_that_favours_neither_clock_is_asked_about_unless_it_shares_an_end(read):
    for rows in (slice(0, 20), slice(20, 48)):
        reading = read(timed({"P (MW)": [5] * len(HOURS[rows])}, HOURS[rows].tz_localize(None)))
        assert list(reading.prices.items()) == list(PRICES[rows].items())
    text = timed({"P (MW)": [5] * 15}, HOURS[5:20].tz_localize(None))
    with pytest.raises(InputError, match="Europe/Brussels or --schedule-timezone UTC"):
        read(text)
    assert list(read(text, timezone="Europe/Brussels").prices) == list(PRICES[5:20])
    assert list(read(text, timezone="UTC").prices) == list(PRICES[6:21])


def test_the_doubled_hour_keeps_both_its_steps(read):
    hours = pd.date_range("2024-10-26", periods=49, freq="h", tz="Europe/Brussels")
    market = replace(MARKET, series=pd.Series(np.arange(49.0), hours))
    reading = read(timed({"P (MW)": [5] * 49}, hours.tz_localize(None)), prices=market)
    assert list(reading.prices) == list(range(49))


def test_finer_prices_are_averaged_and_days_can_be_chosen(read):
    reading = read(timed({"P (MW)": [5] * 24}, HOURS[::2]), start="2024-03-02")
    assert list(reading.prices) == pytest.approx(PRICES[24:].to_numpy().reshape(-1, 2).mean(1))


def test_other_prices_than_the_schedules_own_are_pointed_out(read):
    reading = read(timed({"P (MW)": 5, "price": PRICES + 1, "profit": 7}))
    assert "profit" not in reading.schedule
    assert list(reading.prices) == list(PRICES)
    assert "own prices differ from those of market.csv in 48 steps" in reading.assumptions[-1]


def test_rows_without_times(read):
    rows = [f"{t + 1},{5 + t % 7}" for t in range(48)]
    assert list(read("\n".join(["t,p", *rows])).prices.items()) == list(PRICES.items())
    day = "\n".join(["t,p", *rows[:24]])
    assert list(read(day, start="2024-03-02", step="1h").prices) == list(PRICES[24:])
    with pytest.raises(InputError, match="24 rows for 48 prices"):
        read(day)
    rows[3], rows[9] = rows[9], rows[3]
    with pytest.raises(InputError, match=r"line 5.*breaks the count"):
        read("\n".join(["t,p", *rows]))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (timed({"x": [12, 0, 15]}), {}, "neither a quantity nor a unit"),
        (timed({"power": [0.8, 0, 1]}), {}, "MW or --load-unit pu"),
        (timed({"power": [3e8, 0, 1]}), {}, "no usual unit"),
        (timed({"power": [60, 0, 100]}), {}, "no usual unit"),
        (timed({"Stack wear (%)": [50, 60], "P (MW)": [5, 6]}), {}, "2 columns may hold the load"),
        (timed({"power (hp)": [12, 0, 15]}), {}, "not a known unit"),
        (timed({"a (MW)": [1, 2], "b (MW)": [2, 3]}), {}, "2 columns may hold the load"),
        (timed({"P (MW)": [5, 6]}), {"quantity": "current"}, "not a unit of current"),
        (timed({"P (MW)": [5, 6]}), {"load_unit": "EUR/MWh"}, "not understood.*--load-unit MW"),
        (timed({"P (MW)": [5, None, 6]}), {}, "line 3.*no value"),
        (timed({"P (MW)": [5, 0, 0], "state": [2, 1, 0]}), {}, "line 2.*--states"),
        (timed({"P (MW)": [5, 0], "state": ["on", "idle"]}), {}, "--states idle=standby"),
        (timed({"P (MW)": [5, 5], "on": [1, 1], "standby": [0, 1]}), {}, "line 3.*one state"),
        (timed({"P (MW)": [5] * 5}, HOURS[[0, 1, 2, 4, 5]]), {}, "04:00 follows 2024-03-01 02:00"),
        (timed({"P (MW)": [5, 6]}, HOURS[:2].shift(47)), {}, "prices for that whole time"),
        (timed({"P (MW)": 5, "price": [50, 60]}), {"step": "15min", "prices": None}, "own step"),
        (timed({"P (MW)": [5, 6]}), {"timezone": "Mars"}, "--schedule-timezone"),
        (timed({"P (MW)": [5, 6]}), {"prices": None}, "Give --prices"),
        (timed({"P (MW)": [5, 6], "price": [0.1, 0.2]}), {"prices": None}, "--unit ct/kWh"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_refusals(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


def test_consumption_that_suits_an_energy_per_step_better_is_asked_about(read):
    times = pd.date_range("2024-03-01", periods=4, freq="15min")
    text = timed({"consumption": [3.75, 3.75, 0, 2]}, times)
    with pytest.raises(InputError, match="--load-unit MW or --load-unit MWh"):
        read(text)
    assert read(text, load_unit="MWh").schedule[TOTAL].iloc[0] == 15e6
    assert read(timed({"consumption": [15, 15, 0, 8]}, times)).schedule[TOTAL].iloc[0] == 15e6


@pytest.mark.parametrize(
    ("header", "price", "advice"),
    [
        ("h2_price", 5, True),
        ("Hydrogen price (DKK/kg)", 30, True),
        ("h2_price", 3.5, False),
        ("h2 price (ct/kg)", 350, False),
        ("h2_price", 105, False),
        ("h2 price (EUR/Nm3)", 0.3, False),
    ],
)
def test_a_schedules_own_hydrogen_price_must_be_the_scores(read, header, price, advice):
    reading = read(timed({"power_mw": [10, 12], header: price}))
    warnings = reading.origin.differences(Scenario(PEM, reading.prices, 3.5))
    assert [f"--hydrogen-price {price}." in x for x in warnings] == [True] * advice


def test_a_hydrogen_price_that_varies_is_pointed_out(read):
    assert read(timed({"power_mw": [10, 12], "h2_price": [3, 4]})).origin.hydrogen_price_varies


@pytest.mark.parametrize("states", [{}, {"state": "production"}])
@pytest.mark.parametrize(("wind_mw", "changed"), [([20, 0, 0, 20], True), ([20, 5, 5, 20], False)])
def test_states_that_a_site_changes_are_owned_up_to(states, wind_mw, changed):
    site = Site(renewable_mw=pd.Series(wind_mw, HOURS[:4], float), imports="never")
    table = pd.DataFrame({TOTAL: 9e6, **states}, HOURS[:4])
    result = score_schedule(Scenario(curve_plant(), PRICES[:4], site=site), table, optimum=False)
    assert any("the score changed 2 of 4" in x for x in result.warnings) == changed
