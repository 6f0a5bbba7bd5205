"""Looking into Pyomo's expressions. Pyomo does that with one walker, which all threads share."""

from typing import Any

from pyomo.core.expr import identify_variables
from pyomo.repn import generate_standard_repn

from fidelity.support.quantities import Quantity
from fidelity.support.worker import OUTPUT_LOCK


def variables_in(expression: Quantity, include_fixed: bool = True) -> list[Any]:
    with OUTPUT_LOCK:
        return list(identify_variables(expression, include_fixed))


def parts_of(expression: Quantity, quadratic: bool = True) -> Any:
    """Its constant, and its linear, quadratic and other terms."""
    with OUTPUT_LOCK:
        return generate_standard_repn(expression, quadratic=quadratic)
