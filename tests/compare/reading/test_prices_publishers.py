"""Made-up prices in the layouts of many publishers, across both changes of the clock."""

import json
from datetime import date, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest

from compare.reading.prices import read_prices
from fidelity.support.errors import InputError

HOUR = pd.Timedelta(hours=1)
FIRST_DAYS = {
    "Europe": {"spring": "2024-03-30", "autumn": "2024-10-26", "summer": "2024-07-13"},
    "America": {"spring": "2024-03-09", "autumn": "2024-11-02", "summer": "2024-07-13"},
    "Australia": {"spring": "2024-10-05", "autumn": "2024-04-06", "summer": "2024-01-13"},
}


@pytest.fixture(params=["spring", "autumn", "summer"])
def known(request):
    """Makes three local days of prices that all differ, the second of them in the given season."""

    def make(zone, step="1h"):
        first = pd.Timestamp(FIRST_DAYS[zone.split("/")[0]][request.param])
        ends = (first.tz_localize(zone), (first + timedelta(days=3)).tz_localize(zone))
        index = pd.date_range(*ends, freq=step, inclusive="left")
        order = np.random.default_rng(1).permutation(len(index))
        return pd.Series(np.round(order * 1.37 - 20.01, 2), index)

    return make


@pytest.fixture
def read(tmp_path):
    def read_lines(*lines, **options):
        path = tmp_path / "prices.csv"
        path.write_text("\n".join(lines) + "\n", encoding="utf-8")
        return read_prices(path, **options)

    return read_lines


def assert_reads_back(reading, prices, currency="EUR"):
    assert [time.isoformat() for time in reading.series.index] == [
        time.isoformat() for time in prices.index
    ]
    np.testing.assert_allclose(reading.series, prices)
    assert reading.series.index.freq == reading.step == prices.index[1] - prices.index[0]
    assert reading.currency == currency


def comma(price):
    return f"{price:.2f}".replace(".", ",")


def number_in_day(time, step=HOUR):
    return (time - time.normalize()) // step + 1


def test_nord_pool_elspot_page_is_in_cet_even_for_finland(known, read):
    prices = known("Europe/Oslo")
    rows = [
        f"<tr><td>{t:%d-%m-%Y}</td><td>{t:%H}&nbsp;-&nbsp;{(t.hour + 1) % 24:02}</td>"
        f"<td>1,5</td><td>{comma(p)}</td></tr>"
        for t, p in prices.items()
    ]
    lines = (
        '<html><body><table><tr><td colspan="4">Elspot Prices in NOK/MWh</td></tr>',
        '<tr><td colspan="4">Data was last updated 31-12-2024</td></tr>',
        "<tr><td></td><td>Hours</td><td>SYS</td><td>FI</td></tr>",
        *rows,
        "</table></body></html>",
    )
    assert_reads_back(read(*lines, zone="FI"), prices, "NOK")
    with pytest.raises(InputError, match="--column SYS or --column FI"):
        read(*lines)


def test_nord_pool_data_portal(known, read):
    prices = known("Europe/Oslo", "15min")
    rows = [
        f"{t:%d.%m.%Y %H:%M:%S};{t + HOUR / 4:%d.%m.%Y %H:%M:%S};3.5;{p};900.1"
        for t, p in prices.items()
    ]
    header = "Delivery Start (CET);Delivery End (CET);NO1 Price (EUR);NO2 Price (EUR);NO2 Buy (MW)"
    assert_reads_back(read(header, *rows, zone="NO2"), prices)


def test_nord_pool_json_with_a_field_for_each_area(known, read):
    prices = known("Europe/Oslo")
    entries = [
        {"deliveryStart": t.tz_convert("UTC").isoformat(), "entryPerArea": {"NO1": 3.5, "NO2": p}}
        for t, p in prices.items()
    ]
    document = {"multiAreaEntries": entries, "areaStates": [{"state": "Final"}], "currency": "NOK"}
    assert_reads_back(read(json.dumps(document), zone="NO2"), prices, "NOK")


