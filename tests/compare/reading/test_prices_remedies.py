"""Files that invite a wrong reading. Where a message offers a remedy, the test follows it."""

import bz2
import gzip
import io
import lzma
import re
import zipfile

import openpyxl
import pandas as pd
import pytest

from compare.reading.prices import read_prices
from compare.reading.tables import limits
from fidelity import InputError

HOUR = pd.Timedelta("1h")


@pytest.fixture
def read(tmp_path):
    def read_content(content, **options):
        is_text = isinstance(content, list)
        (tmp_path / "file").write_bytes("\n".join(content).encode() if is_text else content)
        return read_prices(tmp_path / "file", **options)

    return read_content


def steps(first, days, zone, step="1h"):
    end = pd.Timestamp(first) + pd.Timedelta(days=days)
    starts = pd.date_range(first, end, freq=step, tz=zone, inclusive="left")
    return pd.Series(range(20, 20 + len(starts)), starts)


def plain(prices, spelling="%F %R"):
    return ["time,Price (EUR/MWh)", *(f"{t:{spelling}},{p}" for t, p in prices.items())]


def assert_same(reading, prices):
    assert list(reading.series.items()) == list(prices.items())


@pytest.mark.parametrize(
    ("first", "zone"), [("2024-03-30", "Europe/Brussels"), ("2024-03-09", "America/New_York")]
)
def test_a_zero_in_the_skipped_hour_points_to_the_zone(read, first, zone):
    prices = steps(first, 3, zone)
    lines = plain(prices)
    lines.insert(27, f"{prices.index[24]:%F} 02:00,0")
    with pytest.raises(InputError, match=f"lone zero.*--timezone {zone} or.*--timezone UTC"):
        read(lines)
    assert len(read(lines, timezone="UTC").series) == 72
    reading = read(lines, timezone=zone)
    assert_same(reading, prices)
    assert not reading.cautions


def test_zeros_in_the_doubled_hour_are_doubted_unless_their_neighbours_are_zero(h2fid, tmp_path):
    prices = steps("2025-10-26", 1, "Europe/Berlin", "15min")
    for zeros, doubted in ((slice(8, 12), True), (slice(4, 20), False)):
        (changed := prices.copy()).iloc[zeros] = 0
        (tmp_path / "p.csv").write_text("\n".join(plain(changed, "%F %R%z")))
        run = h2fid("prices p.csv --json")
        assert (
            bool(run.json["warnings"]) == ("doubled hour" in " ".join(run.err.split())) == doubted
        )


@pytest.mark.parametrize(("step", "late"), [("5min", "5min"), ("1h", "0min")])
def test_nyiso_stamps_the_end_only_in_real_time(read, step, late):
    prices = steps("2024-05-14", 1, "America/New_York", step)[:15]
    rows = [f'"{t + pd.Timedelta(late):%m/%d/%Y %T}","WEST",61752,{p}' for t, p in prices.items()]
    assert_same(read(['"Time Stamp","Name","PTID","LBMP ($/MWHr)"', *rows]), prices)


def test_any_times_that_begin_one_step_after_midnight_are_asked_about(read):
    prices = steps("2024-05-14", 1, "UTC", "30min")[:9]
    lines = plain(prices.shift(freq="30min"))
    with pytest.raises(InputError, match="--stamps end or --stamps start"):
        read(lines)
    assert_same(read(lines, stamps="end"), prices)
    assert not read(lines, stamps="start").cautions


def test_a_later_auction_alone_is_pointed_out(read):
    lines = [
        "time,Sequence,Price",
        "2024-01-15 00:00,Sequence 2,5",
        "2024-01-15 01:00,Sequence 2,6",
    ]
    assert "not the main day-ahead auction" in read(lines).cautions[0]
    assert not read([line.replace("ce 2", "ce 1") for line in lines]).cautions


@pytest.mark.parametrize(
    ("options", "currency"),
    [({"zone": "GB"}, "GBP"), ({"column": "GB_GBN"}, "GBP"), ({"zone": "DE_LU"}, "EUR")],
)
def test_british_prices_are_in_pounds(read, options, currency):
    header = "utc_timestamp,DE_LU_price_day_ahead,GB_GBN_price_day_ahead"
    lines = [header, "2019-01-01T00:00:00Z,40,41", "2019-01-01T01:00:00Z,42,43"]
    assert read(lines, **options).currency == currency


