"""Plants as TOML files and as plain dictionaries (docs/plants.md)."""

import codecs
import json
import re
import tomllib
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import MISSING, Field, fields, replace
from difflib import get_close_matches
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from fidelity.cells import AlkalineCell, FourTermCell, PemCell, SolidOxideCell
from fidelity.errors import InputError, require_choice
from fidelity.plant import ColdStart, HeatSupply, Investment, Plant
from fidelity.presets import PRESETS, preset
from fidelity.quantities import MEGA

FORMAT_VERSION = 1
MAX_FILE_BYTES = 1_000_000
MAX_RATED_POWER_MW = 10_000

_CELLS: dict[str, type] = {"pem": PemCell, "solid-oxide": SolidOxideCell, "alkaline": AlkalineCell}
_PYTHON_CELL = "python"
_TOP = ""
_SECTIONS: dict[str, type] = {"heat": HeatSupply, "cold_start": ColdStart, "investment": Investment}
_INSTRUCTIONS = {_TOP: ("format_version", "preset", "rated_power_mw"), "cell": ("type",)}
_POWER_MISMATCH = 0.05  # that rounding to whole cells may cause
_COMMENT_COLUMN = 42
_LONGEST_SHOWN = 60

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
}
_SYNTAX_HINTS = {
    r"[“”„‘’]": 'Use straight quotes, as in "pem".',
    r"=\s*[-+]?\d[\d.]*[,' ]\d|=\s*\[.*\d,0\d": (
        "Write numbers with a decimal point and no thousands mark: 0.21 or 20000."
    ),
    r"=\s*[-+]?(\.\d|\d+\.(?!\d))": "Write a digit on both sides of the decimal point.",
    r"=\s*[-+]?[\d._]+([eE][-+]?\d+)?\s*[^\d\s._eE]": (
        "Give the number alone, in the unit that ends the key's name."
    ),
    r"=\s*(True|False|TRUE|FALSE)\b": "Write true or false in lower case.",
    r"=\s*\[?\s*[A-Za-z]": 'Put text in quotes, as in "pem".',
}

_Sections = dict[str, dict[str, Any]]
"""Values by section and key. Keys above the first section are under `_TOP`."""


def load_plant(name_or_path: str | Path, heat: str | None = None) -> Plant:
    """A preset by its name, or the plant in a TOML file.

    `heat` is none, low or high. Without it a file keeps its own heat sources.
    """
    if isinstance(name_or_path, str) and name_or_path.lower() in PRESETS:
        plant = preset(name_or_path.lower())
    elif isinstance(name_or_path, str | Path):
        path = Path(name_or_path)
        source = _printable(path.name)
        plant = plant_from_dict({"name": path.stem} | _parse(_read(path), source), source)
    else:
        raise InputError(f"A plant is given by a preset's name or a path: {_shown(name_or_path)}.")
    return plant if heat is None else plant.with_heat(heat)


def plant_from_dict(data: Mapping[str, Any], source: str = "the plant") -> Plant:
    """The plant that a parsed file, or `plant_to_dict`, describes. Messages begin with `source`."""
    try:
        return _plant_of(data)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def plant_to_dict(plant: Plant) -> dict[str, Any]:
    """The plant as JSON-ready data. A cell written in Python is recorded by its class name only."""
    kind = _cell_type(plant)
    cell = {"class": type(plant.cell).__name__} if kind == _PYTHON_CELL else _values(plant.cell)
    sections = {name: _values(getattr(plant, name)) for name in _SECTIONS}
    header = {"format_version": FORMAT_VERSION}
    return header | _values(plant) | {"cell": {"type": kind} | cell} | sections


def plant_to_toml(plant: Plant) -> str:
    """The plant as commented TOML that reads back to an equal plant."""
    kind = _cell_type(plant)
    if kind == _PYTHON_CELL:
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
        _line("type", kind, f"one of {', '.join(_CELLS)}; each has its own keys"),
        *_lines(plant.cell),
    ]
    for name in _SECTIONS:
        lines += ["", f"[{name}]", *_lines(getattr(plant, name))]
    return "\n".join(lines) + "\n"


def _keys(part: Any) -> dict[str, Field[Any]]:
    """The fields of a dataclass that are keys, not sections."""
    return {entry.name: entry for entry in fields(part) if entry.name not in ("cell", *_SECTIONS)}


def _cell_type(plant: Plant) -> str:
    return next((name for name, kind in _CELLS.items() if type(plant.cell) is kind), _PYTHON_CELL)


def _values(part: Any) -> dict[str, Any]:
    # A plant made in Python may hold NumPy scalars, which neither JSON nor TOML can spell.
    return {key: np.asarray(getattr(part, key)).tolist() for key in _keys(part)}


def _lines(part: Any) -> Iterator[str]:
    for (key, value), entry in zip(_values(part).items(), _keys(part).values(), strict=True):
        about = entry.metadata["about"]
        yield _line(f"# {key}", 0.0, about) if value is None else _line(key, value, about)


