"""Dispatch: one MILP per window, each starting where the last one ended."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from fidelity.market.details import without_details
from fidelity.market.scenario import Scenario, checked_scenario
from fidelity.support.errors import SolverError
from fidelity.support.progress import track
from milp.fits.linearisation import Linearisation
from milp.model.plan import Plan
from milp.rolling.formulations import build_milp, formulation_of
from milp.rolling.roller import Roller
from milp.rolling.settings import Settings
from milp.rolling.windows import Window, windows_of

if TYPE_CHECKING:
    from milp.rolling.constrained import RollingLimits


def dispatch(scenario: Scenario, fit: Linearisation, settings: Settings | None = None) -> Plan:
    """The schedule that maximises profit on a fit, window by window.

    With `settings.without`, the plan's scenario is the one that the model believes in.
    """
    roller = roller_of(scenario, fit, settings)
    windows = windows_of(scenario, roller.settings.window, roller.settings.lookahead)
    highs = _Highs(roller)
    if scenario.constrain:
        from milp.rolling.constrained import RollingLimits

        highs.limits = RollingLimits(roller.scenario, len(windows))
    solve = highs.solve if roller.uses_highs else roller.solve
    for window in track(windows, f"Dispatching {fit.shape}", len(windows)):
        if (decided := solve(window)) is None:
            roller.refuse(window)
        roller.keep(window, decided)
    plan = highs.limits.checked(roller.plan()) if highs.limits else roller.plan()
    return replace(
        plan,
        engine="highs" if roller.uses_highs or plan.engine == "highs" else "fast",
        gap=plan.gap + highs.gap,
        warnings=(*plan.warnings, *highs.warnings),
    )


def roller_of(scenario: Scenario, fit: Linearisation, settings: Settings | None) -> Roller[Any]:
    """Its `settings` are those that dispatch really uses for this fit on this scenario."""
    settings = settings or Settings()
    believed = without_details(checked_scenario(scenario), settings.without)
    return formulation_of(fit, believed)(believed, fit, settings)


@dataclass
class _Highs:
    """Branch and bound on each window's Pyomo model, with a record of where time ran out."""

    roller: Roller[Any]
    gap: float = 0.0
    warnings: list[str] = field(default_factory=list)
    previous: dict[str, float] = field(default_factory=dict)
    limits: "RollingLimits | None" = None

    def solve(self, window: Window) -> Any:
        # Pyomo takes longer to import than the fast engine takes for a year.
        from fidelity.constraints.user_code import run_on
        from fidelity.nonlinear.highs import InfeasibleError, solve_milp
        from fidelity.nonlinear.shared_blocks import end_in, values_in_step

        roller = self.roller
        part, settings = roller.part(window), roller.settings
        model = build_milp(
            replace(part, constrain=None), roller.fit, thermal_step=settings.thermal_step
        )
        model.previous = self.previous
        end_in(model, part, roller.viable[window.horizon - 1])
        if self.limits:
            self.limits.impose(model, part)
        if settings.constrain:
            run_on(model, settings.constrain)
        try:
            report = solve_milp(model, time_limit=settings.time_limit)
        except InfeasibleError:
            if self.limits:
                self.limits.refuse(model, roller.place(window))
            return None
        except SolverError as error:
            raise SolverError(f"{roller.place(window)}: {error}") from None
        self.gap += report.gap
        if not report.optimal:
            self.warnings.append(roller.timed_out(window, settings.time_limit, report.gap))
        if self.limits:
            self.limits.keep(model, window.stop - window.first)
        if settings.constrain:
            self.previous = values_in_step(model, window.stop - window.first - 1)
        return roller.read(model)
