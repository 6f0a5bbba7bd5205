"""Running the user's Python, so that its errors point at their file and line."""

import atexit
import gc
import hashlib
import io
import linecache
import logging
import re
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from fidelity.support.errors import InputError
from fidelity.support.paths import public_name
from fidelity.support.progress import log
from fidelity.support.worker import OUTPUT_LOCK

_PLAIN_ATTRIBUTES = ("previous", "step_hours", "time")


@dataclass(frozen=True)
class ConstraintFile:
    """A file's `constrain(model)`. It carries its source, so every process runs the same code."""

    path: str
    source: bytes = field(repr=False)

    def __call__(self, model: Any) -> None:
        with redirect_stdout(sys.stderr):  # Standard output belongs to the results.
            _function_in(self)(model)


def load_constraints(path: str | Path) -> ConstraintFile:
    """Run a Python file, and give its function `constrain(model)` for `Scenario(constrain=)`."""
    try:
        file = ConstraintFile(str(path), Path(path).read_bytes())
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror}. Give --constrain a Python file."
        ) from None
    atexit.unregister(gc.freeze)  # Files that their code leaves open must still be written out.
    with _blaming_the_user(), redirect_stdout(sys.stderr):
        _function_in(file)
    return file


def record_of(constrain: Callable[[Any], None]) -> dict[str, str | None]:
    """For a summary: a file's name and hash, or a function's name alone."""
    if isinstance(constrain, ConstraintFile):
        digest = hashlib.sha256(constrain.source).hexdigest()
        return {"name": public_name(constrain.path), "sha256": digest}
    return {"name": getattr(constrain, "__name__", type(constrain).__name__), "sha256": None}


def run_on(model: Any, constrain: Callable[[Any], None]) -> None:
    from pyomo.common.log import LoggingIntercept

    logged = io.StringIO()  # Pyomo would write to standard output, and repeat each error there.
    with OUTPUT_LOCK, _blaming_the_user(model), LoggingIntercept(logged, "pyomo", logging.WARNING):
        constrain(model)
    if text := " ".join(logged.getvalue().split()):
        note_once(f"Pyomo, on the constraints: {text}")


@cache
def note_once(text: str) -> None:
    log.warning("%s", text)


@cache
def _function_in(file: ConstraintFile) -> Callable[[Any], None]:
    module = ModuleType(f"h2fid_constraints_{record_of(file)['sha256']}")
    module.__file__, sys.modules[module.__name__] = file.path, module
    sys.path.append(folder := str(Path(file.path).absolute().parent))  # for files beside it
    try:
        exec(compile(file.source, file.path, "exec", dont_inherit=True), vars(module))
    finally:
        sys.path.remove(folder)
    function: Callable[[Any], None] | None = getattr(module, "constrain", None)
    if not callable(function):
        raise InputError(
            f"{public_name(file.path)} has no function constrain. Add `def constrain(model):`."
        )
    return function


@contextmanager
def _blaming_the_user(model: Any = None) -> Iterator[None]:
    known = [] if model is None else sorted([*model.component_map(), *_PLAIN_ATTRIBUTES])
    try:
        yield
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        cause = f"{type(error).__name__}: {' '.join(str(error).split())}"
        if isinstance(error, AttributeError) and model is not None and error.obj is model:
            matches = get_close_matches(str(error.name), known, 1)
            near = f" Did you mean {matches[0]}?" if matches else ""
            if re.search("temperature|current|stack|heating|cooling", str(error.name)):
                near = (
                    near if "cooling_mw" in known else " That takes a stack, and planes for a fit."
                )
            cause = f"this model has no {error.name}.{near} It has: {', '.join(known)}."
        elif isinstance(error, KeyError) and "Index '-1'" in cause:
            cause += " The step before the first is in model.previous, which may be empty."
        raise InputError(_located(error, cause)) from error


def _located(error: BaseException, cause: str) -> str:
    """At the last line of the first file that is not ours."""
    frames = traceback.extract_tb(error.__traceback__)
    places = [(x.filename, x.lineno) for x in frames if x.filename != __file__]
    if isinstance(error, SyntaxError) and not places:
        places, cause = [(error.filename or "", error.lineno)], f"SyntaxError: {error.msg}"
    if not places or not places[0][0]:
        return f"The constraints must be Python, with a function of one argument. {cause}"
    file, line = [place for place in places if place[0] == places[0][0]][-1]
    text = linecache.getline(file, line or 0).strip()
    return f"{public_name(file)}, line {line}: {cause}" + (f"\n    {text}" if text else "")
