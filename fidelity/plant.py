"""A plant: a cell, and the data that make a stack and its auxiliaries of it."""

import hashlib
from dataclasses import dataclass, fields, replace
from typing import Literal, Self, get_args

import numpy as np

from fidelity.cells import Cell
from fidelity.errors import InputError, require_choice
from fidelity.parameters import Parameters, parameter
from fidelity.quantities import (
    FARADAY,
    HYDROGEN_KG_MOL,
    NUMPY,
    ZERO_CELSIUS_K,
    Booleans,
    Floats,
    Maths,
    Quantity,
)

State = Literal["production", "standby", "off"]
Duty = Literal["water", "steam", "standby", "direct"]
Source = Literal["electric", "external", "none"]

STATES: tuple[State, ...] = get_args(State)
DUTIES: tuple[Duty, ...] = get_args(Duty)
HEAT_CASES = ("none", "low", "high")
PRODUCTION, STANDBY, OFF = range(3)  # positions in STATES

_COLDEST_PLAUSIBLE_K = 200.0
_LEAST_PLAUSIBLE_FULL_LOAD_A_M2 = 50.0
_PLAUSIBLE_VOLTAGE_V = (0.5, 5.0)
_KELVIN_HINT = f"Temperatures are in kelvin: add {ZERO_CELSIUS_K} to degrees Celsius."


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
    withdraws_heat: bool = parameter("whether the stack forgoes its heat meanwhile", True)


@dataclass(frozen=True, kw_only=True)
class Investment(Parameters):
    """What the plant must earn back."""

    capex: float = parameter("investment, in the currency of the prices", at_least=0)
    lifetime_hours: tuple[float, float] = parameter(
        "production hours that the stack lasts: [shortest, longest]", above=0
    )
    interest_rate: float = parameter("per year, as a fraction", 0.03, at_least=0, at_most=1)

    def __post_init__(self) -> None:
        super().__post_init__()
        hours = list(self.lifetime_hours)
        if hours != sorted(hours):
            raise InputError(f"lifetime_hours is {hours}. Give the shortest first.")


