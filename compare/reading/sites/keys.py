"""The keys of a site file, and what is wrong with those given."""

import json
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, fields
from difflib import get_close_matches
from typing import Any

from compare.reading.tables import Options
from fidelity.plants.files.keys import typed
from fidelity.plants.files.toml_text import shown
from fidelity.support.errors import InputError
from fidelity.support.shell import words_of


@dataclass(frozen=True, kw_only=True)
class ProfileKeys(Options):
    """Of a [[renewable]], or of heat that varies."""

    profile: str | None = None
    capacity_mw: float | None = None
    profile_capacity_mw: float | None = None
    any_year: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        for key, size in vars(self).items():
            if key.endswith("_mw") and size is not None and not 0 <= size < math.inf:
                raise InputError(f"{key} is {size:g}. Give a size in MW, of zero or more.")
        if self.profile_capacity_mw == 0:
            raise InputError("profile_capacity_mw is 0. Give the size of the profile's own plant.")


PROFILE_KEYS = {x.name: x.type for x in fields(ProfileKeys) if x.name != "zone"}
_TOP, _RENEWABLE = "the top", "[[renewable]]"
_KEYS: dict[str, dict[str, Any]] = {
    _TOP: {"name": str},
    "[heat_source]": PROFILE_KEYS | {"backup": bool},
    "[heat_sink]": PROFILE_KEYS | {"price_per_mwh": float, "min_temperature_k": float},
    "[store]": {"capacity_kg": float, "initial_kg": float},
    "[demand]": {"period": str, "min_kg": float, "max_kg": float, "shortfall_price_per_kg": float},
    "[grid]": {"imports": str, "curtailment": bool}
    | {"import_limit_mw": float, "export_limit_mw": float},
    _RENEWABLE: PROFILE_KEYS,
}
_REQUIRED = {"[store]": "capacity_kg", "[heat_sink]": "price_per_mwh"}
_SECTIONS = {section.strip("[]"): section for section in reversed(_KEYS) if section != _TOP}


def checked_sections(content: Mapping[str, Any]) -> list[tuple[str, dict[str, Any]]]:
    """Each table of the file under its heading, with values of the right type."""
    sections = []
    for name, value in content.items():
        tables = value if isinstance(value, list) else [value]
        are_tables = all(isinstance(table, dict) for table in tables)
        if name not in _SECTIONS and not are_tables:
            sections.append((_TOP, _checked(_TOP, {name: value})))
        elif name not in _SECTIONS:
            near = [_SECTIONS[each] for each in get_close_matches(name.lower(), _SECTIONS, 1, 0.5)]
            advice = f"Did you mean {near[0]}? " if near else ""
            choices = ", ".join(_SECTIONS.values())
            raise InputError(f"Unknown section {shown(name)}. {advice}The sections are {choices}.")
        elif isinstance(value, dict) or (are_tables and name == "renewable"):
            sections += [(_SECTIONS[name], _checked(_SECTIONS[name], table)) for table in tables]
        else:
            raise InputError(f"{name} is a section. Write {_SECTIONS[name]}, and its keys below.")
    return sections


def _checked(section: str, values: dict[str, Any]) -> dict[str, Any]:
    kinds, prefix = _KEYS[section], "" if section == _TOP else f"{section} "
    for key in (key for key in values if key not in kinds):
        where = f" in {section}" if prefix else ""
        raise InputError(f"Unknown key {shown(key)}{where}. {_advice(key, section)}")
    if section in _REQUIRED and _REQUIRED[section] not in values:
        raise InputError(f"{section} lacks {_REQUIRED[section]}. Add it, or remove the section.")
    values = values | ({"rows": [values["rows"]]} if isinstance(values.get("rows"), str) else {})
    return {key: typed(f"{prefix}{key}", value, kinds[key]) for key, value in values.items()}


def _advice(key: str, section: str) -> str:
    homes = {known: home for home, kinds in _KEYS.items() for known in kinds}
    if key in homes:
        return f"It belongs {'at' if homes[key] == _TOP else 'under'} {homes[key]}: move it there."
    if near := get_close_matches(re.sub(r"[\s-]", "_", key.lower()), _KEYS[section], 2):
        return f"Did you mean {' or '.join(near)}?"
    return f"The keys here are {', '.join(_KEYS[section])}; `h2fid site` prints an example."


# An option, and any value: a word that is quoted, or that ends the offer.
_OPTION = re.compile(
    rf"--({'|'.join(PROFILE_KEYS).replace('_', '-')})\b"
    r"""(?: ((?:'[^']*'|"[^"]*")+(?=[\s.,;]|$)|[^\s'"]+?(?=(?: or)? --| \(|[.,;](?:\s|$))))?"""
)


def in_keys(message: str) -> str:
    """The readers' advice names options; here they are keys."""

    def as_key(match: re.Match[str]) -> str:
        key, values = match[1].replace("-", "_"), words_of(match[2] or "")
        if values:
            value = json.dumps(values[0], ensure_ascii=False)
            return f"rows = [{value}]" if key == "rows" else f"{key} = {value}"
        return "fill_gaps = true" if key == "fill_gaps" else f"`{key}`"

    return _OPTION.sub(as_key, message).replace('"] rows = ["', '", "')
