"""What dispatch, scoring and accounting need of any plant."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar, Self

import numpy as np

from fidelity.plants.load_curve import LoadCurve
from fidelity.plants.parts import ColdStart, HeatSupply, Investment, OperatingRules
from fidelity.plants.states import OFF, STANDBY, STATES, State
from fidelity.support.display import Described
from fidelity.support.errors import InputError, require_choice
from fidelity.support.quantities import HIGHER_HEATING_VALUE_J_KG, MEGA, Booleans, Floats, Quantity

MAX_RATED_POWER_MW = 10_000


class Electrolyser(Described, ABC):
    """A plant of either kind: a `Plant` with its stack, or a `CurvePlant`."""

    kind: ClassVar[str]  # as a summary records it
    curve_name: ClassVar[str]  # what its `load_curve` is to it
    rated_part: ClassVar[str]  # what draws `rated_power_w`
    rated_load: ClassVar[str]  # the column of that part's power
    loads: ClassVar[tuple[str, ...]]  # in which a schedule may give its load, the most direct first

    name: str
    note: str
    states: tuple[State, ...]
    grid_tariff_per_mwh: float
    heat: HeatSupply
    cold_start: ColdStart
    operation: OperatingRules
    investment: Investment | None

    @property
    @abstractmethod
    def rated_power_w(self) -> float:
        """The plant's size."""

    @property
    @abstractmethod
    def most_hydrogen_kg_s(self) -> float:
        """The scale of its output."""

    @property
    @abstractmethod
    def load_curve(self) -> LoadCurve:
        """Hydrogen against total power, which is all that a curve MILP sees of the plant."""

    @abstractmethod
    def sized(self, rated_power_mw: float | None) -> Self:
        """This plant at another size, with its powers and money scaled. None leaves it alone."""

    @abstractmethod
    def check_heat(self, source: bool, sink: bool, sink_temperature_k: float | None) -> None:
        """Refuse a site's heat source or sink that this plant could never use."""

    @abstractmethod
    def with_heat(self, case: str) -> Self:
        """This plant with no external heat, or with low- or high-temperature heat."""

    def with_each_heat(self, cases: Sequence[str] | None) -> dict[str, Self]:
        """By heat case, of those that it has. By default: all that differ, its own among them."""
        return {"none": self}

    @abstractmethod
    def fingerprint(self) -> str:
        """A digest that equal plants share."""

    def load_range(self, column: str) -> tuple[float, float]:
        """The least and the most of one of its `loads` in production, with no duties."""
        return self.load_curve.power_range

    @property
    def default_temperature(self) -> float | None:
        """At which a run starts unless it is given one, in K."""
        return None

    @property
    def may_cool_down(self) -> bool:
        """Whether it could be off for long, without falling below its range."""
        return True

    @property
    def as_published(self) -> Self:
        """This plant without the defaults that close a loophole of the published model."""
        return self

    @property
    def heat_case(self) -> str:
        return "none"

    @property
    def least_electricity(self) -> tuple[float, float]:
        """What production and standby need at the very least, in W."""
        return self.load_curve.power_range[0], self.load_curve.standby_power

    @property
    def standby_electricity(self) -> float:
        """The standby power in W; for a stack, what holds its highest temperature."""
        return self.load_curve.standby_power

    @property
    def standby_external_heat(self) -> float:
        """The external heat that goes with `standby_electricity`."""
        return 0.0

    def recoverable_heat(self, power: Quantity, hydrogen_flow: Quantity) -> Quantity:
        """What can be sold of the losses at a load, before it is floored at zero; W."""
        percent = self.operation.recoverable_heat_percent or 0.0
        return percent / 100 * (power - HIGHER_HEATING_VALUE_J_KG * hydrogen_flow)

    def steady_waste_heat(self, power: Floats, hydrogen: Floats, temperature: float) -> Floats:
        """What a sink that needs this temperature could buy at points of the load curve; W."""
        return np.asarray(np.maximum(self.recoverable_heat(power, hydrogen), 0.0))

    @property
    def fixed_start_cost(self) -> float | None:
        """Money per cold start, unless that depends on the price."""
        return self.cold_start.fixed_cost

    @property
    def assumptions(self) -> tuple[str, ...]:
        """What the plant's data leave open, and what is taken for it."""
        return ()

    @property
    def electricity_per_heat(self) -> float:
        """What a turbine forgoes for each unit of external heat."""
        return self.heat.turbine_efficiency

    def heat_price(self, price_per_mwh: Quantity) -> Quantity:
        """Per MWh of external heat."""
        return price_per_mwh * self.electricity_per_heat + self.heat.external_price_per_mwh

    def grid_price(self, price_per_mwh: Quantity) -> Quantity:
        """Per MWh of electricity bought."""
        return price_per_mwh + self.grid_tariff_per_mwh

    @property
    def transitions(self) -> Booleans:
        """Whether the state in a column may follow the one in a row, in the order of `STATES`."""
        allowed = np.tile([state in self.states for state in STATES], (len(STATES), 1))
        allowed[STANDBY, OFF] = allowed[OFF, STANDBY] = False
        return allowed

    def needs_stack(self, what: str, remedy: str) -> InputError:
        return InputError(
            f"{what} needs a plant with a stack, but {self.name} is a curve plant: it has no "
            f"temperature, current or heat duties. {remedy}, or choose a --plant such as pem."
        )

    def _facts(self) -> dict[str, object]:
        rules = self.operation
        return {
            "Name": self.name,
            "Size": f"{self.rated_power_w / MEGA:.4g} MW",
            "Modules": rules.modules > 1 and f"{rules.modules} modules",
            "Heat": self.heat_case != "none" and f"{self.heat_case} external heat",
            "Hydrogen": f"up to {3600 * self.most_hydrogen_kg_s:,.4g} kg/h",
            "States": " or ".join(self.states),
            "Minimum times": (rules.min_up_hours or rules.min_down_hours)
            and f"{rules.min_up_hours:g} h up and {rules.min_down_hours:g} h down",
            "Note": self.note,
        }


def checked_size_w(rated_power_mw: float) -> float:
    if not 0 < rated_power_mw <= MAX_RATED_POWER_MW:
        raise InputError(
            f"rated_power_mw is {rated_power_mw:g}. Give it in MW, above 0 and at most "
            f"{MAX_RATED_POWER_MW}."
        )
    return rated_power_mw * MEGA


def check_states(states: tuple[State, ...]) -> None:
    for state in states:
        require_choice("state", state, STATES)
    if "production" not in states:
        raise InputError("states lacks 'production'. Add it.")