def test_open_power_system_data(known, read):
    prices = known("Europe/Vienna")
    rows = [
        f"{t.tz_convert('UTC'):%Y-%m-%dT%H:%M:%SZ},{t:%Y-%m-%dT%H:%M:%S%z},6000,{p},41.5"
        for t, p in prices.items()
    ]
    flat = "utc_timestamp,cet_cest_timestamp,AT_load_actual,AT_price_day_ahead,DK_1_price_day_ahead"
    assert_reads_back(read(flat, *rows, zone="AT"), prices)
    stacked = (
        "region,,AT,AT,DK_1",
        "variable,,load,price,price",
        "attribute,,actual,day_ahead,day_ahead",
        "unit,,MW,EUR,EUR",
        "utc_timestamp,cet_cest_timestamp,,,",
    )
    assert_reads_back(read(*stacked, *rows, zone="AT"), prices)


def test_ercot_hour_ending_with_a_flag(known, read):
    prices = known("America/Chicago")
    rows = [
        f"{t:%m/%d/%Y},{t.hour + 1:02}:00,{hub},{p + extra:.2f},{'Y' if t.fold else 'N'}"
        for t, p in prices.items()
        for hub, extra in (("HB_NORTH", 0), ("HB_WEST", 3))
    ]
    header = "DeliveryDate,HourEnding,SettlementPoint,SettlementPointPrice,DSTFlag"
    assert_reads_back(read(header, *rows, zone="hb_north"), prices, "USD")
    with pytest.raises(InputError, match="--zone HB_NORTH or --zone HB_WEST"):
        read(header, *rows)


def test_ercot_workbook_with_a_sheet_for_each_month(tmp_path):
    hours = pd.date_range("2024-01-31", periods=48, freq="h", tz="America/Chicago")
    prices, path = pd.Series(np.arange(48) + 20.5, hours), tmp_path / "ercot.xlsx"

    def save(**price_column_of_sheet):
        with pd.ExcelWriter(path) as book:
            for month, (sheet, name) in enumerate(price_column_of_sheet.items(), start=1):
                part = prices[hours.month == month]
                times = {"Delivery Date": part.index.date, "Hour Ending": part.index.hour + 1}
                table = pd.DataFrame(times | {"Settlement Point": "HB_WEST", name: list(part)})
                table.to_excel(book, sheet_name=sheet, index=False)
        return path

    assert_reads_back(read_prices(save(Jan="Price", Feb="Price")), prices, "USD")
    for sheets in ({"Jan": "Price", "Feb": "Price (ct/kWh)"}, {"North": "Price", "West": "Price"}):
        with pytest.raises(InputError, match="Give --sheet"):
            read_prices(save(**sheets))


def test_ercot_hour_and_interval(known, read):
    prices = known("America/Chicago", "15min")
    rows = [
        f"{t:%m/%d/%Y},{t.hour + 1},{t.minute // 15 + 1},{'Y' if t.fold else 'N'},HB_NORTH,{p}"
        for t, p in prices.items()
    ]
    header = (
        "Delivery Date,Delivery Hour,Delivery Interval,Repeated Hour Flag,"
        "Settlement Point Name,Settlement Point Price"
    )
    assert_reads_back(read(header, *rows), prices, "USD")


def test_pjm_with_am_and_pm(known, read):
    prices = known("America/New_York")

    def spelt(time):
        return f"{time.month}/{time.day}/{time.year} {time.hour % 12 or 12}:00:00 {time:%p}"

    rows = [
        f"{spelt(t.tz_convert('UTC'))},{spelt(t)},1,PJM-RTO,20.5,{p},0.1" for t, p in prices.items()
    ]
    header = (
        "datetime_beginning_utc,datetime_beginning_ept,pnode_id,pnode_name,"
        "system_energy_price_da,total_lmp_da,congestion_price_da"
    )
    assert_reads_back(read(header, *rows), prices, "USD")


