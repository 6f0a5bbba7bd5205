"""What is drawn: a summary with its schedules, from a folder or from a fresh result."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn, Protocol

import numpy as np
import pandas as pd

from compare.metrics import Figures
from compare.output import inputs_of, to_json
from compare.report.schema import REMEDY, check_summary
from compare.tables.text import printable
from fidelity.errors import InputError, require_choice
from fidelity.plant import STATES, Plant
from fidelity.plantfile import plant_from_dict

if TYPE_CHECKING:
    from compare.comparison import Comparison

_NUMBERS = [
    "price_per_mwh",
    "current_density_a_m2",
    "temperature_k",
    "end_temperature_k",
    "stack_power_w",
    "profit",
]
_ROUNDING = 1e-9  # of the money that changes hands; the files keep twelve digits


@dataclass(frozen=True, eq=False)
class SavedRun:
    """A comparison or study as `--out` saves it.

    `schedules` are by the names of their files. `plant` is None for a study, and for a cell that
    was written in Python.
    """

    summary: Figures = field(repr=False)
    schedules: Mapping[str, pd.DataFrame] = field(repr=False)
    plant: Plant | None = field(repr=False)


class Summarised(Protocol):
    """A fresh study, or anything else that can give its summary."""

    def summary(self) -> Mapping[str, Any]: ...


def load_run(folder: str | Path) -> SavedRun:
    """The comparison or study that `--out` saved in a folder."""
    folder = Path(folder)
    path = folder / "summary.json"
    if not path.is_file():
        cause = "has no summary.json" if folder.is_dir() else "is not a folder"
        raise InputError(
            f"{printable(str(folder))} {cause}. Give the folder that `h2fid compare --out` or "
            "`h2fid study --out` saved."
        )
    source = printable(str(path))
    try:
        summary = json.loads(path.read_bytes(), parse_constant=_refuse)
    except (OSError, ValueError, RecursionError) as error:
        raise InputError(f"{source} is damaged ({printable(str(error))}). {REMEDY}") from None
    check_summary(summary, source)
    if summary["command"] == "study":
        return SavedRun(summary, {}, None)

    profits = {
        f"{kind}-{run['name']}": run[key]
        for kind, key in (("planned", "claimed_profit"), ("realised", "realised_profit"))
        for run in summary["runs"]
    }
    if summary["optimum"]:
        profits["optimum"] = summary["optimum"]["profit"]
    schedules = {
        name: _read_schedule(folder / f"{name}.csv", summary["inputs"]["prices"], profit)
        for name, profit in profits.items()
    }
    return SavedRun(summary, schedules, _plant_of(summary, source))


def as_saved(
    summary: Mapping[str, Any], schedules: Mapping[str, pd.DataFrame], plant: Plant | None
) -> SavedRun:
    """Fresh results, as they would be read back."""
    document = json.loads(to_json(summary))
    if plant is None and document.get("command") == "compare":
        plant = _plant_of(document, "summary.json")
    return SavedRun(document, {name: _as_read(x) for name, x in schedules.items()}, plant)


def comparison_of(result: "Comparison | SavedRun") -> SavedRun:
    if not isinstance(result, SavedRun) and hasattr(result, "runs"):
        summary = result.summary() | inputs_of("compare", result.scenario, None)
        return as_saved(summary, result.schedules, result.scenario.plant)
    if isinstance(result, SavedRun) and "runs" in result.summary:
        return result
    raise InputError("This figure needs a comparison: the result of compare(), or load_run(DIR).")


def study_of(result: Summarised | SavedRun) -> SavedRun:
    if not isinstance(result, SavedRun) and hasattr(result, "summary"):
        result = as_saved(result.summary(), {}, None)
    if isinstance(result, SavedRun) and "rows" in result.summary:
        return result
    raise InputError("This figure needs a study: the result of study(), or load_run(DIR).")


def run_named(saved: SavedRun, name: str | int) -> Figures:
    runs: dict[str, Figures] = {run["name"]: run for run in saved.summary["runs"]}
    require_choice("run", str(name), runs)
    return runs[str(name)]


def _as_read(schedule: pd.DataFrame) -> pd.DataFrame:
    """With a zone and the files' twelve digits, so that a redrawn report is the same one."""
    zoned = schedule if pd.DatetimeIndex(schedule.index).tz else schedule.tz_localize("UTC")
    return zoned.assign(**{k: [float(f"{x:.12g}") for x in zoned[k].tolist()] for k in _NUMBERS})


def _refuse(constant: str) -> NoReturn:
    raise ValueError(f"it holds {constant}")


def _plant_of(summary: Figures, source: str) -> Plant | None:
    data = summary["inputs"]["plant"]
    if isinstance(data.get("cell"), dict) and data["cell"].get("type") == "python":
        return None
    return plant_from_dict(data, f"The plant in {source}")


def _read_schedule(path: Path, prices: Figures, profit: float) -> pd.DataFrame:
    """A schedule, if it is the one that the summary describes."""
    source = printable(str(path))
    if not path.is_file():
        raise InputError(f"{source} is missing, and the report needs it. {REMEDY}")
    try:
        table = pd.read_csv(path, dtype=dict.fromkeys(_NUMBERS, "float64"))
        if missing := [x for x in ("start", "state", *_NUMBERS) if x not in table]:
            raise ValueError(f"it has no column {missing[0]}")
        if not (np.isfinite(table[_NUMBERS].to_numpy()).all() and table.state.isin(STATES).all()):
            raise ValueError("a number or a state is missing")
        if len(table) != prices["steps"]:
            raise ValueError(f"it has {len(table):,} rows for {prices['steps']:,} steps")
        starts = _starts(prices)
        # Parsing every offset would take most of the time, and the steps are even.
        if [pd.Timestamp(x) for x in table.start.iloc[[0, -1]]] != list(starts[[0, -1]]):
            raise ValueError("its times are not those of summary.json")
    except (OSError, ValueError, OverflowError) as error:
        raise InputError(f"{source} is damaged ({printable(str(error))}). {REMEDY}") from None
    if abs(table.profit.sum() - profit) > _ROUNDING * (1 + table.profit.abs().sum()):
        raise InputError(
            f"{source} earns {table.profit.sum():,.2f}, but summary.json says {profit:,.2f}: it "
            f"was edited, or is from another run. {REMEDY}"
        )
    return table.drop(columns="start").set_axis(starts)


def _starts(prices: Figures) -> pd.DatetimeIndex:
    first = datetime.fromisoformat(prices["start_local"])
    step = pd.Timedelta(minutes=prices["step_minutes"])
    starts = pd.date_range(first, periods=prices["steps"], freq=step, name="start")
    try:
        return starts.tz_convert(prices["timezone"])
    except (KeyError, TypeError, ValueError):  # A zone made in Python may have no usable name.
        return starts
