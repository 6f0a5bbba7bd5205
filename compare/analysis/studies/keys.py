"""Digests of all that a task's result depends on, so that equal tasks run once and are reused."""

import hashlib
import json
from dataclasses import fields, is_dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import fidelity
import milp
from compare.analysis.figures.provenance import versions
from fidelity.constraints.user_code import ConstraintFile
from fidelity.market.scenario import Scenario
from fidelity.plants.electrolyser import Electrolyser

_ONLY_DESCRIBE = {"Site": ("name", "notes", "warnings", "source"), "ConstraintFile": ("path",)}


@cache
def software() -> dict[str, str]:
    """The versions, and a digest of the code that computes: a checkout can change under one."""
    folders = [*(Path(str(x.__file__)).parent for x in (fidelity, milp)), Path(__file__).parents[1]]
    sources = [path for folder in folders for path in sorted(folder.rglob("*.py"))]
    return versions() | {"code": digest([path.read_text("utf-8") for path in sources])[:16]}


def digest(value: object) -> str:
    """Every field of a dataclass counts, so one that is added later is covered too."""
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=_plain).encode()).hexdigest()


def constraints_digest(scenario: Scenario) -> str | None:
    """Of the rows that a file gives, since it may read other files. None for a function."""
    if not isinstance(scenario.constrain, ConstraintFile):
        return None if scenario.constrain else ""
    from fidelity.constraints.rows import rows_of

    rows = rows_of(scenario)
    matrix, nonlinear = rows.matrix.tocoo(), list(map(str, rows.nonlinear.values()))
    columns = [rows.name, rows.step, rows.own_bounds, [x.is_integer() for x in rows.columns]]
    return digest([matrix.row, matrix.col, matrix.data, rows.lower, rows.upper, nonlinear, columns])


def _plain(value: object) -> object:
    if isinstance(value, Electrolyser):
        return value.fingerprint()
    if isinstance(value, pd.Series):
        starts = pd.DatetimeIndex(value.index).as_unit("ns")
        # The clock says where local days begin. A zone's name need not: two can share one.
        times = [starts.to_numpy("datetime64[ns]"), starts.tz_localize(None).to_numpy()]
        return [value.to_numpy(float), times, value.attrs.get("currency")]
    if isinstance(value, np.ndarray | bytes):
        return hashlib.sha256(np.asarray(value).tobytes()).hexdigest()
    if is_dataclass(value):
        kind = type(value).__name__
        names = [x.name for x in fields(value) if x.name not in _ONLY_DESCRIBE.get(kind, ())]
        return [kind, {name: getattr(value, name) for name in names}]
    return repr(value)
