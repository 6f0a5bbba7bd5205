"""Real downloads against readings that were worked out independently."""

import csv
import shlex

import pandas as pd
import pytest

from compare.reading.prices import read_prices
from fidelity.support.errors import InputError


@pytest.mark.slow
def test_every_real_file_gives_its_known_reading(shared):
    with (shared / "prices" / "readings.csv").open(encoding="utf-8") as stream:
        readings = list(csv.DictReader(stream))
    assert readings
    for known in readings:
        path, flags = shared / "prices" / known["file"], shlex.split(known["options"])
        options = {flag[2:]: value for flag, value in zip(flags[::2], flags[1::2], strict=True)}
        if known["outcome"] == "refuse":
            with pytest.raises(InputError, match=r"line \d+|\d\d:\d\d UTC"):
                read_prices(path, **options)
            continue
        summary = read_prices(path, **options).summary()
        assert summary["hours"] == float(known["hours"]), path.name
        assert summary["mean"] == pytest.approx(float(known["mean"]), abs=6e-4), path.name
        assert pd.Timestamp(summary["start_utc"]) == pd.Timestamp(known["start_utc"]), path.name


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "options", "other_file", "other_options"),
    [
        ("energy-charts_BE_2022.csv", {}, "elexys_belpex_BE_to-2025-10.csv", {}),
        (
            "smard_2024_hourly.csv",
            {"column": "Belgien", "start": "2024-07-01"},  # They differ for all of 26 June.
            "elexys_belpex_BE_to-2025-10.csv",
            {},
        ),
        (
            "entsoe-old_DE-LU_2024_partial.csv",
            {},
            "smard_2024_quarter-hour_dashes.csv",
            {"column": "Deutschland/Luxemburg"},
        ),
    ],
)
def test_publishers_agree_hour_by_hour(shared, file, options, other_file, other_options):
    ours = read_prices(shared / "prices" / file, **options).series.tz_convert("UTC")
    theirs = read_prices(shared / "prices" / other_file, **other_options).series.tz_convert("UTC")
    assert list(ours) == pytest.approx(list(theirs.reindex(ours.index)), abs=0.011)


@pytest.mark.slow
def test_real_gaps_can_be_avoided_or_filled(shared):
    path = shared / "prices" / "ember_Croatia_hourly.csv"
    assert len(read_prices(path, start="2023-01-01", end="2023-12-31").series) == 8760
    assert "Filled 4 steps in 2 gaps" in read_prices(path, fill_gaps=True).repairs[-1]
