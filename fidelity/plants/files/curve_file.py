"""The plant file of a curve plant: one with a [curve] section."""

from collections.abc import Mapping
from dataclasses import MISSING, Field, fields
from difflib import get_close_matches
from typing import Any

from fidelity.plants.curve_plant import CurvePlant
from fidelity.plants.files.keys import TOP, Sections, keys_of, place_of, typed
from fidelity.plants.files.toml_text import shown
from fidelity.plants.parts import ColdStart, Investment, OperatingRules
from fidelity.plants.stack_plant import Plant
from fidelity.support.errors import InputError

CURVE = "curve"
_TABLE = ("load_percent", "kwh_per_kg")
CURVE_KEYS: dict[str, dict[str, Field[Any]]] = {
    TOP: {key: entry for key, entry in keys_of(CurvePlant).items() if key not in _TABLE},
    CURVE: {key: keys_of(CurvePlant)[key] for key in _TABLE},
    "cold_start": {"fixed_cost": keys_of(ColdStart)["fixed_cost"]},
    "operation": keys_of(OperatingRules),
    "investment": keys_of(Investment),
}
_OF_A_STACK = {"preset", *(entry.name for kind in (Plant, ColdStart) for entry in fields(kind))}


def curve_plant_of(given: Sections) -> CurvePlant:
    for section, values in given.items():
        for key, value in values.items():
            if key not in CURVE_KEYS[section]:
                raise InputError(_advice(section, str(key), value))
            values[key] = typed(place_of(section, key), value, CURVE_KEYS[section][key].type)
    missing = [
        place_of(section, key)
        for section, keys in CURVE_KEYS.items()
        for key, entry in keys.items()
        if entry.default is MISSING and key not in given[section]
        if section != "investment" or given[section]
    ]
    if missing:
        raise InputError(
            f"It lacks {', '.join(missing)}. Add what is missing; `h2fid calibrate` makes a "
            "whole file from a datasheet."
        )
    return CurvePlant(
        **given[TOP],
        **given[CURVE],
        cold_start=ColdStart(**given["cold_start"]),
        operation=OperatingRules(**given["operation"]),
        investment=Investment(**given["investment"]) if given["investment"] else None,
    )


def curve_sections(plant: CurvePlant) -> dict[str, Any]:
    """The object that holds the keys of each section."""
    holders = (plant, plant, plant.cold_start, plant.operation, plant.investment)
    return {name: x for name, x in zip(CURVE_KEYS, holders, strict=True) if x is not None}


def _advice(section: str, key: str, value: object) -> str:
    homes = {known: home for home, keys in CURVE_KEYS.items() for known in keys}
    what = f"[{key}]" if isinstance(value, Mapping) else shown(key)
    if key in homes:
        where = f"under [{homes[key]}]" if homes[key] else "above the first section"
        return f"{what} belongs {where}: move it there."
    if key in _OF_A_STACK:
        return f"{what} belongs to a plant with a stack, but this one has a [curve]. Remove one."
    near = get_close_matches(key.lower(), [*homes, *CURVE_KEYS], n=1, cutoff=0.55)
    remedy = f"Did you mean {near[0]}?" if near else f"Use {', '.join(CURVE_KEYS[section])}."
    return f"Unknown key {what}{f' in [{section}]' if section else ''}. {remedy}"
