"""The keys of a site file, and what is wrong with those given."""

import math
import re
import shlex
from collections.abc import Mapping
from dataclasses import dataclass, fields
from difflib import get_close_matches
from typing import Any

from compare.reading.times.placing import TimeOptions
from fidelity.plants.files.keys import typed
from fidelity.plants.files.toml_text import shown
from fidelity.support.errors import InputError


@dataclass(frozen=True)
class Renewable:
    """One [[renewable]]. From `timezone` on, keys are the options of a price file."""

    profile: str | None = None
    column: str | None = None
    capacity_mw: float | None = None
    any_year: bool = False
    profile_capacity_mw: float | None = None
    unit: str | None = None
    fill_gaps: bool = False
    timezone: str | None = None
    date_order: str | None = None
    stamps: str | None = None
    time_column: str | None = None
    rows: tuple[str, ...] | None = None
    sheet: str | None = None
    decimal: str | None = None

    def __post_init__(self) -> None:
        for key, size in vars(self).items():
            if key.endswith("_mw") and size is not None and not 0 <= size < math.inf:
                raise InputError(f"{key} is {size:g}. Give a size in MW, of zero or more.")
        if self.profile_capacity_mw == 0:
            raise InputError("profile_capacity_mw is 0. Give the size of the profile's own plant.")

    @property
    def times(self) -> TimeOptions:
        return TimeOptions(self.timezone, self.date_order, self.stamps, self.time_column)

    @property
    def places_rows(self) -> bool:
        """Whether any key says which rows to read, or when they are."""
        return bool(self.rows or self.sheet or self.times != TimeOptions())


_TOP = "the top"
_RENEWABLE = "[[renewable]]"
_KEYS: dict[str, dict[str, Any]] = {
    _TOP: {"name": str},
    _RENEWABLE: {entry.name: entry.type for entry in fields(Renewable)},
    "[grid]": {
        "imports": str,
        "curtailment": bool,
        "import_limit_mw": float,
        "export_limit_mw": float,
    },
    "[demand]": {"period": str, "min_kg": float, "max_kg": float, "shortfall_price_per_kg": float},
    "[store]": {"capacity_kg": float, "initial_kg": float},
}
_SECTIONS = {section.strip("[]"): section for section in _KEYS if section != _TOP}


def split_keys(content: Mapping[str, Any]) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    """The tables of the renewables, still unchecked, and all else as arguments of a `Site`."""
    renewables: list[dict[str, Any]] = []
    arguments: dict[str, Any] = {}
    for name, value in content.items():
        tables = value if isinstance(value, list) else [value]
        are_tables = all(isinstance(table, dict) for table in tables)
        if name not in _SECTIONS and not are_tables:
            arguments |= _checked(_TOP, {name: value})
        elif name not in _SECTIONS:
            near = [_SECTIONS[each] for each in get_close_matches(name.lower(), _SECTIONS, 1, 0.5)]
            advice = f"Did you mean {near[0]}? " if near else ""
            choices = ", ".join(_SECTIONS.values())
            raise InputError(f"Unknown section {shown(name)}. {advice}The sections are {choices}.")
        elif are_tables and name == "renewable":
            renewables = tables
        elif isinstance(value, dict):
            arguments |= _checked(_SECTIONS[name], value)
        else:
            raise InputError(f"{name} is a section. Write {_SECTIONS[name]}, and its keys below.")
    if "store" in content:
        if "capacity_kg" not in arguments:
            raise InputError("[store] lacks capacity_kg. Add it, or remove the section.")
        arguments["store_kg"] = arguments.pop("capacity_kg")
    return renewables, arguments


def renewable_of(table: Mapping[str, Any]) -> Renewable:
    listed = {"rows": [table["rows"]]} if isinstance(table.get("rows"), str) else {}
    return Renewable(**_checked(_RENEWABLE, {**table, **listed}))


def _checked(section: str, values: Mapping[str, Any]) -> dict[str, Any]:
    kinds = _KEYS[section]
    prefix = "" if section in (_TOP, _RENEWABLE) else f"{section} "
    if unknown := [key for key in values if key not in kinds]:
        key = unknown[0]
        where = f" in {section}" if prefix else ""
        raise InputError(f"Unknown key {shown(key)}{where}. {_advice(key, section)}")
    return {key: typed(f"{prefix}{key}", value, kinds[key]) for key, value in values.items()}


def _advice(key: str, section: str) -> str:
    homes = {known: home for home, kinds in _KEYS.items() for known in kinds}
    if key in homes:
        return f"It belongs {'at' if homes[key] == _TOP else 'under'} {homes[key]}: move it there."
    spelt = re.sub(r"[\s-]", "_", key.lower())
    if near := get_close_matches(spelt, _KEYS[section], 2):
        return f"Did you mean {' or '.join(near)}?"
    return f"The keys here are {', '.join(_KEYS[section])}; `h2fid site` prints an example."


_ROWS = re.compile(r"""(?: ?--rows (?:"[^"]*=[^"]*"|'[^']*'|[^\s"']+=\S*?(?=[.,]?(?:\s|$))))+""")
_OPTION = re.compile(
    r"--(column|timezone|date-order|stamps|time-column|rows|sheet|decimal)\b"
    r"(?: (start|end|dmy|mdy|ymd|point|comma|UTC(?:[-+][\d:]+)?|[A-Z]\w+/\w+)\b)?"
)


def in_keys(message: str) -> str:
    """The table reader's advice names options; here they are keys."""

    def rows(match: re.Match[str]) -> str:
        conditions = ", ".join(map(repr, shlex.split(match[0])[1::2]))
        return f"{' ' * match[0].startswith(' ')}rows = [{conditions}]"

    def option(match: re.Match[str]) -> str:
        key = match[1].replace("-", "_")
        return f'{key} = "{match[2]}"' if match[2] else f"`{key}`"

    return _OPTION.sub(option, _ROWS.sub(rows, message))
