"""Planes placed for one plant and its prices (docs/methods.md)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise, product

import numpy as np

from fidelity.errors import InputError, SolverError
from fidelity.operation import Operation
from fidelity.plant import PRODUCTION
from fidelity.progress import track
from fidelity.scenario import Scenario
from fidelity.search import COARSE, FINE, searched
from milp import fitting
from milp.planes import Fit, Plane, PricePeriod
from milp.rolling import Settings, dispatch

TRIALS = 90
"""Dispatches per fit. A fixed number, not a time, keeps the result the same on any machine."""

_ESTIMATION_WEIGHT = 0.1  # of an estimation error against the same amount of regret
_FREE_ESTIMATION_ERROR = 1e-3  # of the profit
_MOST_STEPS = 9000  # judged per trial
_SAMPLED_STRETCHES = 26
_CURRENT_POINTS = 129


def tune(scenario: Scenario, segments: int | str = 4, settings: Settings | None = None) -> Fit:
    """The planes that realise most on this scenario while claiming about what they realise.

    A count leaves the split between j and T to the search; "3x2" fixes it.
    """
    count, bands = fitting.parse_segments(segments)
    settings = replace(settings or Settings(), engine="auto", constrain=None)
    parts = _sample(scenario)
    tuner = _Tuner(parts, settings, [searched(part, FINE) for part in parts])
    splits = [bands] if bands else [(count // n, n) for n in range(1, count + 1) if count % n == 0]
    for _ in track(
        zip(range(TRIALS), tuner.search(splits), strict=False), f"Tuning {segments}", TRIALS
    ):
        pass
    if tuner.best is None:
        raise tuner.failure
    return Fit(tuner.best.fit.planes, "tuned", PricePeriod.of(scenario))


def _sample(scenario: Scenario) -> list[Scenario]:
    """The scenario, or if it is long, evenly spread stretches of it that begin on a new day."""
    if scenario.steps <= _MOST_STEPS:
        return [scenario]
    length = _MOST_STEPS // _SAMPLED_STRETCHES
    midnights = np.flatnonzero(np.diff(scenario.starts.day, prepend=0))
    wanted = np.linspace(0, scenario.steps - length, _SAMPLED_STRETCHES)
    firsts = np.unique(midnights[np.searchsorted(midnights, wanted, side="right") - 1])
    path = searched(scenario, COARSE)
    before = np.append(scenario.state_before, path._controls.state)
    return [scenario.part(at, at + length, path._temperature[at], before[at]) for at in firsts]


@dataclass(frozen=True)
class _Design:
    """Band edges, and the knobs of the weighted fit."""

    current_edges: tuple[float, ...]
    temperature_edges: tuple[float, ...]
    background: float = -4.0  # log10 of the weight of temperatures that the optimum never visits
    tilt: float = 0.0  # share of the fitted slope in T that is given up, around the usual T
    offset: float = 0.0  # added to every plane, as a share of the power at the lowest current
    scale: float = 0.0  # added to every plane, as a share of itself


@dataclass(frozen=True)
class _Trial:
    design: _Design | None
    fit: Fit
    merit: float


class _Tuner:
    def __init__(self, parts: list[Scenario], settings: Settings, optima: list[Operation]) -> None:
        self.parts, self.settings, self.plant = parts, settings, parts[0].plant
        self.best: _Trial | None = None
        self.failure: Exception = SolverError("No planes were tried.")
        self.scale = abs(sum(optimum.profit for optimum in optima))
        running = np.concatenate([x._controls.state == PRODUCTION for x in optima])
        ends = np.concatenate([[x._temperature[:-1], x._temperature[1:]] for x in optima], axis=1)
        priced = ends.mean(axis=0) if settings.thermal_step == "exact" else ends[0]
        self.temperature = priced[running]
        self.current = np.concatenate([x._controls.current_density for x in optima])[running]
        self.power_rate = np.concatenate([-part.rates.stack_power for part in parts])[running]

    def search(self, splits: list[tuple[int, int]]) -> Iterator[None]:
        """Yields after each trial; `best` holds the best so far."""
        starts = []
        for across, down in splits:
            try:
                self._judge(None, fitting.fit(self.plant, f"{across}x{down}"))
            except InputError as error:
                self.failure = error
                continue
            design = _Design(self._current_edges(across), self._temperature_edges(down))
            starts.append(self._judge(design, self._fit(design)))
            yield
            yield
        if not starts:
            return
        centre, reach = max(starts, key=lambda trial: trial.merit), 1.0
        while reach > 0.05:
            before = centre
            assert centre.design
            for knob in range(
                len(centre.design.current_edges) + len(centre.design.temperature_edges)
            ):
                for direction in (1, -1):
                    moved = False
                    while design := self._moved(centre.design, knob, direction * reach):
                        trial = self._judge(design, self._fit(design))
                        yield
                        if trial.merit <= centre.merit:
                            break
                        centre, moved = trial, True
                    if moved:
                        break
            reach /= 2

    def _moved(self, design: _Design | None, knob: int, reach: float) -> _Design | None:
        assert design
        strides = {"offset": 0.02, "scale": 0.004, "tilt": 0.3, "background": 1.5}
        if knob < len(strides):
            name, stride = list(strides.items())[knob]
            return replace(design, **{name: getattr(design, name) + stride * reach})
        at, name = knob - len(strides) + 1, "current_edges"
        if at >= len(design.current_edges) - 1:
            at, name = at - len(design.current_edges) + 2, "temperature_edges"
        edges = list(getattr(design, name))
        edges[at] += abs(reach) * 0.3 * (edges[at + (1 if reach > 0 else -1)] - edges[at])
        return replace(design, **{name: tuple(edges)})

    def _judge(self, design: _Design | None, fit: Fit) -> _Trial:
        """Dispatch with the fast engine, and score with the grid search alone."""
        claimed = realised = 0.0
        try:
            for part in self.parts:
                plan = dispatch(part, fit, self.settings)
                scored = searched(part, COARSE, *plan._controls[:2])
                claimed += plan.profit
                realised += scored.profit - self.scale * scored.temperature_violation_k
        except (InputError, SolverError) as error:
            self.failure = error
            return _Trial(design, fit, -np.inf)
        misjudged = max(abs(claimed - realised) - _FREE_ESTIMATION_ERROR * self.scale, 0.0)
        trial = _Trial(design, fit, realised - _ESTIMATION_WEIGHT * misjudged)
        self.last = (claimed, realised)
        if self.best is None or trial.merit > self.best.merit:
            self.best = trial
        return trial

    def _current_edges(self, bands: int) -> tuple[float, ...]:
        """The edges whose chords cost least at the optimum's points, by dynamic programming.

        The MILP runs on band edges, so a point between two loses what the nearer edge loses.
        """
        points = max(_CURRENT_POINTS, 2 * bands)
        grid = np.linspace(*self.plant.current_density_range, points)
        usual = (
            np.median(self.temperature) if len(self.temperature) else self.plant.max_temperature_k
        )
        power = self.plant.cell_power(usual, grid)
        bend = np.abs(np.gradient(np.gradient(power)))
        visits = np.histogram(
            self.current, points, (grid[0], grid[-1]), weights=np.abs(self.power_rate)
        )[0]
        visits[[0, -1]] = 0  # The range's ends are always edges.
        weight = (visits + 0.02 * visits.mean() + 1e-12) * (bend + 1e-12)
        low, high, at = np.ogrid[:points, :points, :points]
        distance = np.clip(np.minimum(at - low, high - at), 0, None)
        cost = np.where(low[..., 0] < high[..., 0], distance**2 @ weight, np.inf)
        total, choices = cost[0], []
        for _ in range(bands - 1):
            choices.append((total[:, None] + cost).argmin(axis=0))
            total = (total[:, None] + cost).min(axis=0)
        edges = [points - 1]
        for choice in reversed(choices):
            edges.append(choice[edges[-1]])
        return tuple(grid[[0, *reversed(edges)]].tolist())

    def _temperature_edges(self, bands: int) -> tuple[float, ...]:
        """Between even spacing and equal shares of the optimum's temperatures."""
        edges = np.linspace(*self.plant.temperature_range, bands + 1)
        if len(self.temperature):
            shares = np.quantile(self.temperature, np.arange(1, bands) / bands)
            edges[1:-1] = (edges[1:-1] + shares) / 2
        return tuple(edges.tolist())

    def _fit(self, design: _Design) -> Fit:
        bands = product(pairwise(design.current_edges), pairwise(design.temperature_edges))
        return Fit(tuple(self._plane(design, *band) for band in bands), "tuned")

    def _plane(
        self, design: _Design, currents: tuple[float, float], temperatures: tuple[float, float]
    ) -> Plane:
        """The paper's fit to a band's two edges, weighted by how often the optimum is near."""
        plant, axis = self.plant, np.linspace(*temperatures, 41)
        width = (plant.max_current_density_a_m2 - plant.min_current_density_a_m2) / 10
        weights = []
        for edge in currents:
            near = np.exp(-np.abs(self.current - edge) / width)
            half = (axis[1] - axis[0]) / 2
            visits = np.histogram(
                self.temperature, len(axis), (axis[0] - half, axis[-1] + half), weights=near
            )[0]
            weights.append(visits / max(visits.sum(), 1e-12) + 10**design.background)
        weight, temperature = np.concatenate(weights), np.tile(axis, 2)
        current = np.repeat(currents, len(axis))
        plane = fitting.plane_through(plant, temperature, current, temperatures, currents, weight)
        usual = float(np.average(temperature, weights=weight))
        lift = design.offset * float(plant.cell_power(usual, plant.min_current_density_a_m2))
        gain = 1 + design.scale
        return replace(
            plane,
            a=gain * plane.a * (1 - design.tilt),
            b=gain * plane.b,
            c=gain * (plane.c + design.tilt * plane.a * usual) + lift,
        )
