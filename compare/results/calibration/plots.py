"""The picture of a calibration: the points against the plant that they gave."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from io import BytesIO
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from compare.results.calibration import cell_fit as cellfit
from compare.results.calibration.cell_fit import Points
from fidelity.plants.curve_plant import CurvePlant
from fidelity.plants.stack_plant import Plant
from fidelity.support.quantities import KILO, NUMPY, Booleans, Floats, Integers

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SIZE = (6.4, 5.8)  # inches

_MARKERS = "osD^vPX<>"
_MOST_CURVES = len(_MARKERS)
_SAME_SET_POINT = 0.02  # of the plant's range of temperature
_CURRENT_LABEL = "Current density (kA/m²)"


def plot_calibration(ax: Axes, plant: Plant, points: pd.DataFrame) -> None:
    """Draw the points, and the fitted curves at their temperatures, dashed where extrapolated."""
    data, rms = Points.of(points), np.sqrt((points["residual_v"] ** 2).mean())
    for chosen, style in _curves(data.temperature, plant):
        temperature, current_density, voltage = (values[chosen] for values in data)
        coldest, hottest = f"{temperature.min():.0f}", f"{temperature.max():.0f}"
        label = f"{coldest} K" if coldest == hottest else f"{coldest} to {hottest} K"
        ax.plot(current_density / KILO, voltage, label=label, **style)
        measured = (current_density.min(), current_density.max())
        for (low, high), line in ((plant.current_density_range, "--"), (measured, "-")):
            along = np.linspace(low, high, 200)
            curve = plant.cell.voltage(temperature.mean(), along, NUMPY)
            ax.plot(along / KILO, curve, line, color=style["color"], linewidth=1.1, zorder=1)
    ax.plot([], [], "-", color="0.3", linewidth=1.1, label="fit")
    ax.plot([], [], "--", color="0.3", linewidth=1.1, label="extrapolated")
    ax.set_xlabel(_CURRENT_LABEL)
    ax.set_ylabel("Cell voltage (V)")
    ax.set_title(f"{len(data.voltage)} points, {KILO * rms:.1f} mV rms error")
    ax.grid(alpha=0.25)
    ax.legend(frameon=False, fontsize="small", ncols=2)


def draw_cell(figure: Figure, plant: Plant, points: pd.DataFrame) -> None:
    """The curves above their residuals, which are too small to see on the curves' scale."""
    above, below = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    plot_calibration(above, plant, points)
    above.set_xlabel("")
    data, residual = Points.of(points), points["residual_v"].to_numpy()
    for chosen, style in _curves(data.temperature, plant):
        below.plot(data.current_density[chosen] / KILO, KILO * residual[chosen], **style)
    below.axhline(0, color="0.3", linewidth=0.8, zorder=1)
    below.set(xlabel=_CURRENT_LABEL, ylabel="Measured − fit (mV)")
    below.grid(alpha=0.25)


def plot_consumption(ax: Axes, plant: CurvePlant, points: pd.DataFrame, flow: bool = False) -> None:
    """The plant's kWh/kg through the table's points, or the `flow` of hydrogen that this makes."""
    from compare.report.plots.style import BLUE, INK

    def shown(load: Any, kwh_per_kg: Any) -> Any:
        return load / 100 * plant.rated_power_w / KILO / kwh_per_kg if flow else kwh_per_kg

    power = np.linspace(*plant.load_curve.power_range, 300)
    load, listed = 100 * power / plant.rated_power_w, points["load_percent"]
    true = power / KILO / (3600 * plant.load_curve.hydrogen_at(power))
    dots = shown(listed, points["measured_kwh_per_kg"])
    ax.plot(listed, dots, "o", color=INK, markersize=4 if len(dots) < 100 else 1, label="table")
    ax.plot(load, shown(load, true), color=BLUE, linewidth=1.4, label="plant")
    ax.set_ylabel("Hydrogen (kg/h)" if flow else "Electricity (kWh/kg)")
    ax.set(xlabel=f"Load (% of {plant.rated_power_mw:.6g} MW)", xlim=(0, None))
    ax.ticklabel_format(useOffset=False)
    ax.grid(alpha=0.25)


def draw_curve(figure: Figure, plant: CurvePlant, points: pd.DataFrame, title: str) -> None:
    from compare.report.plots.style import literal

    above, below = figure.subplots(2, sharex=True, height_ratios=(3, 2))
    plot_consumption(above, plant, points)
    plot_consumption(below, plant, points, flow=True)
    above.set_title(f"{literal(plant.name)}\n{title}", fontsize="medium")
    above.legend(frameon=False, fontsize="small")
    above.label_outer()
    below.set_ylim(bottom=0)


def png(draw: Callable[[Figure], None]) -> bytes:
    from matplotlib.figure import Figure

    draw(figure := Figure(figsize=SIZE, layout="constrained"))
    figure.savefig(content := BytesIO(), format="png", dpi=200)
    return content.getvalue()


def _curves(temperature: Floats, plant: Plant) -> Iterator[tuple[Booleans, dict[str, Any]]]:
    """The points of each curve, and the style of their markers."""
    from matplotlib import colormaps

    groups = _temperature_groups(temperature, plant)
    colours = colormaps["viridis"](np.linspace(0, 0.8, groups.max() + 1))
    for group, (colour, marker) in enumerate(zip(colours, _MARKERS, strict=False)):
        yield groups == group, {"color": colour, "marker": marker, "markersize": 4, "ls": ""}


def _temperature_groups(temperature: Floats, plant: Plant) -> Integers:
    """A number for each point: by set point if the data have a few, else by even bands."""
    levels = np.unique(temperature)
    edges = levels[1:][np.diff(levels) > _SAME_SET_POINT * np.ptp(plant.temperature_range)]
    is_sweep = not len(edges) and cellfit.spans(temperature, plant.temperature_range)
    if len(edges) >= _MOST_CURVES or is_sweep:
        edges = np.linspace(levels[0], levels[-1], _MOST_CURVES + 1)[1:-1]
    return np.unique(np.digitize(temperature, edges), return_inverse=True)[1]
