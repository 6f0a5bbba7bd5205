"""`h2fid fit`."""

from typing import TYPE_CHECKING

from compare.cli import options
from compare.cli.results import saving, show
from compare.cli.terminal import print_rows, say

if TYPE_CHECKING:
    from compare.analysis.figures.model_figures import FitFigures

_MOST_UNASKED = 9  # segments whose coefficients fit on the screen


def fit(
    path: options.PricesArgument = None,
    *,
    plant: options.PlantOptions,
    start: options.StartOptions,
    fitting: options.FitOptions,
    milp: options.MilpOptions,
    reading: options.PriceOptions,
    jobs: options.Jobs = None,
    output: options.OutputOptions,
) -> None:
    """Fit planes or curves, and show their errors. Prices matter only to a tuned fit."""
    from compare.analysis.wanted_fits import make_fits
    from compare.results.fits import Fitted
    from milp.fits.fitting import TUNED_METHODS

    segments, methods = fitting.wanted()
    tuned = any(method in TUNED_METHODS for method in methods)
    prices = reading.read(path, quietly=not tuned)
    scenario = plant.scenario(prices, start)
    settings = milp.settings(scenario)
    fits = make_fits(scenario, segments, methods, settings, jobs)
    result = Fitted(fits, scenario, settings if tuned else None)
    with saving(result, prices, output):
        if not show(document := result.document(prices), output):
            return
        if output.full or (len(fits) == 1 and fits[0].segments <= _MOST_UNASKED):
            for figures in document.fits:
                _print_fit(figures)
        else:
            say("--full prints their coefficients, and --out DIR saves them for --planes.")


def _print_fit(fit: "FitFigures") -> None:
    from compare.reading.tables.text import counted

    name = counted(fit.segments, "segment")
    if fit.curve:
        say(f"{name} ({fit.fit}): straight lines through these points\n", "bold")
        points = [[f"{x.power_mw:.4f}", f"{x.hydrogen_kg_h:.3f}"] for x in fit.curve]
        print_rows(["Total power, MW", "Hydrogen, kg/h"], points, labels=0)
        return
    say(f"{name} ({fit.shape} {fit.fit}): cell power ≈ a T + b j + c\n", "bold")
    rows = [
        [
            "{:.0f} to {:.0f}".format(*plane["current_density_a_m2"]),
            "{:.1f} to {:.1f}".format(*plane["temperature_k"]),
            *(f"{plane['a']:.4f}", f"{plane['b']:.5f}", f"{plane['c']:.3f}"),
        ]
        for plane in fit.planes or ()
    ]
    print_rows(["j, A/m²", "T, K", "a, W/K", "b, W/(A/m²)", "c, W"], rows, labels=2)
