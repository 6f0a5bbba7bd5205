"""Bands and weighted planes that follow where a plant really operates."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, product

import numpy as np

from fidelity.operation import Operation
from fidelity.plant import PRODUCTION
from milp.fitting import plane_through
from milp.planes import Fit, Plane

_CURRENT_POINTS, _TEMPERATURE_POINTS = 129, 41
_STRIDES = {"offset": 0.02, "scale": 0.004, "tilt": 0.3, "background": 1.5}
_EDGE_STRIDE = 0.3  # of the way to the next edge


@dataclass(frozen=True)
class Design:
    """Band edges, and the knobs of the weighted fit."""

    current_edges: tuple[float, ...]
    temperature_edges: tuple[float, ...]
    background: float = -4.0  # log10 of the weight of temperatures that the optimum never visits
    tilt: float = 0.0  # share of the fitted slope in T that is given up, around the usual T
    offset: float = 0.0  # added to every plane, as a share of the power at the lowest current
    scale: float = 0.0  # added to every plane, as a share of itself

    @property
    def knobs(self) -> list[tuple[str, int]]:
        """Each field that can move, with the position of the edge if it holds edges."""
        edges = [
            (name, at)
            for name in ("current_edges", "temperature_edges")
            for at in range(1, len(getattr(self, name)) - 1)
        ]
        return [*((name, 0) for name in _STRIDES), *edges]

    def moved(self, knob: tuple[str, int], strides: float) -> "Design":
        name, at = knob
        value = getattr(self, name)
        if name in _STRIDES:
            value += strides * _STRIDES[name]
        else:
            room = value[at + (1 if strides > 0 else -1)] - value[at]
            value = (*value[:at], value[at] + abs(strides) * _EDGE_STRIDE * room, *value[at + 1 :])
        return replace(self, **{name: value})


class Visits:
    """The points at which some operations of one plant produce."""

    def __init__(self, operations: Sequence[Operation], thermal_step: str) -> None:
        self.plant = operations[0].scenario.plant
        running = np.concatenate([x._controls.state == PRODUCTION for x in operations])
        ends = np.hstack([[x._temperature[:-1], x._temperature[1:]] for x in operations])
        self.temperature = (ends.mean(axis=0) if thermal_step == "exact" else ends[0])[running]
        self.current = np.concatenate([x._controls.current_density for x in operations])[running]
        rates = np.concatenate([x.scenario.rates.stack_power for x in operations])
        self.cost_of_power = np.abs(rates[running])

    def design(self, across: int, down: int) -> Design:
        """A first guess for this many bands of j and of T."""
        return Design(self._current_edges(across), self._temperature_edges(down))

    def fit(self, design: Design) -> Fit:
        bands = product(pairwise(design.current_edges), pairwise(design.temperature_edges))
        return Fit(tuple(self._plane(design, *band) for band in bands), "tuned")

    def _current_edges(self, bands: int) -> tuple[float, ...]:
        """The edges whose chords cost least at the visited points, by dynamic programming.

        The MILP runs on band edges, so a point between two loses what the nearer edge loses.
        """
        plant, points = self.plant, max(_CURRENT_POINTS, 2 * bands)
        grid = np.linspace(*plant.current_density_range, points)
        usual = np.median(self.temperature) if len(self.temperature) else plant.max_temperature_k
        bend = np.abs(np.gradient(np.gradient(plant.cell_power(usual, grid))))
        limits = plant.current_density_range
        visits = np.histogram(self.current, points, limits, weights=self.cost_of_power)[0]
        visits[[0, -1]] = 0  # The range's ends are always edges.
        weight = (visits + 0.02 * visits.mean() + 1e-12) * (bend + 1e-12)
        at = np.arange(points)
        cost = np.array(
            [np.minimum(at - low, at[:, None] - at).clip(0) ** 2 @ weight for low in range(points)]
        )
        cost[np.tril_indices(points)] = np.inf  # by lower and upper edge
        total, choices = cost[0], []
        for _ in range(bands - 1):
            choices.append((total[:, None] + cost).argmin(axis=0))
            total = (total[:, None] + cost).min(axis=0)
        edges = [points - 1]
        for choice in reversed(choices):
            edges.append(choice[edges[-1]])
        return tuple(grid[[0, *reversed(edges)]].tolist())

    def _temperature_edges(self, bands: int) -> tuple[float, ...]:
        """Between even spacing and equal shares of the visited temperatures."""
        edges = np.linspace(*self.plant.temperature_range, bands + 1)
        if len(self.temperature):
            shares = np.quantile(self.temperature, np.arange(1, bands) / bands)
            edges[1:-1] = (edges[1:-1] + shares) / 2
        return tuple(edges.tolist())

    def _plane(
        self, design: Design, currents: tuple[float, float], temperatures: tuple[float, float]
    ) -> Plane:
        """The paper's fit to a band's two edges, weighted by how often the plant is near."""
        plant, axis = self.plant, np.linspace(*temperatures, _TEMPERATURE_POINTS)
        width = (plant.max_current_density_a_m2 - plant.min_current_density_a_m2) / 10
        half = (axis[1] - axis[0]) / 2
        weights = []
        for edge in currents:
            near = np.exp(-np.abs(self.current - edge) / width)
            limits = (axis[0] - half, axis[-1] + half)
            visits = np.histogram(self.temperature, len(axis), limits, weights=near)[0]
            weights.append(visits / max(visits.sum(), 1e-12) + 10**design.background)
        weight, temperature = np.concatenate(weights), np.tile(axis, 2)
        current = np.repeat(currents, len(axis))
        plane = plane_through(plant, temperature, current, temperatures, currents, weight)
        usual = float(np.average(temperature, weights=weight))
        lift = design.offset * float(plant.cell_power(usual, plant.min_current_density_a_m2))
        gain = 1 + design.scale
        return replace(
            plane,
            a=gain * plane.a * (1 - design.tilt),
            b=gain * plane.b,
            c=gain * (plane.c + design.tilt * plane.a * usual) + lift,
        )
