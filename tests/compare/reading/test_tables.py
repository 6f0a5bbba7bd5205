"""The common reader on its own: layouts, numbers, times, limits and untrusted text."""

import zipfile
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest

from compare.reading.tables import Options, limits, read_numbers, read_table
from compare.reading.tables.text import printable
from compare.reading.times.axis import time_axis
from compare.reading.times.clock import Habits
from compare.reading.times.roles import find_roles
from compare.writing.tables.table_files import csv_safe
from fidelity.support.errors import InputError


@pytest.fixture
def table_of(tmp_path):
    def read(content, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, Options(**options))

    return read


@pytest.fixture
def workbook(tmp_path):
    def save(**sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return save


def numbers(table, name, **options):
    table = replace(table, options=Options(**options))
    return list(read_numbers(table, table.column(name)))


def axis_of(table):
    return time_axis(table, np.arange(len(table), dtype=float), Habits())


@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_laboratory_file_with_titles_and_a_row_of_units(table_of, separator):
    text = "Stack 7, polarisation\nCell area:|25\n\n"
    text += "T|j|U\n°C|A/cm²|V\n60|0.5|1.712\n\n80|1|1.805\nend\n"
    table = table_of(text.replace("|", separator))
    assert table.names == ["T °C", "j A/cm²", "U V"]
    assert list(table.lines) == [6, 8]
    assert numbers(table, "U") == [1.712, 1.805]
    assert not find_roles(table).has_times


def test_spaces_within_intervals_do_not_separate(table_of):
    row = "10/07/2024 11:00 AM - 10/07/2024 11:15 AM,0.5 €\n"
    assert table_of("MTU,Price\n" + row * 5).names == ["MTU", "Price"]


def test_a_long_preamble(table_of):
    assert table_of("Setting\n" * 150 + "j;U\n1;2\n3;4\n").names == ["j", "U"]


def test_columns_apart_by_spaces_under_a_commented_header(table_of):
    table = table_of("# T [K]  j [A/m2]  U [V]\n333.15   5000  1.712\n353.15  10000  1.805\n")
    assert table.names == ["T [K]", "j [A/m2]", "U [V]"]
    assert numbers(table, "j") == [5000, 10000]


def test_schedule_with_states_and_no_times(table_of):
    table = table_of(",state,P [MW]\n0,off,0\n1,production,12.5\n2,standby,\n")
    assert table.column("state").cells == ("off", "production", "standby")
    assert numbers(table, "P") == pytest.approx([0, 12.5, np.nan], nan_ok=True)
    assert not find_roles(table).has_times


def test_schedule_gets_the_clock_change(table_of):
    rows = "".join(f"2024-10-27T0{hour}:00:00.0,{n}\n" for n, hour in enumerate([1, 2, 2, 3]))
    axis = axis_of(table_of("snapshot,p\n" + rows, timezone="Europe/Oslo"))
    assert list(axis.starts) == list(pd.date_range("2024-10-26 23:00Z", periods=4, freq="h"))
    assert list(axis.rows) == [0, 1, 2, 3]


def test_a_header_on_several_rows_with_merged_cells(table_of):
    table = table_of(",BE,,FR,\ntime,price,load,price,load\n2024-01-01 00:00,1,2,3,4\n")
    assert table.names == ["time", "BE price", "BE load", "FR price", "FR load"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32", "cp1252"])
def test_encodings(table_of, encoding):
    assert table_of("Zeit;Größe (€)\r\n1;2\r\n".encode(encoding)).names == ["Zeit", "Größe (€)"]


@pytest.mark.parametrize("encoding", ["utf-16-be", "utf-16-le"])
def test_an_encoding_without_a_mark_is_asked_for(table_of, encoding):
    content = "Zeit;Größe\r\n1;2\r\n".encode(encoding)
    with pytest.raises(InputError, match="--encoding"):
        table_of(content)
    assert table_of(content, encoding=encoding).names == ["Zeit", "Größe"]


def test_a_given_encoding_is_used_or_refused(table_of):
    content = "Čas;Cena (Kč)\n1;2\n".encode("cp1250")
    assert "read it as cp1252. --encoding" in table_of(content).notes.assumptions[0]
    assert table_of(content, encoding="cp1250").names == ["Čas", "Cena (Kč)"]
    for wrong in ("utf-8", "klingon"):
        with pytest.raises(InputError, match=f"is not {wrong} text"):
            table_of(content, encoding=wrong)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1.022,27", "-3,5"], [1022.27, -3.5]),
        (["1,022.27", "1,500"], [1022.27, 1500]),
        (["1\u202f022,5", "1'000,25"], [1022.5, 1000.25]),
        (["€ 4,5", "-€ 2,25", "€ -1"], [4.5, -2.25, -1]),
        (["($4.50)", "$1,200.00", "3.5"], [-4.5, 1200, 3.5]),
        (["−4.5", "2.5-", "+.5", "1E-3"], [-4.5, -2.5, 0.5, 0.001]),
        (["６０．５", "-1.25"], [60.5, -1.25]),
        (["1,712", "1,805"], [1.712, 1.805]),
        (["0.125", "1.805"], [0.125, 1.805]),
        (['="4.5"', "'7.25"], [4.5, 7.25]),
    ],
)
def test_spellings_of_numbers(table_of, cells, expected):
    assert numbers(table_of("k;x\n" + "".join(f"1;{cell}\n" for cell in cells)), "x") == expected


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("70.57.00", "not a number"),
        ("#DIV/0!", "not a number"),
        ("inf", "not a number"),
        ("1e999", "too large"),
        ("4,5", "another decimal mark"),
        ("4O", "not written like"),
        ("12 34", "not a number"),
    ],
)
def test_a_bad_number_is_refused_with_its_line(table_of, cell, message):
    with pytest.raises(InputError, match=f"table.csv, line 3: .*{message}"):
        numbers(table_of(f"k;x\n1;1.5\n2;{cell}\n3;2.5\n"), "x")


