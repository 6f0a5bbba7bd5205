"""The approximation: planes or a curve, the MILP on them, and its solvers."""

from typing import TYPE_CHECKING

from fidelity.support.lazy import exports

if TYPE_CHECKING:
    from fidelity.nonlinear.highs import solve_milp
    from milp.fits.curve_fit import Curve
    from milp.fits.fitting import fit
    from milp.fits.planes import Fit, Plane
    from milp.model.plan import Plan
    from milp.rolling.dispatch import dispatch
    from milp.rolling.formulations import build_block, build_milp, read_plan
    from milp.rolling.settings import Settings
    from milp.tuning.tuning import tune
else:
    __getattr__, __dir__ = exports(__name__)

__all__ = [
    "Curve",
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
