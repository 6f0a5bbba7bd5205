"""A piecewise-linear stand-in for a cell, and how far it is from the truth."""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from fidelity.market.scenario import Scenario
from fidelity.plants.electrolyser import Electrolyser
from fidelity.plants.stack_plant import Plant, require_stack
from fidelity.support.errors import InputError
from fidelity.support.quantities import NUMPY, Floats, Quantity
from milp.fits.curve_fit import Curve, constant_curve, even_curve
from milp.fits.linearisation import MAX_SEGMENTS, Linearisation, PricePeriod, SurfaceError

ALL_CURRENT_IS_USEFUL = (0.0, 1.0, 0.0)
_GRID_SPACING_K = 0.5
_FEWEST_GRID_POINTS = 41
_WRONG_UNIT_FACTOR = 10


@dataclass(frozen=True)
class Plane:
    """Cell power in W ≈ a T + b j + c on one rectangle.

    `useful_current` holds the a, b and c of η·j in A/m², which sets the hydrogen made.
    """

    a: float
    b: float
    c: float
    temperature_k: tuple[float, float]
    current_density_a_m2: tuple[float, float]
    useful_current: tuple[float, float, float] = ALL_CURRENT_IS_USEFUL

    def __post_init__(self) -> None:
        ranges = (self.temperature_k, self.current_density_a_m2)
        numbers = (self.a, self.b, self.c, *self.useful_current, *ranges[0], *ranges[1])
        if not all(map(math.isfinite, numbers)) or any(low > high for low, high in ranges):
            raise InputError(f"A plane needs finite numbers and ranges as [low, high]: {self}")

    def power(self, temperature: Quantity, current_density: Quantity) -> Quantity:
        return self.a * temperature + self.b * current_density + self.c

    def useful_current_density(self, temperature: Quantity, current_density: Quantity) -> Quantity:
        a, b, c = self.useful_current
        return a * temperature + b * current_density + c

    def contains(self, temperature: Quantity, current_density: Quantity) -> Quantity:
        (cold, hot), (low, high) = self.temperature_k, self.current_density_a_m2
        in_band = (current_density >= low) & (current_density <= high)
        return in_band & (temperature >= cold) & (temperature <= hot)


