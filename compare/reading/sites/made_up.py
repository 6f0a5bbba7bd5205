"""Made-up wind and sun for any dates, for trying a site without a file."""

import numpy as np

from fidelity.support.quantities import Floats

# Periods in hours, amplitudes in m/s and phases. Unlike a random stream, these cannot change.
_WEATHER = ((101.0, 3.0, 2.0), (43.0, 2.0, 0.5), (17.0, 1.0, 4.0), (6.7, 0.5, 1.0))
_MEAN_WIND, _CUT_IN, _RATED_WIND = 8.0, 3.0, 12.0  # m/s
_HOURS_IN_YEAR = 365.2425 * 24


def _wind(hours: Floats) -> Floats:
    waves = (size * np.sin(2 * np.pi * hours / period + phase) for period, size, phase in _WEATHER)
    speed = _MEAN_WIND + sum(waves, np.zeros_like(hours))
    return np.clip((speed**3 - _CUT_IN**3) / (_RATED_WIND**3 - _CUT_IN**3), 0, 1)


def _sun(hours: Floats) -> Floats:
    summer = -np.cos(2 * np.pi * hours / _HOURS_IN_YEAR)
    height = 0.25 * summer - 0.6 * np.cos(2 * np.pi * (hours + 0.5) / 24)
    clear = 0.75 + 0.25 * np.sin(2 * np.pi * hours / 79)
    return np.asarray(np.maximum(height, 0) * clear)


MADE_UP = {"synthetic-wind": _wind, "synthetic-solar": _sun}
"""Capacity factors from the hours since 1970, in local standard time."""
