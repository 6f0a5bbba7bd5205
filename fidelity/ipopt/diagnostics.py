"""Explaining a failed solve."""

import io
from importlib.util import find_spec
from typing import Any

from fidelity.ipopt.solver import SolveReport
from fidelity.support.worker import OUTPUT_LOCK


def explain(model: Any, report: SolveReport, what: str) -> str:
    """Ipopt's status, the constraint that is furthest from holding, and IDAES's view if present."""
    import pyomo.environ as pyo

    lines = [f"Ipopt did not solve {what}: {report.status} ({report.solver})."]
    constraints = model.component_data_objects(pyo.Constraint, active=True)
    excess, name = max(((_excess(each), each.name) for each in constraints), default=(0.0, ""))
    if excess > 1e-6:
        lines.append(f"The constraint furthest from holding is {name}, by {excess:.3g}.")
    if find_spec("idaes") is None:
        lines.append("Try another --ipopt, or install the idaes extra for a structural diagnosis.")
    else:
        lines.append(structural_report(model))
    return "\n".join(lines)


def structural_report(model: Any) -> str:
    """IDAES's report on degrees of freedom and structural singularities."""
    from idaes.core.util import DiagnosticsToolbox

    stream = io.StringIO()
    try:
        with OUTPUT_LOCK:  # Pyomo's writers keep global state.
            DiagnosticsToolbox(model).report_structural_issues(stream)
    except Exception as error:  # The solver's failure is the news; this must not replace it.
        return f"IDAES could not diagnose the model: {error}"
    return stream.getvalue()


def _excess(constraint: Any) -> float:
    try:
        return -float(constraint.slack())
    except (ArithmeticError, TypeError, ValueError):
        return float("inf")
