"""A power or price that varies from step to step, given as a pandas Series."""

import numpy as np
import pandas as pd

from fidelity.support.errors import InputError
from fidelity.support.quantities import Booleans, Floats


def check_profile(power: object, name: str) -> None:
    if power is not None and not (
        isinstance(power, pd.Series)
        and isinstance(power.index, pd.DatetimeIndex)
        and power.index.is_unique
        and pd.api.types.is_numeric_dtype(power)
    ):
        raise InputError(f"{name} must be a pandas Series of numbers, one per step start.")


def on_steps(given: "pd.Series[float]", name: str, starts: pd.DatetimeIndex) -> Floats:
    """The value in each of these steps."""
    check_profile(given, name)
    index = pd.DatetimeIndex(given.index)
    if (index.tz is None) != (starts.tz is None):
        raise InputError(f"Of {name} and the prices, one has a time zone. Give both one.")
    if len(index) > 1 and starts.freq and (own := index[1] - index[0]) != starts.freq:
        raise InputError(
            f"{name} has steps of {own.total_seconds() / 60:g} min, unlike the prices. "
            "Resample it to the prices' steps."
        )
    values = np.asarray(given.reindex(starts), dtype=np.float64)
    _refuse(values, ~np.isfinite(values), name, starts, "a number")
    return values


def at_least_zero(given: "pd.Series[float]", name: str, starts: pd.DatetimeIndex) -> Floats:
    values = on_steps(given, name, starts)
    _refuse(values, values < 0, name, starts, "zero or more")
    return values


def _refuse(values: Floats, wrong: Booleans, name: str, starts: pd.DatetimeIndex, due: str) -> None:
    if wrong.any():
        at = int(wrong.argmax())
        raise InputError(
            f"{name} is {values[at]:g} at {starts[at]}, the first of {wrong.sum()} steps without "
            f"a usable value. Give {due} for every step of the prices."
        )
