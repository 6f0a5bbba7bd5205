"""A plant known by its datasheet: a table of kWh/kg against load, and no heat balance."""

import hashlib
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from numbers import Real
from typing import Self

import numpy as np

from fidelity.plants.electrolyser import Electrolyser, check_states, checked_size_w
from fidelity.plants.load_curve import LoadCurve
from fidelity.plants.loads import TOTAL_POWER
from fidelity.plants.parts import HEAT_CASES, ColdStart, HeatSupply, Investment, OperatingRules
from fidelity.plants.states import STATES, State
from fidelity.support.errors import InputError, require_choice
from fidelity.support.parameters import Parameters, parameter
from fidelity.support.quantities import J_PER_MWH, KILO, LOWER_HEATING_VALUE_J_KG, MEGA

STANDBY_SHARE, START_COST_PER_MW = 0.01, 50.0
"""Assumed where a plant gives none."""

LEAST_KWH_PER_KG = LOWER_HEATING_VALUE_J_KG / (J_PER_MWH / KILO)
"""Only a plant that is given steam gets below the higher heating value, and none below this."""

_MOST_KWH_PER_KG = 2000.0
_FULL_LOAD_PERCENT = (50.0, 200.0)  # where a table's highest load can plausibly lie
_MOST_POINTS = 1000


