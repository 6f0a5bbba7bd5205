"""What an optimum is, for any kind of plant."""

from dataclasses import dataclass

from fidelity.market.operation import Operation


@dataclass(frozen=True)
class Optimum:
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
