"""The totals of any operation: planned, realised or optimal."""

from compare.analysis.amounts import gap_percent, percent
from compare.analysis.figures.declaration import PART, Declarer, Figures
from fidelity.market.operation import Operation
from fidelity.optimal.result import Optimum
from fidelity.support.quantities import J_PER_MWH, LOWER_HEATING_VALUE_J_KG, Floats

GAP = "the most that any other schedule could add to the optimum"

_total = Declarer(Operation, rests_on_score=True)
_on_site = Declarer(Operation, rests_on_score=True, when=lambda x: x.scenario.site)
_with_heat = Declarer(
    Operation, rests_on_score=True, when=lambda x: x.scenario.surroundings.has_heat
)
_of_optimum = Declarer(Optimum, rests_on_score=True)


def _mwh(operation: Operation, power: Floats) -> float:
    return float(power.sum() * operation.scenario.step_seconds / J_PER_MWH)


def _efficiency_with_heat(operation: Operation) -> float | None:
    made = operation.hydrogen_kg * LOWER_HEATING_VALUE_J_KG / J_PER_MWH
    return percent(made, operation.electricity_mwh + operation.external_heat_mwh)


class Accounts(Figures):
    hydrogen_kg: float | None = _total("Hydrogen", "kg", section="hydrogen")
    electricity_mwh: float | None = _total("Electricity", "MWh", section="use")
    external_heat_mwh: float | None = _total("External heat", "MWh", if_nonzero=True)
    backup_heat_mwh: float | None = _with_heat("Heat from the backup", "MWh", needs="heat source")
    heat_sold_mwh: float | None = _with_heat("Heat sold", "MWh", needs="heat sink")
    efficiency_percent: float | None = _total(
        "Electric efficiency",
        "%",
        "the hydrogen's lower heating value over the electricity",
        of=lambda x: x.efficiency and 100 * x.efficiency,
    )
    efficiency_with_heat_percent: float | None = _total(
        f"{PART}with all the heat",
        "%",
        "over electricity plus external heat. The electric efficiency counts that heat only as the "
        "electricity that it displaces, so it can pass 100%",
        of=_efficiency_with_heat,
        beside="efficiency_percent",
    )
    production_hours: float | None = _total("Production", "h", style=",.10g")
    cold_starts: int | None = _total("Cold starts")
    cold_restarts: int | None = _total(
        "Cold restarts", "", "from a standby that has gone cold", needs="stack"
    )
    hot_starts: int | None = _total(
        "Hot starts", "", "from standby; each module's start counts", if_nonzero=True
    )
    running_cost: float | None = _total(
        "Running cost", "$", "of hot starts, hours in production and kg made", if_nonzero=True
    )
    site_cash_flow: float | None = _on_site(
        "Site with the plant",
        "$",
        "its cash flow; every profit here is what the plant adds to that",
        of=lambda x: x.profit + x.scenario.profit_without_plant,
        section="site",
        needs="renewables",
    )
    import_mwh: float | None = _on_site(
        "Imported", "MWh", of=lambda x: _mwh(x, x.exchange.imported), needs="imports"
    )
    export_mwh: float | None = _on_site(
        "Exported", "MWh", of=lambda x: _mwh(x, x.exchange.exported), needs="renewables"
    )
    curtailed_mwh: float | None = _on_site(
        "Curtailed", "MWh", of=lambda x: _mwh(x, x.exchange.curtailed), needs="curtailment"
    )
    delivered_kg: float | None = _on_site(
        "Hydrogen delivered", "kg", of=lambda x: x.settlement.delivered.sum(), needs="demand"
    )
    vented_kg: float | None = _on_site(
        "Hydrogen vented", "kg", of=lambda x: x.settlement.vented.sum(), needs="demand"
    )
    shortfall_kg: float | None = _on_site(
        "Hydrogen short", "kg", of=lambda x: x.settlement.shortfall.sum(), needs="demand"
    )


class OptimumFigures(Figures):
    profit: float = _of_optimum()
    upper_bound: float = _of_optimum(
        f"{PART}upper bound", "$", "no schedule earns more", section="profit"
    )
    gap: float = _of_optimum(f"{PART}gap", "$", GAP)
    gap_percent: float | None = _of_optimum(f"{PART}gap", "%", GAP, style=".3f", of=gap_percent)
    accounts: Accounts | None = _of_optimum(group=Accounts, of=lambda x: Accounts.of(x.operation))
