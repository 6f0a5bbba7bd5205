"""What is reported of a calibration."""

from compare.analysis.figures.declaration import Figures, figure
from compare.analysis.figures.documents import PlantDocument
from fidelity.plants.curve_plant import LEAST_KWH_PER_KG, CurvePlant
from fidelity.support.quantities import KILO, MEGA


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


def _load_points(plant: CurvePlant) -> list[LoadPoint]:
    return [
        LoadPoint(
            load_percent=load,
            power_mw=load / 100 * plant.rated_power_mw,
            hydrogen_kg_h=load / 100 * plant.rated_power_w / KILO / kwh_per_kg,
            kwh_per_kg=kwh_per_kg,
            efficiency_percent=100 * LEAST_KWH_PER_KG / kwh_per_kg,
        )
        for load, kwh_per_kg in zip(plant.load_percent, plant.kwh_per_kg, strict=True)
    ]


class CellDocument(CalibrationDocument):
    """Of a `Calibration`."""

    rms_error_v: float = figure()
    max_error_v: float = figure()
    uncertainty_percent: float = figure()
    fits_well: bool = True
    parameters: dict[str, FittedParameter]


class CurveDocument(CalibrationDocument):
    """Of a `CurveCalibration`."""

    smoothed: bool = figure()
    rms_error_percent: float = figure()
    max_error_percent: float = figure()
    standby_power_mw: float = figure(of=lambda x: x.plant.standby_power_w / MEGA)
    start_cost: float = figure(of=lambda x: x.plant.fixed_start_cost)
    curve: list[LoadPoint] = figure(of=lambda x: _load_points(x.plant))
