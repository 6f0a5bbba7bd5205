"""Cutting a horizon into windows of local days."""

from typing import NamedTuple

import numpy as np

from fidelity.market.calendar import span_of
from fidelity.market.scenario import Scenario


class Window(NamedTuple):
    """Steps from `first` up to `stop` are kept; the solver also sees those up to `horizon`."""

    first: int
    stop: int
    horizon: int


def windows_of(scenario: Scenario, window: str, lookahead: str | None) -> list[Window]:
    """A window of whole days follows the local calendar, so a day may have 23 or 25 hours."""
    ahead = 0
    if lookahead is not None and lookahead.strip().lower() not in ("none", "0"):
        length = span_of(lookahead, "--lookahead", "12h or 1d", may_be_zero=True).length
        ahead = -(-length // scenario.step)
    if window.strip().lower() == "all":
        return [Window(0, scenario.steps, scenario.steps)]

    number = span_of(window, "--window", "1d, 7d, 12h or all").numbers(scenario.starts)
    stops = [*(np.flatnonzero(np.diff(number)) + 1).tolist(), scenario.steps]
    return [
        Window(first, stop, min(stop + ahead, scenario.steps))
        for first, stop in zip([0, *stops], stops, strict=False)
    ]
