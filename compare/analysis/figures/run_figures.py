"""What is reported of a run: its plan, that against its score, and that against the optimum."""

from collections.abc import Callable
from typing import Annotated, Any

import numpy as np

from compare.analysis.amounts import percent
from compare.analysis.figures.accounts import Accounts
from compare.analysis.figures.declaration import AS_OBJECT, PART, Declarer, Figures, figure
from compare.analysis.figures.model_figures import DispatchFigures, FitFigures
from compare.analysis.intervals import Interval
from compare.analysis.regret_parts import CAUSES
from compare.analysis.runs import Planned, Run, Scored
from compare.analysis.schedule_score import ScheduleRun
from fidelity.market.operation import Breach
from fidelity.plants.states import PRODUCTION
from fidelity.support.quantities import Floats

_of_plan = Declarer(Planned)
_of_score = Declarer(Scored, rests_on_score=True)
_of_run = Declarer(Run, rests_on_score=True)
_of_schedule = Declarer(ScheduleRun)
_of_missed = _of_score.through(lambda x: x.missed_power, if_nonzero=True)


def _claimed(run: Planned | ScheduleRun) -> Accounts:
    if isinstance(run, Planned):
        return Accounts.of(run.planned)
    return Accounts(hydrogen_kg=run.claimed_hydrogen_kg)


def _regret_from(cause: str, meaning: str, **others: Any) -> Any:
    label = f"{PART}from {cause}"
    return _of_score(label, "$", meaning, of=lambda x: x.parts.get(cause), **others)


def _error_from(part: str, words: str, **others: Any) -> Any:
    label = f"{PART}from {words}"
    return _of_run(label, "$", style="+,", of=lambda x: getattr(x.error_parts, part), **others)


def _statistic(kind: Callable[[Floats], Any], values: Floats | None) -> float | None:
    return float(kind(values)) if values is not None and len(values) else None


def _typical_temperature_error(run: Run) -> float | None:
    """Over the steps of production: when off, every fit errs alike."""
    if (errors := run.temperature_errors) is None:
        return None
    return _statistic(lambda x: np.percentile(x, 95), errors[run.planned.state == PRODUCTION])


def _claimed_hydrogen_error(run: Scored) -> float | None:
    claimed, made = run.claimed_hydrogen_kg, run.realised.hydrogen_kg
    return None if claimed is None else percent(claimed - made, made)


def _hydrogen_error(run: Scored) -> float | None:
    return run.realised.hydrogen_kg - run.optimum.operation.hydrogen_kg if run.optimum else None


def _is_limited(run: Scored) -> bool:
    return run.realised.scenario.constrain is not None


def _may_have_range(run: Scored) -> bool:
    return _is_limited(run) or run.hindsight > 0


def _moved(unit: str, held: str) -> Any:
    def most(run: Scored) -> float | None:
        return moved.most if (moved := run.realised.moved) and moved.held == held else None

    return _of_score(f"{PART}{held}, by at most", unit, style=",.3f", of=most, when=_is_limited)


class PlanFigures(Figures):
    """Of a model's plan. An outside schedule has no `model` and no `dispatch`."""

    name: str = figure()
    schedule: str | None = _of_schedule(of=lambda x: x.source)
    hold: str | None = figure()
    claimed_profit: float | None = figure(
        "Claimed profit", "$", "what the model believes that it earns", section="profit"
    )
    model: FitFigures | None = _of_plan(
        group=FitFigures, of=lambda x: FitFigures.of_fit(x.model.fit, x.planned.scenario)
    )
    dispatch: DispatchFigures | None = _of_plan(group=DispatchFigures, of=DispatchFigures.of)
    claimed: Accounts | None = figure(group=Accounts, of=_claimed)

    @property
    def segments(self) -> int:
        return self.model.segments if self.model else 0

    @property
    def without(self) -> list[str]:
        return (self.dispatch and self.dispatch.without) or []


