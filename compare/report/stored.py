"""The folder of `--out` read back, and refused if no true report can be drawn from it."""

import json
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from compare.analysis.figures import documents
from compare.analysis.figures.calibration import CellDocument, CurveDocument
from compare.analysis.figures.documents import Document, PlantDocument, RunsDocument
from compare.analysis.figures.inputs import FileKeys, PriceRecord
from compare.analysis.figures.provenance import FORMAT_VERSION
from compare.analysis.figures.recommendation import RecommendationDocument
from compare.analysis.figures.run_figures import RunFigures
from compare.analysis.studies.document import StudyDocument
from compare.reading.tables.text import printable, quoted
from compare.report.saved import ACCOUNTS, NUMBERS, OF_A_SITE, OF_A_STACK, SavedRun, file_stem
from compare.writing.folder import to_json
from compare.writing.ownership import content_of
from compare.writing.publishing import published
from compare.writing.tables.summary_tables import tables_of
from fidelity.plants.electrolyser import Electrolyser
from fidelity.plants.files import plant_from_dict
from fidelity.plants.states import STATES
from fidelity.support.errors import InputError
from fidelity.support.quantities import MEGA

_REMEDY = "Run the command that made it again with --out."
_ROUNDING = 1e-9  # of the money that changes hands; the files keep twelve digits
_DOCUMENTS: dict[str, type[Document]] = {
    "compare": documents.ComparisonDocument,
    "details": documents.DetailsDocument,
    "recommend": RecommendationDocument,
    "score": documents.ScoreDocument,
    "dispatch": RunsDocument,
    "optimum": RunsDocument,
    "fit": documents.FitsDocument,
    "calibrate": CellDocument,
    "study": StudyDocument,
}


def load_run(folder: str | Path) -> SavedRun:
    """The results that `--out` saved in a folder."""
    folder = Path(folder)
    path = folder / "summary.json"
    if not path.is_file():
        cause = "has no summary.json" if folder.is_dir() else "is not a folder"
        raise InputError(f"{printable(str(folder))} {cause}. Give the folder that --out saved.")
    source = printable(str(path))
    try:
        summary = json.loads(path.read_bytes())
        to_json(summary)  # which refuses NaN
        kind, summary = _kind_of(summary, source), published(summary)
        document = kind.model_validate(_with_footnotes(summary))
        plant = _plant_of(document.inputs.plant, source)
        if plant and isinstance(document, PlantDocument) and document.rated_power_mw is None:
            document = document.with_values(rated_power_mw=plant.rated_power_w / MEGA)  # from 0.1
        tables_of(document)  # which fails on any cell that it cannot use
    except InputError:
        raise
    except ValidationError as error:
        first = error.errors()[0]
        place = "".join(f"[{x}]" if isinstance(x, int) else f".{x}" for x in first["loc"])
        cause = first["msg"].removeprefix("Value error, ")
        raise _damaged(source, f"{place[1:]}: {cause}" if place else cause) from None
    except KeyError as error:
        raise _damaged(source, f"{error} is missing") from None
    except (OSError, ValueError, TypeError, AttributeError, RecursionError) as error:
        raise _damaged(source, error) from None
    schedules = dict(_schedules(folder, document)) if isinstance(document, RunsDocument) else {}
    png = content_of(folder / "calibration.png") if document.command == "calibrate" else None
    return SavedRun(document, schedules, plant, png)


def _damaged(source: str, cause: object) -> InputError:
    return InputError(f"{source} is damaged ({printable(str(cause))}). {_REMEDY}")


def _kind_of(summary: Any, source: str) -> type[Document]:
    if not isinstance(summary, dict) or not {"command", "format_version"} <= summary.keys():
        raise InputError(f"{source} is not a summary that h2fid saved. {_REMEDY}")
    version, command = summary["format_version"], summary["command"]
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"{source} has format version {version}, but this h2fid reads only up to "
            f"{FORMAT_VERSION}. Upgrade h2fid."
        )
    if not isinstance(command, str) or command not in _DOCUMENTS:
        raise InputError(f"{source} names the unknown command {quoted(command)}. {_REMEDY}")
    return CurveDocument if summary.get("kind") == "curve" else _DOCUMENTS[command]


