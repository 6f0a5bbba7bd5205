"""What a study reports of one run. Money and amounts are per day, so that periods compare."""

from collections.abc import Callable
from typing import Annotated, Any

from pydantic import Field

from compare.analysis.amounts import percent_of_profit
from compare.analysis.figures.accounts import Accounts
from compare.analysis.figures.declaration import Declarer, Figures
from compare.analysis.figures.run_figures import RunFigures
from compare.analysis.regret_parts import CAUSES
from compare.analysis.runs import Planned, Run
from compare.analysis.studies.economics import economics_of
from fidelity.market.operation import Operation

Range = Annotated[list[float], Field(min_length=2, max_length=2)]

_total = Declarer(Operation)
_of_plan = Declarer(Planned)
_of_run = Declarer(Run, rests_on_score=True)


def _account(key: str, label: str = "", unit: str = "", style: str = "", **others: Any) -> Any:
    """One of the `Accounts`; over the days if its `unit` says so."""
    declared = Accounts.declared[key]

    def value(operation: Operation) -> object:
        total: Any = declared.of(operation) if declared.of else getattr(operation, key)
        return total / operation.scenario.days if unit.endswith("/day") else total

    return _total(label, unit, style=style, of=value, when=declared.when, **others)


def _economic(key: str, operation: Operation) -> object:
    value = getattr(economics_of(operation), key, None)
    return None if value is None else value.tolist()


def _cost(key: str, label: str, unit: str, style: str, meaning: str = "") -> Any:
    return _total(label, unit, meaning, style=style, of=lambda operation: _economic(key, operation))


def _as_in_compare(key: str, label: str = "", meaning: str = "") -> Any:
    """A figure of `RunFigures`; money is per day."""
    declared = RunFigures.declared[key]
    total = declared.of or (lambda run: getattr(run, key))
    is_money = declared.unit == "$"

    def of(run: Run) -> object:
        found: Any = total(run)
        return found / run.scenario.days if is_money and found is not None else found

    unit = "$/day" if is_money else declared.unit
    words = label or declared.label.strip(), unit, meaning or declared.meaning
    return _of_run(*words, style=declared.style, of=of, when=declared.when)


def _of_optimum(
    value: Callable[[Any], Any], label: str = "", unit: str = "", style: str = "", meaning: str = ""
) -> Any:
    return _of_run(
        label,
        unit,
        meaning,
        style=style,
        of=lambda x: x.optimum and value(x.optimum),
        rests_on_score=False,
    )


class Totals(Figures):
    """Of a planned or a realised operation."""

    hydrogen_kg_per_day: float | None = _account("hydrogen_kg", "Hydrogen", "kg/day", ",.0f")
    production_hours: float | None = _account("production_hours", "Production", "h", ",.0f")
    cold_starts: int | None = _account("cold_starts")
    cold_restarts: int | None = _account("cold_restarts")
    hot_starts: int | None = _account("hot_starts")
    efficiency_percent: float | None = _account(
        "efficiency_percent", "Electric efficiency", "% of LHV", ".1f"
    )
    running_cost_per_day: float | None = _account("running_cost", unit="$/day")
    external_heat_mwh_per_day: float | None = _account(
        "external_heat_mwh", "Heat taken", "MWh/day", ",.1f"
    )
    backup_heat_mwh_per_day: float | None = _account("backup_heat_mwh", unit="MWh/day")
    heat_sold_mwh_per_day: float | None = _account("heat_sold_mwh", unit="MWh/day")
    delivered_kg_per_day: float | None = _account("delivered_kg", unit="kg/day")
    shortfall_kg_per_day: float | None = _account(
        "shortfall_kg", "Short", "kg/day", ",.1f", if_nonzero=True
    )
    vented_kg_per_day: float | None = _account(
        "vented_kg", "Vented", "kg/day", ",.1f", if_nonzero=True
    )
    import_mwh_per_day: float | None = _account("import_mwh", unit="MWh/day")
    curtailed_mwh_per_day: float | None = _account("curtailed_mwh", unit="MWh/day")

    life_years: Range | None = _cost("life_years", "Life", "years", ".1f")
    required_profit_per_day: Range | None = _cost(
        "required_profit_per_day",
        "Required profit",
        "$/day",
        ",",
        "the annuity on the investment plus the fixed cost; a range spans the stack's lives",
    )
    net_value_per_day: Range | None = _cost(
        "net_value_per_day", "Net value", "$/day", ",", "profit less the required profit"
    )
    levelised_cost_per_kg: Range | None = _cost(
        "levelised_cost_per_kg",
        "Levelised cost",
        "$/kg",
        ".2f",
        "every cost, less what heat earns, over the hydrogen sold",
    )
    capital_cost_per_kg: Range | None = _cost("capital_cost_per_kg", "Capital", "$/kg", ".2f")
    fixed_cost_per_kg: float | None = _cost("fixed_cost_per_kg", "Fixed", "$/kg", ".2f")
    electricity_cost_per_kg: float | None = _cost(
        "electricity_cost_per_kg",
        "Electricity",
        "$/kg",
        ".2f",
        "a site's own power counts at what it would have fetched",
    )
    other_cost_per_kg: float | None = _cost(
        "other_cost_per_kg",
        "The rest",
        "$/kg",
        ".2f",
        "heat, starts, running costs and shortfall, less heat sold",
    )


