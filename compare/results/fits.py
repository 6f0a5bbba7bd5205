"""Fits as a result, and as the files that `--planes` reads."""

from collections.abc import Sequence
from dataclasses import dataclass

from compare.analysis.figures.documents import FitsDocument
from compare.analysis.figures.model_figures import FitFigures
from compare.analysis.figures.provenance import about_plant, about_scenario, stamp
from compare.reading.prices import PriceReading
from compare.reading.stored_fits import FORMAT_VERSION, curve_table, planes_table
from compare.results.result import Result
from compare.writing.folder import Files, to_json
from fidelity.market.scenario import Scenario
from fidelity.plants.files import plant_to_dict
from milp.fits.curve_fit import Curve
from milp.fits.planes import Fit
from milp.rolling.settings import Settings


@dataclass(frozen=True, eq=False, repr=False)
class Fitted(Result):
    """`settings` are those of the tuning. Without any, the scenario's prices play no part."""

    fits: Sequence[Fit | Curve]
    scenario: Scenario
    settings: Settings | None

    def document(self, prices: PriceReading | None = None) -> FitsDocument:
        plant = self.scenario.plant
        inputs = {"plant": plant_to_dict(plant)}
        if self.settings:
            inputs = about_scenario("fit", self.scenario, prices, self.settings)["inputs"]
        return FitsDocument(
            **about_plant(plant),
            **stamp("fit", inputs),
            fits=[FitFigures.of_fit(fit, self.scenario) for fit in self.fits],
            warnings=[x for fit in self.fits for x in fit.doubts(plant)],
        )

    def _files(self) -> Files:
        return fit_files(self.fits, self.scenario)


def fit_files(fits: Sequence[Fit | Curve], scenario: Scenario) -> dict[str, str]:
    """planes.json with all of them, planes.csv with the planes, and curve.csv with the curves."""
    figures = [FitFigures.of_fit(fit, scenario).to_json() for fit in fits]
    stored = {"format_version": FORMAT_VERSION, "plant": scenario.plant.name, "fits": figures}
    tables = {}
    if planes := [fit for fit in fits if isinstance(fit, Fit)]:
        tables["planes.csv"] = planes_table(planes)
    if curves := [fit for fit in fits if isinstance(fit, Curve)]:
        tables["curve.csv"] = curve_table(curves)
    texts = {name: x.to_csv(index=False, lineterminator="\n") for name, x in tables.items()}
    return {"planes.json": to_json(stored), **texts}
