"""A fitted plant, and how well it fits."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from compare.results.calibration.cell_fit import Points
from fidelity.plants.curve_plant import LEAST_KWH_PER_KG, CurvePlant
from fidelity.plants.stack_plant import Plant
from fidelity.support.quantities import KILO, MEGA


@dataclass(frozen=True, eq=False)
class CellCalibration:
    """The fitted plant, and how well it fits.

    `points` has a row for each point used: `line`, `temperature_k`, `current_density_a_m2`,
    `measured_v`, `fitted_v` and `residual_v` (measured − fitted). `parameters` has `base`, `value`
    and `standard_error`, which is NaN for those held at the base value. `uncertainty_percent` is
    the largest standard error of the cell's power in the plant's range; it means little unless
    the cell `fits_well`.
    """

    plant: Plant
    base: Plant
    source: str
    points: pd.DataFrame
    parameters: pd.DataFrame
    uncertainty_percent: float
    warnings: tuple[str, ...]
    assumptions: tuple[str, ...]
    fits_well: bool = True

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
            "kind": "stack",
            "points": len(self.points),
            "rms_error_v": self.rms_error_v,
            "max_error_v": self.max_error_v,
            "uncertainty_percent": self.uncertainty_percent,
            "fits_well": self.fits_well,
            "rated_power_mw": self.plant.rated_power_w / MEGA,
            "parameters": parameters.to_dict("index"),
            "source": self.source,
            "warnings": list(self.warnings),
            "assumptions": list(self.assumptions),
        }


@dataclass(frozen=True, eq=False)
class CurveCalibration:
    """A curve plant made from a table of efficiency against load, and how near it stays to it.

    `points` has a row for each point used: `line`, `load_percent`, `measured_kwh_per_kg`,
    `fitted_kwh_per_kg` and `residual_percent` (measured − fitted, of fitted).
    """

    plant: CurvePlant
    source: str
    points: pd.DataFrame
    smoothed: bool
    warnings: tuple[str, ...]
    assumptions: tuple[str, ...]

    @property
    def rms_error_percent(self) -> float:
        return float(np.sqrt((self.points["residual_percent"] ** 2).mean()))

    @property
    def max_error_percent(self) -> float:
        return float(self.points["residual_percent"].abs().max())

    def one_line(self) -> str:
        """What was read, in one line."""
        load, measured = self.points["load_percent"], self.points["measured_kwh_per_kg"]
        return (
            f"{self.source}: {len(load)} points at {load.min():.4g} to {load.max():.4g}% load and "
            f"{measured.min():.4g} to {measured.max():.4g} kWh/kg"
        )

    def summary(self) -> dict[str, Any]:
        """The figures and notes, ready for JSON. With no voltages, their errors are null."""
        plant = self.plant
        return {
            "plant": plant.name,
            "kind": "curve",
            "points": len(self.points),
            "rms_error_v": None,
            "max_error_v": None,
            "smoothed": self.smoothed,
            "rms_error_percent": self.rms_error_percent,
            "max_error_percent": self.max_error_percent,
            "rated_power_mw": plant.rated_power_mw,
            "standby_power_mw": plant.standby_power_w / MEGA,
            "start_cost": plant.fixed_start_cost,
            "curve": [
                {
                    "load_percent": load,
                    "power_mw": load / 100 * plant.rated_power_mw,
                    "hydrogen_kg_h": load / 100 * plant.rated_power_w / KILO / kwh_per_kg,
                    "kwh_per_kg": kwh_per_kg,
                    "efficiency_percent": 100 * LEAST_KWH_PER_KG / kwh_per_kg,
                }
                for load, kwh_per_kg in zip(plant.load_percent, plant.kwh_per_kg, strict=True)
            ],
            "source": self.source,
            "warnings": list(self.warnings),
            "assumptions": list(self.assumptions),
        }