def test_nyiso(known, read):
    prices = known("America/New_York")
    rows = [
        f'"{t:%m/%d/%Y %H:%M}","{name}",{ptid},{p + extra:.2f},1.1,0.0'
        for t, p in prices.items()
        for name, ptid, extra in (("CAPITL", 61757, 2), ("N.Y.C.", 61761, 0))
    ]
    header = (
        '"Time Stamp","Name","PTID","LBMP ($/MWHr)","Marginal Cost Losses ($/MWHr)",'
        '"Marginal Cost Congestion ($/MWHr)"'
    )
    assert_reads_back(read(header, *rows, zone="N.Y.C."), prices, "USD")


def test_caiso_shuffled_with_components_in_rows(known, read):
    prices = known("America/Los_Angeles")
    rows = [
        f"{t:%Y-%m-%dT%H:%M:%S}-00:00,{t + HOUR:%Y-%m-%dT%H:%M:%S}-00:00,{local:%Y-%m-%d},"
        f"{local.hour + 1},0,SP15,{kind},1,{price}"
        for local, p in prices.sample(frac=1, random_state=0).items()
        for t in [local.tz_convert("UTC")]
        for kind, price in (("LMP", p), ("MCC", 0.5))
    ]
    header = (
        "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,OPR_DT,OPR_HR,OPR_INTERVAL,NODE,LMP_TYPE,POS,MW"
    )
    assert_reads_back(read(header, *rows, zone="SP15,LMP"), prices, "USD")


def test_miso_day_by_hour_in_standard_time(read):
    prices = pd.Series(
        np.arange(24) + 20.5, pd.date_range("2024-07-13 00:00-05:00", periods=24, freq="h")
    )
    lines = (
        "Day Ahead Market ExPost LMPs",
        "07/13/2024",
        "",
        ",,,All Hours-Ending are Eastern Standard Time (EST)",
        "Node,Type,Value," + ",".join(f"HE {hour}" for hour in range(1, 25)),
        "A.HUB,Hub,LMP," + ",".join(map(str, prices)),
        "A.HUB,Hub,MCC," + ",".join(["0.5"] * 24),
        "B.HUB,Hub,LMP," + ",".join(["9.5"] * 24),
    )
    assert_reads_back(read(*lines, zone="A.HUB,LMP"), prices, "USD")


def test_day_by_hour_table_with_a_25th_column(known, read):
    prices = known("Europe/Rome")
    rows = [
        ";".join([f"{day:%d/%m/%Y}", *map(comma, hours), *[""] * (25 - len(hours)), "55,5"])
        for day, hours in prices.groupby(prices.index.date)
    ]
    header = ";".join(["Date", *(f"H{hour:02}" for hour in range(1, 26)), "Average"])
    assert_reads_back(read(header, *rows, timezone="Europe/Rome"), prices)


def test_day_by_hour_table_with_hours_3a_and_3b(known, read):
    prices = known("Europe/Berlin")
    labels = ["1", "2", "3A", "3B", *map(str, range(4, 25))]
    rows = []
    for day, hours in prices.groupby(prices.index.date):
        cell = {f"{t.hour + 1}{'AB'[t.fold] if t.hour == 2 else ''}": p for t, p in hours.items()}
        rows.append(",".join([f"{day:%d/%m/%Y}", *(str(cell.get(label, "")) for label in labels)]))
    header = ",".join(["Delivery day", *(f"Hour {label}" for label in labels)])
    assert_reads_back(read(header, *reversed(rows), timezone="Europe/Berlin"), prices)


def test_aemo_settlement_date_marks_the_end(known, read):
    prices = known("Australia/Brisbane", "5min")
    rows = [f"NSW1,{t + HOUR / 12:%Y/%m/%d %H:%M:%S},7000.5,{p},TRADE" for t, p in prices.items()]
    reading = read("REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE", *rows)
    assert_reads_back(reading, prices, "AUD")


def test_omie_without_a_header(known, read):
    prices = known("Europe/Madrid")
    rows = [f"{t:%Y;%m;%d};{number_in_day(t)};1.5;{p};" for t, p in prices.items()]
    assert_reads_back(read("MARGINALPDBC;", *rows, "*", column="column 6"), prices)


def test_gme_compact_date_and_hour_1_to_25(known, read):
    prices = known("Europe/Rome")
    rows = [f"{t:%Y%m%d};{number_in_day(t)};{comma(p)}" for t, p in prices.items()]
    assert_reads_back(read("Data;Ora;PUN", *rows), prices)


