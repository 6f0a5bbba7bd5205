"""A curve as the arguments that PyPSA and oemof.solph take. Neither is imported."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from compare.reading.schedules.hydrogen_column import required_hydrogen_unit
from fidelity.market.scenario import Scenario
from fidelity.market.step_price import start_cost
from fidelity.plants.electrolyser import Electrolyser
from fidelity.support.errors import InputError
from fidelity.support.quantities import MEGA
from milp.fits.curve_fit import Curve


def to_pypsa(
    plant: Electrolyser | Scenario, fit: Curve, *, hydrogen_unit: str = "MW_LHV"
) -> dict[str, Any]:
    """Keywords for `n.add("Link", name, bus0=..., bus1=..., **keywords)`, in PyPSA 1.3 or later.

    `bus0` is in MW. `bus1` is in `hydrogen_unit`: by default MW of the lower heating value, of
    which one MWh is 30 kg; or "kg/h". The link is on or off, and has no standby. A `Scenario` in
    place of the plant also sets the state before the first step, and start costs that follow the
    prices.
    """
    unit = _on_off_unit(plant, fit, hydrogen_unit)
    points = zip(unit.power_mw, unit.hydrogen, strict=True)
    return {
        "p_nom": unit.power_mw[-1],
        "p_min_pu": unit.least_share,
        # Keys are the input per unit; values are average efficiencies, not slopes.
        "efficiency": {p / unit.power_mw[-1]: made / p if p else 0.0 for p, made in points},
        "marginal_cost": unit.tariff,
        "committable": unit.can_stop,
        "start_up_cost": unit.start_cost,
        "up_time_before": int(unit.was_on),
        "down_time_before": int(not unit.was_on),
    }


def to_solph(
    plant: Electrolyser | Scenario, fit: Curve, *, hydrogen_unit: str = "MW_LHV"
) -> dict[str, dict[str, Any]]:
    """Keywords for a `PiecewiseLinearConverter`, the `Flow` into it, and that flow's `NonConvex`.

    They are under "converter", "flow" and "nonconvex". Units and states are as in `to_pypsa`.
    """
    unit = _on_off_unit(plant, fit, hydrogen_unit)
    nonconvex = {"startup_costs": unit.start_cost, "initial_status": int(unit.was_on)}
    nonconvex |= {} if unit.can_stop else {"maximum_shutdowns": 0}
    return {
        "converter": {
            "in_breakpoints": unit.power_mw,
            "conversion_function": partial(_interpolated, unit.power_mw, unit.hydrogen),
            "pw_repn": "CC",  # binaries, since HiGHS takes no SOS2
        },
        "flow": {
            "nominal_capacity": unit.power_mw[-1],
            "minimum": unit.least_share,
            "variable_costs": unit.tariff,
        },
        "nonconvex": nonconvex,
    }


@dataclass(frozen=True)
class _OnOffUnit:
    """The curve from zero, where both tools begin it; the minimum load bars the first segment."""

    power_mw: list[float]
    hydrogen: list[float]
    least_share: float
    tariff: float
    can_stop: bool
    start_cost: float | list[float]
    was_on: bool


def _on_off_unit(given: Electrolyser | Scenario, fit: Curve, hydrogen_unit: str) -> _OnOffUnit:
    scenario = given if isinstance(given, Scenario) else None
    plant = scenario.plant if scenario else given
    if not isinstance(plant, Electrolyser):
        raise InputError("Give a plant, such as fidelity.preset('pem'), or a Scenario.")
    if not isinstance(fit, Curve):
        raise InputError(
            "Other tools take a curve, since they have no temperature. "
            "Give one, such as milp.fit(plant, 4, 'curve')."
        )
    unit = required_hydrogen_unit(hydrogen_unit, "hydrogen_unit")
    power, hydrogen = list(fit.power_mw), [made / unit.kg for made in fit.hydrogen_kg_h]
    if power[0] > 0:
        power, hydrogen = [0.0, *power], [0.0, *hydrogen]
    elif hydrogen[0] > 0:
        raise InputError("The curve makes hydrogen at 0 MW. Begin it at the lowest load.")
    for caution in (*fit.warnings(plant), *_omissions(plant, scenario)):
        warnings.warn(caution, stacklevel=3)
    return _OnOffUnit(
        power,
        hydrogen,
        least_share=fit.power_mw[0] / power[-1],
        # On a site the tariff is on imports alone, so it belongs to the grid connection.
        tariff=0.0 if scenario and scenario.site else float(plant.grid_tariff_per_mwh),
        can_stop=set(plant.states) != {"production"},
        start_cost=_start_cost(plant, scenario),
        was_on=scenario is None or scenario.initial_state != "off",
    )


def _start_cost(plant: Electrolyser, scenario: Scenario | None) -> float | list[float]:
    if "off" not in plant.states:
        return 0.0
    if scenario and plant.fixed_start_cost is None:
        return [float(cost) for cost in scenario.start_costs]
    return float(start_cost(plant, np.zeros(1), Scenario.hydrogen_price, as_published=False)[0])


def _omissions(plant: Electrolyser, scenario: Scenario | None) -> Iterator[str]:
    """What a unit that is on or off gets wrong about this plant, beyond lacking its standby."""
    curve = plant.load_curve
    if "off" not in plant.states and "standby" in plant.states:
        yield (
            f"{plant.name} cannot be off, so off stands for its standby, and the "
            f"{curve.standby_power / MEGA:.3g} MW that this draws are left out. Add them as a load."
        )
    elif "off" in plant.states and plant.fixed_start_cost is None and scenario is None:
        yield (
            f"A start of {plant.name} costs what the prices make it. Took the cost with free power "
            f"and hydrogen at {Scenario.hydrogen_price:g} per kg; for that of each step, give a "
            "Scenario in place of the plant."
        )
    if curve.external_heat.any() and (plant.grid_tariff_per_mwh or plant.heat_price(0.0)):
        yield (
            f"The external heat of {plant.name} is priced as the electricity that it forgoes, "
            "tariff included, and without a price of its own."
        )


def _interpolated(power_mw: list[float], hydrogen: list[float], at: float) -> float:
    return float(np.interp(at, power_mw, hydrogen))
