"""A comparison that saves itself."""

from pathlib import Path

from compare.analysis import comparison
from compare.analysis.figures.json_figures import Figures
from compare.analysis.figures.provenance import inputs_of
from compare.reading.prices import PriceReading
from compare.results.saveable import returning
from compare.results.saving import save_results
from compare.writing.advice import with_advice
from compare.writing.command_line import rebuilt_words, typed_words


class Comparison(comparison.Comparison):
    """The runs of one scenario, with its optimum unless that was skipped."""

    def summary(self, prices: PriceReading | None = None) -> Figures:
        """What `h2fid compare --json` prints. `prices` names their source and currency."""
        document, stamp = super().summary(prices), self.stamp(prices)
        return with_advice(document, stamp, typed_words() or rebuilt_words(document | stamp))

    def stamp(self, prices: PriceReading | None = None) -> Figures:
        """The inputs and versions, which `summary.json` holds besides the summary."""
        return inputs_of("compare", self.scenario, prices, self.settings, self.ipopt)

    def save(self, folder: str | Path, prices: PriceReading | None = None) -> None:
        """Write `summary.json`, the schedules, the table and the report."""
        summary = self.summary(prices) | self.stamp(prices)
        save_results(folder, summary, self.schedules, plant=self.scenario.plant)


compare = returning(Comparison, comparison.compare)
