"""Reads a site file."""

from __future__ import annotations

import os.path
from pathlib import Path
from typing import Any

import pandas as pd

from compare.reading.prices import PriceReading
from compare.reading.series.grid import Steps
from compare.reading.sites.keys import PROFILE_KEYS, ProfileKeys, checked_sections, in_keys
from compare.reading.sites.made_up import MADE_UP
from compare.reading.sites.profile import Profile, made_up_profile, read_profile
from compare.reading.tables.formats.source import source_name
from compare.reading.tables.table import warn_in_python
from compare.reading.tables.text import listed, printable, quoted
from fidelity.market.heat import HeatSink, HeatSource
from fidelity.market.scenario import step_of
from fidelity.market.site import Site
from fidelity.plants.files.toml_text import parse_toml, read_text
from fidelity.support.errors import InputError

_HEAT: dict[str, Any] = {"[heat_source]": HeatSource, "[heat_sink]": HeatSink}


def load_site(path: str | Path, prices: pd.Series[float] | PriceReading) -> Site:
    """Read a site file, with its profiles on the steps of these prices.

    The site's `notes` say how each profile was read, and its `warnings` what is in doubt.
    """
    reading = prices if isinstance(prices, PriceReading) else None
    series: object = reading.series if reading else prices
    starts = series.index if isinstance(series, pd.Series) else None
    if not isinstance(starts, pd.DatetimeIndex) or starts.empty:
        raise InputError("prices must be what read_prices returns, or a Series of timed prices.")
    step = reading.step if reading else step_of(starts)
    steps = Steps(starts if starts.tz else starts.tz_localize("UTC"), step)
    path, place = Path(path), source_name(path)
    content = _content(path)
    arguments: dict[str, Any] = {"name": path.stem}
    profiles: list[Profile] = []
    try:
        sections = checked_sections(content)
        for heading, values in sections:
            if heading not in (*_HEAT, "[[renewable]]"):
                arguments |= values
                continue
            alike = [each for name, each in sections if name == heading]
            number = f" {[x is values for x in alike].index(True) + 1}" if alike[1:] else ""
            place = f"{source_name(path)}, {heading}{number}"
            keys = {key: values.pop(key) for key in PROFILE_KEYS if key in values}
            power, size = None, keys.get("capacity_mw")
            if heading not in _HEAT or keys.keys() - {"capacity_mw"}:
                what = "heat" if heading in _HEAT else "output"
                profiles.append(_profile(ProfileKeys(**keys), path.parent, steps, reading, what))
                size = profiles[-1].capacity_mw
                power = pd.Series(profiles[-1].factors * size, starts, name="renewable_mw")
            place = source_name(path)
            if heading in _HEAT:
                link = _HEAT[heading](capacity_mw=size, profile_mw=power, **values)
                arguments[heading.strip("[]")] = link
            else:
                arguments["renewable_mw"] = arguments.get("renewable_mw", 0) + power
                arguments["capacity_mw"] = arguments.get("capacity_mw", 0) + size
        if "capacity_kg" in arguments:
            arguments["store_kg"] = arguments.pop("capacity_kg")
        site = Site(
            name=printable(arguments.pop("name")),
            **arguments,
            notes=tuple(in_keys(each.how_read) for each in profiles),
            warnings=tuple(in_keys(line) for each in profiles for line in each.doubts),
            source={"path": str(path), "content": content},
        )
    except InputError as error:
        cause = in_keys(str(error)).replace("store_kg", "[store] capacity_kg")
        raise InputError(f"{place}: {cause}") from None
    warn_in_python(site.warnings)
    return site


def _content(path: Path) -> dict[str, Any]:
    if not os.path.exists(path):
        cause = f"The site file {printable(str(path))} does not exist"
        raise InputError(f"{cause}. Check the path; `h2fid site` prints an example.")
    text = read_text(path)
    if all(line.strip()[:1] in ("", "#") for line in text.splitlines()):
        return {}  # Every section is optional.
    return parse_toml(text, source_name(path), example="h2fid site")


def _profile(
    keys: ProfileKeys, folder: Path, steps: Steps, prices: PriceReading | None, what: str
) -> Profile:
    if keys.profile in MADE_UP:
        return made_up_profile(keys, steps)
    price_file = prices.file if prices else None
    if keys.profile:
        path = folder / Path(keys.profile).expanduser()
    elif price_file and keys.column:
        path = price_file.path
    else:
        advice = "For a column of the price file, give that file (to score, as --prices)."
        remedy = advice if keys.column else f"Give the path of a file, or {listed(MADE_UP)}."
        raise InputError(f"It lacks a profile. {remedy}")
    if not os.path.exists(path):
        cause = f"profile {quoted(keys.profile)} does not exist in {quoted(folder.absolute())}"
        raise InputError(f"{cause}. Give a path from there, or one of {listed(MADE_UP)}.")
    times = (keys.rows, keys.sheet, keys.timezone, keys.date_order, keys.stamps, keys.time_column)
    shares_rows = price_file and not any(times) and path.resolve() == price_file.path
    return read_profile(path, keys, steps, price_file if shares_rows else None, what)
