"""Cutting a horizon into windows of local days."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from fidelity.errors import InputError
from fidelity.scenario import Scenario

_MINUTES = {"d": 1440, "h": 60, "min": 1}


class Window(NamedTuple):
    """Steps from `first` up to `stop` are kept; the solver also sees those up to `horizon`."""

    first: int
    stop: int
    horizon: int


def windows_of(scenario: Scenario, window: str, lookahead: str | None) -> list[Window]:
    """A window of whole days follows the local calendar, so a day may have 23 or 25 hours."""
    starts = scenario.starts
    ahead = 0
    if lookahead is not None and lookahead.strip().lower() not in ("none", "0"):
        ahead = -(-_duration(lookahead, "--lookahead", "12h or 1d") // scenario.step)
    if window.strip().lower() == "all":
        return [Window(0, scenario.steps, scenario.steps)]

    length = _duration(window, "--window", "1d, 7d, 12h or all")
    if length == pd.Timedelta(0):
        raise InputError(f"--window {window!r} has no length. Give 1d, 7d, 12h or all.")
    if window.strip().lower().endswith("d") and length % pd.Timedelta(days=1) == pd.Timedelta(0):
        clock = starts.tz_localize(None)
        number = np.maximum.accumulate(np.asarray((clock - clock[0].normalize()) // length))
    else:
        number = np.asarray((starts - starts[0]) // length)
    stops = [*(np.flatnonzero(np.diff(number)) + 1).tolist(), scenario.steps]
    return [
        Window(first, stop, min(stop + ahead, scenario.steps))
        for first, stop in zip([0, *stops], stops, strict=False)
    ]


def _duration(text: str, option: str, examples: str) -> pd.Timedelta:
    match = re.fullmatch(r"(\d{1,5}(?:\.\d+)?)\s*(d|h|min)", text.strip().lower())
    if not match:
        raise InputError(f"Cannot read {option} {text!r}. Give a duration such as {examples}.")
    return pd.Timedelta(minutes=float(match[1]) * _MINUTES[match[2]])
