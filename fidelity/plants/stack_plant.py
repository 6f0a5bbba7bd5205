"""A plant with a stack of cells and a heat balance."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Self

import numpy as np

from fidelity.plants.electrolyser import Electrolyser, check_states, checked_size_w
from fidelity.plants.load_curve import LoadCurve
from fidelity.plants.loads import CURRENT_DENSITY, STACK_POWER, TOTAL_POWER
from fidelity.plants.parts import DUTIES, HEAT_CASES
from fidelity.plants.stack.checks import check_stack
from fidelity.plants.stack.draw import Draw, Flows
from fidelity.plants.stack.physics import StackPhysics
from fidelity.plants.stack.steady_curve import steady_curve
from fidelity.support.errors import InputError, require_choice
from fidelity.support.quantities import Floats, Quantity

PRESETS = ("pem", "soe", "soe-si", "alkaline")
_POWER_MISMATCH = 0.05  # that rounding to whole cells may cause


@dataclass(frozen=True, kw_only=True, repr=False)
class Plant(StackPhysics, Electrolyser):
    """A plant in SI units. Resize one with `sized`; `dataclasses.replace` sets fields."""

    kind, curve_name = "stack", "steady curve"
    rated_part, rated_load = "stack", STACK_POWER
    loads = (CURRENT_DENSITY, STACK_POWER, TOTAL_POWER)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.name in PRESETS and not type(self.cell).__module__.startswith("fidelity."):
            object.__setattr__(self, "name", f"{self.name} with {type(self.cell).__name__}")
        check_states(self.states)
        check_stack(self)

    @property
    def most_hydrogen_kg_s(self) -> float:
        return float(self.hydrogen_flow(self.max_current_density_a_m2))

    @cached_property
    def load_curve(self) -> LoadCurve:
        return steady_curve(self)

    def load_range(self, column: str) -> tuple[float, float]:
        if column == CURRENT_DENSITY:
            return self.current_density_range
        power = self.steady_power(column, *self.grid(9))
        return float(power.min()), float(power.max())

    def steady_power(self, column: str, temperature: Quantity, current: Quantity) -> Quantity:
        """Stack or total power in W at a temperature and current density, with no duties."""
        stack_power, hydrogen = self.output(temperature, current)
        if column == STACK_POWER:
            return stack_power
        return Draw(self, Flows(hydrogen, stack_power)).total_power

    @property
    def default_temperature(self) -> float:
        return float(self.min_temperature_k)

    @property
    def may_cool_down(self) -> bool:
        return self.min_temperature_k <= self.ambient_temperature_k

    @property
    def least_electricity(self) -> tuple[float, float]:
        power, hydrogen = self.output(*self.grid(9))
        holding = max(self.heat_loss(self.lowest_standby_temperature), 0.0)
        return (
            float(Draw(self, Flows(hydrogen, power)).grid_power.min()),
            float(Draw(self, Flows(standby_heating=holding)).grid_power),
        )

    @property
    def standby_electricity(self) -> float:
        return float(self._hottest_standby.grid_power)

    @property
    def standby_external_heat(self) -> float:
        return float(self._hottest_standby.external_heat)

    @property
    def _hottest_standby(self) -> Draw:
        return Draw(self, Flows(standby_heating=max(self.heat_loss(self.max_temperature_k), 0.0)))

    def steady_waste_heat(self, power: Floats, hydrogen: Floats, temperature: float) -> Floats:
        curve = self.load_curve
        warm_cooling = curve.cooling * (curve.temperature >= temperature)
        return np.asarray(np.interp(power, curve.power, warm_cooling))

    @cached_property
    def as_published(self) -> Self:
        if self.min_standby_temperature_k or not self.cold_start.fixed_cost:
            return self
        return replace(self, min_standby_temperature_k=self.min_temperature_k)

    def check_heat(self, source: bool, sink: bool, sink_temperature_k: float | None) -> None:
        if source and not Draw(self, Flows(1.0, 0.0, 1.0, 1.0)).external_heat:
            raise InputError(
                f"The site has a [heat_source], but {self.name} takes no external heat. "
                "Give --heat low or --heat high, or remove the section."
            )
        if (sink_temperature_k or 0.0) > self.max_temperature_k:
            raise InputError(
                f"[heat_sink] min_temperature_k is {sink_temperature_k:g}, but {self.name} never "
                f"gets above {self.max_temperature_k:g} K, so it could sell nothing. Lower the "
                "key, or remove the section."
            )

    def fingerprint(self) -> str:
        """A digest of the data and of the cell's behaviour: equal plants have the same one."""
        data = [getattr(self, entry.name) for entry in fields(self) if entry.name != "cell"]
        samples = np.array(self.output(*self.grid(17)))
        return hashlib.sha256(repr(data).encode() + samples.tobytes()).hexdigest()

    def with_heat(self, case: str) -> Self:
        require_choice("heat case", case, HEAT_CASES)
        external = {"none": (), "low": self.heat.low_temperature_duties, "high": DUTIES}[case]
        sources: dict[str, Quantity] = {
            duty: "external" if duty in external else "electric"
            for duty in DUTIES
            if getattr(self.heat, duty) != "none"
        }
        return replace(self, heat=replace(self.heat, **sources))

    def with_each_heat(self, cases: Sequence[str] | None) -> dict[str, Self]:
        """Cases that act alike, as low and high do for PEM, are one plant and so share work."""
        variants = {case: self.with_heat(case) for case in HEAT_CASES} | {"custom": self}
        first = {variants[case]._external_duties: case for case in reversed(variants)}
        alike = {case: first[plant._external_duties] for case, plant in variants.items()}
        return {case: variants[alike[case]] for case in cases or dict.fromkeys(alike.values())}

    @property
    def _external_duties(self) -> frozenset[str]:
        heat = self.heat
        unused = {
            "water": heat.water_duty_j_kg == 0,
            "steam": heat.steam_duty_j_kg == 0,
            "standby": "standby" not in self.states,
        }
        return frozenset(x for x in DUTIES if getattr(heat, x) == "external" and not unused.get(x))

    @property
    def heat_case(self) -> str:
        """The first heat case that gives this plant's sources, or "custom"."""
        cases = (case for case in HEAT_CASES if self.with_heat(case).heat == self.heat)
        return next(cases, "custom")

    def sized(self, rated_power_mw: float | None) -> Self:
        """With the nearest whole number of cells."""
        if rated_power_mw is None:
            return self
        cells = self.cells_for(rated_power_mw)
        scale = cells / self.cells
        return replace(
            self,
            cells=cells,
            heat_capacity_j_k=self.heat_capacity_j_k * scale,
            thermal_resistance_k_w=self.thermal_resistance_k_w / scale,
            max_heating_w=self.max_heating_w * scale,
            max_cooling_w=self.max_cooling_w * scale,
            cold_start=self.cold_start.scaled(scale),
            operation=self.operation.scaled(scale),
            investment=self.investment.scaled(scale),
        )

    def cells_for(self, rated_power_mw: float) -> int:
        """The whole number of cells with this power; refused if none comes near."""
        wanted = checked_size_w(rated_power_mw) / (self.rated_power_w / self.cells)
        cells = max(round(wanted), 1)
        if abs(cells / wanted - 1) > _POWER_MISMATCH:
            raise InputError(
                f"rated_power_mw is {rated_power_mw:g}, but whole cells give "
                f"{rated_power_mw * cells / wanted:.4g} at best. Reduce cell_area_m2, so that "
                "the stack has more cells."
            )
        return cells


def require_stack(plant: Electrolyser, what: str, remedy: str) -> Plant:
    """The plant, for `what` takes temperatures or currents. A curve plant is refused."""
    if not isinstance(plant, Plant):
        raise plant.needs_stack(what, remedy)
    return plant
