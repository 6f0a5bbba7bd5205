"""What is drawn: a summary with its schedules, from a folder or from a fresh result."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn, Protocol

import numpy as np
import pandas as pd

from compare.analysis.figures.json_figures import Figures
from compare.analysis.figures.provenance import inputs_of
from compare.reading.tables.text import printable
from compare.report.schema import REMEDY, check_summary
from compare.writing.folder import to_json
from compare.writing.ownership import content_of
from compare.writing.publishing import published
from compare.writing.wording import has_stack, runs_of
from fidelity.plants.electrolyser import Electrolyser
from fidelity.plants.files import plant_from_dict
from fidelity.plants.states import STATES
from fidelity.support.errors import InputError, require_choice
from fidelity.support.quantities import MEGA

if TYPE_CHECKING:
    from compare.analysis.comparison import Comparison

_ACCOUNTS = ["price_per_mwh", "total_power_w", "profit"]
_OF_A_STACK = ["current_density_a_m2", "temperature_k", "end_temperature_k", "stack_power_w"]
_OF_A_SITE = ["renewable_w", "import_w", "export_w", "curtailed_w", "store_kg"]
_NUMBERS = [*_ACCOUNTS, "hydrogen_kg", *_OF_A_STACK, *_OF_A_SITE]
_ROUNDING = 1e-9  # of the money that changes hands; the files keep twelve digits


@dataclass(frozen=True, eq=False)
class SavedRun:
    """A command's results as `--out` saves them.

    `schedules` are by the names of their files. `plant` is None for a study, and for a cell that
    was written in Python. `png` is the picture of a calibration.
    """

    summary: Figures = field(repr=False)
    schedules: Mapping[str, pd.DataFrame] = field(repr=False)
    plant: Electrolyser | None = field(repr=False)
    png: bytes | None = field(default=None, repr=False)

    @property
    def runs(self) -> list[Figures]:
        return runs_of(self.summary)

    def schedule(self, kind: str, run: str) -> pd.DataFrame | None:
        """A run's "planned" or "realised" schedule, or the "optimum", if there is one."""
        return self.schedules.get(_file_stem(self.summary, kind, run))


class Summarised(Protocol):
    """A fresh study, or anything else that can give its summary."""

    def summary(self) -> Mapping[str, Any]: ...


def load_run(folder: str | Path) -> SavedRun:
    """The results that `--out` saved in a folder."""
    folder = Path(folder)
    path = folder / "summary.json"
    if not path.is_file():
        cause = "has no summary.json" if folder.is_dir() else "is not a folder"
        raise InputError(f"{printable(str(folder))} {cause}. Give the folder that --out saved.")
    source = printable(str(path))
    try:
        summary = json.loads(path.read_bytes(), parse_constant=_refuse)
    except (OSError, ValueError, RecursionError) as error:
        raise InputError(f"{source} is damaged ({printable(str(error))}). {REMEDY}") from None
    check_summary(summary, source)
    summary = published(summary)  # Up to 0.2.0 it has the paths as they were typed.
    plant = _plant_of(summary, source)
    schedules = {
        name: _read_schedule(folder / f"{name}.csv", summary, needed, profit)
        for name, needed, profit in _expected_schedules(summary)
    }
    png = content_of(folder / "calibration.png") if summary["command"] == "calibrate" else None
    return SavedRun(_up_to_date(summary, plant), schedules, plant, png)


def as_saved(
    summary: Mapping[str, Any], schedules: Mapping[str, pd.DataFrame], plant: Electrolyser | None
) -> SavedRun:
    """Fresh results, as they would be read back."""
    document = json.loads(to_json(summary))
    plant = plant or _plant_of(document, "summary.json")
    return SavedRun(
        _up_to_date(document, plant), {k: _as_read(x) for k, x in schedules.items()}, plant
    )


def comparison_of(result: "Comparison | SavedRun") -> SavedRun:
    """A fresh comparison, or any saved result that has runs: a score is one run."""
    if not isinstance(result, SavedRun) and hasattr(result, "runs"):
        summary = result.summary() | inputs_of("compare", result.scenario, None)
        return as_saved(summary, result.schedules, result.scenario.plant)
    if isinstance(result, SavedRun) and result.runs:
        return result
    raise InputError("This figure needs a comparison: the result of compare(), or load_run(DIR).")


def scored_comparison_of(result: "Comparison | SavedRun") -> SavedRun:
    saved = comparison_of(result)
    if saved.summary["command"] != "compare":
        raise InputError("This figure needs a comparison. Make one with `h2fid compare --out`.")
    return saved


def study_of(result: Summarised | SavedRun) -> SavedRun:
    return summary_with("rows", result, "a study: the result of study()")


