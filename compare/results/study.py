"""A study as users call it: it saves itself, and resumes from what it has saved."""

import json
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from compare.analysis.figures.json_figures import Figures
from compare.analysis.planning import Segments
from compare.analysis.studies.cases import (
    Design,
    PlantChoice,
    Prices,
    items_of,
    named_plants,
    named_prices,
)
from compare.analysis.studies.document import StudyDocument
from compare.analysis.studies.result import TEXT_COLUMNS, StudyResult
from compare.analysis.studies.sweep import Sweep
from compare.analysis.studies.tasks import Task, digest
from compare.reading.prices import PriceReading
from compare.reading.tables import csv_safe
from compare.results.result import Result
from compare.writing.folder import Files, require_writable, to_json, write_files
from fidelity.market.site import Site
from milp.fits.fitting import DEFAULT_METHOD
from milp.rolling.settings import Settings

if TYPE_CHECKING:
    from fidelity.ipopt.solver import Ipopt

_TASK_FORMAT_VERSION = 1


class Study(StudyResult, Result):
    """The cases of a study that finished, and those that did not."""

    def document(self, prices: PriceReading | None = None) -> StudyDocument:
        return StudyDocument.model_validate(self.findings | self.stamp)

    def _files(self) -> Files:
        table = self.table
        text = {x: table[x].map(csv_safe, na_action="ignore") for x in TEXT_COLUMNS if x in table}
        csv = table.assign(**text).to_csv(index=False, float_format="%.12g", lineterminator="\n")
        return {"study.csv": csv}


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
    rated_power_mw: float | None = None,
    site: Site | str | Path | None = None,
    constrain: Callable[[Any], None] | None = None,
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
    `segments` and `fits` are those of `compare`. A `site` file is read for each of the prices.
    `score` adds the realised figures. Work runs in `jobs` processes (None for all cores), or on
    the Dask `scheduler` at this address. `out` is a folder that keeps each result as it finishes,
    so that the same call resumes. A failed case raises nothing: see `Study.failures`.
    """
    if out is not None:
        require_writable(out)
    design = Design(
        named_prices(prices),
        named_plants(plants, rated_power_mw),
        None if heat is None else items_of(heat, "--heat"),
        items_of(hydrogen_prices, "--hydrogen-price"),
        items_of(segments, "--segments"),
        items_of(fits, "--fit"),
        site,
        start={
            "initial_temperature": initial_temperature,
            "initial_state": initial_state,
            "as_published": as_published,
            "constrain": constrain,
        },
    )
    settings = settings or Settings()
    solver: Ipopt | str | None = ipopt if score else None
    if score and design.has_stack:
        from fidelity.ipopt.solver import find_ipopt

        # An executable found on this machine need not exist on a cluster's workers.
        solver = find_ipopt("bundled" if scheduler is not None and ipopt == "auto" else ipopt)
    # What an added constraint does cannot be recorded, so such results are never reused.
    store = None if out is None or settings.constrain or constrain else _TaskFiles(Path(out))
    result = Study(**vars(Sweep(settings, solver, break_even, jobs, scheduler, store).run(design)))
    if out is not None:
        try:
            result.save(out)
        except OSError as cause:
            error = UnsavedStudyError(str(cause))
            error.study = result
            raise error from cause
    return result


@dataclass(frozen=True)
class _TaskFiles:
    """Finished tasks: one file each, named after everything that its result depends on."""

    folder: Path

    def load(self, task: Task) -> Figures | None:
        """None unless the file is whole, unchanged and made from the same inputs."""
        try:
            saved = json.loads((self.folder / _file_name(task)).read_bytes())
            result: Figures = saved["result"]
            return result if saved == _record(task, result) else None
        except (OSError, ValueError, LookupError, TypeError, RecursionError):
            return None

    def save(self, task: Task, result: Figures) -> None:
        with suppress(OSError):  # The work goes on; saving the whole study will name the fault.
            write_files(self.folder, {_file_name(task): to_json(_record(task, result))})


def _file_name(task: Task) -> str:
    return f"{'cases' if task.kind == 'case' else task.kind}/{task.key[:24]}.json"


def _record(task: Task, result: Figures) -> Figures:
    return {
        "format_version": _TASK_FORMAT_VERSION,
        "inputs": task.inputs,
        "result": result,
        "result_sha256": digest(result),
    }
