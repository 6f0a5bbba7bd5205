"""The command that fits a plant's cell to measured points."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from compare.cli.options import FILE, Heat, OutputOptions, PlantName, TableOptions, Text, option
from compare.cli.results import announce
from compare.cli.terminal import note, print_table, say
from compare.errortable import number
from fidelity.errors import InputError


@dataclass(frozen=True)
class CurveOptions(TableOptions):
    unit: Annotated[Text, option(FILE, "Overrides the file, such as C,mA/cm2,mV.", "LIST")] = None
    temperature: Annotated[Text, option(FILE, "Of all points, such as 80C.", "T")] = None
    area_cm2: Annotated[float | None, option(FILE, "Of the test cell, for amperes.", "X")] = None
    temperature_column: Annotated[Text, option(FILE, "The column of temperatures.", "NAME")] = None
    current_column: Annotated[Text, option(FILE, "The column of currents.", "NAME")] = None
    voltage_column: Annotated[Text, option(FILE, "The column of cell voltages.", "NAME")] = None


def calibrate(
    path: Annotated[
        Path,
        typer.Argument(metavar="CURVES", help="Temperature, current density and cell voltage."),
    ],
    *,
    plant: PlantName = "pem",
    heat: Heat = None,
    reading: CurveOptions,
    output: OutputOptions,
) -> None:
    """Fit a plant's cell to measured polarisation points, and write it as a plant file."""
    from compare import calibration
    from fidelity import load_plant

    base = load_plant(plant, heat)
    if output.out is not None:
        _refuse_overwriting(output.out, calibration.FILES, [path, Path(plant)])
    result = calibration.calibrate(path, base, **asdict(reading))
    note(result.one_line())
    for line in result.assumptions:
        note(f"Assumption: {line}")
    if output.out is not None:
        result.save(output.out)
        note(f"Saved in {output.out}")
    if announce(document := result.summary(), output):
        _print_fit(document)
        if output.out is None:
            say("Give --out DIR to save the fitted plant, its residuals and a figure.")
        else:
            say(f"Use it with --plant {output.out / 'plant.toml'}")


def _refuse_overwriting(folder: Path, names: tuple[str, ...], inputs: list[Path]) -> None:
    for target in (folder / name for name in names):
        if target.exists() and any(x.exists() and x.samefile(target) for x in inputs):
            raise InputError(f"The results would replace the input {target}. Choose another --out.")


def _print_fit(document: Mapping[str, Any]) -> None:
    say(
        f"{document['plant']}: {document['points']} points, "
        f"{1000 * document['rms_error_v']:.1f} mV rms error, "
        f"{1000 * document['max_error_v']:.1f} mV at most\n",
        "bold",
    )
    rows = [
        [name, f"{x['base']:.5g}", f"{x['value']:.5g}", number(x["standard_error"], ".2g")]
        for name, x in document["parameters"].items()
    ]
    print_table(["Parameter", "Base", "Fitted", "Standard error"], [rows])
    say(
        f"The stack draws {document['rated_power_mw']:.2f} MW at full load. Parameters without a "
        "standard error are held at the base value. If those are right, its power is settled to "
        f"{document['uncertainty_percent']:.2f}% (one standard error) or better."
    )
