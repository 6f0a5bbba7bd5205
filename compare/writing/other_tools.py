"""A curve as the arguments that PyPSA and oemof.solph take. Neither is imported."""

import re
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from importlib.metadata import PackageNotFoundError, version
from typing import Any

import numpy as np
import pandas as pd

from compare.reading.schedules.hydrogen_column import kg_per_hour
from fidelity.market.details import without_details
from fidelity.market.scenario import DEFAULT_HYDROGEN_PRICE, Scenario
from fidelity.plants.electrolyser import Electrolyser
from fidelity.plants.states import OFF
from fidelity.support.errors import InputError
from fidelity.support.quantities import MEGA, Floats
from milp.fits.curve_fit import Curve, envelope

_OLDEST = {"pypsa": "1.3", "oemof.solph": "0.6.2"}
_SOLPH_WITH_WHOLE_MINIMUM_TIMES = "0.6.5"


def to_pypsa(
    plant: Electrolyser | Scenario,
    fit: Curve,
    *,
    hydrogen_unit: str = "MW_LHV",
    without: Iterable[str] = (),
    heat_bus: str | None = None,
) -> dict[str, Any]:
    """Keywords for `n.add("Link", name, bus0=..., bus1=..., **keywords)`, in PyPSA 1.3 or later.

    `bus0` is in MW. `bus1` is in `hydrogen_unit`: by default MW of the lower heating value, of
    which one MWh is 30 kg; or "kg/h". A `heat_bus` gets a curve plant's recoverable heat, in MW.
    Each module is a link that is on or off. `without` leaves details out, as `--without` does:
    with "states" each segment is a plain link, which makes an LP. A `Scenario` in place of the
    plant also sets the step's length, the state before the first, and start costs that follow the
    prices. A warning names whatever the links lack. If heat or cost does not rise with the load,
    HiGHS needs `n.optimize(reformulate_sos=True)`.
    """
    _require_version("pypsa")
    unit = _Unit.of(plant, fit, hydrogen_unit, without)
    power, kg = unit.power_mw / unit.modules, unit.kg_h / unit.modules
    outputs = {"efficiency": kg / unit.kg_per_unit}
    ports = {}
    if heat_bus is not None:
        ports["bus2"], outputs["efficiency2"] = heat_bus, unit.heat_mw() / unit.modules
    _warn(unit.omissions(sells_heat=heat_bus is not None))
    if unit.hourly_cost and not unit.can_stop:
        _warn(["cost_per_running_hour is left out: for a plant that never stops it is a constant."])
    costs = unit.tariff + unit.plant.operation.cost_per_kg * np.diff(kg) / np.diff(power)
    if not unit.scenario.has_states:
        slopes = {name: np.diff(made) / np.diff(power) for name, made in outputs.items()}
        segments = {"p_nom": np.diff(power), "marginal_cost": costs, **slopes}
        values = {name: x.tolist() if len(x) > 1 else x.item() for name, x in segments.items()}
        return _suffixes("segment", len(costs)) | ports | values

    # Keys are the input per unit. Efficiencies are averages there, and costs those of the segment.
    shares = (power / power[-1]).tolist()
    curves = {name: made[1:] / power[1:] for name, made in outputs.items()}
    curves |= {"marginal_cost": costs} if unit.plant.operation.cost_per_kg else {}
    up, down = unit.minimum_steps
    rules = {"min_up_time": up, "min_down_time": down, "stand_by_cost": unit.hourly_cost}
    return {
        **_suffixes("module", unit.modules),
        **ports,
        "p_nom": float(power[-1]),
        "p_min_pu": unit.least_share,
        "marginal_cost": unit.tariff,
        **{name: dict(zip(shares, [0.0, *x.tolist()], strict=True)) for name, x in curves.items()},
        "committable": unit.can_stop,
        "start_up_cost": unit.start_cost,
        **{name: value for name, value in rules.items() if value},
        # Long enough that no minimum time is pending.
        "up_time_before": max(up, 1) if unit.was_on else 0,
        "down_time_before": 0 if unit.was_on else max(down, 1),
    }


