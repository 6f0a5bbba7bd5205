"""What a study reports of one run. Money and amounts are per day, so that periods compare."""

from dataclasses import replace
from functools import partial
from typing import Annotated, Any

from pydantic import Field

from compare.analysis.amounts import gap_percent
from compare.analysis.figures.accounts import GAP, Accounts
from compare.analysis.figures.declaration import Declarer, Figures
from compare.analysis.figures.run_figures import RunFigures
from compare.analysis.regret_parts import CAUSES
from compare.analysis.runs import Planned, Run
from compare.analysis.studies.economics import economics_of
from fidelity.market.operation import Operation

Range = Annotated[list[float], Field(min_length=2, max_length=2)]

_of_plan = Declarer(Planned)
_of_run = Declarer(Run, rests_on_score=True)
_of_optimum = Declarer(Run).through(lambda x: x.optimum)
_of_economics = Declarer(Operation).through(economics_of)
_of_best_economics = Declarer(Run).through(
    lambda x: economics_of(x.optimum.operation) if x.optimum else None
)


def _daily(kind: type[Figures], key: str, **changes: Any) -> Any:
    """A figure of `compare`. Money, hydrogen and energy are over the days."""
    declared = kind.declared[key]
    is_total = declared.unit in ("$", "kg", "MWh")

    def of(source: Operation | Planned) -> object:
        value = declared.value(key, source)
        return value / source.scenario.days if is_total and value is not None else value

    unit = f"{declared.unit}/day" if is_total else declared.unit
    return replace(replace(declared, label=declared.label.strip(), unit=unit, of=of), **changes)


_account, _as_in_compare = partial(_daily, Accounts), partial(_daily, RunFigures)
_of_demand = partial(_account, style=",.1f", if_nonzero=True)


class Totals(Figures):
    """Of a planned or a realised operation."""

    hydrogen_kg_per_day: float | None = _account("hydrogen_kg")
    production_hours: float | None = _account("production_hours", style=",.0f")
    cold_starts: int | None = _account("cold_starts")
    cold_restarts: int | None = _account("cold_restarts")
    hot_starts: int | None = _account("hot_starts")
    efficiency_percent: float | None = _account(
        "efficiency_percent", unit="% of LHV", style=".1f", meaning=""
    )
    running_cost_per_day: float | None = _account("running_cost")
    external_heat_mwh_per_day: float | None = _account("external_heat_mwh")
    backup_heat_mwh_per_day: float | None = _account("backup_heat_mwh")
    heat_sold_mwh_per_day: float | None = _account("heat_sold_mwh")
    delivered_kg_per_day: float | None = _account("delivered_kg")
    shortfall_kg_per_day: float | None = _of_demand("shortfall_kg", label="Short")
    vented_kg_per_day: float | None = _of_demand("vented_kg", label="Vented")
    import_mwh_per_day: float | None = _account("import_mwh")
    curtailed_mwh_per_day: float | None = _account("curtailed_mwh")

    life_years: Range | None = _of_economics("Life", "years", style=".1f")
    required_profit_per_day: Range | None = _of_economics(
        "Required profit",
        "$/day",
        "the annuity on the investment plus the fixed cost; a range spans the stack's lives",
    )
    net_value_per_day: Range | None = _of_economics(
        "Net value", "$/day", "profit less the required profit"
    )
    levelised_cost_per_kg: Range | None = _of_economics(
        "Levelised cost", "$/kg", "every cost, less what heat earns, over the hydrogen sold"
    )
    capital_cost_per_kg: Range | None = _of_economics("Capital", "$/kg")
    fixed_cost_per_kg: float | None = _of_economics("Fixed", "$/kg")
    electricity_cost_per_kg: float | None = _of_economics(
        "Electricity", "$/kg", "a site's own power counts at what it would have fetched"
    )
    other_cost_per_kg: float | None = _of_economics(
        "The rest", "$/kg", "heat, starts, running costs and shortfall, less heat sold"
    )


