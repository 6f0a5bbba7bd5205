"""An Ipopt executable, through Pyomo's own interface."""

import io
import logging
import os
import re
import shutil
import subprocess
from collections.abc import Iterator, Mapping
from contextlib import redirect_stdout
from pathlib import Path

from fidelity.ipopt.nlp import Nlp
from fidelity.support.errors import SolverError
from fidelity.support.worker import OUTPUT_LOCK


def installed() -> Iterator[tuple[str, str]]:
    """Where each Ipopt executable on this machine comes from, and its path."""
    windows_home = os.environ.get("LOCALAPPDATA") if os.name == "nt" else None
    default = Path(windows_home, "idaes") if windows_home else Path("~/.idaes").expanduser()
    # IDAES's own rule for its folder; importing it to ask would take seconds.
    folder = Path(os.environ.get("IDAES_DATA", default), "bin")
    for name in ("ipopt", "ipopt.exe"):
        if (folder / name).is_file():
            yield "idaes", str(folder / name)
    if (on_path := shutil.which("ipopt")) and Path(on_path).parent != folder:
        yield "PATH", on_path


def version_of(path: str, seconds: float) -> str:
    try:
        answer = subprocess.run(
            [path, "-v"],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=seconds,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise SolverError(f"it does not start ({error})") from None
    if answer.returncode != 0:
        raise SolverError(f"it does not start ({answer.stderr.strip()[-200:] or 'no message'})")
    named = re.search(r"\w+ v?\d+(\.\d+)+", answer.stdout)
    return named.group() if named else "unknown version"


def run(path: str, nlp: Nlp, options: Mapping[str, object], seconds: float) -> str:
    """Return the status, and update the values if it is "optimal"."""
    import pyomo.environ as pyo
    from pyomo.common.log import LoggingIntercept

    nlp.write_bounds()
    nlp.write_values()
    model, name = nlp.model, nlp.model.local_name
    # Before 3.14 the command line takes few options. With this prefix Pyomo writes them to a file,
    # which Ipopt also reads instead of an ipopt.opt that is lying around.
    options = {f"OF_{option}": value for option, value in options.items()}
    # Pyomo logs to standard output, which belongs to the results.
    unlogged = LoggingIntercept(io.StringIO(), "pyomo", logging.WARNING)
    with OUTPUT_LOCK, unlogged, redirect_stdout(io.StringIO()):
        try:
            model.name = "h2fid"  # Pyomo writes the name to a file, in the locale's encoding.
            solver = pyo.SolverFactory("ipopt", executable=path)
            results = solver.solve(model, options=options, load_solutions=False, timelimit=seconds)
            status = str(results.solver.termination_condition)
            if status == "optimal":
                model.solutions.load_from(results)
                nlp.read_values()
        except subprocess.TimeoutExpired:
            return f"no answer in {seconds:g} s"
        except Exception as error:  # A broken executable can fail in any way.
            return f"{type(error).__name__}: {error}"
        finally:
            model.name = name
    return status
