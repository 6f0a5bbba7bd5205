"""Figures of the cell: its power with the planes, their error, and the polarisation curve."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm
from matplotlib.ticker import MaxNLocator
from mpl_toolkits.mplot3d.art3d import Poly3DCollection  # type: ignore[import-untyped]

from compare.reading.stored_fits import fits_from
from compare.report.plots import style
from compare.report.saved import Drawable, saved_of
from compare.report.shown_run import ShownRun
from fidelity.plants.stack_plant import Plant
from fidelity.support.errors import InputError
from fidelity.support.quantities import KILO, NUMPY, Floats
from milp.fits.planes import Fit, Plane

_ERROR_LEVELS = (-30, -10, -3, -1, -0.3, 0.3, 1, 3, 10, 30)  # percent, the same in every map
_PIXELS = 480
_VISIT_BINS = 36
_TERM_COLOURS = ("#C9C9C9", style.SKY, style.ORANGE, style.GREEN, style.PURPLE)


def plot_power_surface(ax: Axes, result: Drawable, run: str | int) -> None:
    """True cell power with the planes of a run, on an Axes made with `projection="3d"`."""
    shown = ShownRun.of(result, run)
    plant, fit = shown.saved.known_stack, _fit(shown)
    if ax.name != "3d":
        raise InputError('The surface needs 3D axes: figure.add_subplot(projection="3d").')
    space: Any = ax
    space.computed_zorder = False  # The mesh stays visible where it dips below a plane.
    faces = [
        np.column_stack([j / KILO, temperature, plane.power(temperature, j) / KILO])
        for plane in fit.planes
        for temperature, j in _outline(plane, plant)
    ]
    colours = {"facecolor": (style.ORANGE, 0.45), "edgecolor": style.VERMILION}
    space.add_collection3d(Poly3DCollection(faces, **colours, linewidth=0.8, label="Planes"))
    temperature, j = plant.grid(41)
    power = plant.cell_power(temperature, j) / KILO
    mesh = {"rstride": 5, "cstride": 5, "color": style.BLUE, "linewidth": 0.5}
    space.plot_wireframe(j / KILO, temperature, power, **mesh, label="True power")
    heights = np.concatenate([power.ravel(), *(face[:, 2] for face in faces)])
    space.set(
        xlim=np.divide(plant.current_density_range, KILO),
        ylim=plant.temperature_range,
        zlim=(min(heights.min(), 0), heights.max()),
    )
    labels = (style.CURRENT_LABEL, style.TEMPERATURE_LABEL, "Cell power (kW)")
    for axis, label in zip((space.xaxis, space.yaxis, space.zaxis), labels, strict=True):
        axis.set_label_text(label)
        axis.labelpad = -2
        axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        axis.set_pane_color("white")
    space.tick_params(pad=-1)
    space.grid(False)
    space.view_init(elev=22, azim=-128)
    space.set_box_aspect((4, 4, 3), zoom=0.92)
    style.legend(ax, 1, "upper left")


def plot_fit_error(ax: Axes, result: Drawable, run: str | int) -> None:
    """A map of (plane − power) / power, with where the plant produces in the realised schedule."""
    shown = ShownRun.of(result, run)
    plant, fit = shown.saved.known_stack, _fit(shown)
    temperature, j = ((x[1:, 1:] + x[:-1, :-1]) / 2 for x in plant.grid(_PIXELS + 1))
    error = 100 * (fit.power(temperature, j) / plant.cell_power(temperature, j) - 1)
    low, high = np.divide(plant.current_density_range, KILO)
    image = ax.imshow(
        error,
        cmap=colormaps["RdBu_r"],
        norm=BoundaryNorm(_ERROR_LEVELS, 256, extend="both"),
        alpha=0.8,
        extent=(low, high, *plant.temperature_range),
        origin="lower",
        aspect="auto",
        interpolation="none",
    )
    bar = ax.figure.colorbar(image, ax=ax, ticks=_ERROR_LEVELS, pad=0.02)
    bar.set_label("Error in cell power (%)")
    style.grouped(bar.ax.yaxis)
    for plane in fit.planes:
        for temperature, j in _outline(plane, plant):
            ax.fill(j / KILO, temperature, fill=False, edgecolor=style.INK, linewidth=0.5)
    realised = shown.schedules.get("realised")
    if realised is not None and len(visits := _visits(realised, plant)):
        ax.scatter(
            visits.current_density_a_m2 / KILO,
            visits.temperature_k,
            s=2.5 + 60 * visits.steps / visits.steps.max(),
            color=style.INK,
            edgecolor="white",
            linewidth=0.3,
            zorder=3,
            label="Realised production",
        )
    ax.use_sticky_edges = False
    ax.margins(0.035)
    ax.autoscale()
    ax.set(xlabel=style.CURRENT_LABEL, ylabel=style.TEMPERATURE_LABEL)


def plot_polarisation(
    ax: Axes, result: Drawable | Plant, temperature_k: float | None = None
) -> None:
    """Cell voltage, split into its terms if the cell has any. By default at the highest T."""
    plant = result if isinstance(result, Plant) else saved_of(result).known_stack
    cold, hot = plant.temperature_range
    temperature_k = hot if temperature_k is None else temperature_k
    if not cold <= temperature_k <= hot:
        raise InputError(f"temperature_k is {temperature_k:g}. Give kelvin, {cold:g} to {hot:g}.")
    j = np.linspace(*plant.current_density_range, 120)
    temperature = np.full_like(j, temperature_k)
    above, below = np.zeros((2, len(j)))
    for position, (name, term) in enumerate(voltage_terms(plant, temperature, j).items()):
        if not term.any():
            continue
        # A calibrated term can be negative. It then hangs below zero, and hides no other.
        top, bottom = above + np.maximum(term, 0), below + np.minimum(term, 0)
        fill: dict[str, Any] = {
            "color": _TERM_COLOURS[position % len(_TERM_COLOURS)],
            "linewidth": 0,
        }
        ax.fill_between(j / KILO, above, top, **fill, label=style.literal(name.capitalize()))
        if term.min() < 0:
            ax.fill_between(j / KILO, below, bottom, **fill)
        above, below = top, bottom
    voltage = plant.cell.voltage(temperature, j, NUMPY) + 0 * j
    ax.plot(j / KILO, voltage, color=style.INK, label="Cell voltage")
    neutral = plant.thermoneutral_voltage_v
    ax.axhline(neutral, color=style.INK, linewidth=0.7, dashes=(4, 3), label="Thermoneutral")
    # One scale for every temperature, so that two panels compare.
    highest = max(np.max(plant.cell.voltage(*plant.grid(9), NUMPY)), neutral, above.max())
    ax.set(xlim=j[[0, -1]] / KILO, ylim=(below.min(), 1.05 * highest))
    ax.set(xlabel=style.CURRENT_LABEL, ylabel=f"Voltage at {temperature_k:g} K (V)")
    style.legend_above(ax, 3)


def voltage_terms(plant: Plant, temperature: Floats, j: Floats) -> dict[str, Floats]:
    """None at all unless they add up to the voltage, which a subclass may have changed."""
    if not hasattr(plant.cell, "terms"):
        return {}
    terms = {name: x + 0 * j for name, x in plant.cell.terms(temperature, j, NUMPY).items()}
    voltage = plant.cell.voltage(temperature, j, NUMPY)
    return terms if np.allclose(sum(terms.values()), voltage) else {}


def _fit(run: ShownRun) -> Fit:
    planes = model.planes if (model := run.figures.model) else None
    if not (planes and isinstance(fit := fits_from(planes)[0], Fit)):
        raise InputError(f"The run {run.figures.name} has no planes. For a curve, use plot_curve.")
    return fit


def _outline(plane: Plane, plant: Plant) -> list[tuple[Floats, Floats]]:
    """T and j at the corners of the part of a plane within the plant's range, if there is one."""
    temperature = np.clip(plane.temperature_k, *plant.temperature_range)
    j = np.clip(plane.current_density_a_m2, *plant.current_density_range)
    if not plane.contains(temperature[0], j[0]):
        return []
    return [(temperature[[0, 0, 1, 1]], j[[0, 1, 1, 0]])]


def _visits(schedule: pd.DataFrame, plant: Plant) -> pd.DataFrame:
    """Nearby steps merged at their mean, so that ten years draw as fast as one week."""
    points = schedule.loc[schedule.state == "production", ["temperature_k", "current_density_a_m2"]]
    low, high = np.transpose([plant.temperature_range, plant.current_density_range])
    bins = np.rint((points.to_numpy() - low) / (high - low) * _VISIT_BINS)
    groups = points.groupby([bins[:, 0], bins[:, 1]])
    return groups.mean().assign(steps=groups.size()).sort_values("steps", ascending=False)