def _plant_of(keys: FileKeys | None, source: str) -> Electrolyser | None:
    if keys is None or keys.get("cell", {}).get("type") == "python":
        return None
    return plant_from_dict(keys, f"The plant in {source}")


def _with_footnotes(summary: dict[str, Any]) -> dict[str, Any]:
    """Release 0.1 listed a known property of the planes among the warnings."""
    for run in summary.get("runs") or summary.get("fits", ()):
        if "footnotes" not in run:
            known = f"The {run['shape']} {run['fit']} planes give "
            run["footnotes"] = [x for x in summary["warnings"] if x.startswith(known)]
            summary["warnings"] = [x for x in summary["warnings"] if not x.startswith(known)]
    return summary


def _schedules(folder: Path, document: RunsDocument) -> Iterator[tuple[str, pd.DataFrame]]:
    def read(
        kind: str, run: str, needed: list[str], profit: float | None
    ) -> tuple[str, pd.DataFrame]:
        name = file_stem(document, kind, run)
        if set(name) & set("/\\\0"):
            raise _damaged(str(folder / "summary.json"), f"a run is named {quoted(run)}")
        return name, _read_schedule(folder / f"{name}.csv", document.inputs.prices, needed, profit)

    accounts = ACCOUNTS + OF_A_SITE if document.site else ACCOUNTS
    physics = accounts + OF_A_STACK if document.has_stack else accounts
    for run in document.runs:
        claimed = run.claimed_profit
        if run.model:
            needed = accounts if run.model.curve else physics
            yield read("planned", run.name, ACCOUNTS if run.without else needed, claimed)
        elif "optimum" in document.model_fields_set:  # Release 0.1 kept no scored schedule.
            needed = ["price_per_mwh"] if claimed is None else ["price_per_mwh", "profit"]
            yield read("planned", run.name, needed, claimed)
        if isinstance(run, RunFigures):
            yield read("realised", run.name, physics, run.realised_profit)
    if document.optimum:
        yield read("optimum", "", physics, document.optimum.profit)


def _read_schedule(
    path: Path, prices: PriceRecord, needed: list[str], profit: float | None
) -> pd.DataFrame:
    """A schedule, if it is the one that the summary describes."""
    source = printable(str(path))
    if not path.is_file():
        raise InputError(f"{source} is missing, and the report needs it. {_REMEDY}")
    try:
        table = pd.read_csv(path, dtype=dict.fromkeys(NUMBERS, "float64"))
        if missing := [x for x in ("start", "state", *needed) if x not in table]:
            raise ValueError(f"it has no column {missing[0]}")
        if not (np.isfinite(table[needed].to_numpy()).all() and table.state.isin(STATES).all()):
            raise ValueError("a number or a state is missing")
        if len(table) != prices.steps:
            raise ValueError(f"it has {len(table):,} rows for {prices.steps:,} steps")
        starts = _starts(prices)
        # Parsing every offset would take most of the time, and the steps are even.
        if [pd.Timestamp(x) for x in table.start.iloc[[0, -1]]] != list(starts[[0, -1]]):
            raise ValueError("its times are not those of summary.json")
    except (OSError, ValueError, OverflowError) as error:
        raise _damaged(source, error) from None
    if profit is not None and abs(table.profit.sum() - profit) > _ROUNDING * (
        1 + table.profit.abs().sum()
    ):
        raise InputError(
            f"{source} earns {table.profit.sum():,.2f}, but summary.json says {profit:,.2f}: it "
            f"was edited, or is from another run. {_REMEDY}"
        )
    return table.drop(columns="start").set_axis(starts)


def _starts(prices: PriceRecord) -> pd.DatetimeIndex:
    first = datetime.fromisoformat(prices.start_local)
    step = pd.Timedelta(minutes=prices.step_minutes)
    starts = pd.date_range(first, periods=prices.steps, freq=step, name="start")
    try:
        return starts.tz_convert(prices.timezone)
    except (KeyError, TypeError, ValueError):  # A zone made in Python may have no usable name.
        return starts
