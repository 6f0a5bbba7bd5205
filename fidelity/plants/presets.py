"""The built-in plants. docs/model.md gives the source of each."""

from dataclasses import replace

from fidelity.plants.cells.alkaline import AlkalineCell
from fidelity.plants.cells.pem import PemCell
from fidelity.plants.cells.solid_oxide import SolidOxideCell
from fidelity.plants.parts import ColdStart, HeatSupply, Investment
from fidelity.plants.stack_plant import PRESETS as PRESETS
from fidelity.plants.stack_plant import Plant
from fidelity.support.errors import require_choice

_WATER_J_KG_K, _STEAM_J_KG_K, _EVAPORATION_J_KG = 4184.0, 2323.0, 2.256e6
_PEM_CAPEX_PER_W = 0.9


def _pem() -> Plant:
    return Plant(
        name="pem",
        cell=PemCell(),
        cells=1532,
        thermoneutral_voltage_v=1.4813,
        heat_capacity_j_k=45.96e6,
        thermal_resistance_k_w=1.067e-4,
        min_temperature_k=293.0,
        max_temperature_k=373.0,
        min_current_density_a_m2=1500.0,
        max_current_density_a_m2=20000.0,
        heat=HeatSupply(water_duty_j_kg=_WATER_J_KG_K * 53.2),
        cold_start=ColdStart(lost_hydrogen_kg_s=29.1e-3, saved_power_w=5.9034e6),
        investment=Investment(capex=_PEM_CAPEX_PER_W * 15e6, lifetime_hours=(50e3, 80e3)),
    )


def _soe_si() -> Plant:
    return Plant(
        name="soe-si",
        cell=SolidOxideCell(),
        cells=5776,
        thermoneutral_voltage_v=1.2995,
        heat_capacity_j_k=173.28e6,
        thermal_resistance_k_w=1.3067e-3,
        min_temperature_k=1073.0,
        max_temperature_k=1273.0,
        min_current_density_a_m2=2000.0,
        max_current_density_a_m2=10000.0,
        states=("production", "standby"),
        heat=HeatSupply(
            direct="electric",
            low_temperature_duties=("water",),
            water_duty_j_kg=_WATER_J_KG_K * 80 + _EVAPORATION_J_KG,
            steam_duty_j_kg=_STEAM_J_KG_K * 40,
        ),
        investment=Investment(capex=34.5e6, lifetime_hours=(20e3, 20e3)),
    )


def _soe() -> Plant:
    return replace(
        _soe_si(),
        name="soe",
        note="soe keeps the paper's unit slip (0.15 to 0.19 V too high); soe-si is without it.",
        cell=SolidOxideCell(viscosity_scale=1.0, diffusion_pressure_bar=1e-5),
    )


def _alkaline() -> Plant:
    plant = replace(
        _pem(),
        name="alkaline",
        cell=AlkalineCell(),
        cells=8827,
        heat_capacity_j_k=264.81e6,
        thermal_resistance_k_w=9.133e-5,
        max_temperature_k=363.0,
        min_current_density_a_m2=1000.0,
        max_current_density_a_m2=4000.0,
        cold_start=ColdStart(fixed_cost=96.0, withdraws_heat=False),
    )
    capex = round(_PEM_CAPEX_PER_W * plant.rated_power_w, -3)
    return replace(plant, investment=replace(plant.investment, capex=capex))


_BUILDERS = dict(zip(PRESETS, (_pem, _soe, _soe_si, _alkaline), strict=True))


def preset(name: str, heat: str = "none", rated_power_mw: float | None = None) -> Plant:
    """The plant `pem`, `soe`, `soe-si` or `alkaline`, with heat case `none`, `low` or `high`.

    `rated_power_mw` resizes it, as the key of that name in a plant file does.
    """
    require_choice("preset", name, PRESETS)
    return _BUILDERS[name]().with_heat(heat).sized(rated_power_mw)
