"""Bands and planes that follow where a plant really operates (docs/fits.md)."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from fidelity.market.stack_operation import StackOperation
from fidelity.plants.stack.draw import Draw, Flows
from fidelity.plants.states import PRODUCTION
from fidelity.support.quantities import Booleans, Floats, Quantity
from milp.fits.fitting import TUNED
from milp.fits.planes import ALL_CURRENT_IS_USEFUL, Fit, Plane

_CURRENTS, _TEMPERATURES = 257, 81
_STRIDES = {"offset": 0.04, "scale": 0.006, "tilt": 0.2}
_EDGE_STRIDE = 0.25  # of the way to the next edge
_PINNED_WEIGHT = 0.1  # A chord's error misprices a step; a missing edge costs it real money.
_UNVISITED_WEIGHT = 0.02  # of all visits, spread over the whole range
_ENOUGH_BANDS = 6
_ENOUGH_TO_HEDGE, _HEDGE_WEIGHT = 3, 0.02  # bands of j; a share of all visits
_NEAR = 0.08  # of the range of j

Parameter = tuple[str, int]


@dataclass(frozen=True)
class Design:
    """Band edges, and the parameters that turn every plane."""

    current_edges: tuple[float, ...]
    temperature_edges: tuple[float, ...]
    tilt: float = 0.0  # added to every slope in T, as a share of itself
    offset: float = 0.0  # added to every plane, as a share of the power at the lowest current
    scale: float = 0.0  # added to every plane, as a share of itself

    @classmethod
    def of(cls, fit: Fit) -> "Design":
        """With the edges of planes that form a grid."""
        bands = [(plane.current_density_a_m2, plane.temperature_k) for plane in fit.planes]
        currents, temperatures = (tuple(np.unique(x).tolist()) for x in zip(*bands, strict=True))
        return cls(currents, temperatures)

    @property
    def shape(self) -> tuple[int, int]:
        """Bands of j and of T."""
        return len(self.current_edges) - 1, len(self.temperature_edges) - 1

    @property
    def parameters(self) -> list[Parameter]:
        """Each field that can move, with the position of the edge if it holds edges."""
        edges = [
            (name, at)
            for name in ("current_edges", "temperature_edges")
            for at in range(1, len(getattr(self, name)) - 1)
        ]
        return [*edges, *((name, 0) for name in _STRIDES)]

    def moved(self, parameter: Parameter, strides: float) -> "Design":
        name, at = parameter
        value = getattr(self, name)
        if name in _STRIDES:  # The errors that these parameters mend shrink with the bands.
            bands = math.prod(self.shape)
            value += strides * _STRIDES[name] * (1 if name == "tilt" else 1 / bands)
        else:
            room = value[at + (1 if strides > 0 else -1)] - value[at]
            value = (*value[:at], value[at] + abs(strides) * _EDGE_STRIDE * room, *value[at + 1 :])
        return replace(self, **{name: value})


def _cost_at_the_margin(operation: StackOperation, flows: Flows) -> Floats:
    """What these further flows would cost in each step, at its last prices of power and heat."""
    planes = operation.scenario.step_prices.energy_cost().planes
    steps, draw = np.arange(len(planes)), Draw(operation.scenario.stack, flows)
    drawn = np.column_stack([1 + 0 * steps, operation.base_electricity, operation.external_duty])
    paid = planes[steps, (planes * drawn[:, None]).sum(axis=2).argmax(axis=1)]
    return np.asarray(paid @ [0.0, draw.grid_power, draw.external_heat])


class Visits:
    """The points at which a rough optimum produces.

    At a free visit the price sets the current, and the MILP will run on the nearest band edge.
    At a pinned one a limit of heat or power does, and the MILP will follow it into a band.
    """

    def __init__(self, optimum: StackOperation, thermal_step: str) -> None:
        self.plant, running = optimum.scenario.stack, optimum.state == PRODUCTION
        start, end = optimum.temperature[:-1], optimum.temperature[1:]
        self.temperature = ((start + end) / 2 if thermal_step == "exact" else start)[running].clip(
            *self.plant.temperature_range
        )
        self.weight = np.abs(_cost_at_the_margin(optimum, Flows(stack_power=1.0))[running]) + 1e-12
        self.grid = np.linspace(*self.plant.current_density_range, _CURRENTS)
        self.near = _NEAR * (self.grid[-1] - self.grid[0])
        found, wanted = optimum.controls.current_density[running], self._wanted(optimum, running)
        self.pinned = np.abs(found - wanted) > self.near
        self.current = np.where(self.pinned, found, wanted)

    def designs(self, across: int, down: int) -> list[Design]:
        """First guesses for this many bands of j and of T.

        With enough bands it can pay to give one to the lowest current alone, where a cold stack
        is warmed, so that it has its own slope in T.
        """
        guesses = [self._current_edges(across)]
        if across >= _ENOUGH_BANDS:
            lowest, *others = self._current_edges(across - 1)
            guesses.append((lowest, lowest + (others[0] - lowest) / 100, *others))
        return [Design(edges, self._temperature_edges(down)) for edges in guesses]

    def fit(self, design: Design) -> Fit:
        plant, edges, planes = self.plant, np.array(design.current_edges), []
        lossless = (plant.useful_current_density(*plant.grid(5)) == plant.grid(5)[1]).all()
        for band in pairwise(design.temperature_edges):
            power = self._planes(plant.cell_power, edges, band, design.tilt) * (1 + design.scale)
            power[:, 2] += design.offset * plant.cell_power(band[1], edges[0])
            useful = np.tile(ALL_CURRENT_IS_USEFUL, (len(power), 1))
            if not lossless:
                useful = self._planes(plant.useful_current_density, edges, band, design.tilt)
            for (a, b, c), currents, (useful_a, useful_b, useful_c) in zip(
                power.tolist(), pairwise(design.current_edges), useful.tolist(), strict=True
            ):
                planes.append(Plane(a, b, c, band, currents, (useful_a, useful_b, useful_c)))
        return Fit(tuple(sorted(planes, key=lambda plane: plane.current_density_a_m2)), TUNED)

    def _wanted(self, optimum: StackOperation, running: Booleans) -> Floats:
        """The current that pays best at each visit's T, with heat priced by the duty in use."""
        prices = optimum.scenario.step_prices
        per_flow, per_watt, heating, cooling = (
            _cost_at_the_margin(optimum, Flows(**{name: 1.0}))
            for name in ("hydrogen", "stack_power", "direct_heating", "cooling")
        )
        sales = (prices.hydrogen - prices.cost_per_kg) * prices.seconds - per_flow
        sells_more = (optimum.heat_sold > 0) & (optimum.heat_sold < prices.sink_room)
        cooling -= sells_more * prices.sink_price * prices.mwh_per_w
        per_heat = np.where(optimum.controls.heating > 0, heating, -cooling)
        temperature, current = np.broadcast_arrays(self.temperature[:, None], self.grid)
        power, hydrogen = self.plant.output(temperature, current)
        profit = sales[running, None] * hydrogen - per_watt[running, None] * power
        profit += per_heat[running, None] * self.plant.released_heat(power, hydrogen)
        wanted: Floats = self.grid[profit.argmax(axis=1)]
        return wanted

    @cached_property
    def _band_costs(self) -> Floats:
        """What the visits between two points of the grid lose if those are neighbouring edges."""
        plant, at = self.plant, np.arange(_CURRENTS)
        usual = np.median(self.temperature) if len(self.temperature) else plant.max_temperature_k
        power, hydrogen = plant.output(usual + 0 * at, self.grid)
        bend = np.abs(np.gradient(np.gradient(power) / np.gradient(hydrogen))) + 1e-12
        nearest = np.abs(self.current[:, None] - self.grid).argmin(axis=1)
        inner = self.weight * (nearest > 0) * (nearest < at[-1])  # The ends are always edges.
        free, pinned = (
            np.bincount(nearest, inner * x, _CURRENTS) for x in (~self.pinned, self.pinned)
        )
        free = free + _UNVISITED_WEIGHT * inner.sum() / _CURRENTS + 1e-15
        costs = np.full((_CURRENTS, _CURRENTS), np.inf)
        for low in at[:-1]:
            above, below = (at - low).clip(0), (at[low + 1 :, None] - at).clip(0)
            costs[low, low + 1 :] = np.minimum(above, below) ** 2 @ (free * bend)
            costs[low, low + 1 :] += _PINNED_WEIGHT * (above * below) @ (pinned * bend)
        return costs

    def _current_edges(self, bands: int) -> tuple[float, ...]:
        """The edges that lose least, by dynamic programming."""
        if bands >= _CURRENTS // 4:
            return tuple(np.linspace(*self.plant.current_density_range, bands + 1).tolist())
        total, choices = self._band_costs[0], []
        for _ in range(bands - 1):
            longer = total[:, None] + self._band_costs
            total = longer.min(axis=0)
            choices.append(longer.argmin(axis=0))
        edges = [_CURRENTS - 1]
        for choice in reversed(choices):
            edges.append(choice[edges[-1]])
        return tuple(self.grid[[0, *reversed(edges)]].tolist())

    def _temperature_edges(self, bands: int) -> tuple[float, ...]:
        """Between even spacing and equal shares of the visited temperatures."""
        edges = np.linspace(*self.plant.temperature_range, bands + 1)
        if len(self.temperature):
            shares = np.quantile(self.temperature, np.arange(1, bands) / bands)
            edges[1:-1] = (edges[1:-1] + shares) / 2
        return tuple(edges.tolist())

    def _usual(self, band: tuple[float, float]) -> float:
        visited = self.temperature[(band[0] <= self.temperature) & (self.temperature <= band[1])]
        return float(np.median(visited)) if len(visited) else sum(band) / 2

    def _planes(
        self,
        truth: Callable[[Quantity, Quantity], Quantity],
        edges: Floats,
        band: tuple[float, float],
        tilt: float,
    ) -> Floats:
        """a, b and c for each band of j: chords at the usual T, and secants to the other visits.

        Neighbours then agree on their common edge, where the MILP chooses between them.
        """
        usual, axis = self._usual(band), np.linspace(*band, _TEMPERATURES)
        at_axis = np.abs(self.temperature[:, None] - axis) <= (axis[1] - axis[0]) / 2
        hats = np.array([np.interp(self.current, edges, row) for row in np.eye(len(edges))])
        hats *= self.weight * at_axis.any(axis=1)
        visits = hats @ at_axis  # by edge and temperature
        visits += _UNVISITED_WEIGHT * (visits.mean(axis=0) + visits.mean() / 10) + 1e-30

        if len(edges) > _ENOUGH_TO_HEDGE:
            # A deeply negative price drives the stack cold at full load. That is rare enough to
            # be missing from these prices, and worth enough to spoil a year's estimate.
            visits[-1, 0] += _HEDGE_WEIGHT * hats.sum()

        # Where pinned visits lie between the edges, the chords come down to meet them.
        heights = truth(usual + 0 * edges, edges)
        sag = np.interp(self.current, edges, heights) - truth(
            usual + 0 * self.current, self.current
        )
        heights = heights - hats @ (sag * self.pinned) / visits.sum(axis=1)

        # A stack colder than usual is cheaper on the lower of an edge's two bands, so the MILP
        # takes that one, and the slope must be right on its upper edge.
        at, away, others = edges[1:, None], axis - usual, visits[1:]
        rise = truth(*np.broadcast_arrays(axis, at)) - truth(usual + 0 * at, at)
        a = (1 + tilt) * (others * rise) @ np.sign(away) / (others @ np.abs(away))
        b = np.diff(heights) / np.diff(edges)
        return np.column_stack([a, b, heights[:-1] - a * usual - b * edges[:-1]])
