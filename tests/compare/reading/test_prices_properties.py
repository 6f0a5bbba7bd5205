"""Seeded properties: known prices in random spellings read back, and damage is never a crash."""

import csv
import io
import random

import numpy as np
import pandas as pd
import pytest

from compare.reading.prices import read_prices
from fidelity.support.errors import InputError

CHANGES = {
    "Europe/Brussels": ("2025-03-29", "2025-10-25", "2025-12-30"),
    "Europe/London": ("2023-03-25", "2023-10-28", "2024-02-27"),
    "America/Chicago": ("2024-03-09", "2024-11-02", "2024-06-05"),
    "Australia/Adelaide": ("2024-10-05", "2024-04-06", "2024-01-02"),
}
DATES = ("%Y-%m-%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d-%b-%Y", "%B %d, %Y", "%Y/%m/%d")
CLOCKS = ("%H:%M", "%H:%M:%S", "%I:%M %p")


def known_prices(rng):
    zone = rng.choice(list(CHANGES))
    first = pd.Timestamp(rng.choice(CHANGES[zone]))
    ends = (first.tz_localize(zone), (first + pd.Timedelta(days=3)).tz_localize(zone))
    index = pd.date_range(*ends, freq=rng.choice(["1h", "30min", "15min"]), inclusive="left")
    return pd.Series([round(rng.uniform(-200, 1500), 2) for _ in index], index)


def time_columns(rng, index):
    date, clock = rng.choice(DATES), rng.choice(CLOCKS)
    both, step = f"{date} {clock}", index[1] - index[0]
    ends = index + step
    layouts = (
        lambda: {"Time": index.strftime(both)},
        lambda: {"": [time.isoformat() for time in index]},
        lambda: {"Date": index.strftime(date), "Time": index.strftime(clock)},
        lambda: {"MTU": index.strftime(both) + " - " + ends.strftime(both)},
        lambda: {"From": index.strftime(both), "To": ends.strftime(both)},
        lambda: {"Period ending": ends.strftime(both)},
        lambda: {"Local": index.strftime(both), "UTC": index.tz_convert("UTC").strftime(both)},
        lambda: {"Timestamp": [int(time.timestamp()) for time in index]},
        lambda: {"Day": index.strftime(date), "Period": (index - index.normalize()) // step + 1},
    )
    return rng.choice(layouts)()


def spelt(rng, prices):
    """The prices as the bytes of a CSV file."""
    unit, scale, decimals = rng.choice([("EUR/MWh", 1, 2), ("ct/kWh", 10, 4), ("€/kWh", 1000, 5)])
    marks = rng.choice([("", "."), ("", ","), (",", "."), (".", ","), ("\xa0", ",")])
    swap = str.maketrans(dict(zip(",.", marks, strict=True)))
    money = rng.choice(["{}", "€ {}", "{} €"]) if scale != 10 else "{}"
    columns = time_columns(rng, prices.index)
    if rng.random() < 0.5:
        columns["Load"] = [rng.randrange(9000) for _ in prices]
    columns["Price"] = [money.format(f"{p / scale:,.{decimals}f}".translate(swap)) for p in prices]
    units = [{"Price": unit, "Load": "MW"}.get(name, "") for name in columns]
    case = rng.choice([str, str.upper, str.lower])
    if rng.random() < 0.5:
        header = [list(map(case, columns)), units]
    else:
        header = [[case(f"{n} [{u}]" if u else n) for n, u in zip(columns, units, strict=True)]]
    rows = list(zip(*columns.values(), strict=True))[:: rng.choice([1, -1])]
    rows.insert(rng.randrange(len(rows)), ())
    titles = rng.choice([[], [["Day-ahead auction"], []], [["Report"], ["Version:", "2"], []]])
    text = io.StringIO()
    csv.writer(
        text,
        delimiter=rng.choice(",;\t|"),
        quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        lineterminator=rng.choice(["\n", "\r\n", "\r"]),
    ).writerows([*titles, *header, *rows, *rng.choice([[], [[], ["Source: made up"]]])])
    return text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))


@pytest.mark.parametrize("seed", range(120))
def test_known_prices_read_back_from_any_spelling(tmp_path, seed):
    rng = random.Random(seed)
    prices = known_prices(rng)
    (tmp_path / "prices.csv").write_bytes(spelt(rng, prices))
    series = read_prices(tmp_path / "prices.csv", timezone=str(prices.index.tz)).series
    assert list(series.index) == list(prices.index)
    np.testing.assert_allclose(series, prices, atol=1e-9)


@pytest.mark.parametrize("seed", range(60))
def test_a_damaged_file_is_refused_or_gives_a_whole_series(tmp_path, seed):
    rng = random.Random(seed)
    content = bytearray(spelt(rng, known_prices(rng))[: rng.choice([80, 300, 100_000])])
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(content))
        content[at : at + rng.choice([0, 1, 9])] = rng.choice(
            [b"", b"\n", b'"', b"9", b";", b"\x1b"]
        )
    (tmp_path / "prices.csv").write_bytes(content)
    try:
        reading = read_prices(tmp_path / "prices.csv")
    except InputError as refusal:
        told = str(refusal)
    else:
        told = " ".join([reading.one_line(), *reading.assumptions, *reading.repairs])
        assert np.isfinite(reading.series).all()
        assert reading.series.index.freq == reading.step
    assert "prices.csv" in told
    assert "\x1b" not in told
