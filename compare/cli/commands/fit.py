"""`h2fid fit`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from compare.cli.options import (
    FitOptions,
    Jobs,
    MilpOptions,
    OutputOptions,
    PlantOptions,
    PriceOptions,
    PricesArgument,
    StartOptions,
)
from compare.cli.results import deliver, print_results
from compare.cli.terminal import print_table, say

_OF_THE_PLANT = ("plant", "plant_kind", "rated_power_mw")


def fit(
    path: PricesArgument = None,
    *,
    plant: PlantOptions,
    start: StartOptions,
    fitting: FitOptions,
    milp: MilpOptions,
    reading: PriceOptions,
    jobs: Jobs = None,
    output: OutputOptions,
) -> None:
    """Fit planes or curves, and show their errors. Prices matter only to a tuned fit."""
    from compare.analysis.figures.provenance import context, inputs_of, stamp
    from compare.analysis.planning import make_fits
    from compare.results.fits import fit_files, fits_document
    from compare.results.saving import save_results
    from fidelity.plants.files import plant_to_dict
    from milp.fits.fitting import TUNED_METHODS

    segments, methods = fitting.wanted()
    tuned = any(method in TUNED_METHODS for method in methods)
    prices = reading.read(path, quietly=not tuned)
    scenario = plant.scenario(prices, start)
    settings = milp.settings(scenario).on(scenario)
    fits = make_fits(scenario, segments, methods, settings, jobs)
    about = context(scenario, prices)
    document = {key: about[key] for key in _OF_THE_PLANT} | fits_document(fits, scenario)
    inputs = stamp("fit", {"plant": plant_to_dict(scenario.plant)})
    summary = document | (inputs_of("fit", scenario, prices, settings) if tuned else inputs)

    def show() -> None:
        print_results(summary)
        say()
        for figures in document["fits"]:
            _print_fit(figures)

    def save(folder: Path) -> None:
        save_results(folder, summary, files=fit_files(fits, scenario.plant))

    deliver(document, output, show=show, save=save)


def _print_fit(fit: Mapping[str, Any]) -> None:
    name = f"{fit['segments']} segment{'s' * (fit['segments'] > 1)}"
    if curve := fit.get("curve"):
        say(f"{name} ({fit['fit']}): straight lines through these points\n", "bold")
        points = [[f"{x['power_mw']:.4f}", f"{x['hydrogen_kg_h']:.3f}"] for x in curve]
        print_table(["Total power, MW", "Hydrogen, kg/h"], [points], labels=0)
        return
    say(f"{name} ({fit['shape']} {fit['fit']}): cell power ≈ a T + b j + c\n", "bold")
    rows = [
        [
            "{:.0f} to {:.0f}".format(*plane["current_density_a_m2"]),
            "{:.1f} to {:.1f}".format(*plane["temperature_k"]),
            *(f"{plane['a']:.4f}", f"{plane['b']:.5f}", f"{plane['c']:.3f}"),
        ]
        for plane in fit["planes"]
    ]
    print_table(["j, A/m²", "T, K", "a, W/K", "b, W/(A/m²)", "c, W"], [rows], labels=2)