def test_gb_settlement_periods(known, read):
    prices = known("Europe/London", "30min")
    rows = [f"{t:%d %b %Y},{number_in_day(t, HOUR / 2)},{p},512.5" for t, p in prices.items()]
    header = "Settlement Date,Settlement Period,Market Index Price (£/MWh),Volume (MWh)"
    assert_reads_back(read(header, *rows), prices, "GBP")


def test_awattar_json_with_epoch_milliseconds(known, read):
    prices = known("Europe/Vienna")
    records = [
        {
            "start_timestamp": int(t.timestamp()) * 1000,
            "end_timestamp": int((t + HOUR).timestamp()) * 1000,
            "marketprice": p,
            "unit": "Eur/MWh",
        }
        for t, p in prices.items()
    ]
    text = json.dumps({"object": "list", "data": records})
    assert_reads_back(read(text, timezone="Europe/Vienna"), prices)


def test_json_lists_with_the_unit_beside_them(known, read):
    prices = known("Europe/Berlin")
    seconds = [int(time.timestamp()) for time in prices.index]
    text = json.dumps({"unix_seconds": seconds, "price": list(prices / 10), "unit": "EUR ct / kWh"})
    assert_reads_back(read(text, timezone="Europe/Berlin"), prices)


def test_end_stamps_by_the_true_clock(known, read):
    prices = known("Europe/Berlin")
    rows = [f"{t + HOUR:%Y-%m-%d %H:%M},{p}" for t, p in prices.items()]
    assert_reads_back(read("Interval end,Price", *rows, timezone="Europe/Berlin"), prices)


def test_english_smard_with_date_start_and_end_apart(known, read):
    prices = known("Europe/Berlin")
    rows = [f"{t:%b %d, %Y};{t:%I:%M %p};{t + HOUR:%I:%M %p};{p}" for t, p in prices.items()]
    assert_reads_back(read("Date;Start;End;Germany/Luxembourg [€/MWh]", *rows), prices)


@pytest.mark.parametrize("split", [False, True])
def test_spreadsheet_with_real_dates_that_drift(known, tmp_path, split):
    prices = known("Europe/Brussels")
    book = openpyxl.Workbook()
    book.active.append(["Prices for the electrolyser study"])
    sheet = book.create_sheet("2024")
    sheet.append(["Day-ahead, Belgium"])
    sheet.append([])
    sheet.append([None, *(["Date", "Time"] if split else ["When"]), "Price"])
    sheet.append([None, *[None] * (1 + split), "ct/kWh"])
    for time, price in prices.items():
        wall = time.tz_localize(None).to_pydatetime()
        when = [wall.date(), wall.time()] if split else [wall - timedelta(milliseconds=5)]
        sheet.append([None, *when, round(price / 10, 3)])
    sheet.append([None, "Mean", 4.2])
    book.save(tmp_path / "prices.xlsx")
    assert_reads_back(read_prices(tmp_path / "prices.xlsx", timezone="Europe/Brussels"), prices)


def test_our_own_schedule_needs_no_options(known, read):
    prices = known("Europe/Brussels")
    rows = [
        f"{t.isoformat()},{p},{'off' if p > 40 else 'production'},5000,353,0"
        for t, p in prices.items()
    ]
    header = "start,price_per_mwh,state,current_density_a_m2,temperature_k,heat_price"
    assert_reads_back(read(header, *rows), prices)


def test_a_stated_resolution_gives_the_length_of_numbered_periods(read):
    rows = (f"2025-11-04,PT15M,{n},{50 + n}" for n in range(1, 25))
    reading = read("Date,PeriodResolution,PeriodIndex,Price", *rows, timezone="Europe/Prague")
    assert (len(reading.series), reading.step) == (24, HOUR / 4)


def test_german_ranges_of_hours(read):
    rows = (f"25.02.2024;{n}-{n + 1} Uhr;{n},5" for n in range(24))
    series = read("Datum;Zeit;Preis (ct/kWh)", *rows, timezone="Europe/Berlin").series
    assert list(series) == pytest.approx(10 * series.index.hour + 5)
    assert len(series) == 24


