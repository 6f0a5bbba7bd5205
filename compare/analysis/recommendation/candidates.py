"""A model that might be recommended, and its errors on some prices."""

import math
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from compare.analysis.figures.json_figures import Figures, negligible_profit, percent
from compare.analysis.planning import attempt
from fidelity.market.operation import Operation
from fidelity.market.scenario import Scenario
from fidelity.optimal.result import Optimum
from fidelity.truth.score import quick_score
from milp.fits.curve_fit import Curve
from milp.fits.fitting import fine_fit
from milp.fits.planes import Fit
from milp.model.plan import Plan
from milp.rolling.dispatch import dispatch, roller_of
from milp.rolling.settings import Settings


class Errors(NamedTuple):
    """In money and percent, as `compare` gives them. Near zero profit there is no percentage."""

    regret: float
    regret_percent: float | None
    estimation_error: float
    estimation_error_percent: float | None
    temperature_violation_k: float

    @classmethod
    def of(cls, plan: Plan, realised: Operation, optimum: Optimum) -> "Errors":
        floor = negligible_profit(plan.scenario)
        regret, error = optimum.profit - realised.profit, plan.profit - realised.profit
        return cls(
            regret,
            percent(regret, optimum.profit, floor),
            error,
            percent(error, realised.profit, floor),
            realised.temperature_violation_k,
        )

    @property
    def larger(self) -> float:
        """Of the two percentages; infinite without them."""
        regret, error = self.regret_percent, self.estimation_error_percent
        return math.inf if regret is None or error is None else max(abs(regret), abs(error))

    @property
    def worst(self) -> float:
        """What a tolerance must cover. None covers a schedule that no plant could run."""
        return math.inf if self.temperature_violation_k else self.larger


def quick_errors(fit: Fit | Curve, settings: Settings, optimum: Optimum) -> Errors:
    """On the optimum's prices, scored without Ipopt."""
    scenario = optimum.operation.scenario
    plan = dispatch(scenario, fit, settings)
    return Errors.of(plan, quick_score(plan, settings.hold_for(scenario, fit)), optimum)


def fine_errors(like: Fit | Curve, settings: Settings, optimum: Optimum) -> Errors | None:
    """What no number of segments removes. None if that fit is out of reach, or infeasible."""
    scenario = optimum.operation.scenario
    fine = fine_fit(scenario, like, settings.thermal_step)
    if roller_of(scenario, fine, settings).uses_highs:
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

    def figures(self, scenario: Scenario) -> Figures:
        used = roller_of(scenario, self.fit, self.settings).settings
        return {
            "fit": self.fit.method,
            "segments": self.fit.segments,
            "shape": self.fit.shape,
            "thermal_step": str(used.thermal_step) if isinstance(self.fit, Fit) else None,
            "window": str(used.window),
            "lookahead": used.lookahead,
            "binaries_per_step": self.binaries,
            **self.errors._asdict(),
        }
