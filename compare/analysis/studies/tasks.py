"""The units of work. Each carries all its inputs and gives plain figures, so it runs anywhere."""

import hashlib
import json
from abc import ABC, abstractmethod
from dataclasses import asdict, dataclass, replace
from functools import cache, cached_property
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

import fidelity
import milp
from compare.analysis import run_warnings
from compare.analysis.figures.accounts import Accounts, OptimumFigures
from compare.analysis.figures.json_figures import Figures
from compare.analysis.figures.model_figures import FitFigures
from compare.analysis.figures.provenance import settings_of, versions
from compare.analysis.studies.breakeven import break_even_prices, hours_per_year
from compare.reading.sites.record import site_inputs
from fidelity.market.operation import Operation
from fidelity.market.scenario import Scenario
from fidelity.plants.parts import Investment
from fidelity.truth.optimum import optimum
from fidelity.truth.score import score
from milp.fits.curve_fit import Curve
from milp.fits.linearisation import PricePeriod
from milp.fits.planes import Fit
from milp.model.plan import Plan
from milp.rolling.dispatch import dispatch
from milp.rolling.settings import Settings

if TYPE_CHECKING:  # Importing Pyomo takes longer than an unscored year.
    from fidelity.ipopt.solver import Ipopt

_ONLY_DESCRIBE_A_SITE = ("name", "notes", "warnings", "source")
_RUNS_PER_BREAK_EVEN, _SCORES_PER_LIFETIME = 8, 3


@cache
def software() -> dict[str, str]:
    """The versions, and a digest of the code that computes: a checkout can change under one."""
    files = (fidelity.__file__, milp.__file__, run_warnings.__file__)
    sources = [path for file in files for path in sorted(Path(str(file)).parent.rglob("*.py"))]
    code = "".join(path.read_text("utf-8") for path in sources)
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
            "initial_temperature_k": scenario.first_temperature if scenario.has_stack else None,
            "initial_state": scenario.initial_state,
            "as_published": scenario.as_published,
            "software": software(),
        }
        if scenario.site:
            site = site_inputs(scenario).items()
            inputs["site"] = {key: x for key, x in site if key not in _ONLY_DESCRIBE_A_SITE}
        for name in self.__dataclass_fields__.keys() - {"scenario", "kind"}:
            inputs[name] = _described(getattr(self, name))
        return dict(sorted(inputs.items()))

    @cached_property
    def key(self) -> str:
        return digest(self.inputs)


@dataclass(frozen=True, eq=False)
class Tune(Task):
    segments: int | str
    method: str
    settings: Settings

    kind = "tuning"

    @property
    def cost(self) -> float:
        return 15

    def run(self) -> Figures:
        fit = milp.tune(self.scenario, self.segments, self.settings, method=self.method)
        return FitFigures.of_fit(fit, self.scenario).to_json()


@dataclass(frozen=True, eq=False)
class _Planned(Task):
    """Work on the plans of one fit. They are scored too, unless `ipopt` is None."""

    fit: Fit | Curve
    settings: Settings
    ipopt: "Ipopt | str | None"

    @property
    def dispatch_cost(self) -> float:
        fast = 0.3 if self.scenario.offtake else 0.015
        return (5 if self.settings.uses_highs else fast) * self.fit.segments

    @property
    def score_cost(self) -> float:
        return float(self.ipopt is not None and self.scenario.has_stack)

    def plan(self, scenario: Scenario) -> Plan:
        return dispatch(scenario, self.fit, self.settings)

    def score(self, plan: Plan) -> Operation:
        assert self.ipopt is not None
        hold = self.settings.hold_for(plan.scenario, self.fit)
        return score(plan.scenario, plan.schedule, ipopt=self.ipopt, hold=hold)


@dataclass(frozen=True, eq=False)
class Dispatch(_Planned):
    """One case: its plan, and its score."""

    kind = "case"

    @property
    def cost(self) -> float:
        return self.dispatch_cost + self.score_cost

    def run(self) -> Figures:
        plan = self.plan(self.scenario)
        figures: Figures = {
            "engine": plan.engine,
            "claimed_profit": plan.profit,
            "production_hours_per_year": hours_per_year(plan),
            **Accounts.of(plan).to_json(),
        }
        warnings = run_warnings.plan_warnings(plan)
        if self.ipopt is not None:
            realised = self.score(plan)
            figures |= {
                "hold": self.settings.hold_for(self.scenario, self.fit),
                "realised_profit": realised.profit,
                **{f"realised_{key}": x for key, x in Accounts.of(realised).to_json().items()},
                "temperature_violation_k": realised.temperature_violation_k,
                "breaks_constraints": bool(realised.breach),
            }
            warnings += run_warnings.score_warnings(realised)
        restarts = {"the schedule": plan if self.ipopt is None else realised}
        return figures | {"warnings": warnings + run_warnings.restart_warnings(restarts)}


@dataclass(frozen=True, eq=False)
class Optimise(Task):
    """The optimum of a scenario, which serves all its fits."""

    ipopt: "Ipopt | str"

    kind = "optimum"

    @property
    def cost(self) -> float:
        return 5 if self.scenario.has_stack or self.scenario.offtake else 0.1

    def run(self) -> Figures:
        best = optimum(self.scenario, ipopt=self.ipopt)
        return OptimumFigures.of(best).to_json() | {"warnings": run_warnings.optimum_warnings(best)}


@dataclass(frozen=True, eq=False)
class BreakEven(_Planned):
    """The break-even prices of one fit, which serve all hydrogen prices."""

    investment: Investment

    kind = "break-even"

    def __post_init__(self) -> None:
        object.__setattr__(self, "scenario", replace(self.scenario, hydrogen_price=0.0))

    @property
    def cost(self) -> float:
        scores = _SCORES_PER_LIFETIME * len(set(self.investment.lifetime_hours or [0]))
        return _RUNS_PER_BREAK_EVEN * self.dispatch_cost + scores * self.score_cost

    def run(self) -> Figures:
        warnings: dict[str, None] = {}
        violations: dict[float, float] = {}  # by the hydrogen price tried

        def planned(scenario: Scenario) -> Plan:
            plan = self.plan(scenario)
            if any("time limit" in text for text in plan.warnings):
                warnings["HiGHS reached its time limit in the search for break-even."] = None
            return plan

        def realised(scenario: Scenario) -> Operation:
            operation = self.score(planned(scenario))
            if operation.breach:
                warnings["In the search for break-even, a schedule broke a constraint."] = None
            violations[scenario.hydrogen_price] = operation.temperature_violation_k
            return operation

        claimed = break_even_prices(self.scenario, self.investment, planned)
        if self.ipopt is None:
            return {"claimed": claimed, "warnings": list(warnings)}
        scored = break_even_prices(self.scenario, self.investment, realised, near=claimed)
        violation = max(violations[min(violations, key=lambda x: abs(x - end))] for end in scored)
        if violation:
            text = "The realised break-even rests on schedules that break a temperature limit."
            warnings[text] = None
        return {
            "claimed": claimed,
            "realised": scored,
            "temperature_violation_k": violation,
            "warnings": list(warnings),
        }


def _described(value: object) -> object:
    if isinstance(value, Fit | Curve):
        return {"shape": value.shape, "method": value.method, "sha256": digest(asdict(value))}
    if isinstance(value, Settings):
        return settings_of(value)
    return None if value is None else str(value)
