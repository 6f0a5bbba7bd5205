"""The sections of a plant's data: heat supply, cold start, operation and investment."""

from dataclasses import dataclass, replace
from numbers import Integral
from typing import Literal, get_args

from fidelity.support.errors import InputError, require_choice
from fidelity.support.parameters import Parameters, parameter
from fidelity.support.quantities import Quantity

Duty = Literal["water", "steam", "standby", "direct"]
Source = Literal["electric", "external", "none"]
DUTIES: tuple[Duty, ...] = get_args(Duty)
HEAT_CASES = ("none", "low", "high")
_CURRENCY = "of the sum above; by default the prices', but EUR for a preset's sum"


@dataclass(frozen=True, kw_only=True)
class HeatSupply(Parameters):
    """The plant's heat duties, and where each gets its heat."""

    water: Source = parameter("source for the feed water: electric or external", "electric")
    steam: Source = parameter("source for superheating steam: electric or external", "electric")
    standby: Source = parameter("source in standby: electric or external", "electric")
    direct: Source = parameter("source in production: electric, external or none", "none")
    low_temperature_duties: tuple[Duty, ...] = parameter(
        "the duties that --heat low makes external", ("water", "standby")
    )
    water_duty_j_kg: float = parameter("water duty, J per kg of water", at_least=0)
    steam_duty_j_kg: float = parameter("steam duty, J per kg of water", 0.0, at_least=0)
    heater_efficiency: float = parameter("heat per unit of electricity", 0.95, above=0, at_most=1)
    turbine_efficiency: float = parameter(
        "electricity forgone per unit of external heat", 0.45, at_least=0, at_most=1
    )
    external_price_per_mwh: float = parameter(
        "paid for external heat on top of the electricity forgone, per MWh of heat", 0.0
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        for duty in DUTIES:
            optional = duty == "direct" or getattr(self, f"{duty}_duty_j_kg", None) == 0
            sources = get_args(Source) if optional else ("electric", "external")
            require_choice(f"source of {duty} heat", getattr(self, duty), sources)
        for duty in self.low_temperature_duties:
            require_choice("heat duty", duty, DUTIES)


@dataclass(frozen=True, kw_only=True)
class ColdStart(Parameters):
    """What going from off to production costs."""

    duration_s: float = parameter("length of a cold start, s", 600.0, at_least=0)
    lost_hydrogen_kg_s: float = parameter("hydrogen not made meanwhile, kg/s", 0.0, at_least=0)
    saved_power_w: float = parameter("power not drawn meanwhile, W", 0.0, at_least=0)
    fixed_cost: float | None = parameter(
        "money per start; if given, it replaces the price-dependent cost", None, at_least=0
    )
    currency: str | None = parameter(_CURRENCY, None, example="EUR")
    withdraws_heat: bool = parameter("whether the stack forgoes its heat meanwhile", True)

    def scaled(self, scale: float) -> "ColdStart":
        return replace(
            self,
            lost_hydrogen_kg_s=self.lost_hydrogen_kg_s * scale,
            saved_power_w=self.saved_power_w * scale,
            fixed_cost=self.fixed_cost and self.fixed_cost * scale,
        )


@dataclass(frozen=True, kw_only=True)
class OperatingRules(Parameters):
    """Modules, minimum times and running costs. Money is the whole plant's."""

    min_up_hours: float = parameter("not off for this long from a cold start, h", 0.0, at_least=0)
    min_down_hours: float = parameter("off for at least this long, h", 0.0, at_least=0)
    hot_start_cost: float = parameter("money per start from standby", 0.0, at_least=0)
    cost_per_running_hour: float = parameter("money per hour in production", 0.0, at_least=0)
    cost_per_kg: float = parameter("money per kg made, such as for water", 0.0, at_least=0)
    modules: int = parameter("equal units, each with its own state", 1, at_least=1, at_most=10_000)
    recoverable_heat_percent: float | None = parameter(
        "of the losses, that a heat sink can buy", None, at_least=0, at_most=100
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.modules, Integral):
            raise InputError(f"modules is {self.modules!r}. Give a whole number.")

    def running_cost(self, hot_starts: Quantity, hours: Quantity, kg: Quantity) -> Quantity:
        """Starts and hours are those of modules."""
        wear = self.hot_start_cost * hot_starts + self.cost_per_running_hour * hours
        return wear / self.modules + self.cost_per_kg * kg

    def scaled(self, scale: float) -> "OperatingRules":
        return replace(
            self,
            hot_start_cost=self.hot_start_cost * scale,
            cost_per_running_hour=self.cost_per_running_hour * scale,
        )


@dataclass(frozen=True, kw_only=True)
class Investment(Parameters):
    """What the plant must earn back."""

    capex: float = parameter("the investment", at_least=0)
    currency: str | None = parameter(_CURRENCY, None, example="EUR")
    lifetime_hours: tuple[float, float] | None = parameter(
        "production hours that the stack lasts: [shortest, longest]",
        None,
        above=0,
        example=[50_000, 80_000],
    )
    lifetime_years: float = parameter("the longest life, however little it runs", 30.0, above=0)
    interest_rate: float = parameter("per year, as a fraction", 0.03, at_least=0, at_most=1)
    fixed_cost_percent: float = parameter("of capex, each year", 0.0, at_least=0, at_most=100)

    def __post_init__(self) -> None:
        super().__post_init__()
        hours = list(self.lifetime_hours or ())
        if hours != sorted(hours):
            raise InputError(f"lifetime_hours is {hours}. Give the shortest first.")

    def scaled(self, scale: float) -> "Investment":
        return replace(self, capex=self.capex * scale)
