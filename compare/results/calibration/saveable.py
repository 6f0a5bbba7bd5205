"""Calibrations that save themselves."""

from pathlib import Path
from typing import Any

import pandas as pd

from compare.analysis.figures.provenance import stamp
from compare.results.calibration import calibrate as calibrating
from compare.results.calibration import result
from compare.results.calibration.plots import cell_png, curve_png
from compare.results.saving import save_results
from compare.writing.folder import Files
from compare.writing.tables.calibration_table import calibration_table
from fidelity.plants.electrolyser import Electrolyser
from fidelity.plants.files import plant_to_dict, plant_to_toml


class Calibration(result.CellCalibration):
    """A plant whose cell is fitted to measured points, and how well it fits."""

    def save(self, folder: str | Path) -> None:
        """Write `plant.toml`, `residuals.csv`, `calibration.png`, `summary.json` and the table."""
        _save(folder, self, cell_png(self), {"plant": plant_to_dict(self.base)})


class CurveCalibration(result.CurveCalibration):
    """A curve plant made from a table of efficiency against load, and how near it stays to it."""

    def save(self, folder: str | Path) -> None:
        """Write `plant.toml`, `residuals.csv`, `calibration.png`, `summary.json` and the table."""
        _save(folder, self, curve_png(self), {})


def calibrate(
    curves: str | Path | pd.DataFrame, base: Electrolyser | None = None, **options: Any
) -> Calibration | CurveCalibration:
    """Make a curve plant from efficiency against load, or fit a cell to polarisation points.

    The cell is that of `base`, by default `pem`. Each keyword is the command-line option of the
    same name, such as `rated_power_mw`.
    """
    found = calibrating.calibrate(curves, base, **options)
    kind = Calibration if isinstance(found, result.CellCalibration) else CurveCalibration
    return kind(**vars(found))


def _save(
    folder: str | Path, found: Calibration | CurveCalibration, png: bytes, inputs: dict[str, Any]
) -> None:
    summary = found.summary() | stamp("calibrate", {"curves": found.source, **inputs})
    files: Files = {
        "plant.toml": plant_to_toml(found.plant),
        "residuals.csv": found.points.to_csv(
            index=False, float_format="%.12g", lineterminator="\n"
        ),
        "calibration.png": png,
    }
    save_results(folder, summary, tables=[calibration_table(summary)], files=files)
