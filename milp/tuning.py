"""Planes placed for one plant and its prices (docs/methods.md)."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, product

import numpy as np

from fidelity.errors import InputError, SolverError
from fidelity.progress import track
from fidelity.scenario import Scenario
from fidelity.search import COARSE, FINE, roughly_scored, searched
from milp import fitting
from milp.placement import Design, Visits
from milp.planes import Fit, PricePeriod
from milp.rolling import Settings, dispatch

TRIALS = 80
"""Dispatches per fit. A fixed number, not a time, keeps the result the same on any machine."""

_ESTIMATION_WEIGHT = 0.1  # of an estimation error against the same amount of regret
_FREE_ESTIMATION_ERROR = 1e-3  # of the profit
_TOLERATED_K = 0.5  # The rough score looks one step ahead, where Ipopt would see a limit coming.
_REACHES = (1.0, 0.5, 0.25, 0.125)  # in strides
_MOST_STEPS = 9000  # judged per trial
_SAMPLED_STRETCHES = 26


def tune(scenario: Scenario, segments: int | str = 4, settings: Settings | None = None) -> Fit:
    """The planes that realise most on this scenario while claiming about what they realise.

    A count leaves the split between j and T to the search; "3x2" fixes it.
    """
    count, bands = fitting.parse_segments(segments)
    settings = replace(settings or Settings(), engine="auto", constrain=None)
    tuner = _Tuner(_sample(scenario), settings)
    splits = [bands] if bands else [(count // n, n) for n in range(1, count + 1) if count % n == 0]
    for _ in track(islice(tuner.search(splits), TRIALS), f"Tuning {segments}", TRIALS):
        pass
    if tuner.best is None:
        raise tuner.failure
    return Fit(tuner.best.planes, "tuned", PricePeriod.of(scenario))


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


class _Tuner:
    def __init__(self, parts: list[Scenario], settings: Settings) -> None:
        self.parts, self.settings = parts, settings
        optima = [searched(part, FINE) for part in parts]
        self.visits = Visits(optima, settings.thermal_step)
        self.scale = abs(sum(optimum.profit for optimum in optima))
        self.best: Fit | None = None
        self.best_merit = -np.inf
        self.failure: Exception = SolverError("No planes were tried.")

    def search(self, splits: list[tuple[int, int]]) -> Iterator[float]:
        """Coordinate search from the best split. Yields each merit; `best` keeps the best fit."""
        starts = []
        for across, down in splits:
            try:
                papers = fitting.fit(self.visits.plant, f"{across}x{down}")
            except InputError as error:
                self.failure = error
                continue
            yield self._judge(papers)
            design = self.visits.design(across, down)
            starts.append((self._judge_design(design), design))
            yield starts[-1][0]
        if not starts:
            return
        merit, centre = max(starts, key=lambda start: start[0])
        for reach in _REACHES:
            for knob in centre.knobs:
                before = merit
                for strides in (reach, -reach):
                    while True:
                        design = centre.moved(knob, strides)
                        yield (trial := self._judge_design(design))
                        if trial <= merit:
                            break
                        merit, centre = trial, design
                    if merit > before:
                        break

    def _judge_design(self, design: Design) -> float:
        """Few visits leave planes free to go wild elsewhere. None may claim that power is free."""
        fit = self.visits.fit(design)
        powers = (
            plane.power(*corner)
            for plane in fit.planes
            for corner in product(plane.temperature_k, plane.current_density_a_m2)
        )
        return self._judge(fit) if min(powers) > 0 else -np.inf

    def _judge(self, fit: Fit) -> float:
        """Dispatch with the fast engine, and score with the grid search alone."""
        claimed = realised = 0.0
        try:
            for part in self.parts:
                plan = dispatch(part, fit, self.settings)
                scored = roughly_scored(plan)
                beyond = max(scored.temperature_violation_k - _TOLERATED_K, 0.0)
                claimed += plan.profit
                realised += scored.profit - self.scale * beyond
        except (InputError, SolverError) as error:
            self.failure = error
            return -np.inf
        misjudged = max(abs(claimed - realised) - _FREE_ESTIMATION_ERROR * self.scale, 0.0)
        merit = realised - _ESTIMATION_WEIGHT * misjudged
        if merit > self.best_merit:
            self.best, self.best_merit = fit, merit
        return merit
