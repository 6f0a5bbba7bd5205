"""What a MILP decided, and what it believes that this earns."""

from dataclasses import dataclass

import pandas as pd

from fidelity.market.operation import Operation
from fidelity.support.quantities import Integers
from milp.fits.linearisation import Linearisation


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Plan(Operation):
    """An operation on a fit: its `profit` is the claimed one.

    `engine` is "fast" or "highs". `gap` is the money by which the solved windows may fall short of
    their optima, and `warnings` names each window that ran out of time.
    """

    fit: Linearisation
    segment: Integers  # each step's position in the fit; −1 when idle
    thermal_step: str = "euler"
    engine: str = "pyomo"
    gap: float = 0.0
    warnings: tuple[str, ...] = ()

    @property
    def schedule(self) -> pd.DataFrame:
        """As for any operation, with each step's position in the fit (−1 when idle)."""
        table = super().schedule.assign(segment=self.segment)
        if self.scenario.without:  # Its states may be impossible for the true plant.
            table.attrs["hold"] = "power-only"
        return table

    def on_true_surface(self) -> Operation:
        """The same decisions, with the true figures at the planned points in place of the fit's."""
        raise NotImplementedError