class DailyFigures(Figures):
    """Of a plan, and of its score if it has one."""

    binaries_per_step: int | None = _of_plan(
        "Binaries", "a step", of=lambda x: x.model.fit.binaries_per_step(x.planned.scenario)
    )
    engine: str = _of_plan(of=lambda x: x.planned.engine)
    claimed_profit_per_day: float = _as_in_compare("claimed_profit", source=Planned)
    claimed: Totals = _of_plan(group=Totals, of=lambda x: Totals.of(x.planned))
    profit_without_plant_per_day: float | None = _of_plan(
        of=lambda x: x.scenario.profit_without_plant / x.scenario.days,
        when=lambda x: x.scenario.site,
    )

    hold: str | None = _of_run(rests_on_score=False)
    realised_profit_per_day: float | None = _as_in_compare("realised_profit")
    realised: Totals | None = _of_run(
        group=Totals, prefix="realised_", of=lambda x: Totals.of(x.realised)
    )
    estimation_error_per_day: float | None = _as_in_compare("estimation_error")
    estimation_error_percent: float | None = _as_in_compare(
        "estimation_error_percent",
        label="Estimation error",
        meaning="claimed − realised, of realised",
    )
    regret_per_day: float | None = _as_in_compare("regret")
    regret_percent: float | None = _as_in_compare(
        "regret_percent", label="Regret", meaning="optimum − realised, of the optimum"
    )
    regret_percent_range: Range | None = _as_in_compare("regret_percent_range")
    regret_percent_interval: Range | None = _as_in_compare("regret_percent_interval")
    regret_from_forecast_per_day: float | None = _as_in_compare("regret_from_forecast")
    regret_from_restriction_per_day: float | None = _as_in_compare("regret_from_restriction")
    regret_from_details_per_day: float | None = _as_in_compare("regret_from_details")
    regret_from_windows_per_day: float | None = _as_in_compare("regret_from_windows")
    regret_from_segments_per_day: float | None = _as_in_compare("regret_from_segments")
    regret_from_dynamics_per_day: float | None = _as_in_compare("regret_from_dynamics")
    temperature_violation_k: float | None = _as_in_compare(
        "temperature_violation_k", rests_on_score=True
    )
    breaks_constraints: bool | None = _of_run(
        of=lambda x: bool(x.realised.breach), when=lambda x: x.scenario.constrain
    )

    optimum_profit_per_day: float | None = _of_optimum(
        "Optimum", "$/day", of=lambda x: x.profit / x.operation.scenario.days
    )
    upper_bound_per_day: float | None = _of_optimum(
        of=lambda x: x.upper_bound / x.operation.scenario.days
    )
    gap_percent: float | None = _of_optimum("Gap", "%", GAP, style=".3f", of=gap_percent)
    optimum_net_value_per_day: Range | None = _of_best_economics(
        "Optimum's net value", "$/day", of=lambda x: x.net_value_per_day
    )
    optimum_levelised_cost_per_kg: Range | None = _of_best_economics(
        of=lambda x: x.levelised_cost_per_kg
    )

    @property
    def profits(self) -> dict[str, float]:
        """Those that it has, from the truest."""
        every = {
            "optimum": self.optimum_profit_per_day,
            "realised": self.realised_profit_per_day,
            "claimed": self.claimed_profit_per_day,
        }
        return {kind: x for kind, x in every.items() if x is not None}

    @property
    def is_beyond_limits(self) -> bool:
        return bool(self.temperature_violation_k or self.breaks_constraints)

    @property
    def regret_parts(self) -> dict[str, float]:
        """Money a day by cause, of those that apply and are known."""
        parts = {cause: getattr(self, f"regret_from_{cause}_per_day", None) for cause in CAUSES}
        return {cause: money for cause, money in parts.items() if money is not None}