def to_solph(
    plant: Electrolyser | Scenario,
    fit: Curve,
    *,
    hydrogen_unit: str = "MW_LHV",
    without: Iterable[str] = (),
    one_module: bool = False,
) -> dict[str, dict[str, Any]]:
    """Keywords for a `PiecewiseLinearConverter`, the `Flow` into it, and that flow's `NonConvex`.

    They are under "converter", "flow" and "nonconvex", and those of the hydrogen's `Flow` under
    "output". They describe the plant as one unit, or with `one_module` a module: then add a
    converter for each. The rest is as in `to_pypsa`.
    """
    _require_version("oemof.solph")
    unit = _Unit.of(plant, fit, hydrogen_unit, without)
    own = list(_solph_omissions(unit, one_module))
    if not one_module:
        unit = _Unit.of(plant, fit, hydrogen_unit, {*unit.scenario.without, "modules"})
    _warn([*unit.omissions(sells_heat=False), *own])
    power = (unit.power_mw / unit.modules).tolist()
    hydrogen = (unit.kg_h / unit.modules / unit.kg_per_unit).tolist()
    nonconvex: dict[str, Any] = {"startup_costs": unit.start_cost}
    nonconvex["initial_status"] = int(unit.was_on)
    if not unit.can_stop:
        nonconvex["maximum_shutdowns"] = 0
    if unit.hourly_cost:  # solph charges it for each step, however long.
        nonconvex["activity_costs"] = unit.hourly_cost * unit.scenario.step_seconds / 3600
    for name, steps, is_on in zip(("up", "down"), unit.minimum_steps, (True, False), strict=True):
        if steps:
            nonconvex[f"minimum_{name}time"] = _solph_time(unit, steps, is_on)
    return {
        "converter": {
            "in_breakpoints": power,
            "conversion_function": partial(_interpolated, power, hydrogen),
            "pw_repn": "CC",  # binaries, since HiGHS takes no SOS2
        },
        "flow": {
            "nominal_capacity": power[-1],
            "minimum": unit.least_share,
            "variable_costs": unit.tariff,
        },
        "nonconvex": nonconvex,
        "output": {"variable_costs": unit.plant.operation.cost_per_kg * unit.kg_per_unit},
    }


@dataclass(frozen=True)
class _Unit:
    """A plant that is on or off. Its costs are a module's, and its curve the whole plant's.

    The curve begins at zero, as in both tools; the lowest load bars the first segment.
    """

    scenario: Scenario
    has_prices: bool  # Otherwise the scenario is a stand-in: an hour of free power.
    fit: Curve
    power_mw: Floats
    kg_h: Floats
    kg_per_unit: float

    @classmethod
    def of(
        cls, given: Electrolyser | Scenario, fit: Curve, hydrogen_unit: str, without: Iterable[str]
    ) -> "_Unit":
        if not isinstance(given, Electrolyser | Scenario):
            raise InputError("Give a plant, such as fidelity.preset('pem'), or a Scenario.")
        if not isinstance(fit, Curve):
            raise InputError(
                "Other tools take a curve, since they have no temperature. "
                "Give one, such as milp.fit(plant, 4, 'curve')."
            )
        if fit.power_mw[0] == 0 < fit.hydrogen_kg_h[0]:
            raise InputError("The curve makes hydrogen at 0 MW. Begin it at the lowest load.")
        free = pd.Series(0.0, pd.date_range("2024-01-01", periods=2, freq="h", tz="UTC"))
        scenario = given if isinstance(given, Scenario) else Scenario(given, free)
        scenario = without_details(scenario, without)
        curve = fit if scenario.has_states else envelope(fit)
        origin = [0.0] if curve.power_mw[0] > 0 else []
        power, kg = (np.array([*origin, *x]) for x in (curve.power_mw, curve.hydrogen_kg_h))
        kg_per_unit = kg_per_hour(hydrogen_unit, "hydrogen_unit")
        return cls(scenario, isinstance(given, Scenario), fit, power, kg, kg_per_unit)

    @property
    def plant(self) -> Electrolyser:
        return self.scenario.plant

    @property
    def modules(self) -> int:
        return self.plant.operation.modules

    @property
    def least_share(self) -> float:
        return self.fit.power_mw[0] / self.fit.power_mw[-1] if self.scenario.has_states else 0.0

    @property
    def tariff(self) -> float:
        """On a site it is on imports alone, so it belongs to the grid connection."""
        return 0.0 if self.scenario.buys_power_ahead else float(self.plant.grid_tariff_per_mwh)

    @property
    def can_stop(self) -> bool:
        return set(self.plant.states) != {"production"}

    @property
    def was_on(self) -> bool:
        state = self.scenario.initial_state
        return state == "production" or (state == "standby" and "off" in self.plant.states)

    @property
    def hourly_cost(self) -> float:
        return self.plant.operation.cost_per_running_hour / self.modules

    @property
    def start_cost(self) -> float | list[float]:
        if "off" not in self.plant.states:  # Then off stands for standby.
            return self.plant.operation.hot_start_cost / self.modules
        costs: list[float] = (self.scenario.start_costs / self.modules).tolist()
        return costs if self.has_prices and self.plant.fixed_start_cost is None else costs[0]

    @property
    def minimum_steps(self) -> tuple[int, int]:
        """Up and down. Zero where one step is enough."""
        graph = self.scenario.graph
        up, down = (graph.pending[(graph.state == OFF) == x].max() for x in (False, True))
        return (int(up) + 1 if up else 0, int(down) + 1 if down else 0)

    def heat_mw(self) -> Floats:
        if self.plant.operation.recoverable_heat_percent is None:
            raise InputError(
                f"A heat_bus needs a curve plant with [operation] recoverable_heat_percent, which "
                f"{self.plant.name} lacks. Add that, or leave heat_bus out."
            )
        heat = self.plant.recoverable_heat(self.power_mw * MEGA, self.kg_h / 3600)
        return np.asarray(np.maximum(heat, 0.0) / MEGA)

    def omissions(self, *, sells_heat: bool) -> Iterator[str]:
        """What both tools get wrong about this plant."""
        plant, scenario, site = self.plant, self.scenario, self.scenario.surroundings
        name, curve = plant.name, plant.load_curve
        yield from self.fit.warnings(plant)
        if scenario.has_states:
            yield from self._omissions_of_states()
        if curve.external_heat.any() and (plant.grid_tariff_per_mwh or plant.heat_price(0.0)):
            yield (
                f"The external heat of {name} is priced as the electricity that it forgoes, "
                "tariff included, and without a price of its own."
            )
        if site.heat_source:
            yield "The site's [heat_source] is left out: the curve takes any heat it wants."
        if site.heat_sink and not sells_heat:
            yield (
                "The site's [heat_sink] is left out, so no heat is sold. For a curve plant, "
                "to_pypsa takes a heat_bus."
            )
        if scenario.constrain:
            yield "The scenario's own constraints are left out. Add them to the other tool's model."

    def _omissions_of_states(self) -> Iterator[str]:
        plant, name = self.plant, self.plant.name
        if "standby" in plant.states and "off" in plant.states:
            yield (
                f"The standby of {name} is left out, with its hot starts: every start is cold. "
                'To say that this is meant, give without=["standby"].'
            )
        elif "standby" in plant.states:
            yield (
                f"{name} cannot be off, so off stands for its standby, and the "
                f"{plant.load_curve.standby_power / MEGA:.3g} MW that this draws are left out. "
                "Add them as a load."
            )
        if self.has_prices:
            return
        if "off" in plant.states and plant.fixed_start_cost is None:
            yield (
                f"A start of {name} costs what the prices make it. Took the cost with free power "
                f"and hydrogen at {DEFAULT_HYDROGEN_PRICE:g} per kg; for that of each step, give "
                "a Scenario in place of the plant."
            )
        rules = plant.operation
        if rules.min_up_hours or rules.min_down_hours or rules.cost_per_running_hour:
            yield "Took steps of one hour. For other steps, give a Scenario in place of the plant."


