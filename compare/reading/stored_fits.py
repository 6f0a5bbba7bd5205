"""Fits on disk: `planes.json`, which holds curves too, `planes.csv` and `curve.csv`."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import BaseModel, Field, ValidationError

from compare.reading.tables import BLANKS, Column, Notes, Table, read_numbers, read_table
from compare.reading.tables.formats.source import decode, read_bytes, source_name
from compare.reading.tables.text import listed, printable, quoted
from fidelity.support.errors import InputError
from fidelity.support.quantities import Floats
from milp.fits.curve_fit import Curve
from milp.fits.linearisation import PricePeriod
from milp.fits.planes import ALL_CURRENT_IS_USEFUL, Fit, Plane

FORMAT_VERSION = 1

_Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
_FIT_KEYS = ["fit", "shape"]
_RANGES = ("temperature_k", "current_density_a_m2")
_UNITS = {"a": "wk", "b": "wam2", "c": "w"}  # W/K, W/(A/m²) and W, as `words` spells them
_CURVE_COLUMNS = {
    "power_mw": {"power_mw": 1.0, "power_kw": 1e-3, "power_w": 1e-6},
    "hydrogen_kg_h": {"hydrogen_kg_h": 1.0, "h2_kg_h": 1.0, "hydrogen_kg_s": 3600.0},
}
_MOST_OVERLAP = 0.5  # of the smaller plane's rectangle; rounded edges overlap a little
_UNFILLED = "has no value. Fill it, or delete the row if it is no part of the fit."
_PLANE_KEYS = "a, b, c, temperature_k [low, high] and current_density_a_m2 [low, high]"


class _StoredPlane(BaseModel, extra="forbid"):
    a: _Number
    b: _Number
    c: _Number
    temperature_k: tuple[_Number, _Number]
    current_density_a_m2: tuple[_Number, _Number]
    useful_current: tuple[_Number, _Number, _Number] = ALL_CURRENT_IS_USEFUL


class _StoredPoint(BaseModel, extra="forbid"):
    power_mw: _Number
    hydrogen_kg_h: _Number


class _StoredFit(BaseModel):
    planes: list[_StoredPlane] | None = None
    curve: list[_StoredPoint] | None = None
    fit: str | None = None
    tuned_on: PricePeriod | None = None


class _Stored(BaseModel):
    format_version: Annotated[int, Field(ge=1, le=FORMAT_VERSION)] = FORMAT_VERSION
    fits: Annotated[list[_StoredFit], Field(min_length=1)]


def load_fits(path: str | Path) -> list[Fit | Curve]:
    """The fits in a `planes.json`, `planes.csv` or `curve.csv`, from `fit --out` or your own."""
    source = source_name(path)
    is_table = Path(path).suffix.lower() in (".csv", ".tsv", ".xlsx", ".xls", ".ods")
    document = {"fits": list(_from_table(path))} if is_table else _from_json(path, source)
    try:
        return fits_from(document)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def fits_from(document: Any) -> list[Fit | Curve]:
    """From {"fits": [...]}, one fit's {"planes": [...]}, a bare list of planes, or one plane."""
    if isinstance(document, dict) and "a" in document:
        document = [document]
    if isinstance(document, list):
        is_curve = document and isinstance(document[0], dict) and "power_mw" in document[0]
        document = {"curve" if is_curve else "planes": document}
    if not isinstance(document, dict):
        raise InputError(f'expected {{"planes": [...]}}, each with {_PLANE_KEYS}.')
    version = document.get("format_version")
    if isinstance(version, int | float) and version > FORMAT_VERSION:
        raise InputError(f"format version {version} is newer than this h2fid reads. Upgrade h2fid.")
    try:
        stored = _Stored.model_validate(document if "fits" in document else {"fits": [document]})
    except ValidationError as error:
        first = error.errors()[0]
        place = "".join(f"[{x}]" if isinstance(x, int) else f".{x}" for x in first["loc"])
        raise InputError(
            f"{printable(place[1:])}: {first['msg']}. A fit has a list of planes, each with "
            f"{_PLANE_KEYS}, or a curve of points with power_mw and hydrogen_kg_h."
        ) from None
    return [_fit_of(fit) for fit in stored.fits]


def planes_table(fits: Sequence[Fit | Curve]) -> pd.DataFrame:
    """One row per plane. Only a table with a tuned fit has the column `tuned_on`."""
    tables = [fit.table.assign(tuned_on=fit.tuned_on and "|".join(fit.tuned_on)) for fit in fits]
    table = pd.concat(tables, keys=[(fit.method, fit.shape) for fit in fits], names=_FIT_KEYS)
    return table.droplevel(-1).reset_index().dropna(axis="columns", how="all")


