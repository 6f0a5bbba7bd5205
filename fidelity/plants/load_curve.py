"""Hydrogen against total power: a curve plant's truth, and a stack plant's steady state."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from fidelity.support.quantities import Floats, Quantity

if TYPE_CHECKING:
    from scipy.interpolate import CubicHermiteSpline


@dataclass(frozen=True, eq=False)
class LoadCurve:
    """Points in W and kg/s, both rising. Powers are total ones, with what external heat forgoes."""

    power: Floats
    hydrogen: Floats
    external_heat: Floats
    standby_power: float
    standby_external_heat: float = 0.0
    cooling: Quantity = 0.0  # a stack's, at each point
    temperature: Quantity = 0.0

    @property
    def power_range(self) -> tuple[float, float]:
        return float(self.power[0]), float(self.power[-1])

    def hydrogen_at(self, power: Quantity) -> Floats:
        return np.asarray(self.spline(power), dtype=np.float64)

    def external_heat_at(self, power: Quantity) -> Floats:
        return np.asarray(np.interp(power, self.power, self.external_heat), dtype=np.float64)

    @cached_property
    def spline(self) -> "CubicHermiteSpline":
        """The cubic spline through the points, with Hyman's limit on its slopes so that it rises.

        Monotone interpolation alone is an order less accurate, which a table of ten points shows.
        """
        from scipy.interpolate import CubicHermiteSpline, CubicSpline

        chords = np.pad(np.diff(self.hydrogen) / np.diff(self.power), 1, mode="edge")
        gentler = np.minimum(chords[:-1], chords[1:])
        slopes = CubicSpline(self.power, self.hydrogen)(self.power, 1)
        # Slopes up to three times the chord's keep a cubic monotone; these keep it off level too.
        limited = np.clip(slopes, 0.1 * gentler, 2.9 * gentler)
        return CubicHermiteSpline(self.power, self.hydrogen, limited)
