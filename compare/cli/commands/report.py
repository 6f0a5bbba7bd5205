"""`h2fid report`."""

from pathlib import Path
from typing import Annotated

import typer

from compare.cli.terminal import say


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder saved with --out.")],
) -> None:
    """Draw a saved run's report again, without solving."""
    from compare.report import redraw_report

    say(f"Wrote {redraw_report(folder)}")
