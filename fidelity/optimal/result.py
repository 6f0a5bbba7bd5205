"""What an optimum is, for any kind of plant."""

from dataclasses import dataclass

from fidelity.market.operation import Operation
from fidelity.support.display import Described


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
