"""Writing a Pyomo model for another solver."""

import hashlib
import os
import tempfile
import textwrap
from pathlib import Path
from typing import Any, NamedTuple

import pyomo.environ as pyo

from compare.writing.folder import free_name, note_kept, require_replaceable, write_files
from compare.writing.ownership import content_of
from fidelity.support.errors import InputError

MILP_SUFFIXES = (".lp", ".mps")
_WRITERS = {".lp": "cpxlp", ".mps": "mps", ".nl": "nl"}
_COMMENT_MARKS = {".lp": "\\", ".mps": "*"}
_NAME = "h2fid"


def require_format(path: Path) -> str:
    suffix = path.suffix.lower()
    if suffix not in _WRITERS:
        raise InputError(
            f"Cannot tell a format from {path.name}. End --to in .lp or .mps for the MILP, "
            "or in .nl for the MINLP."
        )
    require_replaceable(path)
    return suffix


class Written(NamedTuple):
    """An NL file comes with .row and .col files of names."""

    files: list[str]
    sign_reversed: bool

    @property
    def objective(self) -> str:
        return _objective_in_words(self.sign_reversed)


def write_model(model: Any, path: Path) -> Written:
    """Write a model that maximises `profit`, changing it as the format requires."""
    suffix, title = require_format(path), model.local_name
    model.name = _NAME  # Pyomo writes it unescaped, in the locale's encoding.
    options = {"symbolic_solver_labels": True}
    if suffix == ".nl":  # Not every solver reads NL's shared expressions.
        options["export_defined_variables"] = False
    # MPS has no agreed way to maximise: CBC ignores OBJSENSE, and GLPK refuses it.
    if sign_reversed := suffix == ".mps":
        options["skip_objective_sense"] = True
        model.minus_profit = pyo.Objective(expr=-model.profit.expr)
        model.profit.deactivate()

    with tempfile.TemporaryDirectory() as aside:
        model.write(str(Path(aside, _NAME + suffix)), _WRITERS[suffix], io_options=options)
        contents = {file.suffix: file.read_bytes() for file in sorted(Path(aside).iterdir())}
    if suffix in _COMMENT_MARKS:
        about = f"{title}. This file {_objective_in_words(sign_reversed)}."
        contents[suffix] = _comment(about, _COMMENT_MARKS[suffix]) + contents[suffix]
    content = contents.pop(suffix)
    names = {path.with_suffix(ending): text for ending, text in contents.items()}
    if names:
        first, rest = content.split(b"\n", 1)  # It ends in a comment.
        content = b" ".join([first.rstrip(), *map(_mark, names.values())]) + b"\n" + rest
    kept = {file: free_name(file) for file in names if _is_anothers(file, names[file], path)}
    write_files(path.parent, {path.name: content})
    for file, new in kept.items():
        file.rename(new)
    note_kept(path.parent, kept)
    write_files(path.parent, {file.name: text for file, text in names.items()})
    return Written([str(file) for file in (path, *names)], sign_reversed)


def _mark(names: bytes) -> bytes:
    """By this an NL file proves that a file of names beside it is ours and unchanged."""
    return hashlib.sha256(names).hexdigest()[:16].encode()


def _is_anothers(file: Path, wanted: bytes, model: Path) -> bool:
    if (present := content_of(file)) is None:
        return os.path.lexists(file)
    first_line = (content_of(model.resolve()) or b"").partition(b"\n")[0]
    return present != wanted and _mark(present) not in first_line


def _objective_in_words(sign_reversed: bool) -> str:
    if sign_reversed:
        return "minimises the negative of profit: reverse the sign of a solver's objective value"
    return "maximises profit"


def _comment(text: str, mark: str) -> bytes:
    """In short lines of plain ASCII, which every reader takes."""
    lines = textwrap.wrap(text.encode("unicode_escape").decode(), 78)
    return "".join(f"{mark} {line}\n" for line in lines).encode()