def summary_with(key: str, result: Summarised | SavedRun, needed: str) -> SavedRun:
    """For a figure that needs no schedule, but this key of the summary."""
    if not isinstance(result, SavedRun) and hasattr(result, "summary"):
        result = as_saved(result.summary(), {}, None)
    if isinstance(result, SavedRun) and key in result.summary:
        return result
    raise InputError(f"This figure needs {needed}, or load_run(DIR).")


def run_named(saved: SavedRun, name: str | int) -> Figures:
    runs: dict[str, Figures] = {run["name"]: run for run in saved.runs}
    require_choice("run", str(name), runs)
    return runs[str(name)]


def _as_read(schedule: pd.DataFrame) -> pd.DataFrame:
    """With a zone and the files' twelve digits, so that a redrawn report is the same one."""
    zoned = schedule if pd.DatetimeIndex(schedule.index).tz else schedule.tz_localize("UTC")
    drawn = [name for name in _NUMBERS if name in zoned]
    return zoned.assign(**{k: [float(f"{x:.12g}") for x in zoned[k].tolist()] for k in drawn})


def _refuse(constant: str) -> NoReturn:
    raise ValueError(f"it holds {constant}")


def _plant_of(summary: Figures, source: str) -> Electrolyser | None:
    data = summary.get("inputs", {}).get("plant")
    if data is None or summary["command"] == "study":
        return None
    if isinstance(data.get("cell"), dict) and data["cell"].get("type") == "python":
        return None
    return plant_from_dict(data, f"The plant in {source}")


def _up_to_date(summary: Figures, plant: Electrolyser | None) -> Figures:
    """Release 0.1 gave no size, and listed a known property of the planes among the warnings."""
    if plant and "rated_power_mw" not in summary:
        summary["rated_power_mw"] = plant.rated_power_w / MEGA
    for run in summary.get("runs") or summary.get("fits", ()):
        if "footnotes" not in run:
            known = f"The {run['shape']} {run['fit']} planes give "
            run["footnotes"] = [x for x in summary["warnings"] if x.startswith(known)]
            summary["warnings"] = [x for x in summary["warnings"] if not x.startswith(known)]
    return summary


def _file_stem(summary: Figures, kind: str, run: str) -> str:
    return kind if kind == "optimum" or summary["command"] == "score" else f"{kind}-{run}"


def _expected_schedules(summary: Figures) -> Iterator[tuple[str, list[str], float | None]]:
    """Each file's name, the columns that it must have, and its profit."""
    if summary["command"] in ("fit", "recommend"):
        return
    accounts = _ACCOUNTS + _OF_A_SITE * bool(summary.get("site"))
    physics = accounts + _OF_A_STACK * has_stack(summary)
    for run in runs_of(summary):
        planned, realised = (_file_stem(summary, x, run["name"]) for x in ("planned", "realised"))
        if summary["command"] != "score":
            yield planned, accounts if run.get("curve") else physics, run["claimed_profit"]
        elif "optimum" in summary:  # Release 0.1 kept no copy of a scored schedule.
            claimed = run["claimed_profit"]
            yield planned, _ACCOUNTS[:1] + ["profit"] * (claimed is not None), claimed
        if "realised_profit" in run:
            yield realised, physics, run["realised_profit"]
    if summary.get("optimum"):
        yield "optimum", physics, summary["optimum"]["profit"]


def _read_schedule(
    path: Path, summary: Figures, needed: list[str], profit: float | None
) -> pd.DataFrame:
    """A schedule, if it is the one that the summary describes."""
    source, prices = printable(str(path)), summary["inputs"]["prices"]
    if not path.is_file():
        raise InputError(f"{source} is missing, and the report needs it. {REMEDY}")
    try:
        table = pd.read_csv(path, dtype=dict.fromkeys(_NUMBERS, "float64"))
        if missing := [x for x in ("start", "state", *needed) if x not in table]:
            raise ValueError(f"it has no column {missing[0]}")
        if not (np.isfinite(table[needed].to_numpy()).all() and table.state.isin(STATES).all()):
            raise ValueError("a number or a state is missing")
        if len(table) != prices["steps"]:
            raise ValueError(f"it has {len(table):,} rows for {prices['steps']:,} steps")
        starts = _starts(prices)
        # Parsing every offset would take most of the time, and the steps are even.
        if [pd.Timestamp(x) for x in table.start.iloc[[0, -1]]] != list(starts[[0, -1]]):
            raise ValueError("its times are not those of summary.json")
    except (OSError, ValueError, OverflowError) as error:
        raise InputError(f"{source} is damaged ({printable(str(error))}). {REMEDY}") from None
    if profit is not None and abs(table.profit.sum() - profit) > _ROUNDING * (
        1 + table.profit.abs().sum()
    ):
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
