"""A fitted plant, and the files that record it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from compare.calibration.cellfit import Points
from compare.calibration.figure import figure_png
from compare.output import stamp, to_json, write_files
from fidelity.plant import Plant
from fidelity.plantfile import plant_to_dict, plant_to_toml
from fidelity.quantities import MEGA

FILES = ("plant.toml", "residuals.csv", "calibration.png", "summary.json")


@dataclass(frozen=True, eq=False)
class Calibration:
    """The fitted plant, and how well it fits.

    `points` has a row for each point used: `line`, `temperature_k`, `current_density_a_m2`,
    `measured_v`, `fitted_v` and `residual_v` (measured − fitted). `parameters` has `base`, `value`
    and `standard_error`, which is NaN for those held at the base value. `uncertainty_percent` is
    the largest standard error of the cell's power in the plant's range.
    """

    plant: Plant
    base: Plant
    source: str
    points: pd.DataFrame
    parameters: pd.DataFrame
    uncertainty_percent: float
    warnings: tuple[str, ...]
    assumptions: tuple[str, ...]

    @property
    def rms_error_v(self) -> float:
        return float(np.sqrt((self.points["residual_v"] ** 2).mean()))

    @property
    def max_error_v(self) -> float:
        return float(self.points["residual_v"].abs().max())

    def one_line(self) -> str:
        """What was read, in one line."""
        temperature, current, voltage = Points.of(self.points)
        return (
            f"{self.source}: {len(voltage)} points at {temperature.min():.5g} to "
            f"{temperature.max():.5g} K, {current.min():.6g} to {current.max():.6g} A/m² and "
            f"{voltage.min():.3f} to {voltage.max():.3f} V"
        )

    def summary(self) -> dict[str, Any]:
        """The figures and notes, ready for JSON."""
        parameters = self.parameters.astype(object).where(self.parameters.notna(), None)
        return {
            "plant": self.plant.name,
            "points": len(self.points),
            "rms_error_v": self.rms_error_v,
            "max_error_v": self.max_error_v,
            "uncertainty_percent": self.uncertainty_percent,
            "rated_power_mw": self.plant.rated_power_w / MEGA,
            "parameters": parameters.to_dict("index"),
            "source": self.source,
            "warnings": list(self.warnings),
            "assumptions": list(self.assumptions),
        }

    def save(self, folder: str | Path) -> None:
        """Write `plant.toml`, `residuals.csv`, `calibration.png` and `summary.json`."""
        inputs = {"curves": self.source, "plant": plant_to_dict(self.base)}
        contents: tuple[str | bytes, ...] = (
            plant_to_toml(self.plant),
            self.points.to_csv(index=False, float_format="%.12g", lineterminator="\n"),
            figure_png(self),
            to_json(self.summary() | stamp("calibrate", inputs)),
        )
        write_files(folder, dict(zip(FILES, contents, strict=True)))
