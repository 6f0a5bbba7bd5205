"""Where regret comes from: windows, segments and dynamics (docs/model.md).

Let A be the realised profit of a fit in one window, and B that of a very fine fit of its kind.
These extra runs are scored without Ipopt. So is each plan itself, which measures how far that
quick score is off, and takes its bias out of the differences. If it is far off, Ipopt scores them.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from compare.analysis.planning import attempt
from fidelity.market.operation import Operation
from fidelity.market.scenario import Scenario
from fidelity.truth.score import quick_score, score
from milp.fits.fitting import fine_fit
from milp.fits.linearisation import Linearisation
from milp.model.plan import Plan
from milp.rolling.dispatch import dispatch, roller_of
from milp.rolling.settings import Settings
from milp.rolling.windows import windows_of

if TYPE_CHECKING:
    from fidelity.ipopt.solver import Ipopt

_ROUGH_OF_REGRET, _ROUGH_OF_OPTIMUM = 0.05, 1e-4  # A miss above both could reorder the parts.


class Parts(NamedTuple):
    """Money that adds up to the regret. None where a part is out of reach."""

    windows: float | None = None
    segments: float | None = None
    dynamics: float | None = None


@dataclass(frozen=True)
class RegretSplit:
    """`accuracy` is the most money by which the quick score missed the real one on these plans."""

    parts: Mapping[str, Parts]
    method: str
    accuracy: float
    fine_fit: str | None
    missing: str | None


class QuickScores(NamedTuple):
    """Of a plan, and of its fit in one window, or the reason why there is none."""

    planned: float
    one_window: float | str


def quick_scores(plan: Plan, settings: Settings) -> QuickScores:
    return scores_beside(plan, _profit(plan, settings, None), settings, None)


def scores_beside(
    plan: Plan, planned: float, settings: Settings, ipopt: "Ipopt | None"
) -> QuickScores:
    """`planned` is the plan's own score, by the method that `ipopt` chooses."""
    scenario, fit = plan.scenario, plan.fit
    used = roller_of(scenario, fit, settings).settings
    if windows_of(scenario, used.window, used.lookahead)[0].horizon == scenario.steps:
        return QuickScores(planned, planned)
    return QuickScores(planned, in_one_window(scenario, fit, settings, ipopt))


def fine_fits(
    scenario: Scenario, plans: Sequence[Plan], settings: Settings
) -> dict[str, Linearisation]:
    """By kind of fit. A curve plant needs none: its optimum is that of a very fine curve."""
    kinds = {plan.fit.noun: plan for plan in plans if scenario.has_stack}
    return {noun: fine_fit(scenario, x.fit, settings.thermal_step) for noun, x in kinds.items()}


def in_one_window(
    scenario: Scenario, fit: Linearisation, settings: Settings, ipopt: "Ipopt | None"
) -> float | str:
    """The score of a fit that sees the whole horizon, or the reason why there is none."""
    if settings.constrain:
        return "the fast engine cannot take added constraints"
    whole = replace(settings, window="all", lookahead=None, engine="auto")
    if roller_of(scenario, fit, whole).uses_highs:
        return f"on a site, {fit.noun} in one window are out of reach for HiGHS"
    plan = attempt(partial(dispatch, scenario, fit, whole))
    if isinstance(plan, Exception):
        return f"the {fit.shape} {fit.method} fit is infeasible in one window"
    return _profit(plan, settings, ipopt)


def _profit(plan: Plan, settings: Settings, ipopt: "Ipopt | None") -> float:
    """By the quick score, unless an Ipopt is given."""
    hold = settings.hold_for(plan.scenario, plan.fit)
    if ipopt is None:
        return quick_score(plan, hold).profit
    return score(plan.scenario, plan.schedule, ipopt=ipopt, hold=hold).profit


def is_too_rough(split: RegretSplit, realised: Sequence[Operation], optimum: float) -> bool:
    least_regret = optimum - max(x.profit for x in realised)
    allowed = max(_ROUGH_OF_REGRET * least_regret, _ROUGH_OF_OPTIMUM * abs(optimum), 0.01)
    return split.accuracy > allowed and any(x != Parts() for x in split.parts.values())


def regret_split(
    runs: Mapping[str, tuple[Plan, Operation, QuickScores]],
    fine: Mapping[str, tuple[Linearisation, float | str]],
    optimum: float,
) -> RegretSplit:
    """`runs` holds each plan with its real and quick scores, and `fine` each kind's B."""
    misses = {name: real.profit - quick.planned for name, (_, real, quick) in runs.items()}
    parts, reasons = {}, []
    for name, (plan, realised, quick) in runs.items():
        kind, best = plan.fit.noun, fine[plan.fit.noun][1] if fine else optimum
        bias = float(np.median([misses[x] for x in runs if runs[x][0].fit.noun == kind]))
        windows = None if isinstance(quick.one_window, str) else quick.one_window - quick.planned
        dynamics = None if isinstance(best, str) else optimum - best - bias * bool(fine)
        segments = None
        if windows is not None and dynamics is not None:
            segments = optimum - realised.profit - windows - dynamics
        parts[name] = Parts(windows, segments, dynamics)
        reasons += [x for x in (quick.one_window, best) if isinstance(x, str)]
    lacking = [x for x in Parts._fields if any(getattr(p, x) is None for p in parts.values())]
    missing = (
        f"Parts of regret are missing ({', '.join(lacking)}): {reasons[0]}." if lacking else None
    )
    described = ", ".join(f"{fit.shape} {fit.method}" for fit, _ in fine.values()) or None
    accuracy = max(map(abs, misses.values()))
    return RegretSplit(parts, "grid search" if fine else "exact", accuracy, described, missing)
