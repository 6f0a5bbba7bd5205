"""Fits as figures, and as the files that `--planes` reads."""

from collections.abc import Sequence

from compare.analysis.figures.json_figures import Figures, fit_figures
from compare.reading.stored_fits import FORMAT_VERSION, curve_table, planes_table
from compare.writing.folder import to_json
from fidelity.market.scenario import Scenario
from fidelity.plants.electrolyser import Electrolyser
from milp.fits.curve_fit import Curve
from milp.fits.planes import Fit


def fits_document(fits: Sequence[Fit | Curve], scenario: Scenario) -> Figures:
    plant = scenario.plant
    footnotes = {fit: list(fit.footnotes(plant)) for fit in fits}
    return {
        "fits": [
            fit_figures(fit, plant)
            | {"binaries_per_step": fit.binaries_per_step(scenario), "footnotes": footnotes[fit]}
            for fit in fits
        ],
        "warnings": [x for fit in fits for x in fit.warnings(plant) if x not in footnotes[fit]],
    }


def fit_files(fits: Sequence[Fit | Curve], plant: Electrolyser) -> dict[str, str]:
    """planes.json with all of them, planes.csv with the planes, and curve.csv with the curves."""
    figures = [fit_figures(fit, plant) for fit in fits]
    stored = {"format_version": FORMAT_VERSION, "plant": plant.name, "fits": figures}
    tables = {}
    if planes := [fit for fit in fits if isinstance(fit, Fit)]:
        tables["planes.csv"] = planes_table(planes)
    if curves := [fit for fit in fits if isinstance(fit, Curve)]:
        tables["curve.csv"] = curve_table(curves)
    texts = {name: x.to_csv(index=False, lineterminator="\n") for name, x in tables.items()}
    return {"planes.json": to_json(stored), **texts}