def _solph_omissions(unit: _Unit, one_module: bool) -> Iterator[str]:
    name, cost_per_kg = unit.plant.name, unit.plant.operation.cost_per_kg
    if unit.modules > 1 and not one_module:
        yield (
            f"The {unit.modules} modules of {name} are left out: this is one unit. To keep them, "
            f"give one_module=True and add {unit.modules} converters."
        )
    if cost_per_kg:
        yield 'cost_per_kg is left out unless the hydrogen\'s Flow gets the keywords of "output".'
    if not unit.scenario.has_states:
        yield "solph's converter has binaries even without states. For an LP, use to_pypsa."
    if any(unit.minimum_steps) and not unit.has_prices:
        yield (
            "solph holds the initial state for a minimum time, and starts none that the horizon "
            "cuts short. To lift both, give a Scenario in place of the plant."
        )
    if any(unit.minimum_steps) and _is_older("oemof.solph", _SOLPH_WITH_WHOLE_MINIMUM_TIMES):
        yield (
            f"Before {_SOLPH_WITH_WHOLE_MINIMUM_TIMES}, oemof.solph begins no minimum time in the "
            "first step. Run `pip install --upgrade oemof.solph`."
        )


def _solph_time(unit: _Unit, steps: int, is_on: bool) -> int | list[int]:
    """solph holds the initial state for the first entry, and lets no time pass the horizon."""
    if not unit.has_prices:
        return steps
    times = np.minimum(steps, np.arange(unit.scenario.steps, 0, -1))
    if unit.was_on == is_on:
        times[0] = 0
    return [int(x) for x in times]


def _suffixes(noun: str, count: int) -> dict[str, list[str]]:
    """With these PyPSA adds several links in one call, and a score takes them as one plant."""
    return {"suffix": [f" {noun} {n + 1}" for n in range(count)]} if count > 1 else {}


def _is_older(package: str, than: str) -> bool:
    """False where it is not installed: the keywords may be meant for another machine."""
    try:
        installed, wanted = (re.findall(r"\d+", x)[:3] for x in (version(package), than))
    except PackageNotFoundError:
        return False
    return [*map(int, installed)] < [*map(int, wanted)]


def _require_version(package: str) -> None:
    if _is_older(package, _OLDEST[package]):
        raise InputError(
            f"These keywords need {package} {_OLDEST[package]} or later; {version(package)} would "
            f"misread them. Run `pip install --upgrade {package}`."
        )


def _warn(cautions: Iterable[str]) -> None:
    for caution in cautions:
        warnings.warn(caution, stacklevel=3)


def _interpolated(power_mw: list[float], hydrogen: list[float], at: float) -> float:
    return float(np.interp(at, power_mw, hydrogen))
