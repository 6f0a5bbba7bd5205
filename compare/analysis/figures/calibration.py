"""What is reported of a calibration."""

from compare.analysis.figures.declaration import Figures, figure
from compare.analysis.figures.documents import PlantDocument


class FittedParameter(Figures):
    base: float
    value: float
    standard_error: float | None


class LoadPoint(Figures):
    load_percent: float = figure("Load", "%", style=".4g")
    power_mw: float = figure("Power", "MW", style=".3f")
    hydrogen_kg_h: float = figure("Hydrogen", "kg/h", style=",.2f")
    kwh_per_kg: float = figure("Electricity", "kWh/kg", style=".2f")
    efficiency_percent: float = figure("Efficiency", "% of LHV", style=".1f")


class CalibrationDocument(PlantDocument):
    kind: str = "stack"
    points: int
    rated_power_mw: float


class CellDocument(CalibrationDocument):
    rms_error_v: float
    max_error_v: float
    uncertainty_percent: float
    fits_well: bool = True
    parameters: dict[str, FittedParameter]


class CurveDocument(CalibrationDocument):
    smoothed: bool
    rms_error_percent: float
    max_error_percent: float
    standby_power_mw: float
    start_cost: float
    curve: list[LoadPoint]
