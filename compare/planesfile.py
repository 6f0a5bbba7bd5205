"""Planes on disk: `planes.json`, and the same as a table."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from compare.tables import Notes, printable, read_numbers, read_table
from compare.tables.source import decode, read_bytes, source_name
from fidelity.errors import InputError
from milp.planes import ALL_CURRENT_IS_USEFUL, Fit, Plane, PricePeriod

FORMAT_VERSION = 1

_Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
_PLANE_KEYS = "a, b, c, temperature_k [low, high] and current_density_a_m2 [low, high]"


class _StoredPlane(BaseModel):
    model_config = ConfigDict(extra="forbid")
    a: _Number
    b: _Number
    c: _Number
    temperature_k: tuple[_Number, _Number]
    current_density_a_m2: tuple[_Number, _Number]
    useful_current: tuple[_Number, _Number, _Number] = ALL_CURRENT_IS_USEFUL


class _StoredFit(BaseModel):
    planes: list[_StoredPlane]
    fit: Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]{0,29}$")] = "custom"
    tuned_on: PricePeriod | None = None


class _Stored(BaseModel):
    format_version: Annotated[int, Field(strict=True, ge=1)] = FORMAT_VERSION
    fits: Annotated[list[_StoredFit], Field(min_length=1)]


def load_fits(path: str | Path) -> list[Fit]:
    """The fits in a `planes.json` or `planes.csv`, saved by `h2fid fit --out` or written by hand."""
    source = source_name(path)
    is_table = Path(path).suffix.lower() in (".csv", ".tsv", ".xlsx")
    document = {"fits": list(_from_table(path))} if is_table else _from_json(path, source)
    try:
        return fits_from(document)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def fits_from(document: Any) -> list[Fit]:
    """From {"fits": [...]}, one fit's {"planes": [...]}, or a bare list of planes."""
    if isinstance(document, list):
        document = {"planes": document}
    if not isinstance(document, dict):
        raise InputError(f'expected {{"planes": [...]}}, each with {_PLANE_KEYS}.')
    version = document.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(f"format version {version} is newer than this h2fid reads. Upgrade h2fid.")
    try:
        stored = _Stored.model_validate(document if "fits" in document else {"fits": [document]})
    except ValidationError as error:
        first = error.errors()[0]
        place = "".join(f"[{x}]" if isinstance(x, int) else f".{x}" for x in first["loc"])
        raise InputError(
            f"{printable(place[1:])}: {first['msg']}. A fit has a list of planes, each with "
            f"{_PLANE_KEYS}."
        ) from None
    return [
        Fit(tuple(Plane(**plane.model_dump()) for plane in fit.planes), fit.fit, fit.tuned_on)
        for fit in stored.fits
    ]


def planes_table(fits: Sequence[Fit]) -> pd.DataFrame:
    tables = {(fit.method, fit.shape): fit.table for fit in fits}
    return pd.concat(tables, names=["fit", "shape"]).droplevel(-1).reset_index()


def _from_json(path: str | Path, source: str) -> Any:
    try:
        return json.loads(decode(read_bytes(path), source, Notes()))
    except json.JSONDecodeError as error:
        raise InputError(
            f"{source}, line {error.lineno}: not JSON ({error.msg}). "
            "See the planes.json that `h2fid fit --out DIR` writes."
        ) from None
    except RecursionError:
        raise InputError(f"{source} is nested too deeply to be a file of planes.") from None


def _from_table(path: str | Path) -> Iterator[dict[str, Any]]:
    notes = Notes()
    table = read_table(path, notes)
    columns = {column.name.strip().lower(): column for column in table.columns}

    def numbers(name: str, default: float | None = None) -> np.ndarray:
        if name not in columns and default is not None:
            return np.full(len(table.lines), default)
        if name not in columns:
            raise InputError(
                f"{table.source} has no column {name}. "
                "Use the columns of the planes.csv that `h2fid fit --out DIR` writes."
            )
        return read_numbers(table, columns[name], notes).values

    values = {name: numbers(name) for name in "abc"}
    for name in ("temperature_k", "current_density_a_m2"):
        values[name] = np.column_stack([numbers(f"min_{name}"), numbers(f"max_{name}")])
    useful = zip("abc", ALL_CURRENT_IS_USEFUL, strict=True)
    values["useful_current"] = np.column_stack([numbers(f"useful_{x}", y) for x, y in useful])
    groups: dict[tuple[str, ...], list[dict[str, Any]]] = {}
    for row in range(len(table.lines)):
        key = tuple(columns[x].cells[row] if x in columns else "custom" for x in ("fit", "shape"))
        groups.setdefault(key, []).append({name: x[row].tolist() for name, x in values.items()})
    for (method, _), planes in groups.items():
        yield {"fit": method, "planes": planes}
