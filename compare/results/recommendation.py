"""A recommendation that saves itself, and gives the command that confirms it."""

from pathlib import Path

from compare.analysis.figures.json_figures import Figures
from compare.analysis.figures.provenance import inputs_of
from compare.analysis.recommendation import result
from compare.reading.prices import PriceReading
from compare.results.fits import fit_files
from compare.results.saveable import returning
from compare.results.saving import save_results
from compare.writing.command_line import command_of, rebuilt_words, segments_option, typed_words
from milp.fits.curve_fit import Curve


class Recommendation(result.Recommendation):
    """The models that were tried, and the smallest that is good enough: `fit` with `settings`."""

    def summary(
        self, prices: PriceReading | None = None, folder: str | Path | None = None
    ) -> Figures:
        """What `h2fid recommend --json` prints. The command reads the fit from `folder`."""
        document, fit, settings = super().summary(prices), self.fit, self.settings
        if fit is None or settings is None:
            return document | {"confirming_command": None}
        chosen, lead_in = document["recommended"], "To confirm it:"
        source = {"--fit": chosen["fit"], "--segments": segments_option(chosen)}
        if folder is not None:
            name = "curve.csv" if isinstance(fit, Curve) else "planes.json"
            source = {"--fit": None, "--planes": str(Path(folder) / name)}
        elif fit.tuned_on:
            lead_in = (
                "To save and confirm this very fit, add --out DIR. The command below tunes anew on "
                "all the prices, so its errors can differ:"
            )
        words = typed_words() or rebuilt_words(document | self.stamp(prices))
        changes = {
            **source,
            "--thermal-step": chosen["thermal_step"],
            "--lookahead": settings.lookahead,
            "--out": None,
            "--json": None,
        }
        command = command_of(["compare", *words[1:]], changes)
        verdict = "\n".join([document["verdict"], lead_in, command])
        return document | {"verdict": verdict, "confirming_command": command}

    def stamp(self, prices: PriceReading | None = None) -> Figures:
        """The inputs and versions, which `summary.json` holds besides the summary."""
        return inputs_of("recommend", self.scenario, prices, self.given, self.ipopt)

    def save(self, folder: str | Path, prices: PriceReading | None = None) -> None:
        """Write `summary.json`, the table, the report, and the recommended planes or curve."""
        plant, summary = self.scenario.plant, self.summary(prices, folder) | self.stamp(prices)
        files = fit_files([self.fit], plant) if self.fit else None
        save_results(folder, summary, plant=plant, files=files)


recommend = returning(Recommendation, result.recommend)