def _line(key: str, value: object, about: str) -> str:
    # JSON spells numbers, booleans, strings and arrays as TOML does, except for DEL.
    spelt = json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
    return f"{f'{key} = {spelt}':<{_COMMENT_COLUMN}}  # {about}"


def _rounded(value: float) -> float:
    return float(f"{value:.6g}")


def _read(path: Path) -> str:
    shown = _printable(str(path))
    try:
        with path.open("rb") as stream:
            content = stream.read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        near = get_close_matches(path.stem.lower(), PRESETS, n=1)
        hint = f" Did you mean {near[0]!r}?" if near else ""
        raise InputError(
            f"The plant {shown!r} is neither a preset nor a file.{hint} "
            f"Choose from {', '.join(PRESETS)}, or give the path of a TOML file."
        ) from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{shown} cannot be opened: {cause}. Give a TOML file.") from None
    if len(content) > MAX_FILE_BYTES:
        raise InputError(
            f"{shown} is larger than the limit of {MAX_FILE_BYTES / MEGA:g} MB for a plant file. "
            "Check that it is the right file."
        )
    marked = (name for marks, name in _BYTE_ORDER_MARKS.items() if content.startswith(marks))
    try:
        text = content.decode(next(marked, "utf-8-sig"))
    except UnicodeDecodeError:
        # Keys and numbers are ASCII, so a wrong guess can only garble a comment, name or note.
        text = content.decode("cp1252", errors="replace")
    if "\x00" in text:
        raise InputError(f"{shown} is not a text file in a known encoding. Save it as UTF-8.")
    return re.sub(r"\r+\n?", "\n", text.rstrip("\x1a")).replace("\xa0", " ")


def _parse(text: str, source: str) -> dict[str, Any]:
    try:
        data = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        cause, hint = _printable(str(error))[:200], "`h2fid plant pem` prints an example."
        if place := re.search(r"at (?:line (\d+)|end of document)", cause):
            lines = text.rstrip().split("\n")
            line = lines[min(int(place[1] or len(lines)), len(lines)) - 1]
            line = line.partition("#")[0].strip()[:200]
            hints = (words for sign, words in _SYNTAX_HINTS.items() if re.search(sign, line))
            repeated = "overwrite" in cause or "twice" in cause
            hint = "Give each key and section once." if repeated else next(hints, hint)
            cause += f", in {_shown(line)}"
        raise InputError(f"{source} is not valid TOML: {cause}. {hint}") from None
    if not data:
        raise InputError(f"{source} is empty. `h2fid plant pem` prints a file to start from.")
    return data


def _plant_of(data: Mapping[str, Any]) -> Plant:
    given = _split(data)
    top = given[_TOP]
    _check_version(top.pop("format_version", FORMAT_VERSION))
    base = preset(_typed("preset", top.pop("preset"), str).lower()) if "preset" in top else None
    rated_power_mw = _typed("rated_power_mw", top.pop("rated_power_mw", None), float | None)
    cell_class = _cell_class(given["cell"].pop("type", None), base)
    classes = {_TOP: Plant, "cell": cell_class, **_SECTIONS}
    _check_keys(given, classes)
    if base is None:
        _check_complete(given, classes)
    for section, values in given.items():
        keys = _keys(classes[section])
        for key, value in values.items():
            values[key] = _typed(_place(section, key), value, keys[key].type)

    plant = _assemble(given, classes, base)
    if rated_power_mw is not None:
        plant = _resized(plant, rated_power_mw, given, classes, base)
    if base is not None and "note" not in top and not _note_holds(base, plant):
        plant = replace(plant, note="")
    return replace(plant, name=_printable(plant.name) or "plant", note=_printable(plant.note))


def _split(data: Mapping[str, Any]) -> _Sections:
    if not isinstance(data, Mapping):
        raise InputError(f"Expected keys and values, not {_shown(data)}.")
    top = dict(data)
    sections = {_TOP: top}
    for name in ("cell", *_SECTIONS):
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
    number = _typed("format_version", version, int)
    if number > FORMAT_VERSION:
        raise InputError(
            f"format_version is {number}, but this h2fid reads only up to {FORMAT_VERSION}. "
            "Upgrade h2fid."
        )
    if number < 1:
        raise InputError(f"format_version is {number}. Set it to {FORMAT_VERSION}.")


def _cell_class(kind: object, base: Plant | None) -> type:
    if kind is None:
        # Without a preset either, `_check_complete` refuses the file once its keys are checked.
        return FourTermCell if base is None else type(base.cell)
    if kind == _PYTHON_CELL:
        raise InputError("Its cell was written in Python and is not stored. Use the Python API.")
    name = _typed("[cell] type", kind, str).lower()
    require_choice("[cell] type", name, _CELLS)
    return _CELLS[name]


def _place(section: str, key: str) -> str:
    return f"[{section}] {key}" if section else key