@dataclass(frozen=True, repr=False)
class Fit(Linearisation):
    """Planes that cover a plant's range. `tuned_on` identifies the prices that shaped them."""

    noun, file_name, tuned_method = "planes", "planes.json", "tuned"
    holds = ("current", "power", "power-only")

    planes: tuple[Plane, ...]
    method: str = "custom"
    tuned_on: PricePeriod | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "planes", tuple(self.planes))
        if not 0 < len(self.planes) <= MAX_SEGMENTS:
            raise InputError(f"There are {len(self.planes)} planes. Give 1 to {MAX_SEGMENTS}.")

    @property
    def segments(self) -> int:
        return len(self.planes)

    @property
    def shape(self) -> str:
        """Bands of j × bands of T, such as "3x2"; the count alone if the planes form no grid."""
        across = len({plane.current_density_a_m2 for plane in self.planes})
        down = len({plane.temperature_k for plane in self.planes})
        return f"{across}x{down}" if across * down == self.segments else str(self.segments)

    @property
    def coefficients(self) -> list[Any]:
        return list(map(asdict, self.planes))

    def thermal_step(self, chosen: str) -> str:
        return chosen

    def require_suits(self, plant: Electrolyser) -> None:
        self.require_cover(stack_for_planes(plant))

    def for_an_lp(self, plant: Electrolyser) -> Curve:
        """The steady curve, with as many segments."""
        return (
            constant_curve(plant) if self.method == "constant" else even_curve(plant, self.segments)
        )

    def binaries_per_step(self, scenario: Scenario) -> int:
        """One for each segment and idle state; others choose a duty, and whether heat is sold."""
        idle = len(set(stack_for_planes(scenario.plant).states)) - 1
        return self.segments + idle + scenario.heats_or_cools + scenario.may_be_too_cold_to_sell

    @property
    def table(self) -> pd.DataFrame:
        """One row per plane."""
        ranges = [
            f"{end}_{x}"
            for x in ("temperature_k", "current_density_a_m2")
            for end in ("min", "max")
        ]
        rows = [
            (p.a, p.b, p.c, *p.temperature_k, *p.current_density_a_m2, *p.useful_current)
            for p in self.planes
        ]
        return pd.DataFrame(rows, columns=[*"abc", *ranges, *(f"useful_{x}" for x in "abc")])

    def power(self, temperature: Floats, current_density: Floats) -> Floats:
        """Cell power by the planes; NaN where there is none. The upper band owns an edge."""
        power = np.full(np.broadcast(temperature, current_density).shape, np.nan)
        for plane in sorted(self.planes, key=lambda p: (p.current_density_a_m2, p.temperature_k)):
            inside = plane.contains(temperature, current_density)
            power = np.where(inside, plane.power(temperature, current_density), power)
        return power

    def surface_error(self, plant: Electrolyser) -> SurfaceError:
        plant = stack_for_planes(plant)
        self.require_cover(plant)
        grid = fitting_grid(plant)
        error = 100 * np.abs(self.power(*grid) / plant.cell_power(*grid) - 1)
        return SurfaceError(float(error.mean()), float(error.max()))

    def require_cover(self, plant: Plant) -> None:
        """Refuse planes that leave part of the plant's range without one."""
        edges = [
            np.unique(
                np.clip([*limits, *np.ravel([getattr(p, name) for p in self.planes])], *limits)
            )
            for name, limits in (
                ("temperature_k", plant.temperature_range),
                ("current_density_a_m2", plant.current_density_range),
            )
        ]
        middles = [(along[1:] + along[:-1]) / 2 for along in edges]
        uncovered = np.argwhere(np.isnan(self.power(middles[0][:, None], middles[1])))
        if len(uncovered):
            i, k = uncovered[0]
            raise InputError(
                f"The planes leave part of the range of {plant.name} uncovered: "
                f"{edges[0][i]:.10g} to {edges[0][i + 1]:.10g} K at {edges[1][k]:.10g} to "
                f"{edges[1][k + 1]:.10g} A/m². Widen a plane or add one, or choose the --plant "
                "that they were made for."
            )

    def require_scale(self, plant: Plant) -> None:
        """Refuse planes that can only be in other units, such as those of a whole stack."""
        rated = np.array([[plant.max_temperature_k], [plant.max_current_density_a_m2]], dtype=float)
        claimed, true = self.power(*rated)[0], plant.rated_power_w / plant.cells
        if claimed > _WRONG_UNIT_FACTOR * true:
            raise InputError(
                f"At full load the planes give {claimed:.4g} W, where a cell of {plant.name} draws "
                f"{true:.4g} W. Give a, b and c in W for one cell, with T in K and j in A/m²."
            )

    def warnings(self, plant: Electrolyser) -> Iterator[str]:
        """Where the planes promise what no cell can do."""
        plant = stack_for_planes(plant)
        yield from self._below_reversible(plant)
        yield from self._lossless(plant)

    def footnotes(self, plant: Electrolyser) -> Iterator[str]:
        """Coarse planes by the published methods are known to dip below the reversible voltage."""
        if self.method in ("edges", "least-squares"):
            yield from self._below_reversible(stack_for_planes(plant))

    def _below_reversible(self, plant: Plant) -> Iterator[str]:
        temperature, current_density = fitting_grid(plant)
        if reversible := getattr(plant.cell, "reversible_voltage", None):
            voltage = (
                self.power(temperature, current_density) / current_density / plant.cell_area_m2
            )
            deficit = reversible(temperature, current_density, NUMPY) - voltage
            if deficit.max() > 0:
                at = np.unravel_index(deficit.argmax(), deficit.shape)
                yield (
                    f"The {self.shape} {self.method} planes give {voltage[at]:.2f} V at "
                    f"{temperature[at]:g} K and {current_density[at]:.0f} A/m², "
                    f"{deficit[at]:.3g} V below the reversible voltage."
                )

    def _lossless(self, plant: Plant) -> Iterator[str]:
        temperature, current_density = fitting_grid(plant)
        lossless = all(plane.useful_current == ALL_CURRENT_IS_USEFUL for plane in self.planes)
        useful = plant.useful_current_density(temperature, current_density)
        if lossless and (useful < current_density).any():
            yield (
                f"The {self.shape} {self.method} planes have no useful_current, so they assume a "
                f"Faradaic efficiency of 1, which {plant.name} does not have."
            )

    def _facts(self) -> dict[str, object]:
        return {
            "Planes": f"{self.shape} planes",
            "Method": self.method,
            "Tuned on": self.tuned_on and f"on prices from {self.tuned_on.start_utc[:10]}",
        }


def stack_for_planes(plant: Electrolyser) -> Plant:
    return require_stack(plant, "A fit of planes", "Use --fit curve or --fit tuned-curve")


def fitting_grid(plant: Plant) -> tuple[Floats, Floats]:
    """The paper's grid: T every 0.5 K, and as many values of j."""
    low, high = plant.temperature_range
    return plant.grid(max(round((high - low) / _GRID_SPACING_K) + 1, _FEWEST_GRID_POINTS))
