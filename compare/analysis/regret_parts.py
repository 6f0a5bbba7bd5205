"""Where regret comes from (docs/model.md).

A model is corrected one cause at a time, and each part is what its correction gains: first its
beliefs (`Model.corrections`), then one window, then a very fine fit, and last the optimum.

The runs in one window are scored without Ipopt. So is each plan itself, which measures how far that
quick score is off, and takes its bias out of the differences. If it is far off, Ipopt scores them.
"""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from compare.analysis.runs import Model, Planned, Run
from fidelity.market.scenario import Scenario
from fidelity.support.errors import attempt
from milp.fits.fitting import fine_fit
from milp.rolling.dispatch import roller_of
from milp.rolling.windows import windows_of

if TYPE_CHECKING:
    from fidelity.ipopt.solver import Ipopt

CAUSES = ("forecast", "restriction", "details", "windows", "segments", "dynamics")
_OF_ANY_MODEL = CAUSES[-3:]
_ROUGH_OF_REGRET, _ROUGH_OF_OPTIMUM = 0.05, 1e-4  # A miss above both could reorder the parts.
_MOST_STEPS_ON_HIGHS = 800


class Earned(NamedTuple):
    realised: float
    gap: float = 0.0  # that its MILP left


Profit = Earned | str
"""A profit, or the reason why there is none."""


class RegretSplit(NamedTuple):
    """`accuracy` is the most money by which the quick score missed the real one on these plans.

    `gap` is the most that a MILP in one window left.
    """

    method: str
    accuracy: float
    fine_fit: str | None
    missing: str | None
    gap: float = 0.0


class WindowScores(NamedTuple):
    """Of a plan, and of its model in one window, by the same method."""

    planned: float
    one_window: Profit


def is_too_slow(plan: Planned) -> bool:
    """Under constraints every run takes HiGHS, which closes only a short curve in one window."""
    scenario = plan.scenario
    is_long = scenario.offtake or scenario.steps > _MOST_STEPS_ON_HIGHS
    needs_long_run = scenario.has_stack or (is_long and not _is_one_window(plan))
    return bool(scenario.constrain and needs_long_run)


def _is_one_window(plan: Planned) -> bool:
    first, *_ = windows_of(plan.scenario, plan.settings.window, plan.settings.lookahead)
    return first.horizon == plan.scenario.steps


def fine_models(plans: Iterable[Planned]) -> dict[Hashable, Model]:
    """By kind of model. A curve plant needs none: its optimum is that of a very fine curve."""
    kinds = {_kind(x): x for x in plans if x.scenario.has_stack}
    return {
        kind: replace(x.model, fit=fine_fit(x.scenario, x.model.fit, x.settings.thermal_step))
        for kind, x in kinds.items()
    }


def window_scores(plan: Planned, ipopt: "Ipopt | None", own: float | None = None) -> WindowScores:
    """`own` is the plan's score by the method that `ipopt` chooses, if that is known."""
    own = plan.scored(ipopt).realised.profit if own is None else own
    if _is_one_window(plan):
        return WindowScores(own, Earned(own))
    return WindowScores(own, in_one_window(plan.scenario, plan.model, ipopt))


def in_one_window(scenario: Scenario, model: Model, ipopt: "Ipopt | None") -> Profit:
    fit, whole = model.fit, replace(model.settings, window="all", lookahead=None, engine="auto")
    if roller_of(replace(scenario, constrain=None), fit, whole).uses_highs:
        return f"here, {fit.noun} in one window would take HiGHS too long"
    plan = attempt(partial(replace(model, settings=whole).plan, scenario))
    if isinstance(plan, Exception):
        return f"the {fit.shape} {fit.method} fit is infeasible in one window"
    return Earned(plan.scored(ipopt).realised.profit, plan.planned.gap)


class Ingredients(NamedTuple):
    """What the parts are worked out from. `runs` and `windows` are by their model's key."""

    optimum: float
    runs: Mapping[Hashable, Run]
    windows: Mapping[Hashable, WindowScores]
    fine: Mapping[Hashable, Profit]

    @property
    def accuracy(self) -> float:
        return max(map(abs, self._misses().values()), default=0.0)

    @property
    def in_one_window(self) -> list[Profit]:
        return [*(x.one_window for x in self.windows.values()), *self.fine.values()]

    @property
    def gap(self) -> float:
        return max((x.gap for x in self.in_one_window if not isinstance(x, str)), default=0.0)

    @property
    def is_too_rough(self) -> bool:
        least_regret = self.optimum - max(x.realised.profit for x in self.runs.values())
        allowed = max(_ROUGH_OF_REGRET * least_regret, _ROUGH_OF_OPTIMUM * abs(self.optimum), 0.01)
        return self.accuracy > allowed and not all(isinstance(x, str) for x in self.in_one_window)

    def parts(self, run: Run) -> dict[str, float]:
        """Without those that are out of reach."""
        parts: dict[str, float] = {}
        for cause, model in run.model.corrections():
            if (better := self.runs.get(model.key)) is None:
                return parts
            parts[cause], run = better.realised.profit - run.realised.profit, better
        if run.model.key not in self.windows:
            return parts
        own, one_window = self.windows[run.model.key]
        if not isinstance(one_window, str):
            parts["windows"] = one_window.realised - own
        if not isinstance(fine := self.fine.get(_kind(run), Earned(self.optimum)), str):
            alike = [x for key, x in self._misses().items() if _kind(self.runs[key]) == _kind(run)]
            bias = float(np.median(alike)) if self.fine else 0.0
            parts["dynamics"] = self.optimum - fine.realised - bias
        if "windows" in parts and "dynamics" in parts:
            regret = self.optimum - run.realised.profit
            parts["segments"] = regret - parts["windows"] - parts["dynamics"]
        return parts

    def missing(self, runs: Sequence[Run]) -> str | None:
        """Which parts of these runs are out of reach, and why."""
        lacking = [x for x in _OF_ANY_MODEL if any(x not in run.parts for run in runs)]
        reasons = (x for x in self.in_one_window if isinstance(x, str))
        reason = next(reasons, "their runs could not be made")
        if any(map(is_too_slow, runs)):
            reason = "under constraints they take HiGHS too long"
        return f"Parts of regret are missing ({', '.join(lacking)}): {reason}." if lacking else None

    def _misses(self) -> dict[Hashable, float]:
        return {key: self.runs[key].realised.profit - x.planned for key, x in self.windows.items()}


def _kind(plan: Planned) -> Hashable:
    return plan.model.fit.noun, plan.settings.thermal_step, plan.hold
