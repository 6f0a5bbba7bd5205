"""Fits on disk: `planes.json`, which holds curves too, `planes.csv` and `curve.csv`."""

import json
import re
from collections.abc import Iterator, Sequence
from itertools import combinations
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import BaseModel, Field, ValidationError

from compare.reading.quantities import Headings, Rule, unit_of
from compare.reading.tables import BLANKS, Column, Notes, read_numbers, read_table
from compare.reading.tables.formats.source import decode, read_bytes, source_name
from compare.reading.tables.text import listed, printable, quoted
from compare.reading.units import units
from fidelity.support.errors import InputError
from milp.fits.curve_fit import Curve
from milp.fits.linearisation import PricePeriod
from milp.fits.planes import ALL_CURRENT_IS_USEFUL, Fit, Plane

FORMAT_VERSION = 1

_Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
_RANGES = ("temperature_k", "current_density_a_m2")
_LABELS = ["fit", "shape", "tuned_on"]
# The columns that make each key of a plane, and the unit of each key of a point.
_PLANE = {x: [x] for x in "abc"} | {x: [f"min_{x}", f"max_{x}"] for x in _RANGES}
_USEFUL = ["useful_a", "useful_b", "useful_c"]
_POINT = {"power_mw": units("MW")[0], "hydrogen_kg_h": units("kg/h")[0]}
_HEADINGS = Headings(
    rules=(
        Rule("power_mw", "MW", "^power_[km]?w$"),
        Rule("hydrogen_kg_h", "kg/h", "^(hydrogen|h2)_kg_[hs]$"),
        # Any case and spacing will do. A plane's unit must be ours: nothing is converted.
        *(Rule(x[0], words=f"^{x}?$") for x in ("a(_w_k)", "b(_w_a_m2)", "c(_w)")),
        *(Rule(x, words=f"^{x}$") for x in sum(_PLANE.values(), _USEFUL + _LABELS)),
    ),
)
_MOST_OVERLAP = 0.5  # of the smaller plane's rectangle; rounded edges overlap a little
_LAYOUT = (
    "A fit has planes, each with a, b, c, temperature_k [low, high] and current_density_a_m2 "
    "[low, high], or a curve of points with power_mw and hydrogen_kg_h."
)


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
    content = list(_from_table(path)) if is_table else decode(read_bytes(path), source, Notes())
    try:
        return fits_from(json.loads(content) if isinstance(content, str) else {"fits": content})
    except json.JSONDecodeError as error:
        cause = f"{source}, line {error.lineno}: not JSON ({error.msg})"
        raise InputError(f"{cause}. See the planes.json of `h2fid fit --out DIR`.") from None
    except RecursionError:
        raise InputError(f"{source} is nested too deeply to be a file of planes.") from None
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def fits_from(document: Any) -> list[Fit | Curve]:
    """From {"fits": [...]}, one fit's {"planes": [...]}, a bare list of planes, or one plane."""
    if isinstance(document, dict) and "a" in document:
        document = [document]
    if isinstance(document, list):
        document = {"curve" if "power_mw" in str(document[:1]) else "planes": document}
    if not isinstance(document, dict):
        raise InputError(f'expected {{"planes": [...]}}. {_LAYOUT}')
    version = document.get("format_version")
    if isinstance(version, int | float) and version > FORMAT_VERSION:
        raise InputError(f"format version {version} is newer than this h2fid reads. Upgrade h2fid.")
    try:
        stored = _Stored.model_validate(document if "fits" in document else {"fits": [document]})
    except ValidationError as error:
        first = error.errors()[0]
        place = "".join(f"[{x}]" if isinstance(x, int) else f".{x}" for x in first["loc"])
        raise InputError(f"{printable(place[1:])}: {first['msg']}. {_LAYOUT}") from None
    return [_fit_of(fit) for fit in stored.fits]


def planes_table(fits: Sequence[Fit | Curve]) -> pd.DataFrame:
    """One row per plane. Only a table with a tuned fit has the column `tuned_on`."""
    tables = [fit.table.assign(tuned_on=fit.tuned_on and "|".join(fit.tuned_on)) for fit in fits]
    table = pd.concat(tables, keys=[(fit.method, fit.shape) for fit in fits], names=_LABELS[:2])
    return table.droplevel(-1).reset_index().dropna(axis="columns", how="all")


def curve_table(curves: Sequence[Curve]) -> pd.DataFrame:
    """One row per breakpoint. Several curves are told apart by columns as in `planes_table`."""
    return curves[0].table if len(curves) == 1 else planes_table(curves)


def _fit_of(stored: _StoredFit) -> Fit | Curve:
    method = "-".join((stored.fit or "").lower().split()) or "custom"
    if not re.fullmatch(r"[a-z0-9][a-z0-9_-]{0,29}", method):
        cause = f"the fit's name {quoted(stored.fit)} cannot be part of a file name"
        raise InputError(f"{cause}. Use up to 30 letters from a to z, digits and hyphens.")
    if stored.curve is not None and stored.planes is None:
        points = sorted((x.power_mw, x.hydrogen_kg_h) for x in stored.curve)
        power, hydrogen = np.reshape(points, (-1, 2)).T
        return Curve(tuple(power), tuple(hydrogen), method, stored.tuned_on)
    if stored.planes is None or stored.curve is not None:
        raise InputError(f"give either planes or a curve. {_LAYOUT}")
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
    lows, highs = np.transpose([[getattr(plane, name) for name in _RANGES] for plane in planes])
    return float((highs.min(axis=1) - lows.max(axis=1)).clip(min=0).prod())


def _from_table(path: str | Path) -> Iterator[dict[str, Any]]:
    table, values = read_table(path), {}
    found = {_HEADINGS.by_rules(column): column for column in table.columns}

    def filled(name: str) -> Column:
        if (column := found.get(name)) is None:
            remedy = "Use the columns and units of the tables of `h2fid fit --out DIR`"
            raise table.error(f"it has no column {name} among {listed(table.names)}. {remedy}.")
        remedy = "Fill it, or delete the row if it is no part of the fit"
        table.refuse(column, np.isin(column.cells, list(BLANKS)), f"has no value. {remedy}.")
        return column

    if of_planes := found.keys() & {*"abc", "min_temperature_k"}:
        useful = {"useful_current": _USEFUL} if found.keys() & _USEFUL else {}
        for key, names in (_PLANE | useful).items():
            numbers = np.transpose([read_numbers(table, filled(name)) for name in names])
            values[key] = (numbers if names[1:] else numbers[:, 0]).tolist()
    else:
        for key, ours in _POINT.items():
            unit = unit_of(filled(key), ours.symbol) or ours
            values[key] = read_numbers(table, found[key]) * (unit.factor / ours.factor)
    blank = Column("", [""] * len(table))
    labels = [filled(x) if found.get(x, blank).sample else blank for x in ("fit", "shape")]
    by = [*(np.char.lower(x.cells) for x in labels), np.array(found.get("tuned_on", blank).cells)]
    for (method, _, prices), rows in pd.DataFrame(values).groupby(by, sort=False):
        fit = {"fit": method, "planes" if of_planes else "curve": rows.to_dict("records")}
        yield fit | {"tuned_on": None if prices in BLANKS else str(prices).split("|")}