class RunFigures(PlanFigures):
    realised_profit: float = _of_score(
        "Realised profit",
        "$",
        "what the schedule earns on the true plant",
        of=lambda x: x.realised.profit,
        section="profit",
    )
    realised: Accounts = _of_score(
        group=Accounts, prefix="realised_", of=lambda x: Accounts.of(x.realised)
    )

    regret: float | None = _of_score(
        "Regret",
        "$",
        "optimum − realised, where the optimum is the best schedule found",
        section="regret",
    )
    regret_percent: float | None = _of_score(f"{PART}of the optimum", "%")
    regret_percent_interval: Interval | None = _of_score(
        f"{PART}90% interval", "%", "how regret varies if whole weeks are drawn at random"
    )
    regret_range: tuple[float, float] | None = _of_score(when=_may_have_range)
    regret_percent_range: tuple[float, float] | None = _of_score(when=_may_have_range)
    regret_from_forecast: float | None = _regret_from("forecast", "by planning on wrong prices")
    regret_from_restriction: float | None = _regret_from(
        "restriction", "by constraints that the model has and the plant has not"
    )
    regret_from_details: float | None = _regret_from("details", "by what the model leaves out")
    regret_from_windows: float | None = _regret_from("windows", "by not seeing later prices")
    regret_from_segments: float | None = _regret_from("segments", "against a very fine fit")
    regret_from_dynamics: float | None = _regret_from(
        "dynamics", "by misjudging the temperature, however fine the fit", needs="stack"
    )
    redispatch_gain: float | None = _of_run(
        "Re-dispatch recovers",
        "$",
        "by keeping the states, and choosing the loads again on the true plant",
        of=lambda x: x.redispatched.profit - x.realised.profit if x.redispatched else None,
    )

    estimation_error: float | None = _of_score(
        "Estimation error", "$", "claimed − realised", style="+,", section="estimation"
    )
    estimation_error_percent: float | None = _of_score(f"{PART}of realised", "%", style="+.2f")
    forecast_error: float | None = _error_from(
        "forecast", "the forecast", when=lambda x: x.model.forecast is not None
    )
    linearisation_error: float | None = _error_from(
        "linearisation", "the fit", beside="estimation_error"
    )
    dynamics_error: float | None = _error_from("dynamics", "dynamics", needs="stack")
    details_error: float | None = _error_from(
        "details", "what is left out", when=lambda x: x.model.settings.without
    )
    delivery_error: float | None = _error_from(
        "deliveries",
        "deliveries",
        meaning="a window refills the store, where the score draws on it",
        when=lambda x: x.scenario.offtake,
        if_nonzero=True,
    )

    mean_visited_error_percent: float | None = _of_run(
        "Fit error, where it runs",
        "%",
        of=lambda x: _statistic(np.mean, x.visited_errors),
        section="fit",
    )
    max_visited_error_percent: float | None = _of_run(
        of=lambda x: _statistic(np.max, x.visited_errors)
    )

    claimed_hydrogen_kg: float | None = _of_score(
        f"{PART}as claimed", "kg", section="hydrogen", beside="hydrogen_kg", rests_on_score=False
    )
    claimed_hydrogen_error_percent: float | None = _of_score(
        f"{PART}claimed too much", "%", style="+.2f", of=_claimed_hydrogen_error, if_nonzero=True
    )
    hydrogen_error_kg: float | None = _of_score(of=_hydrogen_error)
    hydrogen_error_percent: float | None = _of_score(
        f"{PART}against the optimum",
        "%",
        style="+.2f",
        of=lambda x: x.optimum and percent(_hydrogen_error(x), x.optimum.operation.hydrogen_kg),
    )
    planned_shortfall_kg: float | None = _of_plan(
        f"{PART}as planned",
        "kg",
        of=lambda x: x.planned.settlement.shortfall.sum(),
        when=lambda x: x.scenario.offtake,
        section="site",
        beside="shortfall_kg",
    )

    power_missed_steps: int | None = _of_missed(
        "Planned power missed", "steps", of=lambda x: x.steps, section="limits"
    )
    power_missed_max_mw: float | None = _of_missed(
        f"{PART}by at most", "MW", of=lambda x: x.most_mw
    )
    power_beyond_site_steps: int | None = _of_missed(
        "Plan exceeds the site", "steps", of=lambda x: x.beyond_site_steps
    )
    moved_steps: int | None = _of_score(
        "Moved by the constraints",
        "steps",
        "where the score changed the planned load, as little as it could, to obey them",
        of=lambda x: x.realised.moved.steps if x.realised.moved else 0,
        when=_is_limited,
    )
    moved_power_max_mw: float | None = _moved("MW", "power")
    moved_current_max_ka_m2: float | None = _moved("kA/m²", "current")
    constraint_breach: Annotated[Breach, AS_OBJECT] | None = _of_score(
        of=lambda x: x.realised.breach, when=_is_limited
    )
    mended_steps: int | None = _of_schedule()
    mean_temperature_error_k: float | None = _of_run(
        "Temperature error, mean", "K", of=lambda x: _statistic(np.mean, x.temperature_errors)
    )
    max_temperature_error_k: float | None = _of_run(
        of=lambda x: _statistic(np.max, x.temperature_errors)
    )
    p95_temperature_error_k: float | None = _of_run(
        "Temperature error, worst 5%",
        "K",
        "what 5% of the steps of production exceed",
        of=_typical_temperature_error,
    )
    replay_violation_k: float | None = _of_run(
        "Past limits, heat as planned",
        "K",
        "how far the true temperature leaves its limits with the planned heating and cooling",
        of=lambda x: x.replayed and x.replayed.temperature_violation_k,
        rests_on_score=False,
    )
    temperature_violation_k: float | None = _of_score(
        "Past limits, heat at its best",
        "K",
        style=".2f",
        of=lambda x: x.realised.temperature_violation_k,
        if_nonzero=True,
        rests_on_score=False,
    )
    temperature_violation_time: str | None = _of_score(
        of=lambda x: x.realised.violation and x.realised.violation.time.isoformat()
    )

    @property
    def is_broken(self) -> bool:
        """Whether it leaves the temperature limits or breaks a constraint."""
        return bool(self.temperature_violation_k or self.constraint_breach)

    @property
    def regret_parts(self) -> dict[str, float]:
        """Money by cause, of those that apply and are known."""
        parts = {cause: getattr(self, f"regret_from_{cause}") for cause in CAUSES}
        return {cause: money for cause, money in parts.items() if money is not None}
