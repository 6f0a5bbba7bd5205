"""The true plant as a Pyomo model for researchers: build one, change it, solve it, read it back."""

from typing import Any

import pandas as pd

from fidelity.market.operation import Operation
from fidelity.market.scenario import Scenario
from fidelity.support.errors import require_choice
from fidelity.truth.kinds import truth_of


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
    return truth_of(scenario).build_model(schedule, use, collocation)


def build_minlp(scenario: Scenario, *, collocation: tuple[int, int] | None = None) -> Any:
    """The whole problem, with binary states, for any MINLP solver."""
    return truth_of(scenario).build_minlp(collocation)


def read_model(model: Any) -> Operation:
    """The schedule and accounts held by a solved `build_model` or `build_minlp`."""
    return truth_of(model.scenario).read_model(model)
