"""The commands about files: prices, plant and report."""

from pathlib import Path
from typing import Annotated

import typer

from compare.cli.options import Heat, Json, PriceOptions, PricesArgument
from compare.cli.terminal import print_json, print_table, say


def prices(path: PricesArgument = None, *, reading: PriceOptions, json: Json = False) -> None:
    """Show how a price file was read, with each assumption and repair."""
    summary = reading.read(path, quietly=True).summary()
    if json:
        print_json(summary)
        return
    unit = f"{summary['currency']}/MWh"
    rows = [
        ["Column", summary["column"]],
        [
            "Steps",
            f"{summary['steps']:,} of {summary['step_minutes']:g} min ({summary['hours']:,g} h)",
        ],
        ["From", summary["start_local"]],
        ["Until", summary["end_local"]],
        ["Time zone", summary["timezone"]],
        *([name.capitalize(), f"{summary[name]:,.2f} {unit}"] for name in ("mean", "min", "max")),
    ]
    print_table(["Source", summary["source"]], [rows], labels=2)
    for kind in ("assumption", "repair"):
        for line in summary[f"{kind}s"]:
            say(f"{kind.capitalize()}: {line}")


def plant(
    name: Annotated[str, typer.Argument(help="pem, soe, soe-si, alkaline or a TOML file.")],
    heat: Heat = None,
    json: Json = False,
) -> None:
    """Print a plant as commented TOML, ready to edit."""
    from fidelity.plantfile import load_plant, plant_to_dict, plant_to_toml

    found = load_plant(name, heat)
    if json:
        print_json(plant_to_dict(found))
    else:  # TOML is UTF-8, whatever the terminal's code page.
        typer.echo(plant_to_toml(found).encode(), nl=False)


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A saved comparison or study.")],
) -> None:
    """Draw a saved run's report again, without solving."""
    from compare.report import redraw_report

    say(f"Wrote {redraw_report(folder)}")
