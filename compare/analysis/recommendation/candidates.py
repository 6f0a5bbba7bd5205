"""A model that might be recommended, and its errors on some prices."""

from dataclasses import dataclass
from functools import partial

from compare.analysis.figures.recommendation import CandidateFigures, Errors
from compare.analysis.runs import Model
from fidelity.market.scenario import Scenario
from fidelity.optimal.result import Optimum
from fidelity.support.errors import attempt
from milp.fits.fitting import fine_fit
from milp.fits.linearisation import Linearisation
from milp.rolling.dispatch import roller_of
from milp.rolling.settings import Settings


def quick_errors(model: Model, optimum: Optimum) -> Errors:
    """On the optimum's prices, scored without Ipopt."""
    return Errors.of(model.plan(optimum.operation.scenario).scored(None, optimum))


def fine_errors(like: Linearisation, settings: Settings, optimum: Optimum) -> Errors | None:
    """What no number of segments removes. None if that fit is out of reach, or infeasible."""
    scenario = optimum.operation.scenario
    fine = fine_fit(scenario, like, settings.on(scenario).thermal_step)
    if roller_of(scenario, fine, settings).is_slow:
        return None
    errors = attempt(partial(quick_errors, Model(fine, settings), optimum))
    return None if isinstance(errors, Exception) else errors


@dataclass(frozen=True, eq=False)
class Candidate:
    """`errors` are on the held-out days. A finalist has `confirmed`, those on all the prices."""

    model: Model
    tolerance: float
    binaries: int
    errors: Errors
    confirmed: Errors | None = None
    warnings: tuple[str, ...] = ()

    @property
    def worse(self) -> Errors:
        """Of `errors` and `confirmed`."""
        return max(self.confirmed or self.errors, self.errors, key=lambda x: (x.worst, x.larger))

    @property
    def worst(self) -> float:
        return self.worse.worst

    @property
    def passes(self) -> bool:
        return self.worst <= self.tolerance

    @property
    def is_unconfirmed(self) -> bool:
        """Whether it passes on the held-out days only. A trade-off with it would mislead."""
        return self.errors.worst <= self.tolerance and not self.passes

    def figures(self, scenario: Scenario, shown: bool) -> CandidateFigures:
        fit, used = (
            self.model.fit,
            roller_of(scenario, self.model.fit, self.model.settings).settings,
        )
        return CandidateFigures(
            fit=fit.method,
            segments=fit.segments,
            shape=fit.shape,
            thermal_step=fit.thermal_step(used.thermal_step),
            window=used.window,
            lookahead=used.lookahead,
            without=list(used.without),
            binaries_per_step=self.binaries,
            errors=self.errors,
            passes=self.passes,
            shown=shown,
        )
