"""The true plant as a Pyomo model for researchers: build one, change it, solve it, read it back."""

from typing import Any

import pandas as pd

from fidelity.market.operation import Operation
from fidelity.market.scenario import Scenario, checked_scenario
from fidelity.nonlinear.curve_model import curve_minlp, curve_nlp, read_curve_model
from fidelity.scoring import editable_models
from fidelity.scoring.curve_score import score_curve
from fidelity.support.errors import require_choice


def build_model(
    scenario: Scenario,
    schedule: pd.DataFrame,
    use: str = "score",
    *,
    collocation: tuple[int, int] | None = None,
) -> Any:
    """The continuous model of a schedule over the whole horizon, set to a good starting point.

    `use` is "score", "replay" or "redispatch". For a stack it is the Pyomo.DAE model, and
    `collocation` is (elements per step, Radau points per element); by default that follows from
    the plant's time constant.
    """
    require_choice("use", use, ("score", "replay", "redispatch"))
    if checked_scenario(scenario).has_stack:
        return editable_models.build_model(scenario, schedule, use, collocation=collocation)
    return curve_nlp(score_curve(scenario, schedule), free_load=use == "redispatch")


def build_minlp(scenario: Scenario, *, collocation: tuple[int, int] | None = None) -> Any:
    """The whole problem, with binary states, for any MINLP solver."""
    if checked_scenario(scenario).has_stack:
        return editable_models.build_minlp(scenario, collocation=collocation)
    return curve_minlp(scenario)


def read_model(model: Any) -> Operation:
    """The schedule and accounts held by a solved `build_model` or `build_minlp`."""
    read = editable_models.read_model if model.scenario.has_stack else read_curve_model
    return read(model)
