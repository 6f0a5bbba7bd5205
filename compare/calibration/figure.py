"""The figure of measured points against the fitted curves."""

from __future__ import annotations

from collections.abc import Iterator
from io import BytesIO
from typing import TYPE_CHECKING, Any

import numpy as np

from compare.calibration import cellfit
from compare.calibration.cellfit import Points
from fidelity.plant import Plant
from fidelity.quantities import KILO, NUMPY, Booleans, Floats, Integers

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from compare.calibration.result import Calibration

_MARKERS = "osD^vPX<>"
_MOST_CURVES = len(_MARKERS)
_SAME_SET_POINT = 0.02  # of the plant's range of temperature
_CURRENT_LABEL = "Current density (kA/m²)"


def plot_calibration(ax: Axes, calibration: Calibration) -> None:
    """Draw the points, and the fitted curves at their temperatures, dashed where extrapolated."""
    plant, data = calibration.plant, Points.of(calibration.points)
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
    ax.set_title(f"{len(data.voltage)} points, {KILO * calibration.rms_error_v:.1f} mV rms error")
    ax.grid(alpha=0.25)
    ax.legend(frameon=False, fontsize="small", ncols=2)


def figure_png(calibration: Calibration) -> bytes:
    """The curves above their residuals, which are too small to see on the curves' scale."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 5.8), layout="constrained")
    above, below = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    plot_calibration(above, calibration)
    above.set_xlabel("")
    data, residual = Points.of(calibration.points), calibration.points["residual_v"].to_numpy()
    for chosen, style in _curves(data.temperature, calibration.plant):
        below.plot(data.current_density[chosen] / KILO, KILO * residual[chosen], **style)
    below.axhline(0, color="0.3", linewidth=0.8, zorder=1)
    below.set(xlabel=_CURRENT_LABEL, ylabel="Measured − fit (mV)")
    below.grid(alpha=0.25)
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
