"""Finding an Ipopt that works, and running it: as an executable, or from the casadi wheel."""

import io
import logging
import os
import re
import shutil
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import redirect_stdout
from dataclasses import dataclass
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path

import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept

from fidelity.errors import InputError, SolverError
from fidelity.nlp import Nlp
from fidelity.progress import log

_OPTIONS: dict[str, object] = {
    "print_level": 0,
    "sb": "yes",
    "tol": 1e-7,
    "max_iter": 1000,
    "bound_relax_factor": 0.0,
    # The search starts Ipopt next to the global optimum. A small barrier keeps it there.
    "mu_init": 1e-4,
    "bound_push": 1e-5,
    "bound_frac": 1e-5,
    # "Acceptable" counts as solved, so it must be nearly as good.
    "acceptable_tol": 1e-5,
    "acceptable_constr_viol_tol": 1e-6,
    "acceptable_compl_inf_tol": 1e-4,
}
_BUNDLED_OPTIONS: dict[str, object] = {
    "mumps_pivot_order": 0,  # never METIS 4, which has its own licence terms
    "mumps_scaling": 0,
    "mumps_permuting_scaling": 0,
    "mumps_mem_percent": 100,
    "min_refinement_steps": 0,
}
_SOLVED = ("Solve_Succeeded", "Solved_To_Acceptable_Level", "optimal")
_PROOF_SECONDS = 20


@dataclass(frozen=True)
class SolveReport:
    """How a solve ended."""

    solver: str
    status: str
    seconds: float

    @property
    def solved(self) -> bool:
        return self.status in _SOLVED


@dataclass(frozen=True)
class Ipopt:
    """One way to Ipopt."""

    executable: str | None
    version: str

    def __str__(self) -> str:
        return self.version if self.executable is None else f"{self.version} ({self.executable})"

    def prepare(self, nlp: Nlp, seconds: float | None = None) -> Callable[[], SolveReport]:
        """A function that solves `nlp` from its present values, and may be called again."""
        if self.executable is None:
            from fidelity.bridge import BundledProblem

            run = BundledProblem(nlp, _OPTIONS | _BUNDLED_OPTIONS).solve
        else:
            run = partial(_run_executable, self.executable, nlp, seconds)

        def solve() -> SolveReport:
            began = time.perf_counter()
            status = run()
            return SolveReport(str(self), status, time.perf_counter() - began)

        return solve


def find_ipopt(choice: "str | os.PathLike[str] | Ipopt" = "auto") -> Ipopt:
    """`auto`, `idaes`, `bundled` or a path. An executable must first solve a tiny problem."""
    return choice if isinstance(choice, Ipopt) else _find(os.fspath(choice), tuple(executables()))


def executables() -> Iterator[tuple[str, str]]:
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


def proved(executable: str | None) -> Ipopt:
    """The Ipopt at this path, or the bundled one, once it has solved a tiny problem."""
    model = pyo.ConcreteModel()
    model.x, model.y = (
        pyo.Var(bounds=(0.1, 5), initialize=3),
        pyo.Var(bounds=(0.1, 5), initialize=3),
    )
    model.product = pyo.Constraint(expr=model.x * model.y == 4)
    model.cost = pyo.Objective(expr=model.x + model.y)
    nlp = Nlp(model)
    ipopt = Ipopt(executable, _version(executable))
    report = ipopt.prepare(nlp, _PROOF_SECONDS)()
    if not report.solved or abs(nlp.values - 2).max() > 1e-5:
        raise SolverError(f"it did not solve a tiny problem ({report.status})")
    return ipopt


@cache
def _find(choice: str, found: tuple[tuple[str, str], ...]) -> Ipopt:
    if choice == "auto":
        for _, path in found:
            try:
                return proved(path)
            except SolverError as error:
                log.warning("Skipping the Ipopt at %s: %s.", path, error)
    if choice in ("auto", "bundled"):
        return Ipopt(None, _version(None))
    if choice == "idaes":
        path = dict(found).get("idaes", "")
        if not path:
            raise InputError(
                "IDAES has no Ipopt here. Run `idaes get-extensions`, or use --ipopt bundled."
            )
    else:
        given = Path(choice).expanduser()
        path = str(given.absolute()) if given.is_file() else shutil.which(choice) or ""
        if not path:
            raise InputError(
                f"--ipopt {choice!r} is no executable. Give auto, idaes, bundled or a path."
            )
    try:
        return proved(path)
    except SolverError as error:
        raise SolverError(f"The Ipopt at {path} is broken: {error}. Use --ipopt bundled.") from None


def _version(executable: str | None) -> str:
    if executable is None:
        return f"Ipopt bundled in casadi {version('casadi')}"
    try:
        answer = subprocess.run(
            [executable, "-v"],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_PROOF_SECONDS,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise SolverError(f"it does not start ({error})") from None
    if answer.returncode != 0:
        raise SolverError(f"it does not start ({answer.stderr.strip()[-200:] or 'no message'})")
    named = re.search(r"\w+ v?\d+(\.\d+)+", answer.stdout)
    return named.group() if named else "unknown version"


def _run_executable(executable: str, nlp: Nlp, seconds: float | None) -> str:
    nlp.write_bounds()
    nlp.write_values()
    # Pyomo logs to standard output, which belongs to the results.
    with LoggingIntercept(io.StringIO(), "pyomo", logging.WARNING), redirect_stdout(io.StringIO()):
        try:
            solver = pyo.SolverFactory("ipopt", executable=executable)
            results = solver.solve(
                nlp.model, options=_OPTIONS, load_solutions=False, timelimit=seconds
            )
        except Exception as error:  # A broken executable can fail in any way.
            return f"{type(error).__name__}: {error}"
        status = str(results.solver.termination_condition)
        if status in _SOLVED:
            nlp.model.solutions.load_from(results)
            nlp.read_values()
    return status
