"""A fitted plant, and how well it fits."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from compare.analysis.figures.calibration import CellDocument, CurveDocument
from compare.analysis.figures.provenance import about_plant, stamp
from compare.reading.prices import PriceReading
from compare.results.calibration import plots
from compare.results.calibration.cell_fit import Points
from compare.results.result import Result
from compare.writing.folder import Files
from compare.writing.tables.calibration_table import curve_error
from fidelity.plants.curve_plant import CurvePlant
from fidelity.plants.electrolyser import Electrolyser
from fidelity.plants.files import plant_to_dict, plant_to_toml
from fidelity.plants.stack_plant import Plant

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from compare.report.content import Picture


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _Calibrated(Result):
    """It saves `plant.toml`, `residuals.csv` and `calibration.png` too."""

    plant: Electrolyser
    source: str
    points: pd.DataFrame
    warnings: tuple[str, ...]
    assumptions: tuple[str, ...]

    @abstractmethod
    def _draw(self, figure: "Figure") -> None: ...

    @abstractmethod
    def _plot(self, ax: "Axes") -> None: ...

    def _fields(self, **inputs: object) -> dict[str, Any]:
        """Those of a `CalibrationDocument`."""
        return {
            **about_plant(self.plant),
            **stamp("calibrate", {"curves": self.source, **inputs}),
            "kind": self.plant.kind,
            "points": len(self.points),
            "source": self.source,
            "warnings": self.warnings,
            "assumptions": self.assumptions,
        }

    def _pictures(self) -> "list[Picture]":
        from compare.report.content import Picture

        return [Picture("calibration", "", self._draw, plots.SIZE, self._plot)]

    def _files(self) -> Files:
        residuals = self.points.to_csv(index=False, float_format="%.12g", lineterminator="\n")
        return {
            "plant.toml": plant_to_toml(self.plant),
            "residuals.csv": residuals,
            "calibration.png": plots.png(self._draw),
        }


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Calibration(_Calibrated):
    """A plant whose cell is fitted to measured points, and how well it fits.

    `points` has a row for each point used: `line`, `temperature_k`, `current_density_a_m2`,
    `measured_v`, `fitted_v` and `residual_v` (measured − fitted). `parameters` has `base`, `value`
    and `standard_error`, which is NaN for those held at the base value. `uncertainty_percent` is
    the largest standard error of the cell's power in the plant's range; it means little unless
    the cell `fits_well`.
    """

    plant: Plant
    base: Plant
    parameters: pd.DataFrame
    uncertainty_percent: float
    fits_well: bool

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

    def document(self, prices: PriceReading | None = None) -> CellDocument:
        parameters = self.parameters.astype(object).where(self.parameters.notna(), None)
        given = self._fields(plant=plant_to_dict(self.base)) | {"fits_well": self.fits_well}
        return CellDocument.of(self, **given, parameters=parameters.to_dict("index"))

    def _draw(self, figure: "Figure") -> None:
        plots.draw_cell(figure, self.plant, self.points)

    def _plot(self, ax: "Axes") -> None:
        plots.plot_calibration(ax, self.plant, self.points)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CurveCalibration(_Calibrated):
    """A curve plant made from a table of efficiency against load, and how near it stays to it.

    `points` has a row for each point used: `line`, `load_percent`, `measured_kwh_per_kg`,
    `fitted_kwh_per_kg` and `residual_percent` (measured − fitted, of fitted).
    """

    plant: CurvePlant
    smoothed: bool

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

    def document(self, prices: PriceReading | None = None) -> CurveDocument:
        """With no voltages, their errors are null."""
        return CurveDocument.of(self, **self._fields(), rms_error_v=None, max_error_v=None)

    def _draw(self, figure: "Figure") -> None:
        plots.draw_curve(figure, self.plant, self.points, curve_error(self.document()))

    def _plot(self, ax: "Axes") -> None:
        plots.plot_consumption(ax, self.plant, self.points)
