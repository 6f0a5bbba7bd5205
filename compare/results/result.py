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
from fidelity.plants.electrolyser import Electrolyser

if TYPE_CHECKING:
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

    def as_saved(self) -> "SavedRun":
        """As `compare.report.load_run` would read it back."""
        from compare.report.saved import as_saved

        return as_saved(self.document(), self.schedules, self._plant())

    def _plant(self) -> Electrolyser | None:
        """Needed only to draw a cell written in Python, which the document cannot describe."""
        return None

    def _files(self) -> Files:
        """Any others that `save` writes."""
        return {}
