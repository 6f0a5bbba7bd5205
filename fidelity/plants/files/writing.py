"""A plant as commented TOML, or as data for JSON."""

import json
import math
import textwrap
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, NamedTuple

from fidelity.plants.curve_plant import CurvePlant
from fidelity.plants.electrolyser import Electrolyser
from fidelity.plants.files.keys import (
    CELLS,
    CURVE_FORMAT,
    FORMAT_VERSION,
    PYTHON_CELL,
    SECTIONS,
    TOP,
    Keys,
    keys_of,
    values_of,
)
from fidelity.plants.stack_plant import Plant
from fidelity.support.errors import InputError
from fidelity.support.quantities import MEGA

_COMMENT_COLUMN, _WIDTH = 42, 96
_HEADER = (
    "# An h2fid plant. Edit it, then pass it to any command with --plant FILE.\n"
    f"{f'format_version = {FORMAT_VERSION}':<{_COMMENT_COLUMN}}  # of this file; leave it alone\n"
)
_COMPUTED = (property, cached_property)
_OF_CURVES = ("modules", "recoverable_heat_percent")
_GUIDES = {
    "operation": (
        "# Money is the whole plant's. As a guide, the Danish Energy Agency's catalogue for 2025",
        "# has alkaline / PEM / solid-oxide stacks last 80,000 / 65,500 / 34,500 hours and cost",
        "# 187 / 338 / 882 EUR per kW: 2.3 / 5.2 / 25.6 EUR per MW and running hour. In NREL's",
        "# degradation model one stop wears a PEM stack like about 62 running hours.",
    )
}


class _Section(NamedTuple):
    """What a file says under one heading."""

    data: dict[str, Any]
    lines: list[str]


def plant_to_dict(plant: Electrolyser) -> dict[str, Any]:
    """The plant as JSON-ready data. Of a cell written in Python: its class and parameters."""
    sections = {name: section.data for name, section in _SECTIONS_OF[plant.kind](plant).items()}
    return {"format_version": FORMAT_VERSION} | sections.pop(TOP) | sections


def plant_to_toml(plant: Electrolyser) -> str:
    """The plant as commented TOML that reads back to an equal plant."""
    sections = _SECTIONS_OF[plant.kind](plant)
    if (cell := sections.get("cell")) and cell.data["type"] == PYTHON_CELL:
        raise InputError(
            f"The cell of {plant.name} is the Python class {cell.data['class']}, which a "
            "plant file cannot hold. Pass the plant to the Python API instead."
        )
    texts = (
        "\n".join([*([f"[{name}]"] if name else []), *_GUIDES.get(name, ()), *section.lines, ""])
        for name, section in sections.items()
    )
    return "\n".join([_HEADER, *texts])


def _of_a_curve(plant: CurvePlant) -> dict[str, _Section]:
    parts = (plant, plant, plant.cold_start, plant.operation, plant.investment)
    return {
        name: _Section({key: values_of(part)[key] for key in keys}, _lines(part, keys))
        for (name, keys), part in zip(CURVE_FORMAT.sections.items(), parts, strict=True)
        if part is not None
    }


def _of_a_stack(plant: Plant) -> dict[str, _Section]:
    def section(part: Any, *first_lines: str) -> _Section:
        keys = {key: entry for key, entry in keys_of(part).items() if key not in _OF_CURVES}
        return _Section(values_of(part), [*first_lines, *_lines(part, keys)])

    top = section(
        plant,
        "# To resize the plant below, uncomment the next line. Its cells, heat capacity, heat",
        "# loss, heating and cooling limits, start costs and capex then scale together.",
        _line("# rated_power_mw", _rounded(plant.rated_power_w / MEGA), "stack at full load, MW"),
        "",
    )
    others = {name: section(getattr(plant, name)) for name in SECTIONS}
    return {TOP: top, "cell": _of_a_cell(plant.cell), **others}


def _of_a_cell(cell: object) -> _Section:
    for name, kind in CELLS.items():
        if type(cell) is kind:
            first = _line("type", name, f"one of {', '.join(CELLS)}; each has its own keys")
            return _Section({"type": name} | values_of(cell), [first, *_lines(cell, keys_of(cell))])
    parameters = _as_data(_attributes(cell))
    return _Section(
        {"type": PYTHON_CELL, "class": type(cell).__name__, "parameters": parameters}, []
    )


_SECTIONS_OF: dict[str, Callable[[Any], dict[str, _Section]]] = {
    Plant.kind: _of_a_stack,
    CurvePlant.kind: _of_a_curve,
}


def _attributes(thing: object) -> dict[str, Any]:
    """Public data, the class's included."""
    names = [name for name in dir(thing) if not name.startswith("_")]
    fixed = (x for x in names if not isinstance(getattr(type(thing), x, None), _COMPUTED))
    return {x: getattr(thing, x) for x in fixed if not callable(getattr(thing, x, len))}


def _as_data(value: Any, depth: int = 4) -> Any:
    """For JSON. Whatever lies deeper, or has no data, is named by its class."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if value is None or isinstance(value, str | int | float):
        return str(value) if isinstance(value, float) and not math.isfinite(value) else value
    if depth and isinstance(value, Mapping):
        return {str(key): _as_data(each, depth - 1) for key, each in value.items()}
    if depth and isinstance(value, list | tuple):
        return [_as_data(each, depth - 1) for each in value]
    parts = _attributes(value) if depth and hasattr(value, "__dict__") else {}
    return {"class": type(value).__name__} | {x: _as_data(y, depth - 1) for x, y in parts.items()}


def _lines(part: Any, keys: Keys) -> list[str]:
    values, lines = values_of(part), []
    for key, entry in keys.items():
        about, value = entry.metadata["about"], values[key]
        example = entry.metadata["example"]
        if key.endswith("_k"):
            example = getattr(part, "min_temperature_k", example)
        lines.append(
            _line(f"# {key}", example, about) if value is None else _line(key, value, about)
        )
    return lines


def _line(key: str, value: object, about: str) -> str:
    # JSON spells numbers, booleans, strings and arrays as TOML does, except for DEL.
    spelt = json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
    if isinstance(value, list) and len(spelt) > _COMMENT_COLUMN:
        rows = textwrap.fill(spelt[1:-1], _WIDTH, initial_indent="    ", subsequent_indent="    ")
        return f"{f'{key} = [':<{_COMMENT_COLUMN}}  # {about}\n{rows},\n]"
    return f"{f'{key} = {spelt}':<{_COMMENT_COLUMN}}  # {about}"


def _rounded(value: float) -> float:
    return float(f"{value:.6g}")
