"""A plant whose cell is fitted to measured polarisation points (docs/plants.md)."""

from compare.calibration.figure import plot_calibration
from compare.calibration.fitting import calibrate
from compare.calibration.result import FILES, Calibration

__all__ = ["FILES", "Calibration", "calibrate", "plot_calibration"]