def test_a_damaged_first_row_is_not_taken_for_a_header(table_of):
    table = table_of("name,a,b,remark\nx,about 1,2\ny,3,4\nz,5,6\n")
    assert (table.names, len(table)) == (["name", "a", "b", "remark"], 3)


def test_a_mark_that_may_be_for_thousands_needs_the_option(table_of):
    table = table_of("k;x\n1;987\n2;1.234\n")
    with pytest.raises(InputError, match=r'line 3: "1\.234".*--decimal point or --decimal comma'):
        numbers(table, "x")
    assert numbers(table, "x", decimal="comma") == [987, 1234]
    assert numbers(table, "x", decimal="point") == [987, 1.234]


@pytest.mark.filterwarnings("error::DeprecationWarning")
def test_typed_numbers_are_never_ambiguous(workbook):
    assert numbers(read_table(workbook(a=[["x"], [987], [1.234]])), "x") == [987, 1.234]


def test_decimal_commas_between_commas_are_refused(table_of):
    with pytest.raises(InputError, match=r"line 2: .*3 cells under 2 names"):
        table_of("time,price\n2024-01-01 00:00,45,3\n2024-01-01 01:00,46,1\n")


@pytest.mark.parametrize(
    "cell",
    [
        "2024-03-14T15:30:00.000",
        "2024/3/14 15:30",
        "14.03.24 15.30",
        "3/14/2024 3:30 PM",
        "Thu, 14 Mar 2024 15:30:00 GMT",
        "Thursday, March 14, 2024 3:30 p.m.",
        "14. März 2024 15:30 Uhr",
        "14-Mar-24 15:30",
        "20240314T1530Z",
        "202403141530",
        "2024-03-14 16:30:00+0100",
        "2024-03-14T10:30-05:00",
        "2024-03-14T16:30+01:00[Europe/Paris]",
        "2024-03-14 16:30 CET",
        "14/03/2024 15:30 - 16:30",
        "2024-03-14T15:30Z/2024-03-14T16:30Z",
        "1710430200",
        "45365.6458333",
    ],
)
def test_spellings_of_a_time(table_of, cell):
    axis = axis_of(table_of(f"time;x\n{cell};1\n"))
    assert list(axis.starts) == [pd.Timestamp("2024-03-14 15:30Z")]


