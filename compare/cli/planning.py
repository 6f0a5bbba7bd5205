"""The commands that need no Ipopt: fit, dispatch and export."""

from pathlib import Path
from typing import Annotated

from compare.cli.options import (
    OUTPUT,
    FitOptions,
    Jobs,
    Json,
    MilpOptions,
    OutputOptions,
    PlantOptions,
    PriceOptions,
    PricesArgument,
    StartOptions,
    option,
)
from compare.cli.results import announce, deliver, print_results
from compare.cli.terminal import note, print_json, print_table, say
from compare.errortable import glossary
from fidelity.errors import InputError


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
    """Fit planes and show their surface errors. Prices matter only to --fit tuned."""
    from compare import planesfile
    from compare.metrics import fit_figures
    from compare.output import inputs_of, stamp, to_json, write_files
    from compare.plans import make_fits
    from fidelity.plantfile import plant_to_dict

    segments, methods = fitting.wanted()
    tuned = "tuned" in methods
    prices = reading.read(path, quietly=not tuned)
    scenario, settings = plant.scenario(prices.series, start), milp.settings()
    fits = make_fits(scenario, segments, methods, settings, jobs)
    figures = [fit_figures(each, scenario.plant) for each in fits]
    document = {
        "plant": scenario.plant.name,
        "fits": figures,
        "warnings": [warning for each in fits for warning in each.warnings(scenario.plant)],
    }
    if output.out is not None:
        inputs = stamp("fit", {"plant": plant_to_dict(scenario.plant)})
        inputs = inputs_of("fit", scenario, prices, settings) if tuned else inputs
        planes = {"format_version": planesfile.FORMAT_VERSION, "plant": document["plant"]}
        files = {
            "planes.json": to_json(planes | {"fits": figures}),
            "planes.csv": planesfile.planes_table(fits).to_csv(index=False, lineterminator="\n"),
            "summary.json": to_json(document | inputs),
        }
        write_files(output.out, files)
        note(f"Saved in {output.out}")
    if announce(document, output):
        say(f"{scenario.plant.name}: cell power ≈ a T + b j + c\n", "bold")
        for each, figure in zip(fits, figures, strict=True):
            say(
                f"{each.segments} segment{'s' * (each.segments > 1)} ({each.shape} {each.method}): "
                f"surface error {figure['mean_error_percent']:.2f}% on average, "
                f"{figure['max_error_percent']:.2f}% at most"
            )
            rows = [
                [
                    "{:.0f} to {:.0f}".format(*plane.current_density_a_m2),
                    "{:.1f} to {:.1f}".format(*plane.temperature_k),
                    *(f"{plane.a:.4f}", f"{plane.b:.5f}", f"{plane.c:.3f}"),
                ]
                for plane in each.planes
            ]
            print_table(["j, A/m²", "T, K", "a, W/K", "b, W/(A/m²)", "c, W"], [rows], labels=2)


def dispatch(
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
    """Solve the MILP alone, for each segment count."""
    from compare.metrics import plan_figures, plan_warnings
    from compare.output import context, inputs_of
    from compare.plans import make_fits, make_plans, run_names

    prices = reading.read(path)
    scenario, settings = plant.scenario(prices.series, start), milp.settings()
    fits = make_fits(scenario, *fitting.wanted(), settings, jobs)
    plans = dict(zip(run_names(fits), make_plans(scenario, fits, settings, jobs), strict=True))
    runs = [{"name": name, **plan_figures(plan)} for name, plan in plans.items()]
    warnings = [warning for plan in plans.values() for warning in plan_warnings(plan)]
    document = context(scenario, prices) | {"runs": runs, "warnings": warnings}
    schedules = {f"planned-{name}": plan.schedule for name, plan in plans.items()}
    if deliver(document, inputs_of("dispatch", scenario, prices, settings), schedules, output):
        print_results(scenario, prices, runs)
        hint = "`h2fid compare` finds what it is really worth."
        say(f"{glossary(runs)} {hint} Engine: {runs[0]['engine']}.")


def export(
    path: PricesArgument = None,
    *,
    to: Annotated[
        Path, option(OUTPUT, "An .lp or .mps file for the MILP, .nl for the MINLP.", "FILE")
    ],
    plant: PlantOptions,
    start: StartOptions,
    fitting: FitOptions,
    milp: MilpOptions,
    reading: PriceOptions,
    json: Json = False,
) -> None:
    """Write the first window's MILP (4 segments by default) or MINLP, for any solver."""
    from compare.export import MILP_SUFFIXES, require_format, write_model
    from compare.plans import make_fits
    from fidelity import build_minlp
    from milp import build_milp
    from milp.windows import windows_of

    linear = require_format(to) in MILP_SUFFIXES
    prices = reading.read(path)
    scenario, settings = plant.scenario(prices.series, start), milp.settings()
    windows = windows_of(scenario, settings.window, settings.lookahead)
    window = scenario.part(0, windows[0].horizon, scenario.first_temperature, scenario.state_before)
    if linear:
        fits = make_fits(scenario, *fitting.wanted(default="4"), settings, jobs=1)
        if len(fits) > 1:
            raise InputError("A file holds one model. Choose one fit, such as --segments 4.")
        model = build_milp(window, fits[0], thermal_step=settings.thermal_step)
    else:
        model = build_minlp(window)
    files = write_model(model, to)
    if len(windows) > 1:
        note(f"This is the first of {len(windows)} windows; --start and --window choose another.")
    kind, period = "MILP" if linear else "MINLP", window.describe(0, window.steps)
    if json:
        print_json({"model": kind, "files": files, "steps": window.steps, "window": period})
    else:
        say(f"Wrote the {kind} for {period}, which maximises profit, to {', '.join(files)}")
