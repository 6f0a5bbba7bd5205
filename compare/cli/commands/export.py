"""`h2fid export`."""

from pathlib import Path
from typing import Annotated

import fidelity
from compare.cli import options
from compare.cli.options import OUTPUT, option
from compare.cli.terminal import note, print_json, say
from fidelity.support.errors import InputError


def export(
    *,
    to: Annotated[
        Path, option(OUTPUT, "An .lp or .mps file for the MILP, .nl for the MINLP.", "FILE")
    ],
    given: options.OneModel,
    json: options.Json = False,
) -> None:
    """Write the first window's MILP (4 segments by default) or MINLP, for any solver."""
    from compare.analysis.planning import make_models
    from compare.writing.model_files import MILP_SUFFIXES, require_format, write_model
    from fidelity.constraints.rows import rows_of
    from milp import build_milp
    from milp.rolling.dispatch import roller_of
    from milp.rolling.windows import windows_of

    linear = require_format(to) in MILP_SUFFIXES
    scenario = given.scenario
    settings = given.milp.settings(scenario).on(scenario)
    believed = given.forecast.read(given.prices)
    if linear:
        models = make_models(scenario, *given.fitting.wanted(), settings, 1, believed)
        chosen, *others = models.values()
        if others:
            raise InputError("A file holds one model. Choose one fit, such as --segments 4.")
        roller = roller_of(chosen.priced(scenario), fit := chosen.fit, settings)
        scenario, settings = roller.scenario, roller.settings
    elif believed is not None or settings.without:
        raise InputError(
            "The MINLP is the true plant, so it takes neither --without nor --forecast. Leave "
            "them out, or export the MILP to an .lp file."
        )
    windows = windows_of(scenario, settings.window, settings.lookahead)
    window = scenario.part(
        0, windows[0].horizon, scenario.initial_temperature, scenario.state_before
    )
    if linear:
        if window.constrain:
            rows_of(window).require_linear()
        kind = "MILP" if scenario.has_states else "LP"
        model = build_milp(window, fit, thermal_step=settings.thermal_step)
    else:
        kind, model = "MINLP", fidelity.build_minlp(window)
    written, period = write_model(model, to), window.describe(0, window.steps)
    if len(windows) > 1:
        note(f"This is the first of {len(windows)} windows; --start and --window choose another.")
    if json:
        about = {"model": kind, "steps": window.steps, "window": period}
        print_json(about | written._asdict() | {"objective": written.objective})
    else:
        say(f"Wrote the {kind} for {period} to {', '.join(written.files)}")
        say(f"It {written.objective}.")
