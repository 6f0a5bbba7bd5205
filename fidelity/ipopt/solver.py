"""Finding an Ipopt that works, and running it: as an executable, or from the casadi wheel."""

import os
import shutil
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path

from fidelity.ipopt import executable
from fidelity.ipopt.nlp import Nlp
from fidelity.support.errors import InputError, SolverError
from fidelity.support.paths import public_name
from fidelity.support.progress import log

_OPTIONS: dict[str, object] = {
    "print_level": 0,
    "sb": "yes",
    "tol": 1e-7,
    "max_iter": 1000,
    "bound_relax_factor": 0.0,
    "mumps_scaling": 0,  # MUMPS 5.8's own scaling fails on a replay.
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
    "option_file_name": "",  # not a stray ipopt.opt in the working directory
    "mumps_pivot_order": 0,  # never METIS 4, which has its own licence terms
    "mumps_permuting_scaling": 0,
    "mumps_mem_percent": 100,
    "min_refinement_steps": 0,
    "fixed_variable_treatment": "make_parameter_nodual",  # Their duals cost a gradient each time.
}
# Ipopt reports a feasible point only for a square problem, which that solves. Pyomo calls all
# three "optimal".
_SOLVED = ("Solve_Succeeded", "Solved_To_Acceptable_Level", "Feasible_Point_Found", "optimal")
_PROOF_SECONDS = 20
_SECONDS, _SECONDS_PER_VARIABLE = 60.0, 0.01  # of CPU time: far more than a sound solve takes
_WALL_SECONDS_PER_SECOND = 2  # An executable that ignores its limit is ended after this long.

IPOPT_LOCK = threading.RLock()
"""Neither casadi nor MUMPS is safe in threads. Also hold it while using a shared `Nlp`."""

_abandoned: set[str] = set()
"""Executables that failed in this process where the bundled Ipopt did not."""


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
    """One way to Ipopt. If `backed_up`, the bundled one takes over from a failing executable."""

    executable: str | None
    version: str
    backed_up: bool = False

    def __str__(self) -> str:
        """As results record it, without the user's folders."""
        return self.described(public_name(self.executable or ""))

    def described(self, place: str | None = None) -> str:
        if self.executable is None:
            return self.version
        backup = ", or the bundled one where that fails" if self.backed_up else ""
        return f"{self.version} ({place or self.executable}){backup}"

    def prepare(
        self, nlp: Nlp, seconds: float | None = None, **changes: object
    ) -> Callable[[], SolveReport]:
        """A function that solves `nlp` from its present values, and may be called again."""
        seconds = seconds or _SECONDS + _SECONDS_PER_VARIABLE * len(nlp.lower)
        options = _OPTIONS | {"max_cpu_time": seconds} | changes
        if self.executable is None:
            from fidelity.ipopt.bundled import BundledProblem

            with IPOPT_LOCK:
                run = BundledProblem(nlp, options | _BUNDLED_OPTIONS).solve
        else:
            patience = _WALL_SECONDS_PER_SECOND * seconds
            run = partial(executable.run, self.executable, nlp, options, patience)

        def solve() -> SolveReport:
            with IPOPT_LOCK:
                began = time.perf_counter()
                status = run()
            return SolveReport(str(self), status, time.perf_counter() - began)

        if self.executable and self.backed_up:
            backup = cache(partial(_bundled().prepare, nlp, seconds, **changes))
            return partial(_solve_or_fall_back, self.executable, solve, lambda: backup()())
        return solve


def find_ipopt(choice: "str | os.PathLike[str] | Ipopt" = "auto") -> Ipopt:
    """`auto`, `idaes`, `bundled` or a path. An executable must first solve a tiny problem."""
    return (
        choice
        if isinstance(choice, Ipopt)
        else _find(os.fspath(choice), tuple(executable.installed()))
    )


def proved(path: str | None) -> Ipopt:
    """The Ipopt at this path, or the bundled one, once it has solved a tiny problem."""
    import pyomo.environ as pyo

    model = pyo.ConcreteModel()
    model.x, model.y = (
        pyo.Var(bounds=(0.1, 5), initialize=3),
        pyo.Var(bounds=(0.1, 5), initialize=3),
    )
    model.product = pyo.Constraint(expr=model.x * model.y == 4)
    model.cost = pyo.Objective(expr=model.x + model.y)
    nlp = Nlp(model)
    ipopt = Ipopt(path, executable.version_of(path, _PROOF_SECONDS)) if path else _bundled()
    report = ipopt.prepare(nlp, _PROOF_SECONDS)()
    if not report.solved or abs(nlp.values - 2).max() > 1e-5:
        raise SolverError(f"it did not solve a tiny problem ({report.status})")
    return ipopt


@cache
def _find(choice: str, found: tuple[tuple[str, str], ...]) -> Ipopt:
    if choice == "auto":
        return _first_that_works(dict(found))
    if choice == "bundled":
        return _bundled()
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


def _first_that_works(found: dict[str, str]) -> Ipopt:
    """IDAES's executable, else the bundled Ipopt, which is faster than one on PATH."""
    if "idaes" in found and (ipopt := _proved_or_noted(found["idaes"])):
        return replace(ipopt, backed_up=True)
    if _bundled_loads():
        return _bundled()
    log.warning("Skipping the bundled Ipopt: casadi cannot load it.")
    if "PATH" in found and (ipopt := _proved_or_noted(found["PATH"])):
        return ipopt
    raise SolverError("No Ipopt works here. Reinstall casadi, or give --ipopt a path.")


def _proved_or_noted(path: str) -> Ipopt | None:
    try:
        return proved(path)
    except SolverError as error:
        log.warning("Skipping the Ipopt at %s: %s.", path, error)
        return None


def _solve_or_fall_back(
    path: str, solve: Callable[[], SolveReport], backup: Callable[[], SolveReport]
) -> SolveReport:
    if path in _abandoned:
        return backup()
    if (first := solve()).solved:
        return first
    if (second := backup()).solved:  # Otherwise the fault lies with the model.
        _abandoned.add(path)
        log.warning("The Ipopt at %s failed (%s). The bundled one takes over.", path, first.status)
    return second


def _bundled_loads() -> bool:
    try:
        import casadi
    except (ImportError, OSError):
        return False
    return bool(casadi.has_nlpsol("ipopt"))


def _bundled() -> Ipopt:
    return Ipopt(None, f"Ipopt bundled in casadi {version('casadi')}")
