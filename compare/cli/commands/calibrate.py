"""`h2fid calibrate`."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated

import typer

import fidelity
from compare.cli.options import FILE, PLANT, Heat, OutputOptions, TableOptions, Text, flag, option
from compare.cli.results import deliver
from compare.cli.terminal import note, note_assumptions
from fidelity.support.shell import pasteable

_DATASHEET, _POLARISATION = "Efficiency against load", "Polarisation points"

Number = float | None


@dataclass(frozen=True)
class CurveOptions(TableOptions):
    unit: Annotated[
        Text, option(FILE, "Overrides the file: such as kWh/Nm3, or C,mA/cm2,mV.", "UNITS")
    ] = None
    heating_value: Annotated[
        Text, option(_DATASHEET, "Of an efficiency in %: lower or higher.", "WHICH")
    ] = None
    standby_power_mw: Annotated[Number, option(_DATASHEET, "Default: 1% of rated.", "X")] = None
    start_cost: Annotated[
        Number, option(_DATASHEET, "Per cold start. Default: 50 per MW.", "X")
    ] = None
    smooth: Annotated[
        bool | None,
        flag(_DATASHEET, "Default: if the table zigzags.", "--smooth/--no-smooth"),
    ] = None
    table_power_mw: Annotated[
        Number, option(_DATASHEET, "The size of the table's own plant, if it differs.", "X")
    ] = None
    load_column: Annotated[Text, option(_DATASHEET, "The column of loads.", "NAME")] = None
    load_unit: Annotated[Text, option(_DATASHEET, "%, pu, kW or MW.", "UNIT")] = None
    efficiency_column: Annotated[
        Text, option(_DATASHEET, "The column of consumption, flow or efficiency.", "NAME")
    ] = None
    temperature: Annotated[Text, option(_POLARISATION, "Of all points, such as 80C.", "T")] = None
    area_cm2: Annotated[Number, option(_POLARISATION, "Of a cell, for amperes.", "X")] = None
    cells: Annotated[
        int | None, option(_POLARISATION, "In series, for a stack's voltage. Default: 1.", "N")
    ] = None
    temperature_column: Annotated[
        Text, option(_POLARISATION, "The column of temperatures.", "NAME")
    ] = None
    current_column: Annotated[Text, option(_POLARISATION, "The column of currents.", "NAME")] = None
    voltage_column: Annotated[Text, option(_POLARISATION, "The column of voltages.", "NAME")] = None


def calibrate(
    path: Annotated[
        Path,
        typer.Argument(metavar="CURVES", help="Efficiency against load, or polarisation points."),
    ],
    *,
    plant: Annotated[
        Text, option(PLANT, "The preset or TOML file to start from. Default: pem's cell.", "NAME")
    ] = None,
    rated_power_mw: Annotated[Number, option(PLANT, "The size of the plant to write.", "X")] = None,
    heat: Heat = None,
    reading: CurveOptions,
    output: OutputOptions,
) -> None:
    """Write a plant file from a datasheet, or from measured polarisation points."""
    from compare.results.calibration.calibrate import calibrate as calibrated

    base = None if plant is None and heat is None else fidelity.load_plant(plant or "pem", heat)
    result = calibrated(path, base, rated_power_mw=rated_power_mw, **asdict(reading))
    if heat is not None:
        result.plant.with_heat(heat)  # which a curve plant refuses
    note(result.one_line())
    note_assumptions(result.assumptions)
    closing = "Give --out DIR to save the plant, its residuals and a figure."
    if output.out is not None:
        closing = f"Use it with {pasteable('--plant', str(output.out / 'plant.toml'))}"
    deliver(result, None, output, closing=closing)
