"""A model, its plan, and what the true plant makes of that plan or of any other schedule."""

from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from compare.analysis import run_warnings
from compare.analysis.amounts import MissedPower, missed_power, percent_of_profit, regret_range
from compare.analysis.intervals import Interval, loss_interval
from fidelity.market.details import in_words
from fidelity.market.operation import Operation
from fidelity.market.scenario import Scenario
from fidelity.optimal.result import Optimum
from fidelity.plants.states import PRODUCTION
from fidelity.support.display import Described
from fidelity.support.errors import attempt
from fidelity.support.quantities import Floats
from fidelity.truth.score import quick_score, redispatched, replay, score
from milp.fits.linearisation import Linearisation
from milp.model.plan import Plan
from milp.rolling.dispatch import dispatch, roller_of
from milp.rolling.settings import Settings
from milp.rolling.timing import SolverTime

if TYPE_CHECKING:
    from fidelity.ipopt.solver import Ipopt


@dataclass(frozen=True, eq=False)
class Model:
    """A fit, with what it believes: its settings may restrict it or leave details out, and it may
    plan on a `forecast` of the prices.
    """

    fit: Linearisation
    settings: Settings = field(default_factory=Settings)
    forecast: "pd.Series[float] | None" = None

    @property
    def key(self) -> Hashable:
        """Equal for models that make the same plan."""
        key: tuple[object, ...] = (self.fit, self.settings, id(self.forecast))
        return key

    def priced(self, scenario: Scenario) -> Scenario:
        return scenario if self.forecast is None else replace(scenario, prices=self.forecast)

    def plan(self, scenario: Scenario, name: str = "") -> "Planned":
        """For the true `scenario`."""
        plan = dispatch(self.priced(scenario), self.fit, self.settings)
        return Planned(name=name, scenario=scenario, model=self, planned=plan)

    def corrections(self) -> Iterator[tuple[str, "Model"]]:
        """Each cause of regret that is a belief, and the model rid of it and of those before."""
        model = self
        if model.forecast is not None:
            yield "forecast", (model := replace(model, forecast=None))
        if model.settings.constrain:
            free = replace(model.settings, constrain=None)
            yield "restriction", (model := replace(model, settings=free))
        if model.settings.without:
            yield "details", model.with_every_detail()

    def with_every_detail(self) -> "Model":
        """It holds its power, as a model without some does, or the hold would pass for a detail."""
        whole = replace(self.settings, without=(), hold=self.settings.hold or "power")
        return replace(self, settings=whole)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Planned:
    """A model's plan for the true `scenario`. The plan's own scenario is the believed one."""

    name: str
    scenario: Scenario
    model: Model
    planned: Plan
    solver_time: SolverTime | None = None

    @property
    def claimed_profit(self) -> float | None:
        return self.planned.profit

    @property
    def planned_schedule(self) -> pd.DataFrame:
        """With the real prices, so that its file is scored on those. Its profit is the claim."""
        if self.model.forecast is None:
            return self.planned.schedule
        real, forecast = self.scenario.price_values, self.model.forecast
        return self.planned.schedule.assign(price_per_mwh=real, forecast_per_mwh=forecast)

    @property
    def hold(self) -> str:
        return self.model.settings.hold_for(self.scenario, self.model.fit)

    @cached_property
    def settings(self) -> Settings:
        """Those that dispatch really used."""
        return roller_of(self.scenario, self.model.fit, self.model.settings).settings

    def scored(self, ipopt: "Ipopt | str | None", optimum: Optimum | None = None) -> "Run":
        """Without an Ipopt by the quick score, which is exact for a curve plant and else close."""
        plan = self.planned
        if ipopt is None:
            realised = quick_score(plan, self.hold, scenario=self.scenario)
        else:
            realised = score(self.scenario, plan.schedule, ipopt=ipopt, hold=self.hold)
        return Run(
            name=self.name,
            scenario=self.scenario,
            model=self.model,
            planned=plan,
            realised=realised,
            optimum=optimum,
        )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Scored(Described):
    """Any schedule on the true plant. `parts` are money by cause, and add up to the regret."""

    name: str
    realised: Operation
    optimum: Optimum | None = None
    parts: Mapping[str, float] = field(default_factory=dict)

    @property
    def claimed_profit(self) -> float | None:
        raise NotImplementedError

    @property
    def claimed_hydrogen_kg(self) -> float | None:
        raise NotImplementedError

    @property
    def warnings(self) -> tuple[str, ...]:
        raise NotImplementedError

    @property
    def hindsight(self) -> float:
        """Money that the score gained by knowing more than the schedule did."""
        return 0.0

    @property
    def estimation_error(self) -> float | None:
        claimed = self.claimed_profit
        return None if claimed is None else claimed - self.realised.profit

    @property
    def estimation_error_percent(self) -> float | None:
        return percent_of_profit(self.estimation_error, self.realised)

    @property
    def regret(self) -> float | None:
        return self.optimum.profit - self.realised.profit if self.optimum else None

    @property
    def regret_percent(self) -> float | None:
        return percent_of_profit(self.regret, self.optimum.operation) if self.optimum else None

    @property
    def regret_range(self) -> tuple[float, float] | None:
        """Where constraints leave a wide gap, or the score had `hindsight`."""
        best, regret = self.optimum, self.regret
        if best is None or regret is None:
            return None
        gap = best.gap if best.operation.scenario.constrain else 0.0
        return regret_range(regret, gap + self.hindsight)

    @property
    def regret_percent_range(self) -> tuple[float | None, ...] | None:
        if not (self.optimum and self.regret_range) or self.regret_percent is None:
            return None
        return tuple(percent_of_profit(x, self.optimum.operation) for x in self.regret_range)

    @cached_property
    def regret_percent_interval(self) -> Interval | None:
        best = self.optimum.operation if self.optimum else None
        return loss_interval(best, self.realised, best) if best else None

    @cached_property
    def missed_power(self) -> MissedPower | None:
        return missed_power(self.realised)

    def _facts(self) -> dict[str, object]:
        money = {
            "realised": self.realised.profit,
            "regret": self.regret,
            "claimed": self.claimed_profit,
            **{f"regret from {cause}": part for cause, part in self.parts.items()},
        }
        known = {name: x for name, x in money.items() if x is not None}
        return {"Run": self.name} | {k.capitalize(): f"{k} {x:z,.2f}" for k, x in known.items()}


