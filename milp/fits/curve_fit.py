"""A piecewise-linear stand-in for a plant: hydrogen against total power, with no temperature."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fidelity.market.scenario import Scenario
from fidelity.plants.electrolyser import Electrolyser
from fidelity.support.errors import InputError
from fidelity.support.quantities import MEGA, Floats
from milp.fits.linearisation import MAX_SEGMENTS, Linearisation, PricePeriod, SurfaceError

_ROUNDED_PERCENT = 0.05  # A breakpoint this near to an end of the range is that end.
_ANOTHER_PLANT_PERCENT = 25.0


@dataclass(frozen=True, repr=False)
class Curve(Linearisation):
    """Breakpoints, both rising. `tuned_on` identifies the prices that shaped them."""

    noun, file_name, tuned_method = "curve", "curve.csv", "tuned-curve"
    holds = ("power", "power-only")

    power_mw: tuple[float, ...]
    hydrogen_kg_h: tuple[float, ...]
    method: str = "custom"
    tuned_on: PricePeriod | None = None

    def __post_init__(self) -> None:
        for name in ("power_mw", "hydrogen_kg_h"):
            values = np.asarray(getattr(self, name), dtype=float)
            if values.ndim != 1 or not 2 <= len(values) <= MAX_SEGMENTS + 1:
                raise InputError(
                    f"A curve has {values.size} values of {name}. Give 2 to {MAX_SEGMENTS + 1}."
                )
            rises = np.append(values[0] >= 0, np.diff(values) > 0) & np.isfinite(values)
            if not rises.all():
                at = int(rises.argmin())
                raise InputError(
                    f"Point {at + 1} of the curve has {name} {values[at]:g}. Give values that "
                    "start at zero or more and rise from point to point."
                )
            object.__setattr__(self, name, tuple(values.tolist()))
        if len(self.power_mw) != len(self.hydrogen_kg_h):
            raise InputError("A curve needs one hydrogen_kg_h for each power_mw.")

    @property
    def segments(self) -> int:
        return len(self.power_mw) - 1

    @property
    def table(self) -> pd.DataFrame:
        """One row per breakpoint."""
        return pd.DataFrame({"power_mw": self.power_mw, "hydrogen_kg_h": self.hydrogen_kg_h})

    @property
    def points(self) -> tuple[Floats, Floats]:
        """In W and kg/s."""
        return np.array(self.power_mw) * MEGA, np.array(self.hydrogen_kg_h) / 3600

    def require_suits(self, plant: Electrolyser) -> None:
        lowest, highest = (power / MEGA for power in plant.load_curve.power_range)
        if self.power_mw[0] >= highest or self.power_mw[-1] <= lowest:
            raise InputError(
                f"The curve runs from {self.power_mw[0]:g} to {self.power_mw[-1]:g} MW, but "
                f"{plant.name} from {lowest:.4g} to {highest:.4g}. "
                "Give power_mw in MW, and the --plant and --rated-power-mw that it was made for."
            )

    def for_an_lp(self, plant: Electrolyser) -> "Curve":
        return self

    def binaries_per_step(self, scenario: Scenario) -> int:
        """With modules, each whole number that flows along an arc counts as one."""
        if not scenario.has_states:
            return 0
        if scenario.plant.operation.modules > 1:
            return self.segments + len(scenario.graph.source)
        return self.segments + len(set(scenario.plant.states)) - 1

    def surface_error(self, plant: Electrolyser) -> SurfaceError:
        """Of the hydrogen, against the true or steady curve, at the powers that both have."""
        self.require_suits(plant)
        (power, hydrogen), truth = self.points, plant.load_curve
        lowest, highest = max(power[0], truth.power[0]), min(power[-1], truth.power[-1])
        grid = np.linspace(lowest, highest, 2001)
        error = 100 * np.abs(np.interp(grid, power, hydrogen) / truth.hydrogen_at(grid) - 1)
        return SurfaceError(float(error.mean()), float(error.max()))

    def warnings(self, plant: Electrolyser) -> Iterator[str]:
        """Where the curve and the plant differ by more than a linearisation does."""
        name = f"The {self.segments}-segment {self.method} fit"
        low, high = (power / MEGA for power in plant.load_curve.power_range)
        ends = np.array([self.power_mw[0] - low, high - self.power_mw[-1]]) / high * 100
        ranges = (
            f"{name} runs from {self.power_mw[0]:.4g} to {self.power_mw[-1]:.4g} MW, and "
            f"{plant.name} from {low:.4g} to {high:.4g}."
        )
        if (ends < -_ROUNDED_PERCENT).any():
            yield f"{ranges} A power that the plant cannot draw becomes the nearest that it can."
        elif (ends > _ROUNDED_PERCENT).any():
            yield f"{ranges} Its regret includes the loads that it leaves out."
        if (error := self.surface_error(plant).mean_percent) > _ANOTHER_PLANT_PERCENT:
            yield (
                f"{name} is {error:.0f}% off the hydrogen of {plant.name} on average. Check that "
                "it is in MW and kg/h, and made for this plant."
            )

    def _facts(self) -> dict[str, object]:
        return {
            "Segments": f"{self.segments} {'segment' if self.segments == 1 else 'segments'}",
            "Method": self.method,
            "Power": f"{self.power_mw[0]:.4g} to {self.power_mw[-1]:.4g} MW",
            "Tuned on": self.tuned_on and f"on prices from {self.tuned_on.start_utc[:10]}",
        }


def curve_through(plant: Electrolyser, power: Floats, method: str = "curve") -> Curve:
    """Chords of the true or steady curve, between these powers in W."""
    hydrogen = plant.load_curve.hydrogen_at(power)
    return Curve(tuple(power / MEGA), tuple(hydrogen * 3600), method)


def even_curve(plant: Electrolyser, segments: int) -> Curve:
    return curve_through(plant, np.linspace(*plant.load_curve.power_range, segments + 1))


def constant_curve(plant: Electrolyser) -> Curve:
    """The efficiency of full load, from the lowest load up."""
    curve = plant.load_curve
    power = curve.power[[0, -1]]
    hydrogen = power / power[-1] * curve.hydrogen[-1]
    return Curve(tuple(power / MEGA), tuple(hydrogen * 3600), "constant")


def envelope(curve: Curve) -> Curve:
    """An LP's curve: the upper concave envelope of the origin and the breakpoints."""
    points = np.column_stack([curve.power_mw, curve.hydrogen_kg_h])
    kept = [points[0] if curve.power_mw[0] == 0 else np.zeros(2)]
    while len(points := points[points[:, 0] > kept[-1][0]]):
        run, rise = (points - kept[-1]).T
        kept.append(points[rise / run >= (rise / run).max() * (1 - 1e-12)][-1])
    power, hydrogen = np.transpose(kept)
    return replace(curve, power_mw=tuple(power), hydrogen_kg_h=tuple(hydrogen))


def curve_at_breakpoints(plant: Electrolyser, breakpoints: Sequence[float]) -> Curve:
    """`breakpoints` are in % of the curve's highest power."""
    lowest, highest = plant.load_curve.power_range
    percent, least = np.array(breakpoints, dtype=float), 100 * lowest / highest
    given = ",".join(f"{x:g}" for x in percent.ravel())
    for end in (least, 100.0):
        percent[np.abs(percent - end) <= _ROUNDED_PERCENT] = end
    if len(percent) < 2 or not (
        (np.diff(percent) > 0).all() and least <= min(percent) <= max(percent) <= 100
    ):
        raise InputError(
            f"Cannot use --breakpoints {given}. Give two or more that rise from the lowest load of "
            f"{plant.name} to 100, in % of its highest power, such as {least:.2f},"
            f"{(2 * least + 100) / 3:.0f},100."
        )
    return curve_through(plant, np.clip(percent / 100 * highest, lowest, highest))
