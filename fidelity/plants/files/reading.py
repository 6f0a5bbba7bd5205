"""The plant that a file describes, in full or as changes to a preset."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from fidelity.plants.cells.cell import FourTermCell
from fidelity.plants.curve_plant import CurvePlant
from fidelity.plants.files.keys import (
    CELLS,
    CURVE,
    CURVE_FORMAT,
    CURVE_TABLE,
    FORMAT_VERSION,
    PYTHON_CELL,
    SECTIONS,
    TOP,
    Sections,
    keys_of,
    stack_format,
    typed,
    values_of,
)
from fidelity.plants.files.toml_text import parse_toml, read_text, shown
from fidelity.plants.parts import ColdStart, Investment, OperatingRules
from fidelity.plants.presets import PRESETS, preset
from fidelity.plants.stack_plant import Plant
from fidelity.support.errors import InputError, require_choice
from fidelity.support.text import printable


def load_plant(
    name_or_path: str | Path, heat: str | None = None, rated_power_mw: float | None = None
) -> Plant | CurvePlant:
    """A preset by its name, or the plant in a TOML file.

    `heat` is none, low or high. Without it a file keeps its own heat sources.
    `rated_power_mw` resizes the plant as a whole.
    """
    if isinstance(name_or_path, str) and name_or_path.lower() in PRESETS:
        plant: Plant | CurvePlant = preset(name_or_path.lower())
    elif isinstance(name_or_path, str | Path):
        path = Path(name_or_path)
        source = printable(path.name)
        plant = plant_from_dict({"name": path.stem} | parse_toml(read_text(path), source), source)
    else:
        raise InputError(f"A plant is given by a preset's name or a path: {shown(name_or_path)}.")
    return (plant if heat is None else plant.with_heat(heat)).sized(rated_power_mw)


def plant_from_dict(data: Mapping[str, Any], source: str = "the plant") -> Plant | CurvePlant:
    """The plant that a parsed file, or `plant_to_dict`, describes. Messages begin with `source`."""
    try:
        is_curve = isinstance(data, Mapping) and CURVE in data
        given = _split(data, [*CURVE_FORMAT.sections][1:] if is_curve else ["cell", *SECTIONS])
        _check_version(given[TOP].pop("format_version", FORMAT_VERSION))
        plant = _curve_plant_of(given) if is_curve else _stack_plant_of(given)
        return replace(plant, name=printable(plant.name) or "plant", note=printable(plant.note))
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _curve_plant_of(given: Sections) -> CurvePlant:
    if not given["investment"]:
        del given["investment"]
    CURVE_FORMAT.check_keys(given)
    _refuse(CURVE_FORMAT.missing(given), "; `h2fid calibrate` makes a whole file from a datasheet")
    given = CURVE_FORMAT.with_types(given)
    return CurvePlant(
        **given[TOP],
        **given[CURVE],
        cold_start=ColdStart(**given["cold_start"]),
        operation=OperatingRules(**given["operation"]),
        investment=Investment(**given["investment"]) if "investment" in given else None,
    )


def _stack_plant_of(given: Sections) -> Plant:
    top = given[TOP]
    if misplaced := [key for key in CURVE_TABLE if key in top]:
        raise InputError(f"{misplaced[0]} belongs under [curve]. Add that line above it.")
    base = preset(typed("preset", top.pop("preset"), str).lower()) if "preset" in top else None
    rated_power_mw = typed("rated_power_mw", top.pop("rated_power_mw", None), float | None)
    cell_class = _cell_class(given["cell"].pop("type", None), base)
    keys, has_no_type = stack_format(cell_class), cell_class is FourTermCell
    keys.check_keys((given | {"cell": {}}) if has_no_type else given)
    if base is None:
        missing = [*keys.missing(given), *(["[cell] type"] if has_no_type else [])]
        _refuse(missing, ', or take it from a preset with a first line such as preset = "pem"')
    given = keys.with_types(given)

    plant = _assemble(given, cell_class, base)
    if rated_power_mw is not None:
        plant = _resized(plant, rated_power_mw, given, cell_class, base)
    if base is not None and "note" not in top and not _note_holds(base, plant):
        plant = replace(plant, note="")
    if (given[TOP].get("min_standby_temperature_k") or 0) > plant.max_temperature_k:
        raise InputError(
            f"min_standby_temperature_k is above max_temperature_k ({plant.max_temperature_k:g}). "
            "Lower it, or take standby out of states."
        )
    return plant


def _refuse(missing: list[str], other_remedy: str) -> None:
    if missing:
        raise InputError(f"It lacks {', '.join(missing)}. Add what is missing{other_remedy}.")


def _split(data: Mapping[str, Any], names: list[str]) -> Sections:
    if not isinstance(data, Mapping):
        raise InputError(f"Expected keys and values, not {shown(data)}.")
    top = dict(data)
    sections = {TOP: top}
    for name in names:
        section = top.pop(name, {})
        if not isinstance(section, Mapping):
            advice = " For a heat case, use --heat." if name == "heat" else ""
            raise InputError(
                f"{name} is a section, not a key. Write [{name}] on a line of its own, "
                f"with its keys below it.{advice}"
            )
        sections[name] = dict(section)
    return sections


def _check_version(version: object) -> None:
    number = typed("format_version", version, int)
    if number > FORMAT_VERSION:
        raise InputError(
            f"format_version is {number}, but this h2fid reads only up to {FORMAT_VERSION}. "
            "Upgrade h2fid."
        )
    if number < 1:
        raise InputError(f"format_version is {number}. Set it to {FORMAT_VERSION}.")


def _cell_class(kind: object, base: Plant | None) -> type:
    if kind is None:
        # Without a preset either, the file is refused once its keys are checked.
        return FourTermCell if base is None else type(base.cell)
    if kind == PYTHON_CELL:
        raise InputError("Its cell was written in Python and is not stored. Use the Python API.")
    name = typed("[cell] type", kind, str).lower()
    require_choice("[cell] type", name, CELLS)
    return CELLS[name]


def _assemble(given: Sections, cell_class: type, base: Plant | None) -> Plant:
    parts = {}
    for section, kind in ({"cell": cell_class} | SECTIONS).items():
        part = getattr(base, section, None)
        try:
            parts[section] = kind(
                **(values_of(part) if type(part) is kind else {}) | given[section]
            )
        except InputError as error:
            raise InputError(f"[{section}] {error}") from None
    inherited = values_of(base) if base else {"name": "plant"}
    return Plant(**inherited | given[TOP] | parts)


def _resized(
    plant: Plant, megawatts: float, given: Sections, cell_class: type, base: Plant | None
) -> Plant:
    """A complete file is scaled as a whole. On a preset, only what the file leaves out is."""
    cells = plant.cells_for(megawatts)
    if base is None:
        return plant.sized(megawatts)
    if given[TOP].get("cells", cells) != cells:
        raise InputError(
            f"rated_power_mw = {megawatts:g} takes {cells} cells, but cells is {plant.cells}. "
            "Remove one of the two."
        )
    # The preset's heat capacity and losses belong to its total active area, whatever a cell's is.
    same_area: Any = max(base.cells * (base.cell_area_m2 / plant.cell_area_m2), 1)
    scaled = replace(plant, cells=same_area).sized(megawatts)
    return _assemble(given, cell_class, scaled)


def _note_holds(base: Plant, plant: Plant) -> bool:
    """A preset's note is about how its cell departs from the defaults, before any correction."""
    if type(plant.cell) is not type(base.cell):
        return False
    before, after = values_of(base.cell), values_of(plant.cell)
    departures = [key for key, entry in keys_of(base.cell).items() if before[key] != entry.default]
    return all(before[key] == after[key] for key in (*departures, *keys_of(FourTermCell)))