@dataclass(frozen=True, kw_only=True)
class Plant(Parameters):
    """An electrolyser plant in SI units. Change one with `dataclasses.replace`."""

    name: str = parameter("name in reports")
    note: str = parameter("a line printed beside every result", "")
    cells: int = parameter("number of cells", at_least=1, at_most=1e12)
    cell_area_m2: float = parameter("active area of a cell, m²", 0.21, above=0)
    thermoneutral_voltage_v: float = parameter("thermoneutral voltage, V", above=0, at_most=3)
    heat_capacity_j_k: float = parameter("heat capacity of the stack, J/K", above=0)
    thermal_resistance_k_w: float = parameter("thermal resistance to ambient, K/W", above=0)
    ambient_temperature_k: float = parameter("ambient temperature, K", 293.0)
    min_temperature_k: float = parameter("lowest stack temperature, K")
    max_temperature_k: float = parameter("highest stack temperature, K", at_most=2000)
    min_current_density_a_m2: float = parameter("lowest in production, A/m²", above=0)
    max_current_density_a_m2: float = parameter("highest in production, A/m²", above=0)
    states: tuple[State, ...] = parameter("of production, standby and off", STATES)
    max_heating_w: float = parameter("most direct or standby heating, W", 10e6, at_least=0)
    max_cooling_w: float = parameter("most cooling, W", 10e6, at_least=0)
    cooling_per_electricity: float = parameter("heat removed per unit of power", 400.0, above=0)
    compressor_j_kg: float = parameter("compressor work, J per kg of hydrogen", 2.92e6, at_least=0)
    grid_tariff_per_mwh: float = parameter("added to the price of grid power, per MWh", 0.0)
    cell: Cell = parameter("the electrochemistry")
    heat: HeatSupply = parameter("heat duties and their sources")
    cold_start: ColdStart = parameter("going from off to production", ColdStart())
    investment: Investment = parameter("for the required profit and break-even")

    def __post_init__(self) -> None:
        super().__post_init__()
        for state in self.states:
            require_choice("state", state, STATES)
        if "production" not in self.states:
            raise InputError("states lacks 'production'. Add it.")
        self._check_ranges()
        self._check_cell()

    @property
    def temperature_range(self) -> tuple[float, float]:
        return float(self.min_temperature_k), float(self.max_temperature_k)

    @property
    def current_density_range(self) -> tuple[float, float]:
        return float(self.min_current_density_a_m2), float(self.max_current_density_a_m2)

    @property
    def rated_power_w(self) -> float:
        """Stack power at the highest temperature and current density."""
        rated = self.cell_power(self.max_temperature_k, self.max_current_density_a_m2)
        return float(self.cells * rated)

    @property
    def max_direct_heating_w(self) -> float:
        return 0.0 if self.heat.direct == "none" else float(self.max_heating_w)

    @property
    def start_heat_j(self) -> float:
        """Heat that a cold start withdraws: what the stack releases at its lowest point."""
        if not self.cold_start.withdraws_heat:
            return 0.0
        lowest = self.output(self.min_temperature_k, self.min_current_density_a_m2)
        return float(self.cold_start.duration_s * self.released_heat(*lowest))

    def cell_power(
        self, temperature: Quantity, current_density: Quantity, maths: Maths = NUMPY
    ) -> Quantity:
        """Electric power of one cell in W."""
        voltage = self.cell.voltage(temperature, current_density, maths)
        return voltage * current_density * self.cell_area_m2

    def useful_current_density(
        self, temperature: Quantity, current_density: Quantity, maths: Maths = NUMPY
    ) -> Quantity:
        """η·j in A/m²: the part of the current that makes hydrogen."""
        efficiency = getattr(self.cell, "faradaic_efficiency", None)
        if efficiency is None:
            return current_density
        return efficiency(temperature, current_density, maths) * current_density

    def hydrogen_flow(self, useful_current_density: Quantity) -> Quantity:
        """Faraday's law, in kg/s."""
        kg_per_coulomb = HYDROGEN_KG_MOL / (2 * FARADAY)
        return self.cells * self.cell_area_m2 * kg_per_coulomb * useful_current_density

    def output(
        self, temperature: Quantity, current_density: Quantity, maths: Maths = NUMPY
    ) -> tuple[Quantity, Quantity]:
        """Stack power in W and hydrogen flow in kg/s."""
        point = (temperature, current_density, maths)
        hydrogen = self.hydrogen_flow(self.useful_current_density(*point))
        return self.cells * self.cell_power(*point), hydrogen

    def released_heat(self, stack_power: Quantity, hydrogen_flow: Quantity) -> Quantity:
        """n (U − η U_tn) I in W: the power that does not leave with the hydrogen."""
        enthalpy_j_kg = self.thermoneutral_voltage_v * 2 * FARADAY / HYDROGEN_KG_MOL
        return stack_power - enthalpy_j_kg * hydrogen_flow

    def heat_loss(self, temperature: Quantity) -> Quantity:
        """Loss to ambient in W."""
        return (temperature - self.ambient_temperature_k) / self.thermal_resistance_k_w

    def net_heat(
        self, temperature: Quantity, stack_power: Quantity, hydrogen_flow: Quantity
    ) -> Quantity:
        """C dT/dt in W, before heating, cooling and cold starts."""
        return self.released_heat(stack_power, hydrogen_flow) - self.heat_loss(temperature)

    def grid(self, points: int) -> tuple[Floats, Floats]:
        """Temperatures (down rows) and current densities (across) that span the range evenly."""
        temperature = np.linspace(*self.temperature_range, points)
        current_density = np.linspace(*self.current_density_range, points)
        rows, columns = np.meshgrid(temperature, current_density, indexing="ij")
        return rows, columns

    @property
    def transitions(self) -> Booleans:
        """Whether the state in a column may follow the one in a row, in the order of `STATES`."""
        allowed = np.tile([state in self.states for state in STATES], (len(STATES), 1))
        allowed[STANDBY, OFF] = allowed[OFF, STANDBY] = False
        return allowed

    def fingerprint(self) -> str:
        """A digest of the data and of the cell's behaviour: equal plants have the same one."""
        data = [getattr(self, entry.name) for entry in fields(self) if entry.name != "cell"]
        samples = np.array(self.output(*self.grid(17)))
        return hashlib.sha256(repr(data).encode() + samples.tobytes()).hexdigest()

    def with_heat(self, case: str) -> Self:
        """This plant with no external heat, or with low- or high-temperature heat."""
        require_choice("heat case", case, HEAT_CASES)
        external = {"none": (), "low": self.heat.low_temperature_duties, "high": DUTIES}[case]
        sources: dict[str, Quantity] = {
            duty: "external" if duty in external else "electric"
            for duty in DUTIES
            if getattr(self.heat, duty) != "none"
        }
        return replace(self, heat=replace(self.heat, **sources))

    @property
    def heat_case(self) -> str:
        """The first heat case that gives this plant's sources, or "custom"."""
        cases = (case for case in HEAT_CASES if self.with_heat(case).heat == self.heat)
        return next(cases, "custom")

    def with_rated_power(self, rated_power_w: float) -> Self:
        """This plant with the nearest whole number of cells; all that has a size scales along."""
        per_cell = self.rated_power_w / self.cells
        if not per_cell / 2 < rated_power_w < np.inf:
            raise InputError(
                f"The rated power is {rated_power_w:g} W, but one cell draws {per_cell:.0f} W. "
                "Give it in W, or reduce cell_area_m2."
            )
        cells = round(rated_power_w / per_cell)
        scale, start = cells / self.cells, self.cold_start
        return replace(
            self,
            cells=cells,
            heat_capacity_j_k=self.heat_capacity_j_k * scale,
            thermal_resistance_k_w=self.thermal_resistance_k_w / scale,
            max_heating_w=self.max_heating_w * scale,
            max_cooling_w=self.max_cooling_w * scale,
            cold_start=replace(
                start,
                lost_hydrogen_kg_s=start.lost_hydrogen_kg_s * scale,
                saved_power_w=start.saved_power_w * scale,
                fixed_cost=start.fixed_cost and start.fixed_cost * scale,
            ),
            investment=replace(self.investment, capex=self.investment.capex * scale),
        )

    def _check_ranges(self) -> None:
        for name in ("ambient_temperature_k", "min_temperature_k", "max_temperature_k"):
            if getattr(self, name) < _COLDEST_PLAUSIBLE_K:
                raise InputError(f"{name} is {getattr(self, name):g}. {_KELVIN_HINT}")
        for name, hint in (("temperature_k", _KELVIN_HINT), ("current_density_a_m2", "Use A/m².")):
            low, high = getattr(self, f"min_{name}"), getattr(self, f"max_{name}")
            if low >= high:
                raise InputError(
                    f"min_{name} ({low:g}) must be below max_{name} ({high:g}). {hint}"
                )
        if self.max_current_density_a_m2 < _LEAST_PLAUSIBLE_FULL_LOAD_A_M2:
            raise InputError(
                f"max_current_density_a_m2 is {self.max_current_density_a_m2:g}. "
                "Use A/m²: 1 A/cm² is 10000 A/m²."
            )
        if self.ambient_temperature_k >= self.max_temperature_k:
            raise InputError(
                f"ambient_temperature_k ({self.ambient_temperature_k:g}) must be below "
                f"max_temperature_k ({self.max_temperature_k:g})."
            )

    def _check_cell(self) -> None:
        limiting = getattr(self.cell, "limiting_current_density_a_m2", np.inf)
        if limiting <= self.max_current_density_a_m2:
            raise InputError(
                f"limiting_current_density_a_m2 ({limiting:g}) must be above "
                f"max_current_density_a_m2 ({self.max_current_density_a_m2:g}): the voltage is "
                "infinite at the limiting current. Raise the one or lower the other."
            )
        temperature, current_density = self.grid(9)
        try:
            with np.errstate(all="ignore"):
                voltage = self.cell.voltage(temperature, current_density, NUMPY) + 0 * temperature
                useful = self.useful_current_density(temperature, current_density)
                reversible = getattr(self.cell, "reversible_voltage", lambda *_: 0.0)
                overpotential = voltage - reversible(temperature, current_density, NUMPY)
        except ArithmeticError as error:
            raise InputError(
                "The cell's voltage overflows. Check the sizes and units of its parameters."
            ) from error
        except (AttributeError, TypeError, ValueError) as error:
            raise InputError(
                f"The cell cannot be evaluated on arrays ({error}). It needs a method "
                "voltage(temperature, current_density, maths) that uses only arithmetic and the "
                "functions of maths."
            ) from error
        for what, values, (low, high) in (
            ("voltage in V", voltage, _PLAUSIBLE_VOLTAGE_V),
            ("Faradaic efficiency", useful / current_density, (1e-3, 1 + 1e-12)),
        ):
            wrong = ~((values >= low) & (values <= high))
            if wrong.any():
                raise InputError(
                    f"The cell's {what} is {values[wrong][0]:.4g} at {temperature[wrong][0]:g} K "
                    f"and {current_density[wrong][0]:g} A/m², outside {low:g} to {high:g}. Narrow "
                    f"the plant's ranges or check the cell's parameters. {_KELVIN_HINT}"
                )
        if (wrong := overpotential < 0).any():
            raise InputError(
                f"The cell's voltage is {-overpotential[wrong][0]:.3g} V below the reversible "
                f"voltage at {temperature[wrong][0]:g} K and {current_density[wrong][0]:g} A/m², "
                "where no cell splits water. Check the cell's parameters, or narrow the ranges."
            )
