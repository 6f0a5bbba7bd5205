"""A power that varies from step to step, given as a pandas Series in MW."""

import numpy as np
import pandas as pd

from fidelity.support.errors import InputError
from fidelity.support.quantities import MEGA, Floats


def check_profile(power: object, name: str) -> None:
    if power is not None and not (
        isinstance(power, pd.Series)
        and isinstance(power.index, pd.DatetimeIndex)
        and power.index.is_unique
        and pd.api.types.is_numeric_dtype(power)
    ):
        raise InputError(f"{name} must be a pandas Series of numbers, one per step start.")


def profile_w(
    power: "pd.Series[float]", name: str, starts: pd.DatetimeIndex, step: pd.Timedelta
) -> Floats:
    """The power in each of these steps."""
    index = pd.DatetimeIndex(power.index)
    if (index.tz is None) != (starts.tz is None):
        raise InputError(f"Of {name} and the prices, one has a time zone. Give both one.")
    if len(index) > 1 and (own := index[1] - index[0]) != step:
        raise InputError(
            f"{name} has steps of {own.total_seconds() / 60:g} min and the prices of "
            f"{step.total_seconds() / 60:g}. Resample it to the prices' steps."
        )
    values = np.asarray(power.reindex(starts), dtype=np.float64)
    if (unusable := ~((values >= 0) & np.isfinite(values))).any():
        at = int(unusable.argmax())
        raise InputError(
            f"{name} is {values[at]:g} at {starts[at]}, the first of {unusable.sum()} "
            "steps without a usable value. Give zero or more for every step of the prices."
        )
    return values * MEGA
