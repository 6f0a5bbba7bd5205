"""A study as users call it: it saves itself, and resumes from what it has saved."""

import json
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from compare.analysis.forecasts import Forecast
from compare.analysis.studies import inputs
from compare.analysis.studies.cases import Design
from compare.analysis.studies.document import RANGES, Row, StudyDocument
from compare.analysis.studies.inputs import Days, PlantChoice, Prices, items_of
from compare.analysis.studies.keys import digest
from compare.analysis.studies.sweep import sweep
from compare.analysis.studies.tasks import Findings, Task
from compare.analysis.studies.workers import Workers
from compare.analysis.wanted_fits import Segments
from compare.reading.prices import PriceReading
from compare.results.result import Result
from compare.writing.folder import Files, require_writable, to_json, write_files
from compare.writing.tables.table_files import csv_safe
from fidelity.market.site import Site
from milp.fits.fitting import DEFAULT_METHOD
from milp.rolling.settings import Settings

_TASK_FORMAT_VERSION = 2


@dataclass(frozen=True, eq=False, repr=False)
class Study(Result):
    """The cases of a study that finished, and those that did not."""

    _document: StudyDocument

    def document(self, prices: PriceReading | None = None) -> StudyDocument:
        return self._document

    @property
    def table(self) -> pd.DataFrame:
        """One row per finished case. A range becomes two columns, `..._low` and `..._high`."""
        table = pd.DataFrame(map(_flat, self._document.rows))
        empty = [name for name in table if name != "breakpoints" and table[name].isna().all()]
        return table.astype(dict.fromkeys(empty, float))

    @property
    def sizing(self) -> pd.DataFrame:
        """With several sizes and a score: the size that each model picks, and the best."""
        return pd.DataFrame([each.to_json() for each in self._document.sizing])

    @property
    def failures(self) -> list[dict[str, Any]]:
        """For each failure: the case's labels, the `task` that failed, and its `error`."""
        return [each.to_json() for each in self._document.failures]

    def __repr__(self) -> str:
        return f"<Study: {len(self._document.rows)} rows, {len(self.failures)} failures>"

    def _files(self) -> Files:
        table = self.table.map(lambda x: csv_safe(x) if isinstance(x, str) else x)
        return {"study.csv": table.to_csv(index=False, float_format="%.12g", lineterminator="\n")}


def _flat(row: Row) -> dict[str, Any]:
    flat = {}
    for name, value in row.to_json().items():
        if name.endswith(RANGES):
            flat[f"{name}_low"], flat[f"{name}_high"] = value or (None, None)
        else:
            flat[name] = " ".join(value) if isinstance(value, list) else value
    return flat


class UnsavedStudyError(OSError):
    """The study is done, and is here as `study`, but its folder could not be written."""

    study: Study


def study(
    prices: "Prices | Iterable[Prices] | Mapping[str, Prices] | None" = None,
    *,
    plants: PlantChoice | Iterable[PlantChoice] | Mapping[str, PlantChoice] = ("soe", "pem"),
    heat: str | Iterable[str] | None = None,
    hydrogen_prices: float | Iterable[float] = (2.5, 3.5, 4.5, 5.5),
    segments: Segments | Iterable[Segments] = (4,),
    fits: str | Iterable[str] = (DEFAULT_METHOD,),
    periods: Days | Iterable[Days] | None = None,
    rated_power_mw: float | Iterable[float] | None = None,
    heat_source_mw: float | Iterable[float] | None = None,
    site: Site | str | Path | None = None,
    constrain: Callable[[Any], None] | None = None,
    forecast: "Forecast | Callable[[PriceReading], Forecast]" = None,
    settings: Settings | None = None,
    score: bool = False,
    break_even: bool = True,
    as_published: bool = False,
    initial_temperature: float | None = None,
    initial_state: str = "production",
    ipopt: str = "auto",
    jobs: int | None = None,
    scheduler: str | None = None,
    out: str | Path | None = None,
) -> Study:
    """Dispatch every combination of the lists; by default the paper's 20 cases.

    `prices` are files, readings or Series, and without them the synthetic week. A mapping names
    prices or plants. `heat` defaults to every case that makes a difference to the plant.
    `segments`, `fits` and `forecast` are those of `compare`, and `constrain` that of a `Scenario`.
    Each of the `periods`, such as "2019-03-01/2019-03-14", applies to the prices that cover it.
    A `site` file is read for each of the prices; `heat_source_mw` resizes or adds its heat source.
    `score` adds the realised figures. Work runs in `jobs` processes (None for all cores), or on
    the Dask `scheduler` at this address. `out` is a folder that keeps each result as it finishes,
    so that the same call resumes. A failed case raises nothing: see `Study.failures`.
    """
    if out is not None:
        require_writable(out)
    design = Design(
        inputs.price_sets(prices, periods, forecast),
        inputs.named_plants(plants),
        _any_of(rated_power_mw, "--rated-power-mw"),
        _any_of(heat, "--heat"),
        _any_of(heat_source_mw, "--heat-source-mw"),
        items_of(hydrogen_prices, "--hydrogen-price"),
        items_of(segments, "--segments"),
        items_of(fits, "--fit"),
        site,
        shared={
            "initial_temperature": initial_temperature,
            "initial_state": initial_state,
            "as_published": as_published,
            "constrain": constrain,
        },
        settings=settings or Settings(),
        break_even=break_even,
    )
    if scheduler is not None and ipopt == "auto":
        ipopt = "bundled"  # An executable found on this machine need not exist on the workers.
    workers = Workers(jobs, scheduler, store=None if out is None else _TaskFiles(Path(out)))
    result = Study(sweep(design, ipopt if score else None, workers))
    if out is not None:
        try:
            result.save(out)
        except OSError as cause:
            error = UnsavedStudyError(str(cause))
            error.study = result
            raise error from cause
    return result


def _any_of(given: object, option: str) -> list[Any] | None:
    return None if given is None else items_of(given, option)


@dataclass(frozen=True)
class _TaskFiles:
    """Finished tasks: one file each, named after everything that its result depends on."""

    folder: Path

    def load(self, task: Task) -> Findings | None:
        """None unless the file is whole, unchanged and made from the same inputs."""
        with suppress(OSError, ValueError, LookupError, TypeError, RecursionError):
            if name := _file_name(task):
                saved = json.loads((self.folder / name).read_bytes())
                if saved == _record(task, result := saved["result"]):
                    return Findings.model_validate(result)
        return None

    def save(self, task: Task, found: Findings) -> None:
        with suppress(OSError):  # The work goes on; saving the whole study will name the fault.
            if name := _file_name(task):
                write_files(self.folder, {name: to_json(_record(task, found.to_json()))})


def _file_name(task: Task) -> str | None:
    folder = "cases" if task.kind == "case" else task.kind
    return task.lasting_key and f"{folder}/{task.lasting_key[:24]}.json"


def _record(task: Task, result: dict[str, Any]) -> dict[str, Any]:
    return {
        "format_version": _TASK_FORMAT_VERSION,
        "inputs_sha256": task.lasting_key,
        "result": result,
        "result_sha256": digest(result),
    }
