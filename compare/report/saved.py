"""What is drawn: a document with its schedules, from a folder or from a fresh result."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol, TypeVar

import pandas as pd

from compare.analysis.figures.accounts import OptimumFigures
from compare.analysis.figures.documents import (
    Document,
    FitsDocument,
    RunsDocument,
    ScoredDocument,
    ScoreDocument,
)
from compare.analysis.figures.run_figures import PlanFigures
from compare.writing.notebook import in_a_line, in_html
from fidelity.plants.electrolyser import Electrolyser
from fidelity.plants.stack_plant import Plant, require_stack
from fidelity.support.errors import InputError

Kind = TypeVar("Kind", bound=Document)

ACCOUNTS = ["price_per_mwh", "total_power_w", "profit"]
OF_A_STACK = ["current_density_a_m2", "temperature_k", "end_temperature_k", "stack_power_w"]
OF_A_SITE = ["renewable_w", "import_w", "export_w", "curtailed_w", "store_kg"]
_OF_HEAT = ["external_heat_w", "heat_available_w", "backup_heat_w", "heat_sold_w"]
NUMBERS = [*ACCOUNTS, "hydrogen_kg", *OF_A_STACK, *OF_A_SITE, *_OF_HEAT]
A_COMPARISON = "a comparison: the result of compare()"
_PYTHON_CELL = (
    "The cell was written in Python and is not stored in the folder. "
    "Draw this figure from the result of compare()."
)


class Drawable(Protocol):
    """A fresh result, or a `SavedRun`."""

    def as_saved(self) -> "SavedRun": ...


@dataclass(frozen=True, eq=False, repr=False)
class SavedRun:
    """A command's results as `--out` saves them.

    `schedules` are by the names of their files. `plant` is None for a study, and for a cell that
    was written in Python. `png` is the picture of a calibration.
    """

    document: Document
    schedules: Mapping[str, pd.DataFrame]
    plant: Electrolyser | None
    png: bytes | None = None

    @cached_property
    def summary(self) -> dict[str, Any]:
        """What `summary.json` holds."""
        return self.document.to_json()

    @cached_property
    def runs(self) -> Sequence[PlanFigures]:
        """A score is one run, and so is each of `fit`'s fits."""
        return self.document.runs if isinstance(self.document, RunsDocument | FitsDocument) else ()

    @cached_property
    def edges(self) -> pd.DatetimeIndex:
        """The start of each step, and the end of the last."""
        step = pd.Timedelta(minutes=self.planned.inputs.prices.step_minutes)
        starts = pd.DatetimeIndex(next(iter(self.schedules.values())).index)
        return pd.DatetimeIndex(starts.append(starts[-1:] + step))

    def needing(self, kind: type[Kind], what: str) -> Kind:
        """The document, for a figure that can be drawn only from this kind."""
        if not isinstance(self.document, kind):
            raise self.needs(what)
        return self.document

    @property
    def planned(self) -> RunsDocument:
        return self.needing(RunsDocument, A_COMPARISON)

    @property
    def scored(self) -> ScoredDocument:
        return self.needing(ScoredDocument, A_COMPARISON)

    @property
    def known_plant(self) -> Electrolyser:
        if self.plant is None:
            raise self.needs("a plant") if not self.runs else InputError(_PYTHON_CELL)
        return self.plant

    @property
    def known_stack(self) -> Plant:
        return require_stack(self.known_plant, "This figure", "Use plot_curve")

    def require_optimum(self) -> OptimumFigures:
        if not (optimum := self.planned.optimum):
            raise InputError("This run has no optimum, so no regret. Run it without --no-optimum.")
        return optimum

    def as_saved(self) -> "SavedRun":
        return self

    def __repr__(self) -> str:
        return f"<SavedRun: {in_a_line(self.document)}>"

    def _repr_html_(self) -> str:
        return in_html(self.document)

    def needs(self, what: str) -> InputError:
        return InputError(
            f"This figure needs {what}, or load_run(DIR) of one. This is a result of "
            f"`{self.document.command}`, whose own figures its plot() draws."
        )


def saved_of(result: Drawable) -> SavedRun:
    if not hasattr(result, "as_saved"):
        raise InputError(
            f"Expected a result, such as that of compare() or load_run(DIR), not "
            f"{type(result).__name__}."
        )
    return result.as_saved()


def as_saved(
    document: Document, schedules: Mapping[str, pd.DataFrame], plant: Electrolyser | None
) -> SavedRun:
    """Fresh results, as they would be read back."""
    return SavedRun(document, {name: _as_read(x) for name, x in schedules.items()}, plant)


def file_stem(document: Document, kind: str, run: str) -> str:
    return kind if kind == "optimum" or isinstance(document, ScoreDocument) else f"{kind}-{run}"


def _as_read(schedule: pd.DataFrame) -> pd.DataFrame:
    """With a zone and the files' twelve digits, so that a redrawn report is the same one."""
    zoned = schedule if pd.DatetimeIndex(schedule.index).tz else schedule.tz_localize("UTC")
    drawn = [name for name in NUMBERS if name in zoned]
    return zoned.assign(**{k: [float(f"{x:.12g}") for x in zoned[k].tolist()] for k in drawn})
