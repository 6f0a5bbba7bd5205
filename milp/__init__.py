"""The approximation: planes, the MILP on them, and its solvers."""

from typing import TYPE_CHECKING

from fidelity.lazy import exports

if TYPE_CHECKING:
    from milp.fitting import fit
    from milp.highs import solve_milp
    from milp.model import build_block, build_milp, read_plan
    from milp.plan import Plan
    from milp.planes import Fit, Plane
    from milp.rolling import Settings, dispatch
    from milp.tuning import tune
else:
    __getattr__, __dir__ = exports(__name__)

__all__ = [
    "Fit",
    "Plan",
    "Plane",
    "Settings",
    "build_block",
    "build_milp",
    "dispatch",
    "fit",
    "read_plan",
    "solve_milp",
    "tune",
]
