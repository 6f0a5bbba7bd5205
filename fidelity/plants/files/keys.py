"""The keys of a plant file: which there are, and what is wrong with those given."""

import re
from collections.abc import Mapping
from dataclasses import MISSING, Field, dataclass, fields
from difflib import get_close_matches
from functools import cache
from typing import Any

import numpy as np

from fidelity.plants.cells.alkaline import AlkalineCell
from fidelity.plants.cells.pem import PemCell
from fidelity.plants.cells.solid_oxide import SolidOxideCell
from fidelity.plants.curve_plant import CurvePlant
from fidelity.plants.files.toml_text import LONGEST_SHOWN, shown
from fidelity.plants.parts import ColdStart, HeatSupply, Investment, OperatingRules
from fidelity.plants.stack_plant import Plant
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
CURVE, CURVE_TABLE = "curve", ("load_percent", "kwh_per_kg")

Sections = dict[str, dict[str, Any]]
"""Values by section and key. Keys above the first section are under `TOP`."""

Keys = dict[str, Field[Any]]


def keys_of(part: Any) -> Keys:
    """The fields of a dataclass that are keys, not sections."""
    return {entry.name: entry for entry in fields(part) if entry.name not in ("cell", *SECTIONS)}


def values_of(part: Any) -> dict[str, Any]:
    # A plant made in Python may hold NumPy scalars, which neither JSON nor TOML can spell.
    return {key: np.asarray(getattr(part, key)).tolist() for key in keys_of(part)}


@dataclass(frozen=True)
class Format:
    """The keys of one kind of plant file, and what to say of any others."""

    sections: dict[str, Keys]
    instructions: dict[str, str]  # keys that are no fields, each with its section
    foreign: dict[str, str]  # keys of other kinds, each with where it belongs
    help_command: str  # to end the sentence "Remove it; ..."

    def check_keys(self, given: Sections) -> None:
        for section, values in given.items():
            for key in (key for key in values if key not in self.sections[section]):
                if isinstance(values[key], Mapping) and key not in self.foreign:
                    require_choice("section", printable(_place(section, key)), [*self.sections][1:])
                where = f" in [{section}]" if section else ""
                advice = self._advice(str(key), section)
                raise InputError(f"Unknown key {shown(key)}{where}. {advice}")

    def missing(self, given: Sections) -> list[str]:
        """Of the sections given. A plant's name may be left out."""
        return [
            _place(section, key)
            for section, values in given.items()
            for key, entry in self.sections[section].items()
            if entry.default is MISSING and key not in values and key != "name"
        ]

    def with_types(self, given: Sections) -> Sections:
        return {
            section: {
                key: typed(_place(section, key), value, self.sections[section][key].type)
                for key, value in values.items()
            }
            for section, values in given.items()
        }

    def _advice(self, key: str, section: str) -> str:
        homes = {known: home for home, keys in self.sections.items() for known in keys}
        homes |= self.instructions

        def where(known: str) -> str:
            return f"under [{homes[known]}]" if homes[known] else "above the first section"

        if key in homes:
            return f"It belongs {where(key)}: move it there."
        if key in self.foreign:
            return f"It belongs {self.foreign[key]}."
        spelt = re.sub(r"[\s-]", "_", key[:LONGEST_SHOWN].lower())
        near = get_close_matches(spelt, homes, n=3, cutoff=0.7)
        near = near or [known for known in homes if f"_{spelt}_" in f"_{known}_"][:3]
        near = near or get_close_matches(spelt, homes, n=2, cutoff=0.55)
        if not near:
            return f"Remove it; {self.help_command}."
        named = (x if homes[x] == section else f"{x} ({where(x)})" for x in near)
        return f"Did you mean {' or '.join(named)}?"


def stack_format(cell_class: type) -> Format:
    def types_with(key: str) -> str:
        return " or ".join(name for name, kind in CELLS.items() if key in keys_of(kind))

    classes = {TOP: Plant, "cell": cell_class, **SECTIONS}
    return Format(
        {section: keys_of(kind) for section, kind in classes.items()},
        {"format_version": TOP, "preset": TOP, "rated_power_mw": TOP, "type": "cell"},
        {
            key: f"under [cell], and only if the type is {types_with(key)}"
            for kind in CELLS.values()
            for key in keys_of(kind)
        },
        "`h2fid plant pem` prints the keys",
    )


CURVE_FORMAT = Format(
    {
        TOP: {key: entry for key, entry in keys_of(CurvePlant).items() if key not in CURVE_TABLE},
        CURVE: {key: keys_of(CurvePlant)[key] for key in CURVE_TABLE},
        "cold_start": {"fixed_cost": keys_of(ColdStart)["fixed_cost"]},
        "operation": keys_of(OperatingRules),
        "investment": keys_of(Investment),
    },
    {"format_version": TOP},
    dict.fromkeys(
        ["preset", "cell", "heat", *keys_of(Plant), *keys_of(ColdStart)],
        "to a plant with a stack, but this one has a [curve]. Remove one",
    ),
    "`h2fid plant FILE` then prints the keys",
)


def _place(section: str, key: str) -> str:
    return f"[{section}] {key}" if section else key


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