def test_several_sheets_need_a_choice(workbook):
    path = workbook(BE=[["x"], [1], [2]], FR=[["x"], [3], [4]])
    with pytest.raises(InputError, match="--sheet BE or --sheet FR"):
        read_table(path)
    assert numbers(read_table(path, Options(sheet="fr")), "x") == [3, 4]


@pytest.mark.parametrize(
    ("limit", "message"),
    [
        ("MAX_FILE_BYTES", "larger than the limit"),
        ("MAX_STEPS", "limit of 2 rows"),
        ("MAX_COLUMNS", "limit of 2 columns"),
        ("MAX_CELLS", "limit of 2 cells"),
    ],
)
def test_limits(table_of, monkeypatch, limit, message):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(InputError, match=message):
        table_of("a,b,c\n1,2,3\n4,5,6\n")


def test_a_workbook_is_measured_unpacked(workbook, monkeypatch):
    path = workbook(a=[["x"], *[[1]] * 3000])
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 2 * path.stat().st_size)
    with pytest.raises(InputError, match=r"limit of .* bytes unpacked"):
        read_table(path)


def test_entities_in_a_workbook_are_not_expanded(workbook, tmp_path):
    edited = tmp_path / "edited.xlsx"
    with zipfile.ZipFile(workbook(a=[["x"], [77]])) as old, zipfile.ZipFile(edited, "w") as new:
        for name in old.namelist():
            content = old.read(name)
            if name.endswith("sheet1.xml"):
                content = b'<!DOCTYPE w [<!ENTITY e "77">]>' + content.replace(b">77<", b">&e;<")
            new.writestr(name, content)
    with pytest.raises(InputError, match=r"damaged|no rows of numbers"):
        read_table(edited)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"time,price\n", "no rows of numbers"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "is binary"),
        (b"PK\x03\x04 cut off", "is damaged"),
        (b"\xd0\xcf\x11\xe0", "damaged or encrypted"),
        (b"<html><body>Not found</body></html>", "without a table"),
        (b'{"data": [', "not valid JSON"),
        (b'a,b\n1,"2\n' + b"3,4\n" * 9, "line 2 .* never closed"),
    ],
)
def test_what_is_no_table(table_of, content, message):
    with pytest.raises(InputError, match=message):
        table_of(content)


def test_paths_that_are_no_file(tmp_path):
    with pytest.raises(InputError, match="is a directory"):
        read_table(tmp_path)
    with pytest.raises(InputError, match="does not exist"):
        read_table(tmp_path / "absent.csv")


def test_text_from_a_file_cannot_steer_the_terminal(table_of):
    assert printable("a\x1b[31mb\x1b]0;title\x07c\u202e\nd €") == "abc d €"
    with pytest.raises(InputError) as refusal:
        numbers(table_of("k,x\x1b[2J\n1,1\n2,\x1b[2Jbad\n3,2\n"), "x")
    assert '"bad" in column "x"' in str(refusal.value)


def test_text_from_a_file_cannot_become_a_formula():
    formulas = ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1"]
    assert [csv_safe(text) for text in formulas] == [f"'{text}" for text in formulas]
    assert [csv_safe(text) for text in ("-4.5", "DK1", "")] == ["-4.5", "DK1", ""]


@pytest.mark.parametrize(
    ("text", "first_column"),
    [
        ("load;kWh/kg\nStandby;–\n50;52\n100;55", ("Standby", "50", "100")),
        ("load,kW,kg/h\n50,520,10\n100,1100,20\nStandby,50,0", ("50", "100", "Standby")),
        ("standby,power\n0,5.5\n1,0.1", ("0", "1")),
    ],
)
def test_a_state_beside_values_is_data_and_beside_names_a_header(tmp_path, text, first_column):
    (tmp_path / "table.csv").write_text(text, encoding="utf-8")
    assert tuple(read_table(tmp_path / "table.csv").columns[0].cells) == first_column