def test_json_records_take_the_date_of_the_record_around_them(known, read):
    prices = known("Europe/Paris")
    days = [
        {"date": str(day), "hours": [{"hour": n, "price": p} for n, p in enumerate(hours)]}
        for day, hours in prices.groupby(prices.index.date)
    ]
    assert_reads_back(read(json.dumps(days), timezone="Europe/Paris"), prices)
    assert_reads_back(read(json.dumps(days[0]), timezone="Europe/Paris"), prices[:24])


def test_a_column_for_each_day(known, read):
    prices = known("Europe/Budapest")
    by_day = {f"{day:%Y.%m.%d.}": list(x) for day, x in prices.groupby(prices.index.date)}
    table = pd.DataFrame(by_day.values(), by_day).T.rename(lambda n: f"H{n + 1}")
    assert_reads_back(read(table.to_csv(index_label="Hours"), timezone="Europe/Budapest"), prices)


def test_a_price_per_mwh_in_money_that_is_not_known(known, read):
    prices = known("Europe/Paris")
    rows = [f"{t.isoformat()},900.5,{p}" for t, p in prices.items()]
    assert_reads_back(read("time,Bid (MW),MCP (Rs/MWh)", *rows, unit="INR"), prices, "INR")


@pytest.mark.parametrize(
    ("header", "spelling"),
    [
        ("Date,Hour Ending", "{end:%F},{end.hour}"),
        ("Date,Hour", "{start:%F},{end.hour}"),
        ("Date,Hour,Date (UTC),Hour (UTC)", "{start:%F,%H},{utc:%F,%H}"),
        ("Date,Time,Time (UTC)", "{start:%F,%R},{utc:%R}"),
    ],
)
def test_an_hour_goes_with_the_date_that_it_belongs_to(read, header, spelling):
    starts = pd.date_range("2024-07-13", periods=48, freq="h", tz="Europe/Berlin")
    prices = pd.Series(np.arange(48) + 20.5, starts)
    times = (spelling.format(start=t, end=t + HOUR, utc=t.tz_convert("UTC")) for t in starts)
    rows = [f"{time},{price}" for time, price in zip(times, prices, strict=True)]
    assert_reads_back(read(f"{header},Price", *rows, timezone="Europe/Berlin"), prices)


@pytest.mark.parametrize(
    ("header", "spelling"),
    [
        ("Date,Time", "{t:%F,%H%M}"),
        ("Date,HHMM", "{t:%Y%m%d},{hhmm}"),
        ("Date,Time", "{t:%F},{fraction:.9f}"),
        ("Date,Time", "{serial},{fraction:g}"),
        ("YYYY,MM,DD,HH,MM", "{t:%Y,%m,%d,%H,%M}"),
    ],
)
def test_times_that_are_plain_numbers(known, read, header, spelling):
    prices, rows = known("Europe/Berlin", "15min"), []
    for t, price in prices.items():
        serial = (t.date() - date(1899, 12, 30)).days
        numbers = {"hhmm": 100 * t.hour + t.minute, "fraction": (t.hour + t.minute / 60) / 24}
        rows.append(f"{spelling.format(t=t, serial=serial, **numbers)},{price}")
    assert_reads_back(read(f"{header},Price", *rows, timezone="Europe/Berlin"), prices)


def test_a_column_for_each_part_of_the_date(known, read):
    prices = known("Europe/Berlin")
    rows = [f"{t:%Y,%m,%d,%H},{price}" for t, price in prices.items()]
    assert_reads_back(read("YYYY,MM,DD,HH,Price", *rows, timezone="Europe/Berlin"), prices)


def test_two_columns_of_instants_that_differ_need_a_choice(known, read):
    prices = known("Europe/Paris")
    rows = [f"{(t - 24 * HOUR).isoformat()},{t.isoformat()},{p}" for t, p in prices.items()]
    with pytest.raises(InputError, match="--time-column made or --time-column target"):
        read("made,target,price", *rows)
    assert_reads_back(read("made,target,price", *rows, time_column="target"), prices)