class DailyFigures(Figures):
    """Of a plan, and of its score if it has one."""

    binaries_per_step: int | None = _of_plan(
        "Binaries",
        "a step",
        style="d",
        of=lambda x: x.model.fit.binaries_per_step(x.planned.scenario),
    )
    engine: str = _of_plan(of=lambda x: x.planned.engine)
    claimed_profit_per_day: float = _of_plan(
        "Claimed profit",
        "$/day",
        RunFigures.declared["claimed_profit"].meaning,
        style=",",
        of=lambda x: x.planned.profit / x.scenario.days,
    )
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
        "estimation_error_percent", "Estimation error", "claimed − realised, of realised"
    )
    regret_per_day: float | None = _as_in_compare("regret")
    regret_percent: float | None = _as_in_compare(
        "regret_percent", "Regret", "optimum − realised, of the optimum"
    )
    regret_percent_range: Range | None = _as_in_compare("regret_percent_range")
    regret_percent_interval: Range | None = _as_in_compare("regret_percent_interval")
    regret_from_forecast_per_day: float | None = _as_in_compare("regret_from_forecast")
    regret_from_restriction_per_day: float | None = _as_in_compare("regret_from_restriction")
    regret_from_details_per_day: float | None = _as_in_compare("regret_from_details")
    regret_from_windows_per_day: float | None = _as_in_compare("regret_from_windows")
    regret_from_segments_per_day: float | None = _as_in_compare("regret_from_segments")
    regret_from_dynamics_per_day: float | None = _as_in_compare("regret_from_dynamics")
    temperature_violation_k: float | None = _as_in_compare("temperature_violation_k")
    breaks_constraints: bool | None = _of_run(
        of=lambda x: bool(x.realised.breach), when=lambda x: x.scenario.constrain
    )

    optimum_profit_per_day: float | None = _of_optimum(
        lambda x: x.profit / x.operation.scenario.days, "Optimum", "$/day", ","
    )
    upper_bound_per_day: float | None = _of_optimum(
        lambda x: x.upper_bound / x.operation.scenario.days
    )
    gap_percent: float | None = _of_optimum(
        lambda x: percent_of_profit(x.gap, x.operation),
        "Gap",
        "%",
        ".3f",
        "the most that any other schedule could add to the optimum",
    )
    optimum_net_value_per_day: Range | None = _of_optimum(
        lambda x: _economic("net_value_per_day", x.operation), "Optimum's net value", "$/day", ","
    )
    optimum_levelised_cost_per_kg: Range | None = _of_optimum(
        lambda x: _economic("levelised_cost_per_kg", x.operation)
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
