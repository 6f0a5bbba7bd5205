"""`h2fid plant`."""

from typing import Annotated

import typer

from compare.cli.options import Heat, Json, RatedPower
from compare.cli.terminal import print_json


def plant(
    name: Annotated[str, typer.Argument(help="pem, soe, soe-si, alkaline or a TOML file.")],
    heat: Heat = None,
    rated_power_mw: RatedPower = None,
    json: Json = False,
) -> None:
    """Print a plant as commented TOML, ready to edit."""
    from fidelity.plants.files import load_plant, plant_to_dict, plant_to_toml

    found = load_plant(name, heat, rated_power_mw)
    if json:
        print_json(plant_to_dict(found))
    else:  # TOML is UTF-8, whatever the terminal's code page.
        typer.echo(plant_to_toml(found).encode(), nl=False)
