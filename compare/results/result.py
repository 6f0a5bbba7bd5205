"""What every result can do, given its document."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from compare.analysis.figures.documents import Document
from compare.reading.prices import PriceReading
from compare.results.saving import save_results
from compare.writing.folder import Files
from compare.writing.notebook import in_a_line, in_html
from fidelity.plants.electrolyser import Electrolyser

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from compare.report.content import Picture
    from compare.report.saved import SavedRun


class Result(ABC):
    """Where a method takes `prices`, that reading names their file and currency."""

    @abstractmethod
    def document(self, prices: PriceReading | None = None) -> Document:
        """The typed figures, with the inputs and versions."""

    @property
    def schedules(self) -> Mapping[str, pd.DataFrame]:
        """By the names of their files, such as "planned-4", "realised-4" and "optimum"."""
        return {}

    def summary(self, prices: PriceReading | None = None) -> dict[str, Any]:
        """What the command prints with `--json`."""
        return self.document(prices).printed()

    def save(self, folder: str | Path, prices: PriceReading | None = None) -> None:
        """Write what `--out` does: `summary.json`, the table, and any schedules and report."""
        save_results(folder, self.document(prices), self.schedules, self._plant(), self._files())

    def plot(self, ax: "Axes | None" = None, *, name: str | None = None) -> "Figure":
        """The report's first figure, or that of this `name` in `figures/`, on `ax` or a new one."""
        from compare.report.content import drawn

        return drawn(self._pictures(), name, ax)

    def as_saved(self) -> "SavedRun":
        """As `compare.report.load_run` would read it back."""
        from compare.report.saved import as_saved

        return as_saved(self.document(), self.schedules, self._plant())

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {in_a_line(self.document())}>"

    def _repr_html_(self) -> str:
        return in_html(self.document())

    def _pictures(self) -> "list[Picture]":
        from compare.report.pages import page_of

        return page_of(self.as_saved()).pictures

    def _plant(self) -> Electrolyser | None:
        """Needed only to draw a cell written in Python, which the document cannot describe."""
        return None

    def _files(self) -> Files:
        """Any others that `save` writes."""
        return {}
