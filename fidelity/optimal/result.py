"""What an optimum is, for any kind of plant."""

from dataclasses import dataclass

from fidelity.market.operation import Operation
from fidelity.support.display import Described
from fidelity.support.errors import SolverError


@dataclass(frozen=True, repr=False)
class Optimum(Described):
    """The best operation found, and the most that any could earn."""

    operation: Operation
    upper_bound: float

    @property
    def profit(self) -> float:
        return self.operation.profit

    @property
    def gap(self) -> float:
        """Money between the profit and its bound."""
        return self.upper_bound - self.profit

    def _facts(self) -> dict[str, object]:
        own = self.operation._facts()
        first = {label: own[label] for label in ("Plant", "Steps", "Profit")}
        return first | {"Bound": f"upper bound {self.upper_bound:,.2f}"} | own


def revenue_of(operation: Operation) -> float:
    """A scale for tolerances, where the profit may be near zero."""
    return 1 + float(operation.made_kg @ operation.scenario.step_prices.hydrogen)


def checked_optimum(best: Operation, bound: float, rounding: float, remedy: str) -> Optimum:
    """Refused if `best` passes the bound by more than `rounding`, a share of its revenue."""
    if best.profit > bound + rounding * revenue_of(best):
        raise SolverError(
            f"A schedule earns {best.profit:.2f}, more than the upper bound of {bound:.2f}, so the "
            f"bound does not hold for this plant. {remedy}."
        )
    return Optimum(best, max(bound, best.profit))