@dataclass(frozen=True, kw_only=True, repr=False)
class CurvePlant(Parameters, Electrolyser):
    """A plant whose hydrogen is a smooth, rising function of its total electric power.

    It runs from the table's lowest load to its highest. Without `standby_power_mw` or
    `cold_start.fixed_cost`, 1% of rated power and 50 per MW are assumed; `assumptions` says so.
    """

    kind, curve_name = "curve", "true curve"
    rated_part, rated_load, loads = "plant", TOTAL_POWER, (TOTAL_POWER,)
    heat = HeatSupply(water_duty_j_kg=0.0, turbine_efficiency=0.0)  # It has no duties.

    name: str = parameter("name in reports", "plant")
    note: str = parameter("a line printed beside every result", "")
    rated_power_mw: float = parameter("total electric power at 100% load, MW", above=0)
    standby_power_mw: float | None = parameter("drawn in standby, MW", None, at_least=0)
    states: tuple[State, ...] = parameter("of production, standby and off", STATES)
    grid_tariff_per_mwh: float = parameter("added to the price of grid power, per MWh", 0.0)
    load_percent: tuple[float, ...] = parameter("of rated power, rising", above=0)
    kwh_per_kg: tuple[float, ...] = parameter("total electricity at each load", above=0)
    cold_start: ColdStart = parameter("going from off to production", ColdStart())
    operation: OperatingRules = parameter("modules, minimum times, running costs", OperatingRules())
    investment: Investment | None = parameter("for the required profit and break-even", None)

    def __post_init__(self) -> None:
        for name in ("load_percent", "kwh_per_kg"):
            column = getattr(self, name)
            if not (np.iterable(column) and all(isinstance(x, Real) for x in column)):
                raise InputError(f"{name} is {column!r}. Give a list of numbers.")
            object.__setattr__(self, name, tuple(map(float, column)))
        super().__post_init__()
        check_states(self.states)
        checked_size_w(self.rated_power_mw)
        self._check_loads()
        self._check_consumption()
        if self.standby_power_w >= self.rated_power_w:
            raise InputError(
                f"standby_power_mw is {self.standby_power_mw:g}, which is not below "
                f"rated_power_mw ({self.rated_power_mw:g}). Give both in MW."
            )

    @property
    def rated_power_w(self) -> float:
        return float(self.rated_power_mw * MEGA)

    @property
    def standby_power_w(self) -> float:
        given = self.standby_power_mw
        return STANDBY_SHARE * self.rated_power_w if given is None else float(given * MEGA)

    @property
    def fixed_start_cost(self) -> float:
        given = self.cold_start.fixed_cost
        return float(START_COST_PER_MW * self.rated_power_mw if given is None else given)

    @property
    def assumptions(self) -> tuple[str, ...]:
        lines = []
        if self.standby_power_mw is None and "standby" in self.states:
            lines.append(
                f"{self.name} gives no standby_power_mw; assumed {STANDBY_SHARE:.0%} of rated "
                f"power, {self.standby_power_w / MEGA:g} MW."
            )
        if self.cold_start.fixed_cost is None and "off" in self.states:
            lines.append(
                f"{self.name} gives no [cold_start] fixed_cost; assumed {START_COST_PER_MW:g} "
                f"per MW, {self.fixed_start_cost:g} a start."
            )
        return tuple(lines)

    @property
    def most_hydrogen_kg_s(self) -> float:
        return float(self.load_curve.hydrogen[-1])

    @cached_property
    def load_curve(self) -> LoadCurve:
        power = np.array(self.load_percent) / 100 * self.rated_power_w
        hydrogen = power / (np.array(self.kwh_per_kg) * J_PER_MWH / KILO)
        return LoadCurve(power, hydrogen, np.zeros(len(power)), self.standby_power_w)

    def sized(self, rated_power_mw: float | None) -> Self:
        if rated_power_mw is None:
            return self
        scale = checked_size_w(rated_power_mw) / self.rated_power_w
        return replace(
            self,
            rated_power_mw=float(rated_power_mw),
            standby_power_mw=self.standby_power_mw and self.standby_power_mw * scale,
            cold_start=self.cold_start.scaled(scale),
            operation=self.operation.scaled(scale),
            investment=self.investment and self.investment.scaled(scale),
        )

    def with_heat(self, case: str) -> Self:
        require_choice("heat case", case, HEAT_CASES)
        if case != "none":
            raise self.needs_stack(f"--heat {case}", "Leave it out")
        return self

    def check_heat(self, source: bool, sink: bool, sink_temperature_k: float | None) -> None:
        if source:
            raise self.needs_stack("[heat_source], like --heat,", "Remove it from the site")
        if sink_temperature_k is not None:
            raise self.needs_stack("[heat_sink] min_temperature_k", "Remove that key")
        if sink and self.operation.recoverable_heat_percent is None:
            raise InputError(
                f"The site has a [heat_sink], but {self.name} does not say how much of its losses "
                "it can sell. Add recoverable_heat_percent under [operation], such as 80."
            )

    def fingerprint(self) -> str:
        return hashlib.sha256(repr(asdict(self)).encode()).hexdigest()

    def _check_loads(self) -> None:
        loads = self.load_percent
        if len(loads) != len(self.kwh_per_kg):
            raise InputError(
                f"load_percent has {len(loads)} values and kwh_per_kg has "
                f"{len(self.kwh_per_kg)}. Give one of each for every point."
            )
        if not 2 <= len(loads) <= _MOST_POINTS:
            raise InputError(f"load_percent has {len(loads)} values. Give 2 to {_MOST_POINTS}.")
        if len(falling := np.flatnonzero(np.diff(loads) <= 0)):
            raise InputError(
                f"load_percent has {loads[falling[0] + 1]:g} after {loads[falling[0]]:g}. "
                "List each load once, from the lowest to the highest."
            )
        if not _FULL_LOAD_PERCENT[0] <= loads[-1] <= _FULL_LOAD_PERCENT[1]:
            raise InputError(
                f"load_percent ends at {loads[-1]:g}. Give loads in % of rated_power_mw, so that "
                "full load is about 100."
            )

    def _check_consumption(self) -> None:
        loads, hydrogen = self.load_percent, self.load_curve.hydrogen * 3600
        for load, consumption in zip(loads, self.kwh_per_kg, strict=True):
            if not LEAST_KWH_PER_KG <= consumption <= _MOST_KWH_PER_KG:
                raise InputError(
                    f"kwh_per_kg is {consumption:g} at {load:g}% load. A plant needs from "
                    f"{LEAST_KWH_PER_KG:.1f}, the hydrogen's lower heating value, to "
                    f"{_MOST_KWH_PER_KG:g}. Give kWh/kg; `h2fid calibrate` converts other units."
                )
        if len(falling := np.flatnonzero(np.diff(hydrogen) <= 0)):
            at = falling[0]
            raise InputError(
                f"Hydrogen does not rise with load: {hydrogen[at]:.5g} kg/h at {loads[at]:g}% and "
                f"{hydrogen[at + 1]:.5g} at {loads[at + 1]:g}%. Correct kwh_per_kg there, or let "
                "`h2fid calibrate` smooth the table."
            )
