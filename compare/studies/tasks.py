"""The units of work. Each carries all its inputs and gives plain figures, so it runs anywhere."""

import hashlib
import json
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

import fidelity
import milp
from compare import metrics
from compare.metrics import Figures
from compare.output import settings_of, versions
from compare.studies.breakeven import break_even_prices, hours_per_year
from fidelity.operation import Operation
from fidelity.scenario import Scenario
from milp.planes import Fit, PricePeriod
from milp.rolling import Settings, dispatch

if TYPE_CHECKING:  # Importing Pyomo takes longer than an unscored year.
    from fidelity.ipopt import Ipopt

_RUNS_PER_BREAK_EVEN, _SCORES_PER_LIFETIME = 8, 3


@cache
def software() -> dict[str, str]:
    """The versions, and a digest of the code that computes: a checkout can change under one."""
    folders = [Path(str(file)).parent for file in (fidelity.__file__, milp.__file__, __file__)]
    sources = [path for folder in folders for path in sorted(folder.rglob("*.py"))]
    code = "".join(path.read_text("utf-8") for path in [*sources, Path(metrics.__file__)])
    return versions() | {"code": digest(code)[:16]}


def digest(data: object) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True, default=str).encode()).hexdigest()


@dataclass(frozen=True, eq=False)
class Task(ABC):
    scenario: Scenario

    kind: ClassVar[str]

    @abstractmethod
    def run(self) -> Figures: ...

    @property
    @abstractmethod
    def cost(self) -> float:
        """Roughly how long a step takes, where scoring it takes 1."""

    @cached_property
    def inputs(self) -> Figures:
        """All that the result depends on."""
        scenario = self.scenario
        inputs: Figures = {
            "task": self.kind,
            "prices": PricePeriod.of(scenario)._asdict(),
            # Where the local days begin. A zone's name need not say: two can share one.
            "clock_sha256": hashlib.sha256(
                scenario.starts.tz_localize(None).as_unit("ns").to_numpy().tobytes()
            ).hexdigest(),
            "plant": scenario.plant.name,
            "plant_sha256": scenario.plant.fingerprint(),
            "heat": scenario.plant.heat_case,
            "hydrogen_price": scenario.hydrogen_price,
            "initial_temperature_k": scenario.first_temperature,
            "initial_state": scenario.initial_state,
            "as_published": scenario.as_published,
            "software": software(),
        }
        for name in self.__dataclass_fields__.keys() - {"scenario", "kind"}:
            inputs[name] = _described(getattr(self, name))
        return dict(sorted(inputs.items()))

    @cached_property
    def key(self) -> str:
        return digest(self.inputs)


@dataclass(frozen=True, eq=False)
class Tune(Task):
    segments: int | str
    settings: Settings

    kind = "tuning"

    @property
    def cost(self) -> float:
        return 15

    def run(self) -> Figures:
        fit = milp.tune(self.scenario, self.segments, self.settings)
        return metrics.fit_figures(fit, self.scenario.plant)


@dataclass(frozen=True, eq=False)
class Dispatch(Task):
    """One case: its plan and, given an Ipopt, its score."""

    fit: Fit
    settings: Settings
    ipopt: "Ipopt | None"

    kind = "case"

    @property
    def cost(self) -> float:
        return _dispatch_cost(self.fit, self.settings) + (self.ipopt is not None)

    def run(self) -> Figures:
        plan = dispatch(self.scenario, self.fit, self.settings)
        figures: Figures = {
            "engine": plan.engine,
            "claimed_profit": plan.profit,
            "production_hours_per_year": hours_per_year(plan),
            **metrics.accounts(plan),
            **metrics.usage(plan),
            "warnings": metrics.plan_warnings(plan),
        }
        if self.ipopt is not None:
            realised = fidelity.score(self.scenario, plan.schedule, ipopt=self.ipopt)
            figures["realised_profit"] = realised.profit
            figures |= metrics.accounts(realised, "realised_") | metrics.violation_figures(realised)
            if realised.violation:
                figures["warnings"].append(
                    "No heating and cooling keeps the schedule within the limits: at best the "
                    f"stack is {realised.violation}. {metrics.UNATTAINABLE}"
                )
        return figures


@dataclass(frozen=True, eq=False)
class Optimise(Task):
    """The optimum of a scenario, which serves all its fits."""

    ipopt: "Ipopt"

    kind = "optimum"

    @property
    def cost(self) -> float:
        return 5

    def run(self) -> Figures:
        from fidelity.best import best_operation, certified
        from fidelity.bound import upper_bound

        found = best_operation(self.scenario, self.ipopt)
        best = certified([found], upper_bound(self.scenario), self.ipopt)
        return {"profit": best.profit, "upper_bound": best.upper_bound}


@dataclass(frozen=True, eq=False)
class BreakEven(Task):
    """The break-even prices of one fit, which serve all hydrogen prices."""

    fit: Fit
    settings: Settings
    ipopt: "Ipopt | None"

    kind = "break-even"

    def __post_init__(self) -> None:
        object.__setattr__(self, "scenario", replace(self.scenario, hydrogen_price=0.0))

    @property
    def cost(self) -> float:
        lifetimes = len(set(self.scenario.plant.investment.lifetime_hours))
        scores = _SCORES_PER_LIFETIME * lifetimes * (self.ipopt is not None)
        return _RUNS_PER_BREAK_EVEN * _dispatch_cost(self.fit, self.settings) + scores

    def run(self) -> Figures:
        warnings: dict[str, None] = {}

        def planned(scenario: Scenario) -> Operation:
            plan = dispatch(scenario, self.fit, self.settings)
            if plan.warnings:
                warnings["HiGHS reached its time limit in the search for break-even."] = None
            return plan

        def realised(scenario: Scenario) -> Operation:
            assert self.ipopt is not None
            operation = fidelity.score(scenario, planned(scenario).schedule, ipopt=self.ipopt)
            if operation.violation:
                text = "The realised break-even rests on schedules that break a temperature limit."
                warnings[text] = None
            return operation

        claimed = break_even_prices(self.scenario, planned)
        scored = self.ipopt and break_even_prices(self.scenario, realised, near=claimed)
        return {"claimed": claimed, "realised": scored, "warnings": list(warnings)}


def _dispatch_cost(fit: Fit, settings: Settings) -> float:
    return (5 if settings.uses_highs else 0.015) * fit.segments


def _described(value: object) -> object:
    if isinstance(value, Fit):
        return {"shape": value.shape, "method": value.method, "sha256": digest(repr(value))}
    if isinstance(value, Settings):
        return settings_of(value)
    return None if value is None else str(value)
