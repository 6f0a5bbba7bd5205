"""A plant as commented TOML, or as data for JSON."""

import json
from collections.abc import Iterator
from typing import Any

from fidelity.errors import InputError
from fidelity.plant import Plant
from fidelity.plantfile.keys import CELLS, FORMAT_VERSION, PYTHON_CELL, SECTIONS, keys_of, values_of
from fidelity.quantities import MEGA

_COMMENT_COLUMN = 42


def plant_to_dict(plant: Plant) -> dict[str, Any]:
    """The plant as JSON-ready data. A cell written in Python is recorded by its class name only."""
    kind = _cell_type(plant)
    cell = {"class": type(plant.cell).__name__} if kind == PYTHON_CELL else values_of(plant.cell)
    sections = {name: values_of(getattr(plant, name)) for name in SECTIONS}
    header = {"format_version": FORMAT_VERSION}
    return header | values_of(plant) | {"cell": {"type": kind} | cell} | sections


def plant_to_toml(plant: Plant) -> str:
    """The plant as commented TOML that reads back to an equal plant."""
    kind = _cell_type(plant)
    if kind == PYTHON_CELL:
        raise InputError(
            f"The cell of {plant.name} is the Python class {type(plant.cell).__name__}, which a "
            "plant file cannot hold. Pass the plant to the Python API instead."
        )
    lines = [
        "# An h2fid plant. Edit it, then pass it to any command with --plant FILE.",
        _line("format_version", FORMAT_VERSION, "of this file; leave it as it is"),
        "",
        "# To resize the plant below, uncomment the next line. Its cells, heat capacity, heat",
        "# loss, heating and cooling limits, start costs and capex then scale together.",
        _line("# rated_power_mw", _rounded(plant.rated_power_w / MEGA), "stack at full load, MW"),
        "",
        *_lines(plant),
        "",
        "[cell]",
        _line("type", kind, f"one of {', '.join(CELLS)}; each has its own keys"),
        *_lines(plant.cell),
    ]
    for name in SECTIONS:
        lines += ["", f"[{name}]", *_lines(getattr(plant, name))]
    return "\n".join(lines) + "\n"


def _cell_type(plant: Plant) -> str:
    return next((name for name, kind in CELLS.items() if type(plant.cell) is kind), PYTHON_CELL)


def _lines(part: Any) -> Iterator[str]:
    for (key, value), entry in zip(values_of(part).items(), keys_of(part).values(), strict=True):
        about = entry.metadata["about"]
        yield _line(f"# {key}", 0.0, about) if value is None else _line(key, value, about)


def _line(key: str, value: object, about: str) -> str:
    # JSON spells numbers, booleans, strings and arrays as TOML does, except for DEL.
    spelt = json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
    return f"{f'{key} = {spelt}':<{_COMMENT_COLUMN}}  # {about}"


def _rounded(value: float) -> float:
    return float(f"{value:.6g}")
