"""`h2fid site`."""

from importlib.resources import files

import typer


def site() -> None:
    """Print a commented site file, ready to edit."""
    typer.echo((files("compare.reading") / "sites" / "example.toml").read_bytes(), nl=False)
