"""Tables that stack several series, and the --rows that chooses one."""

import re
import shlex

import pandas as pd
import pytest

from compare.reading.prices import read_prices
from compare.reading.series.period import Period
from compare.reading.series.reader import SeriesReader
from compare.reading.tables import Options, read_table
from fidelity import InputError

AUTUMN = pd.date_range("2024-10-26", periods=73, freq="h", tz="Europe/Berlin")


def one_series(path, rows=()):
    reader = SeriesReader(read_table(path, Options(rows=tuple(rows))), Period())
    reader.require_one_series([])
    return reader


def long_table(folder, header, series):
    lines = [f"{t:%Y-%m-%d %H:%M},{labels},{value}" for t in AUTUMN for labels, value in series]
    (path := folder / "long.csv").write_text("\n".join([header, *lines]))
    return path


@pytest.mark.parametrize(
    ("header", "series"),
    [
        ("time,Node,Component,MW", [("N1,Wind farm", 20), ("N1,Electrolyzer", -8)]),
        ("time,Node,Kind (a=b),MW", [("N1,PV", 1.5), ("N1,$H2", 2.5), ("N2,PV", 3.5)]),
        ("time,state,unit,MW", [("on,a", 1.5), ("on,b", 2.5), ("off,c", 0.5)]),
        ("time,scenario,MW", [(1, 5.5), (2, 6.5)]),
    ],
)
def test_each_offered_choice_gives_one_series(tmp_path, header, series):
    path = long_table(tmp_path, header, series)
    with pytest.raises(InputError, match="several series") as refusal:
        one_series(path)
    offers = re.search(r"Give (.*)\.$", str(refusal.value))[1].split(" or ")
    values = set()
    for offer in offers:
        reader = one_series(path, shlex.split(offer)[1::2])
        column = reader.table.column("MW")
        starts = reader.axis(column, reader.numbers(column, "")).starts
        assert starts.tz_convert("UTC").equals(AUTUMN.tz_convert("UTC"))
        values |= set(column.cells)
    assert values == {str(value) for _, value in series}


def test_many_series_are_offered_by_example(tmp_path):
    path = long_table(
        tmp_path, "time,type,MW", [(a + b, 1.5) for a in "ab" for b in "abcdefghijklmnopqrstu"]
    )
    with pytest.raises(
        InputError, match=r'--rows type=aa or the like, where "type" has "aa", .*"bu"'
    ):
        one_series(path)


def test_prices_take_rows_in_any_case(tmp_path):
    path = long_table(tmp_path, "time,Market,Price", [("Day-ahead", 50), ("Intraday", 70)])
    assert read_prices(path, rows=["market=intraday"]).series.mean() == 70
    assert read_prices(path, rows="Market = Day-ahead").series.mean() == 50


def test_values_of_one_column_are_alternatives(tmp_path):
    path = long_table(tmp_path, "time,unit,MW", [("a", 1), ("b", 2), ("c", 3)])
    assert set(read_table(path, Options(rows=("unit=a", "unit=c"))).column("MW").cells) == {
        "1",
        "3",
    }


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["PV"], "COLUMN=VALUE"),
        (["Type=PV"], 'names no one column.*"Kind"'),
        (["Kind=Sun"], "--rows Kind=H2 or --rows Kind=PV"),
        (["Node=N2", "Kind=H2"], "--rows Node=N1 --rows Kind=H2 or --rows Node=N2 --rows Kind=PV"),
    ],
)
def test_bad_rows_are_refused_with_the_choices(tmp_path, rows, message):
    path = long_table(tmp_path, "time,Node,Kind,MW", [("N1,H2", 1), ("N2,PV", 2)])
    with pytest.raises(InputError, match=message):
        one_series(path, rows)
