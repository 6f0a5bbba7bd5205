"""Reads a site file: its sections, their keys, and the profiles that they name."""

import json
import os.path
import re
from collections.abc import Iterator
from dataclasses import fields
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import pandas as pd

from compare.reading.prices import PriceReading
from compare.reading.series.grid import Steps
from compare.reading.sites.profile import ProfileKeys, read_profile
from compare.reading.sites.record import HEAT_SECTIONS
from compare.reading.tables.formats.source import source_name
from compare.reading.tables.table import warn_in_python
from compare.reading.tables.text import printable
from fidelity.market.scenario import step_of
from fidelity.market.site import Site
from fidelity.plants.files.keys import typed
from fidelity.plants.files.toml_text import parse_toml, read_text, shown
from fidelity.support.errors import InputError, require_choice
from fidelity.support.shell import words_of

_PROFILE = {x.name: x.type for x in fields(ProfileKeys) if x.name != "zone"}
_KEYS: dict[str, dict[str, Any]] = {
    "the top": {"name": str},
    "[heat_source]": _PROFILE | {"backup": bool},
    "[heat_sink]": _PROFILE | {"price_per_mwh": float, "min_temperature_k": float},
    "[store]": {"capacity_kg": float, "initial_kg": float},
    "[demand]": {"period": str, "min_kg": float, "max_kg": float, "shortfall_price_per_kg": float},
    "[grid]": {"imports": str, "curtailment": bool}
    | {"import_limit_mw": float, "export_limit_mw": float},
    "[[renewable]]": _PROFILE,
}
_REQUIRED = {"[store]": "capacity_kg", "[heat_sink]": "price_per_mwh"}
# An option, and any value: a word that is quoted, or that ends the offer.
_OPTION = re.compile(
    rf"--({'|'.join(_PROFILE).replace('_', '-')})\b"
    r"""(?: ((?:'[^']*'|"[^"]*")+(?=[\s.,;]|$)|[^\s'"]+?(?=(?: or)? --| \(|[.,;](?:\s|$))))?"""
)


def load_site(path: str | Path, prices: "pd.Series[float] | PriceReading") -> Site:
    """Read a site file, with its profiles on the steps of these prices.

    The site's `notes` say how each profile was read, and its `warnings` what is in doubt.
    """
    reading = prices if isinstance(prices, PriceReading) else None
    starts = getattr(reading.series if reading else prices, "index", None)
    if not isinstance(starts, pd.DatetimeIndex) or starts.empty:
        raise InputError("prices must be what read_prices returns, or a Series of timed prices.")
    step = reading.step if reading else step_of(starts)
    steps = Steps(starts if starts.tz else starts.tz_localize("UTC"), step)
    folder, place, content = Path(path).parent, "", _content(Path(path))
    given: dict[str, Any] = {"name": Path(path).stem, "notes": (), "warnings": ()}
    try:
        for name, heading, values in list(_sections(content)):
            keys = {key: values.pop(key) for key in _PROFILE if key in values}
            power, size = None, keys.get("capacity_mw")
            if name == "renewable" or keys.keys() - {"capacity_mw"}:
                place, what = f", {heading}", "output" if name == "renewable" else "heat"
                profile = ProfileKeys(**keys)
                factors, size, how, doubts = read_profile(profile, folder, steps, reading, what)
                place, power = "", pd.Series(factors * size, starts, name="renewable_mw")
                given["notes"] += (_in_keys(how),)
                given["warnings"] += tuple(map(_in_keys, doubts))
            if name in HEAT_SECTIONS:
                values = {name: HEAT_SECTIONS[name](capacity_mw=size, profile_mw=power, **values)}
            elif name == "renewable":
                values = {"renewable_mw": power, "capacity_mw": size}
                values = {key: given.get(key, 0) + x for key, x in values.items()}
            given |= values
        given |= {"name": printable(given["name"]), "store_kg": given.pop("capacity_kg", 0.0)}
        site = Site(**given, source={"path": str(Path(path)), "content": content})
    except InputError as error:
        cause = _in_keys(str(error)).replace("store_kg", "[store] capacity_kg")
        raise InputError(f"{source_name(path)}{place}: {cause}") from None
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


def _sections(content: dict[str, Any]) -> Iterator[tuple[str, str, dict[str, Any]]]:
    """Each table of the file: its name, its heading with any number, and its checked values."""
    for name, value in content.items():
        heading = "[[renewable]]" if name == "renewable" else f"[{printable(name)}]"
        tables = value if isinstance(value, list) and name == "renewable" else [value]
        if all(isinstance(table, dict) for table in tables):
            require_choice("section", heading, list(_KEYS)[1:])
        elif heading in _KEYS:
            raise InputError(f"{name} is a section. Write {heading}, and its keys below.")
        else:
            heading, tables = "the top", [{name: value}]
        for number, table in enumerate(tables, start=1):
            yield name, f"{heading} {number}" if tables[1:] else heading, _checked(heading, table)


def _checked(section: str, values: dict[str, Any]) -> dict[str, Any]:
    kinds, prefix = _KEYS[section], "" if section == "the top" else f"{section} "
    homes = {known: home for home, keys in _KEYS.items() for known in keys}
    for key in (key for key in values if key not in kinds):
        near = " or ".join(get_close_matches(re.sub(r"[\s-]", "_", key.lower()), kinds, 2))
        advice = f"Did you mean {near}?" if near else f"The keys here are {', '.join(kinds)}."
        if key in homes:
            advice = f"It belongs {'at' if key == 'name' else 'under'} {homes[key]}: move it there."
        raise InputError(f"Unknown key {shown(key)} in {section}. {advice}")
    if section in _REQUIRED and _REQUIRED[section] not in values:
        raise InputError(f"{section} lacks {_REQUIRED[section]}. Add it, or remove the section.")
    values = values | ({"rows": [values["rows"]]} if isinstance(values.get("rows"), str) else {})
    return {key: typed(f"{prefix}{key}", value, kinds[key]) for key, value in values.items()}


def _in_keys(message: str) -> str:
    """The readers' advice names options; here they are keys."""

    def as_key(match: re.Match[str]) -> str:
        key, values = match[1].replace("-", "_"), words_of(match[2] or "")
        if values:
            value = json.dumps(values[0], ensure_ascii=False)
            return f"rows = [{value}]" if key == "rows" else f"{key} = {value}"
        return "fill_gaps = true" if key == "fill_gaps" else f"`{key}`"

    return _OPTION.sub(as_key, message).replace('"] rows = ["', '", "')
