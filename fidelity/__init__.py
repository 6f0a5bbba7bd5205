"""The truth: cells, plants, and schedules on the full nonlinear physics."""

from typing import TYPE_CHECKING

from fidelity.lazy import exports

if TYPE_CHECKING:
    from fidelity.best import Optimum, optimum
    from fidelity.cells import AlkalineCell, Cell, PemCell, SolidOxideCell
    from fidelity.errors import InputError, SolverError
    from fidelity.models import build_minlp, build_model, read_model, solve_model
    from fidelity.operation import Operation
    from fidelity.plant import Plant
    from fidelity.plantfile import load_plant
    from fidelity.presets import preset
    from fidelity.quantities import Maths
    from fidelity.reference import redispatch, replay, score
    from fidelity.scenario import Scenario
else:
    __getattr__, __dir__ = exports(__name__)

__all__ = [
    "AlkalineCell",
    "Cell",
    "InputError",
    "Maths",
    "Operation",
    "Optimum",
    "PemCell",
    "Plant",
    "Scenario",
    "SolidOxideCell",
    "SolverError",
    "build_minlp",
    "build_model",
    "load_plant",
    "optimum",
    "preset",
    "read_model",
    "redispatch",
    "replay",
    "score",
    "solve_model",
]
