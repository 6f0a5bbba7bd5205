"""Reads a site file."""

from __future__ import annotations

import os.path
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from compare.reading.prices import PriceReading
from compare.reading.prices.price_file import PriceFile
from compare.reading.sites.alignment import Steps
from compare.reading.sites.keys import Renewable, in_keys, renewable_of, split_keys
from compare.reading.sites.made_up import MADE_UP
from compare.reading.sites.profile import Profile, made_up_profile, read_profile
from compare.reading.tables.formats.source import source_name
from compare.reading.tables.text import listed, printable, quoted
from fidelity.market.scenario import step_of
from fidelity.market.site import Site
from fidelity.plants.files.toml_text import parse_toml, read_text
from fidelity.support.errors import InputError


def load_site(path: str | Path, prices: pd.Series[float] | PriceReading) -> Site:
    """Read a site file, with its renewables on the steps of these prices.

    The site's `notes` say how each profile was read, and its `warnings` what is in doubt.
    """
    reading = prices if isinstance(prices, PriceReading) else None
    starts = _starts_of(prices if reading is None else reading.series)
    step = step_of(starts) if reading is None else reading.step
    steps = Steps(starts if starts.tz else starts.tz_localize("UTC"), int(step.total_seconds()))
    path, source = Path(path), source_name(path)
    content = _content(path)

    place = source
    try:
        tables, arguments = split_keys(content)
        profiles = []
        for number, table in enumerate(tables, start=1):
            place = f"{source}, [[renewable]]" + f" {number}" * (len(tables) > 1)
            profiles.append(_profile(renewable_of(table), path.parent, steps, reading))
        place = source
        if profiles:
            power = np.sum([each.factors * each.capacity_mw for each in profiles], axis=0)
            arguments["renewable_mw"] = pd.Series(power, starts, name="renewable_mw")
            arguments["capacity_mw"] = sum(each.capacity_mw for each in profiles)
        arguments["name"] = printable(arguments.get("name", path.stem))
        return Site(
            **arguments,
            notes=tuple(in_keys(each.how_read()) for each in profiles),
            warnings=tuple(in_keys(line) for each in profiles for line in each.doubts()),
            source={"path": str(path), "content": content},
        )
    except InputError as error:
        cause = in_keys(str(error)).replace("store_kg", "[store] capacity_kg")
        raise InputError(f"{place}: {cause}") from None


def _starts_of(prices: object) -> pd.DatetimeIndex:
    if isinstance(prices, pd.Series) and isinstance(prices.index, pd.DatetimeIndex) and len(prices):
        return prices.index
    raise InputError("prices must be what read_prices returns, or a Series indexed by step starts.")


def _content(path: Path) -> dict[str, Any]:
    if not os.path.exists(path):
        raise InputError(
            f"The site file {printable(str(path))} does not exist. Check the path; "
            "`h2fid site` prints an example."
        )
    text = read_text(path)
    if all(line.strip()[:1] in ("", "#") for line in text.splitlines()):
        return {}  # Every section is optional.
    return parse_toml(text, source_name(path), example="h2fid site")


def _profile(
    renewable: Renewable, folder: Path, steps: Steps, prices: PriceReading | None
) -> Profile:
    if renewable.profile in MADE_UP:
        return made_up_profile(renewable, steps)
    price_file: PriceFile | None = prices.file if prices else None
    if renewable.profile:
        path = folder / Path(renewable.profile).expanduser()
    elif price_file and renewable.column:
        path = price_file.path
    else:
        beside = " For a column of the price file, give that file (to score, as --prices)."
        raise InputError(
            f"It lacks a profile. Give the path of a file, or {listed(MADE_UP)}."
            + beside * bool(renewable.column)
        )
    if not os.path.exists(path):
        raise InputError(
            f"profile {quoted(renewable.profile)} does not exist in "
            f"{printable(str(folder.absolute()))}. Give a path from the site file's folder, or "
            f"one of {listed(MADE_UP)}."
        )
    shares_rows = price_file and not renewable.places_rows and path.resolve() == price_file.path
    return read_profile(path, renewable, steps, price_file if shares_rows else None)
