"""The keys of a plant file: which there are, and what is wrong with those given."""

import re
from collections.abc import Mapping
from dataclasses import MISSING, Field, fields
from difflib import get_close_matches
from functools import cache
from typing import Any

import numpy as np

from fidelity.plants.cells.alkaline import AlkalineCell
from fidelity.plants.cells.cell import FourTermCell
from fidelity.plants.cells.pem import PemCell
from fidelity.plants.cells.solid_oxide import SolidOxideCell
from fidelity.plants.files.toml_text import LONGEST_SHOWN, shown
from fidelity.plants.parts import ColdStart, HeatSupply, Investment, OperatingRules
from fidelity.support.errors import InputError, require_choice
from fidelity.support.text import printable

FORMAT_VERSION = 1

CELLS: dict[str, type] = {"pem": PemCell, "solid-oxide": SolidOxideCell, "alkaline": AlkalineCell}
PYTHON_CELL = "python"
TOP = ""
SECTIONS: dict[str, type] = {
    "heat": HeatSupply,
    "cold_start": ColdStart,
    "operation": OperatingRules,
    "investment": Investment,
}
_INSTRUCTIONS = {TOP: ("format_version", "preset", "rated_power_mw"), "cell": ("type",)}

Sections = dict[str, dict[str, Any]]
"""Values by section and key. Keys above the first section are under `TOP`."""


def keys_of(part: Any) -> dict[str, Field[Any]]:
    """The fields of a dataclass that are keys, not sections."""
    return {entry.name: entry for entry in fields(part) if entry.name not in ("cell", *SECTIONS)}


def values_of(part: Any) -> dict[str, Any]:
    # A plant made in Python may hold NumPy scalars, which neither JSON nor TOML can spell.
    return {key: np.asarray(getattr(part, key)).tolist() for key in keys_of(part)}


def place_of(section: str, key: str) -> str:
    return f"[{section}] {key}" if section else key


def check_keys(given: Sections, classes: dict[str, type]) -> None:
    untyped_cell = classes["cell"] is FourTermCell
    for section, values in given.items():
        for key, value in values.items():
            if key not in keys_of(classes[section]) and not (section == "cell" and untyped_cell):
                if isinstance(value, Mapping):
                    require_choice("section", printable(place_of(section, key)), [*given][1:])
                where = f" in [{section}]" if section else ""
                advice = _key_advice(str(key), section, classes)
                raise InputError(f"Unknown key {shown(key)}{where}. {advice}")


def _key_advice(key: str, section: str, classes: dict[str, type]) -> str:
    homes = {
        known: home
        for home, kind in classes.items()
        for known in (*keys_of(kind), *_INSTRUCTIONS.get(home, ()))
    }

    def where(known: str) -> str:
        return f"under [{homes[known]}]" if homes[known] else "above the first section"

    if key in homes:
        return f"It belongs {where(key)}: move it there."
    if owners := [name for name, kind in CELLS.items() if key in keys_of(kind)]:
        return f"It belongs under [cell], and only if the type is {' or '.join(owners)}."
    spelt = re.sub(r"[\s-]", "_", key[:LONGEST_SHOWN].lower())
    near = get_close_matches(spelt, homes, n=3, cutoff=0.7)
    near = near or [known for known in homes if f"_{spelt}_" in f"_{known}_"][:3]
    near = near or get_close_matches(spelt, homes, n=2, cutoff=0.55)
    if not near:
        return "Remove it; `h2fid plant pem` prints the keys."
    named = (known if homes[known] == section else f"{known} ({where(known)})" for known in near)
    return f"Did you mean {' or '.join(named)}?"


def check_complete(given: Sections, classes: dict[str, type]) -> None:
    missing = [
        place_of(section, key)
        for section, kind in classes.items()
        for key, entry in keys_of(kind).items()
        if entry.default is MISSING and key not in given[section] and key != "name"
    ]
    if classes["cell"] is FourTermCell:
        missing.append("[cell] type")
    if missing:
        raise InputError(
            f"It lacks {', '.join(missing)}. Add what is missing, or take it from a preset with "
            'a first line such as preset = "pem".'
        )


@cache
def _adapter(kind: Any) -> Any:
    from pydantic import TypeAdapter  # slow to import, and presets do without it

    return TypeAdapter(kind)


def typed(place: str, value: object, kind: Any) -> Any:
    from pydantic import ValidationError

    try:
        # Strict, or true would be read as 1.0 and "1.500" as 1.5.
        fixed = tuple(value) if isinstance(value, list) else value
        return _adapter(kind).validate_python(fixed, strict=True)
    except ValidationError as error:
        first = error.errors()[0]
    advice = {
        "float_type": "Give a number, without quotes or a unit",
        "int_type": "Give a whole number, without quotes or a decimal point",
        "bool_type": "Give true or false, without quotes",
        "string_type": "Give text in quotes",
        "tuple_type": "Give a list in square brackets",
        "missing": "Give two numbers in square brackets",
        "too_long": "Give two numbers, with a decimal point and no thousands mark",
    }.get(first["type"], first["msg"].replace("Input should be", "Choose from"))
    raise InputError(f"{place} is {shown(value)}. {advice}.")