@pytest.mark.parametrize("first", ["2024-02-05", "2024-03-30", "2024-10-26"])
@pytest.mark.parametrize(
    "spelling",
    [
        "{0:%F} Kl. {0:%H}-{1:%H}",
        "{0:%F} {0:%H}-{1:%H}",
        "{0:%d.%m.%Y} {0:%H} - {1:%H}",
        "{0:%d.%m.%Y} kl. {0:%H.%M}",
        "{0:%d.%m.%Y %R} - {1:%d.%m.%Y %R} (CET/CEST)",
        "{0:%F %R} CET/CEST",
    ],
)
def test_ranges_of_hours_and_zones_in_cells(read, first, spelling):
    prices = steps(first, 3, "Europe/Oslo")
    rows = [f'"{spelling.format(t, t + HOUR)}","{p}","EUR"' for t, p in prices.items()]
    zone = None if "CET" in spelling else "Europe/Oslo"
    assert_same(read(['"Time Interval","Price","Currency"', *rows], timezone=zone), prices)


def test_an_offset_at_the_end_of_an_interval_counts(read):
    prices = steps("2024-02-05", 1, "UTC+02:00")
    rows = [f"{t:%F %R} - {t + HOUR:%F %R} (UTC+2),{p}" for t, p in prices.items()]
    assert_same(read(["time,price", *rows]), prices)


def test_quoted_cells_are_never_split_at_spaces(read):
    lines = ['"When","Price"', *(f'"05.02.2024 0{n}:00 at 1 2 3","4{n}"' for n in range(5))]
    with pytest.raises(InputError, match='column "When" seems to hold times'):
        read(lines)


@pytest.mark.parametrize("first", ["2025-11-04", "2025-10-26", "2026-03-29"])
@pytest.mark.parametrize("interval", ["", "{0:%R}-{1:%R}"])
def test_ote_soap(read, first, interval):
    prices = steps(first, 1, "Europe/Prague", "15min") + 0.125
    items = [
        f"<Item><Date>{first}</Date><PeriodIndex>{n}</PeriodIndex>"
        f"<PeriodInterval>{interval.format(t, t + HOUR / 4)}</PeriodInterval>"
        f"<Price>{p}</Price><HourlyPrice>1.5</HourlyPrice><VolumeTotal>9.5</VolumeTotal></Item>"
        for n, (t, p) in enumerate(prices.items(), start=1)
    ]
    opening = '<e:Envelope xmlns:e="urn:soap"><Result xmlns="http://www.ote-cr.cz/schema">'
    assert_same(read([opening, *items, "</Result></e:Envelope>"]), prices)


def test_xml_records_in_attributes(read):
    prices = steps("2024-02-05", 1, "UTC")
    points = [f'<price start="{t.isoformat()}">{p}</price>' for t, p in prices.items()]
    assert_same(read(["<prices>", *points, "</prices>"]), prices)
    with pytest.raises(InputError, match="without a table"):
        read(["<?xml version='1.0'?><Fault><code>5</code><text>Busy</text></Fault>"])


DAY = steps("2024-02-05", 1, "UTC")
CSV = "\n".join(plain(DAY)).encode()


def zipped(members):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_compressed_files(read, pack, monkeypatch):
    assert_same(read(pack(CSV)), DAY)
    with pytest.raises(InputError, match="damaged"):
        read(pack(CSV)[:-20])
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 100)
    with pytest.raises(InputError, match="100 bytes unpacked"):
        read(pack(CSV))


def test_an_archive_gives_its_only_table(read):
    members = {"./d/p.csv": CSV, "__MACOSX/d/._p.csv": b"\0", "README.txt": b"Version 2"}
    assert_same(read(zipped(members)), DAY)
    with pytest.raises(InputError, match="without a table"):
        read(zipped({"terms.pdf": b"%PDF"}))