class ErrorParts(NamedTuple):
    """Money that adds up to an estimation error."""

    forecast: float
    deliveries: float
    linearisation: float
    dynamics: float
    details: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Run(Planned, Scored):
    """One model: its plan, and what the true plant makes of that plan.

    The cross-checks are `redispatched`, which is `realised` if that could not be improved, and
    `replayed`, which a curve lacks. One that fails is None, and `warnings` says why. `complete` is
    the run of this model with the details that it leaves out.
    """

    redispatched: Operation | None = None
    replayed: Operation | None = None
    failed_checks: tuple[str, ...] = ()
    complete: "Run | None" = None

    @property
    def claimed_hydrogen_kg(self) -> float:
        return self.planned.hydrogen_kg

    @property
    def label(self) -> str:
        fit, without = self.model.fit, self.model.settings.without
        lacking = f" without {in_words(without)}" if without else ""
        return f"the {fit.shape} {fit.method} schedule{lacking}"

    @property
    def warnings(self) -> tuple[str, ...]:
        of_score = run_warnings.score_warnings(self.realised, self.label)
        return *run_warnings.plan_warnings(self.planned), *of_score, *self.failed_checks

    @cached_property
    def error_parts(self) -> ErrorParts:
        plan = self.planned
        if self.model.forecast is not None:
            plan = replace(plan, scenario=replace(plan.scenario, prices=self.scenario.prices))
        # A window settles its hydrogen blind to later periods, but a score sees them all.
        settled, on_surface = replace(plan, deliveries=None).profit, plan.on_true_surface().profit
        profits = [self.planned.profit, plan.profit, settled, on_surface, self.realised.profit]
        *parts, rest = -np.diff(profits)
        dynamics = float(rest)
        if plan.scenario.without:  # What remains with the details put in is not their doing.
            dynamics = self.complete.error_parts.dynamics if self.complete else 0.0
        return ErrorParts._make([*parts, dynamics, rest - dynamics])

    @cached_property
    def visited_errors(self) -> Floats:
        """The fit's in each step of production, in percent. Planes err in power, curves in kg."""
        plan, true = self.planned.schedule, self.planned.on_true_surface().schedule
        column = "stack_power_w" if "stack_power_w" in plan else "hydrogen_kg"
        errors = 100 * (plan[column] / true[column] - 1).abs()
        return np.asarray(errors[self.planned.state == PRODUCTION], dtype=np.float64)

    @cached_property
    def temperature_errors(self) -> Floats | None:
        """At the end of each step, if the model has a temperature."""
        planned, true = (x.schedule.get("end_temperature_k") for x in (self.planned, self.realised))
        return None if planned is None or true is None else (planned - true).abs().to_numpy()

    def cross_checked(self, ipopt: "Ipopt | str") -> "Run":
        """A cross-check that fails costs only its own figure."""
        failed, realised, plan = [], self.realised, self.planned.schedule

        def tried(what: str, check: Callable[[], Operation]) -> Operation | None:
            if not isinstance(found := attempt(check), Exception):
                return found
            failed.append(f"{what} gives no figure. {found}")
            return None

        def rank(x: Operation) -> tuple[float, bool, float]:
            return round(x.temperature_violation_k, 2), bool(x.breach), -x.profit

        again = partial(redispatched, realised, ipopt)
        polished, replayed = tried(f"Choosing the loads of {self.label} again", again), None
        if "heating_w" in plan and not self.model.settings.without:
            blindly = partial(replay, self.scenario, plan, ipopt=ipopt)
            replayed = tried(f"Following {self.label} with its planned duties", blindly)
        polished = polished and min(polished, realised, key=rank)
        return replace(self, redispatched=polished, replayed=replayed, failed_checks=tuple(failed))
