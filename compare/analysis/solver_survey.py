"""Which solvers work on this machine."""

from collections.abc import Callable
from functools import partial
from importlib.metadata import version

import pandas as pd

from compare.analysis.figures.declaration import Figures
from fidelity.ipopt.executable import installed
from fidelity.ipopt.solver import find_ipopt, proved
from fidelity.market.scenario import Scenario
from fidelity.plants.presets import preset
from fidelity.support.errors import SolverError
from milp.fits.plane_fitting import fit
from milp.rolling.dispatch import dispatch
from milp.rolling.settings import Settings

_REQUIRED = ("highs", "fast engine", "ipopt bundled")


class Solver(Figures):
    name: str
    works: bool
    detail: str


class Survey(Figures):
    """`ipopt` is the one that would be used. The `failed` are those that h2fid comes with."""

    solvers: list[Solver]
    ipopt: str
    failed: list[str]


def survey(ipopt: str) -> Survey:
    found = dict(installed())
    proofs: dict[str, Callable[[], str]] = {
        "highs": partial(_prove_engine, "highs", "highspy"),
        "fast engine": partial(_prove_engine, "auto", "numba"),
        "ipopt bundled": lambda: str(proved(None)),
        "ipopt idaes": partial(
            _prove_executable, found.get("idaes"), "`idaes get-extensions` installs it"
        ),
        "ipopt on PATH": partial(_prove_executable, found.get("PATH"), "it is optional"),
    }
    solvers = []
    for name, prove in proofs.items():
        try:
            solvers.append(Solver(name=name, works=True, detail=prove()))
        except (ImportError, OSError, RuntimeError) as error:
            solvers.append(Solver(name=name, works=False, detail=str(error)))
    failed = [x.name for x in solvers if x.name in _REQUIRED and not x.works]
    return Survey(solvers=solvers, ipopt=find_ipopt(ipopt).described(), failed=failed)


def _prove_executable(path: str | None, advice: str) -> str:
    if path is None:
        raise SolverError(f"not found; {advice}")
    try:
        return proved(path).described()
    except SolverError as error:
        raise SolverError(f"{path}: {error}") from None


def _prove_engine(engine: str, package: str) -> str:
    """A free hour is run at full load, and one at a ruinous price not at all."""
    plant = preset("pem")
    prices = pd.Series([0.0, 1e4], index=pd.date_range("2024-01-01", periods=2, freq="h"))
    scenario = Scenario(plant, prices, 1.0, initial_temperature=plant.max_temperature_k)
    profit = dispatch(scenario, fit(plant, 1), Settings(engine=engine)).profit
    expected = plant.hydrogen_flow(plant.max_current_density_a_m2) * scenario.step_seconds
    if abs(profit - expected) > 0.01:
        raise SolverError(f"it gave {profit:.2f} for a problem whose answer is {expected:.2f}")
    return f"{package} {version(package)}"
