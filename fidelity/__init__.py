"""The truth: cells, plants, and schedules on the full nonlinear physics."""

from typing import TYPE_CHECKING

from fidelity.support.lazy import exports
from fidelity.support.shadowing import warn_of_shadowing

if TYPE_CHECKING:
    from fidelity.constraints.user_code import load_constraints
    from fidelity.market.heat import HeatSink, HeatSource
    from fidelity.market.operation import Operation
    from fidelity.market.scenario import Scenario
    from fidelity.market.site import Site
    from fidelity.optimal.result import Optimum
    from fidelity.plants.cells.alkaline import AlkalineCell
    from fidelity.plants.cells.cell import Cell
    from fidelity.plants.cells.pem import PemCell
    from fidelity.plants.cells.solid_oxide import SolidOxideCell
    from fidelity.plants.curve_plant import CurvePlant
    from fidelity.plants.files import load_plant
    from fidelity.plants.parts import OperatingRules
    from fidelity.plants.presets import preset
    from fidelity.plants.stack_plant import Plant
    from fidelity.scoring.editable_models import solve_model
    from fidelity.support.errors import InputError, InputWarning, SolverError
    from fidelity.support.quantities import Maths
    from fidelity.truth.models import build_minlp, build_model, read_model
    from fidelity.truth.optimum import optimum
    from fidelity.truth.score import redispatch, replay, score
else:
    __getattr__, __dir__ = exports(__name__)
    warn_of_shadowing()

__all__ = [
    "AlkalineCell",
    "Cell",
    "CurvePlant",
    "HeatSink",
    "HeatSource",
    "InputError",
    "InputWarning",
    "Maths",
    "OperatingRules",
    "Operation",
    "Optimum",
    "PemCell",
    "Plant",
    "Scenario",
    "Site",
    "SolidOxideCell",
    "SolverError",
    "build_minlp",
    "build_model",
    "load_constraints",
    "load_plant",
    "optimum",
    "preset",
    "read_model",
    "redispatch",
    "replay",
    "score",
    "solve_model",
]