def _check_keys(given: _Sections, classes: dict[str, type]) -> None:
    untyped_cell = classes["cell"] is FourTermCell
    for section, values in given.items():
        for key, value in values.items():
            if key not in _keys(classes[section]) and not (section == "cell" and untyped_cell):
                if isinstance(value, Mapping):
                    require_choice("section", _printable(_place(section, key)), [*given][1:])
                where = f" in [{section}]" if section else ""
                advice = _key_advice(str(key), section, classes)
                raise InputError(f"Unknown key {_shown(key)}{where}. {advice}")


def _key_advice(key: str, section: str, classes: dict[str, type]) -> str:
    homes = {
        known: home
        for home, kind in classes.items()
        for known in (*_keys(kind), *_INSTRUCTIONS.get(home, ()))
    }

    def where(known: str) -> str:
        return f"under [{homes[known]}]" if homes[known] else "above the first section"

    if key in homes:
        return f"It belongs {where(key)}: move it there."
    if owners := [name for name, kind in _CELLS.items() if key in _keys(kind)]:
        return f"It belongs under [cell], and only if the type is {' or '.join(owners)}."
    spelt = re.sub(r"[\s-]", "_", key[:_LONGEST_SHOWN].lower())
    near = get_close_matches(spelt, homes, n=3, cutoff=0.7)
    near = near or [known for known in homes if f"_{spelt}_" in f"_{known}_"][:3]
    near = near or get_close_matches(spelt, homes, n=2, cutoff=0.55)
    if not near:
        return "Remove it; `h2fid plant pem` prints the keys."
    named = (known if homes[known] == section else f"{known} ({where(known)})" for known in near)
    return f"Did you mean {' or '.join(named)}?"


def _check_complete(given: _Sections, classes: dict[str, type]) -> None:
    missing = [
        _place(section, key)
        for section, kind in classes.items()
        for key, entry in _keys(kind).items()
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


def _typed(place: str, value: object, kind: Any) -> Any:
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
    raise InputError(f"{place} is {_shown(value)}. {advice}.")


def _assemble(given: _Sections, classes: dict[str, type], base: Plant | None) -> Plant:
    parts = {}
    for section in ("cell", *_SECTIONS):
        kind, part = classes[section], getattr(base, section, None)
        try:
            parts[section] = kind(**(_values(part) if type(part) is kind else {}) | given[section])
        except InputError as error:
            raise InputError(f"[{section}] {error}") from None
    inherited = _values(base) if base else {"name": "plant"}
    return Plant(**inherited | given[_TOP] | parts)


def _resized(
    plant: Plant, megawatts: float, given: _Sections, classes: dict[str, type], base: Plant | None
) -> Plant:
    """A complete file is scaled as a whole. On a preset, only what the file leaves out is."""
    if not 0 < megawatts <= MAX_RATED_POWER_MW:
        raise InputError(
            f"rated_power_mw is {megawatts:g}. Give it in MW, above 0 and at most "
            f"{MAX_RATED_POWER_MW}."
        )
    per_cell_mw = plant.rated_power_w / plant.cells / MEGA
    cells = max(round(megawatts / per_cell_mw), 1)
    if abs(cells * per_cell_mw / megawatts - 1) > _POWER_MISMATCH:
        raise InputError(
            f"rated_power_mw is {megawatts:g}, but whole cells give {cells * per_cell_mw:.4g} at "
            "best. Reduce cell_area_m2, so that the stack has more cells."
        )
    if base is None:
        return plant.with_rated_power(megawatts * MEGA)
    if given[_TOP].get("cells", cells) != cells:
        raise InputError(
            f"rated_power_mw = {megawatts:g} takes {cells} cells, but cells is {plant.cells}. "
            "Remove one of the two."
        )
    # The preset's heat capacity and losses belong to its total active area, whatever a cell's is.
    same_area: Any = max(base.cells * (base.cell_area_m2 / plant.cell_area_m2), 1)
    scaled = replace(plant, cells=same_area).with_rated_power(megawatts * MEGA)
    return _assemble(given, classes, scaled)


def _note_holds(base: Plant, plant: Plant) -> bool:
    """A preset's note is about how its cell departs from the defaults, before any correction."""
    if type(plant.cell) is not type(base.cell):
        return False
    before, after = _values(base.cell), _values(plant.cell)
    departures = [key for key, entry in _keys(base.cell).items() if before[key] != entry.default]
    return all(before[key] == after[key] for key in (*departures, *_keys(FourTermCell)))


def _printable(text: str) -> str:
    spaced = re.sub(r"[\t\n\r\u2028\u2029]", " ", re.sub(r"\x1b\[[0-?]*[ -/]*[@-~]", "", text))
    return "".join(char for char in spaced if not unicodedata.category(char).startswith("C"))


def _shown(value: object) -> str:
    text = repr(value)
    return text if len(text) <= _LONGEST_SHOWN else f"{text[:_LONGEST_SHOWN]}…"