def curve_table(curves: Sequence[Curve]) -> pd.DataFrame:
    """One row per breakpoint. Several curves are told apart by columns as in `planes_table`."""
    return curves[0].table if len(curves) == 1 else planes_table(curves)


def _fit_of(stored: _StoredFit) -> Fit | Curve:
    method = "-".join((stored.fit or "").lower().split()) or "custom"
    if not re.fullmatch(r"[a-z0-9][a-z0-9_-]{0,29}", method):
        raise InputError(
            f"the fit's name {quoted(stored.fit)} cannot be part of a file name. "
            "Use up to 30 letters from a to z, digits and hyphens."
        )
    if stored.curve is not None and stored.planes is None:
        points = sorted((x.power_mw, x.hydrogen_kg_h) for x in stored.curve)
        power, hydrogen = np.reshape(points, (-1, 2)).T
        return Curve(tuple(power), tuple(hydrogen), method, stored.tuned_on)
    if stored.planes is None or stored.curve is not None:
        raise InputError(f"a fit needs either planes, each with {_PLANE_KEYS}, or a curve.")
    fit = Fit(tuple(Plane(**x.model_dump()) for x in stored.planes), method, stored.tuned_on)
    # Where planes overlap the MILP takes whichever pays best, which is nobody's intention.
    for (one, first), (other, second) in combinations(enumerate(fit.planes, start=1), 2):
        if _shared_area(first, second) > _MOST_OVERLAP * min(map(_shared_area, (first, second))):
            raise InputError(
                f"planes {one} and {other} of the fit {quoted(method)} overlap. Give each its own "
                "rectangle, or keep different fits apart by their name or shape."
            )
    return fit


def _shared_area(*planes: Plane) -> float:
    area = 1.0
    for name in _RANGES:
        lows, highs = zip(*(getattr(plane, name) for plane in planes), strict=True)
        area *= max(min(highs) - max(lows), 0)
    return area


def _from_json(path: str | Path, source: str) -> Any:
    try:
        return json.loads(decode(read_bytes(path), source, Notes()))
    except json.JSONDecodeError as error:
        cause = f"{source}, line {error.lineno}: not JSON ({error.msg})"
        raise InputError(f"{cause}. See the planes.json of `h2fid fit --out DIR`.") from None
    except RecursionError:
        raise InputError(f"{source} is nested too deeply to be a file of planes.") from None


def _from_table(path: str | Path) -> Iterator[dict[str, Any]]:
    table = read_table(path)
    of_planes = any(_column(table, name) for name in ("a", "b", "c", "min_temperature_k"))
    values = _plane_columns(table) if of_planes else _curve_columns(table)
    found = (_column(table, name) for name in (*_FIT_KEYS, "tuned_on"))
    name, shape, tuned = (c if c and c.sample else Column("", [""] * len(table)) for c in found)
    groups = defaultdict[tuple[str, ...], list[dict[str, Any]]](list)
    for column in (c for c in (name, shape) if c.sample):
        table.refuse(column, np.isin(column.cells, list(BLANKS)), _UNFILLED)
    for row in range(len(table)):
        key = name.cells[row].lower(), shape.cells[row].lower(), tuned.cells[row]
        groups[key].append({each: x[row].tolist() for each, x in values.items()})
    for (method, _, prices), rows in groups.items():
        tuned_on = None if prices in BLANKS else prices.split("|")
        yield {"fit": method, "planes" if of_planes else "curve": rows, "tuned_on": tuned_on}


def _plane_columns(table: Table) -> dict[str, Floats]:
    values = {name: _numbers(table, name) for name in "abc"}
    for name in _RANGES:
        values[name] = np.column_stack([_numbers(table, f"{end}_{name}") for end in ("min", "max")])
    useful = [f"useful_{x}" for x in "abc"]
    if any(_column(table, name) for name in useful):
        values["useful_current"] = np.column_stack([_numbers(table, name) for name in useful])
    return values


def _curve_columns(table: Table) -> dict[str, Floats]:
    values = {}
    for key, factors in _CURVE_COLUMNS.items():
        name = next((name for name in factors if _column(table, name)), key)
        values[key] = factors[name] * _numbers(table, name)
    return values


def _column(table: Table, name: str) -> Column | None:
    """Any case and spacing will do. A unit in brackets must be ours: nothing is converted."""
    spellings = {name.replace("_", ""), name.replace("_", "") + _UNITS.get(name, "")}
    found = [column for column in table.columns if "".join(column.words) in spellings]
    return found[0] if len(found) == 1 else None


def _numbers(table: Table, name: str) -> Floats:
    if (column := _column(table, name)) is None:
        remedy = "Use the columns and units of the curve.csv or planes.csv of `h2fid fit --out DIR`"
        raise table.error(f"it has no column {name} among {listed(table.names)}. {remedy}.")
    table.refuse(column, np.isnan(values := read_numbers(table, column)), _UNFILLED)
    return values
