"""The units of work. Each carries all its inputs and gives plain figures, so it runs anywhere."""

from abc import ABC, abstractmethod
from collections.abc import Generator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, ClassVar

import pandas as pd
from pydantic import Field

from compare.analysis import run_warnings
from compare.analysis.evaluation import evaluate
from compare.analysis.figures.declaration import Figures
from compare.analysis.figures.model_figures import FitFigures
from compare.analysis.planning import run_names
from compare.analysis.runs import Model
from compare.analysis.studies import keys
from compare.analysis.studies.breakeven import break_even_prices
from compare.analysis.studies.figures import DailyFigures, Range
from compare.analysis.wanted_fits import AnyFit, Untuned
from fidelity.market.operation import Operation
from fidelity.market.scenario import Scenario
from fidelity.support.errors import InputError, SolverError
from fidelity.support.interrupts import interruptible
from milp.fits.curve_fit import Curve
from milp.fits.planes import Fit
from milp.rolling.settings import Settings
from milp.tuning.tuning import tune

if TYPE_CHECKING:  # Importing Pyomo takes longer than an unscored year.
    from fidelity.ipopt.solver import Ipopt

_RUNS_PER_BREAK_EVEN, _SCORES_PER_BREAK_EVEN, _SCORES_PER_OPTIMUM = 8, 5, 6
_WHOLE, OPTIMUM = "task", "optimum"  # What may fail, besides the fit at each position.


class Findings(Figures):
    """What a task gives. With `errors`, by what failed, it is not whole and is not kept."""

    tuned: FitFigures | None = None
    runs: Sequence[DailyFigures | None] = ()  # in the order of the fits
    claimed_break_even: Range | None = None
    realised_break_even: Range | None = None
    is_beyond_limits: bool = False
    warnings: Sequence[str] = ()
    errors: dict[str, str] = Field(default_factory=dict)

    @classmethod
    def failed(cls, error: BaseException) -> "Findings":
        kind = "" if isinstance(error, InputError | SolverError) else f"{type(error).__name__}: "
        return cls(errors={_WHOLE: f"{kind}{error}"})

    @property
    def run(self) -> DailyFigures | None:
        """Of a task with one fit."""
        return self.runs[0] if self.runs else None


@dataclass(frozen=True, eq=False)
class Task(ABC):
    scenario: Scenario
    settings: Settings
    forecast: "pd.Series[float] | None"

    kind: ClassVar[str]

    @abstractmethod
    def run(self, jobs: int | None = 1) -> Findings: ...

    def attempt(self, jobs: int | None = 1) -> Findings:
        """A task's failure stays its own."""
        try:
            with interruptible():
                return self.run(jobs)
        except Exception as error:
            return Findings.failed(error)

    def share(self, found: Findings, fit: AnyFit) -> Findings:
        """What concerns one of its fits."""
        return found

    @property
    @abstractmethod
    def cost(self) -> float:
        """Roughly how long a step takes, where scoring a stack's takes 1."""

    @cached_property
    def key(self) -> str:
        """Equal for tasks of one study that give the same."""
        return keys.digest(self)

    @cached_property
    def lasting_key(self) -> str | None:
        """The same across runs. What a function in Python does cannot be recorded, so None."""
        constraints = None if self.settings.constrain else keys.constraints_digest(self.scenario)
        if constraints is None:
            return None
        return keys.digest([self.key, constraints, keys.software()])

    def _model(self, fit: Fit | Curve) -> Model:
        return Model(fit, self.settings, self.forecast)

    def _dispatch_cost(self, fit: Fit | Curve) -> float:
        if self.settings.uses_highs or self.scenario.constrain:
            return 5 * fit.segments
        return (0.3 if self.scenario.offtake else 0.015) * fit.segments

    @property
    def _score_cost(self) -> float:
        return 1.0 if self.scenario.is_heavy else 0.02


Outcomes = Generator[tuple[Task, Findings], None, None]


@dataclass(frozen=True, eq=False)
class Tune(Task):
    fit: Untuned

    kind = "tuning"

    @property
    def cost(self) -> float:
        return 15

    def run(self, jobs: int | None = 1) -> Findings:
        fit = tune(self.scenario, self.fit.shape, self.settings, method=self.fit.method)
        return Findings(tuned=FitFigures.of_fit(fit, self.scenario))


