"""A model that might be recommended, and its errors on some prices."""

from dataclasses import dataclass
from functools import partial

from compare.analysis.figures.recommendation import CandidateFigures, Errors
from compare.analysis.runs import Model
from fidelity.market.scenario import Scenario
from fidelity.optimal.result import Optimum
from fidelity.support.errors import attempt
from milp.fits.curve_fit import Curve
from milp.fits.fitting import fine_fit
from milp.fits.planes import Fit
from milp.rolling.dispatch import roller_of
from milp.rolling.settings import Settings


def quick_errors(fit: Fit | Curve, settings: Settings, optimum: Optimum) -> Errors:
    """On the optimum's prices, scored without Ipopt."""
    return Errors.of(Model(fit, settings).plan(optimum.operation.scenario).scored(None, optimum))


def fine_errors(like: Fit | Curve, settings: Settings, optimum: Optimum) -> Errors | None:
    """What no number of segments removes. None if that fit is out of reach, or infeasible."""
    scenario = optimum.operation.scenario
    fine = fine_fit(scenario, like, settings.on(scenario).thermal_step)
    if roller_of(scenario, fine, settings).is_slow:
        return None
    errors = attempt(partial(quick_errors, fine, settings, optimum))
    return None if isinstance(errors, Exception) else errors


@dataclass(frozen=True, eq=False)
class Candidate:
    """`errors` are on the held-out days. A finalist has `confirmed`, those on all the prices."""

    fit: Fit | Curve
    settings: Settings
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

    def figures(self, scenario: Scenario, tolerance: float, shown: bool) -> CandidateFigures:
        used = roller_of(scenario, self.fit, self.settings).settings
        return CandidateFigures(
            fit=self.fit.method,
            segments=self.fit.segments,
            shape=self.fit.shape,
            thermal_step=self.fit.thermal_step(used.thermal_step),
            window=used.window,
            lookahead=used.lookahead,
            without=list(self.settings.without),
            binaries_per_step=self.binaries,
            errors=self.errors,
            passes=self.worst <= tolerance,
            shown=shown,
        )