def test_each_offered_table_of_an_archive_can_be_chosen(read):
    book = openpyxl.Workbook()
    for sheet in (book.active, book.create_sheet("other")):
        for line in plain(DAY):
            sheet.append(line.split(","))
    book.save(saved := io.BytesIO())
    archive = zipped({"a/p.csv": CSV, "b/p.csv": CSV, "c.xlsx": saved.getvalue()})
    with pytest.raises(InputError, match=r"--sheet a/p.csv or --sheet b/p.csv or --sheet c.xlsx"):
        read(archive)
    with pytest.raises(InputError, match="--sheet Sheet or --sheet other"):
        read(archive, sheet="c.xlsx")
    for sheet in ("a/p.csv", "b/p.csv", "other"):
        assert_same(read(archive, sheet=sheet), DAY)


@pytest.mark.parametrize("typed", ["09", "11", "20"])
@pytest.mark.parametrize("order", [1, -1])
def test_a_mistyped_hour_is_named_with_the_missing_one(read, typed, order):
    lines = [line.replace("10:00", f"{typed}:00") for line in plain(DAY[::order])]
    with pytest.raises(InputError) as refusal:
        read(lines)
    time, line = re.search(r"\. (.*) is missing, .* line (\d+) to", str(refusal.value)).groups()
    lines[int(line) - 1] = time + lines[int(line) - 1][16:]
    assert_same(read(lines), DAY)


def test_what_happens_outside_the_chosen_days_is_not_listed(read):
    prices = steps("2024-03-29", 5, "Europe/Brussels")
    lines = [*plain(prices), "2024-04-03 00:00,-"]
    lines.insert(51, "2024-03-31 02:00,")
    lines[3:5] = lines[4], lines[3], lines[3]

    def repairs(**days):
        return " ".join(read(lines, timezone="Europe/Brussels", **days).repairs)

    kinds = {"03-29": ["out of order", "time and value"], "03-31": ["skips"], "04-03": ["Left out"]}
    assert all(kind in repairs() for found in kinds.values() for kind in found)
    assert repairs(start="2024-04-01", end="2024-04-02") == ""
    for day, first in (("03-29", "03-29"), ("03-31", "03-31"), ("04-03", "04-02")):
        listed = repairs(start=f"2024-{first}", end=f"2024-{day}")
        assert [each for each, found in kinds.items() if found[0] in listed] == [day]


def test_a_doubled_time_outside_the_chosen_days_matters_only_at_a_clock_change(read):
    prices = steps("2024-10-25", 4, "Europe/Brussels")
    with pytest.raises(InputError, match="If the clock went back"):
        read(plain(prices), timezone="UTC", start="2024-10-28")
    lines = [*plain(prices), "2024-10-25 03:00,99"]
    assert_same(read(lines, timezone="Europe/Brussels", start="2024-10-28"), prices[-24:])


def test_real_files_list_no_repair_of_other_days(shared):
    path = shared / "prices" / "energy-charts_BE_2022.csv"
    reading = read_prices(path, start="2022-09-01", end="2022-09-30")
    assert len(reading.repairs) == 1
    assert re.search(r"wrong UTC offset.*\(2 rows", reading.repairs[0])
    assert not any("goes back" in each for each in reading.assumptions)


def test_a_zone_is_not_the_average_of_its_neighbours(tmp_path):
    path = tmp_path / "smard.csv"
    rows = "".join(f"2024-01-01 0{hour}:00;8{hour};7{hour};6{hour}\n" for hour in range(3))
    names = ["Deutschland/Luxemburg", "∅ Anrainer DE/LU", "Belgien"]
    path.write_text(";".join(["Datum", *(f"{x} [€/MWh]" for x in names)]) + "\n" + rows, "utf-8")
    with pytest.raises(InputError, match=r"does not name the zone.*Deutschland/Luxemburg"):
        read_prices(path, zone="DE-LU")
    assert read_prices(path, zone="Deutschland/Luxemburg").series.mean() == 81
    assert read_prices(path, zone="Anrainer").series.mean() == 71


def test_a_wrong_year_is_named_and_cents_are_asked_about(tmp_path):
    path = tmp_path / "prices.csv"
    rows = "time,price\n" + "".join(f"2025-06-02T0{hour}:00Z,8.{hour}\n" for hour in range(6))
    path.write_text(rows)
    with pytest.raises(InputError, match="--unit ct/kWh or --unit EUR/MWh"):
        read_prices(path)
    path.write_text(rows.replace("2025-06-02T03", "2027-06-02T03"))
    with pytest.raises(InputError, match="lone price at 2027-06-02 03:00"):
        read_prices(path, unit="ct/kWh")