@dataclass(frozen=True, eq=False)
class Dispatch(Task):
    """The plan of one fit."""

    fit: Fit | Curve

    kind = "case"

    @property
    def cost(self) -> float:
        return self._dispatch_cost(self.fit)

    def run(self, jobs: int | None = 1) -> Findings:
        run = self._model(self.fit).plan(self.scenario)
        restarts = run_warnings.restart_warnings({"the schedule": run.planned})
        warnings = [*run_warnings.plan_warnings(run.planned), *restarts]
        return Findings(runs=[DailyFigures.of(run)], warnings=warnings)


@dataclass(frozen=True, eq=False)
class Evaluate(Task):
    """All the fits of a scenario, which share its optimum and the fine fit that splits regret."""

    fits: tuple[Fit | Curve, ...]
    ipopt: "Ipopt | str"
    optimum: bool

    kind = "case"

    @property
    def cost(self) -> float:
        scores = len(self.fits) + (_SCORES_PER_OPTIMUM if self.optimum else 0)
        return sum(map(self._dispatch_cost, self.fits)) + scores * self._score_cost

    def run(self, jobs: int | None = 1) -> Findings:
        names = run_names(self.fits)
        models = {name: self._model(x) for name, x in zip(names, self.fits, strict=True)}
        found = evaluate(
            self.scenario,
            models,
            optimum=self.optimum,
            cross_checks=False,
            ipopt=self.ipopt,
            jobs=jobs,
        )
        runs = {run.name: DailyFigures.of(run) for run in found.runs}
        errors = {str(names.index(x.name)): x.error for x in found.failures}
        if self.optimum and found.optimum is None:
            errors[OPTIMUM] = next(x for x in found.warnings if x.startswith("The optimum"))
        warnings = [x for x in found.warnings if not any(map(x.endswith, errors.values()))]
        return Findings(runs=list(map(runs.get, names)), warnings=warnings, errors=errors)

    def share(self, found: Findings, fit: AnyFit) -> Findings:
        at = self.fits.index(fit)
        errors = {key: x for key, x in found.errors.items() if key in (_WHOLE, str(at), OPTIMUM)}
        return found.with_values(runs=found.runs[at : at + 1], errors=errors)


@dataclass(frozen=True, eq=False)
class BreakEven(Task):
    """The break-even prices of one fit, which serve all hydrogen prices."""

    fit: Fit | Curve
    ipopt: "Ipopt | str | None"  # None leaves it at the claim

    kind = "break-even"

    def __post_init__(self) -> None:
        object.__setattr__(self, "scenario", replace(self.scenario, hydrogen_price=0.0))

    @property
    def cost(self) -> float:
        scores = _SCORES_PER_BREAK_EVEN * self._score_cost if self.ipopt else 0
        return _RUNS_PER_BREAK_EVEN * self._dispatch_cost(self.fit) + scores

    def run(self, jobs: int | None = 1) -> Findings:
        model, warnings = self._model(self.fit), dict[str, None]()
        broken: dict[float, bool] = {}  # by the hydrogen price tried

        def operate(price: float, ipopt: "Ipopt | str | None" = None) -> Operation:
            run = model.plan(replace(self.scenario, hydrogen_price=price))
            if any("time limit" in text for text in run.planned.warnings):
                warnings["HiGHS reached its time limit in the search for break-even."] = None
            if ipopt is None:
                return run.planned
            realised = run.scored(ipopt).realised
            broken[price] = realised.is_broken
            return realised

        claimed = break_even_prices(self.scenario, operate)
        if self.ipopt is None:
            return Findings(claimed_break_even=claimed, warnings=list(warnings))
        scored = break_even_prices(self.scenario, partial(operate, ipopt=self.ipopt), near=claimed)
        is_broken = any(broken[min(broken, key=lambda x: abs(x - end))] for end in scored)
        if is_broken:
            warnings["The realised break-even rests on schedules that break a limit."] = None
        return Findings(
            claimed_break_even=claimed,
            realised_break_even=scored,
            is_beyond_limits=is_broken,
            warnings=list(warnings),
        )
