"""Writing a Pyomo model for another solver."""

import tempfile
from pathlib import Path
from typing import Any

from compare.output import require_writable, write_files
from fidelity.errors import InputError

MILP_SUFFIXES = (".lp", ".mps")
_WRITERS = {".lp": "cpxlp", ".mps": "mps", ".nl": "nl"}


def require_format(path: Path) -> str:
    suffix = path.suffix.lower()
    if suffix not in _WRITERS:
        raise InputError(
            f"Cannot tell a format from {path.name}. End --to in .lp or .mps for the MILP, "
            "or in .nl for the MINLP."
        )
    require_writable(path.parent)
    return suffix


def write_model(model: Any, path: Path) -> list[str]:
    """Returns the files written: an NL file comes with .row and .col files of names."""
    with tempfile.TemporaryDirectory() as aside:
        options = {"symbolic_solver_labels": True}
        if require_format(path) == ".nl":  # Not every solver reads NL's shared expressions.
            options["export_defined_variables"] = False
        model.write(str(Path(aside, path.name)), _WRITERS[require_format(path)], io_options=options)
        files = {file.name: file.read_bytes() for file in sorted(Path(aside).iterdir())}
    write_files(path.parent, files)
    return [str(path.parent / name) for name in files]
