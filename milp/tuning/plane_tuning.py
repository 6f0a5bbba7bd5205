"""Planes placed for one plant and its prices (docs/fits.md).

Planes are tuned one count after another. Each count can fall back on the last with a band cut in
two, which is the same MILP, so more segments never realise less.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np

from fidelity.market.scenario import Scenario
from fidelity.scoring.grid_search import COARSE, searched
from fidelity.support.errors import InputError, SolverError
from fidelity.support.progress import track
from fidelity.support.quantities import J_PER_MWH
from fidelity.truth.score import quick_score
from milp.engine.planes_options import needs_hydrogen_values
from milp.fits import plane_fitting
from milp.fits.fitting import TUNED
from milp.fits.linearisation import PricePeriod
from milp.fits.planes import Fit, stack_for_planes
from milp.rolling.dispatch import dispatch
from milp.rolling.settings import Settings
from milp.tuning.plane_placement import Design, Parameter, Visits
from milp.tuning.search import coordinate_search
from milp.tuning.stretches import sample_of

Shape = tuple[int, int]  # bands of j and of T

MOST_IN_TURN = 25
_MOST_BANDS = 20  # that the paper's fit has points for on any plant
_SEARCH_TRIALS = {1: 10, 2: 8, 3: 6, 4: 6}  # Fixed numbers give one result on any machine.
_VISITED_STEPS, _TRIAL_STEPS, _DEMAND_STEPS = 9000, 4400, 672
_FREE_ERROR, _ERROR_WEIGHT = 3e-4, 0.2  # a share of the profit; against the same amount of regret
_TOLERATED_K = 0.01


def tune_planes(scenario: Scenario, segments: Sequence[int | str], settings: Settings) -> list[Fit]:
    """The same as tuning each by itself, for less work. A shape such as "3x2" is kept."""
    parsed = map(plane_fitting.parse_segments, segments)
    wanted = [(total, shape and shape[1]) for total, shape in parsed]
    tuner, tuned = _Tuner(scenario, settings), {}
    for down in dict.fromkeys(down for _, down in wanted):
        most = max(total for total, bands in wanted if bands == down)
        totals, best = range(down or 1, most + 1, down or 1), None
        for total in track(totals, "Tuning planes", len(totals)):
            if _is_tuned(total // (down or 1)):
                best = tuner.grown(best, total, down)
            tuned[total, down] = best
    return [tuner.planes_of(tuned[total, down], total) for total, down in wanted]


def tuned_planes(scenario: Scenario, settings: Settings) -> Iterator[Fit]:
    """With ever more segments, each tuned when it is asked for; without counts that fail."""
    tuner, best = _Tuner(scenario, settings), None
    for total in filter(_is_tuned, range(1, MOST_IN_TURN + 1)):
        if best := tuner.grown(best, total, None):
            yield tuner.planes_of(best, total)


def _is_tuned(segments: int) -> bool:
    """Any other count has the planes of the one below it, with some cut in two."""
    side = math.isqrt(segments)
    return segments <= 16 or segments in (side**2, side * (side + 1))


class _Trial(NamedTuple):
    fit: Fit
    design: Design
    claimed: float
    realised: float  # less a penalty, if the temperature leaves its limits
    bill: float  # for the stack's power


@dataclass
class _Judge:
    """Dispatches planes on some prices, and scores them without Ipopt."""

    scenario: Scenario
    settings: Settings
    scale: float  # about the optimum's profit
    failure: InputError | SolverError | None = None

    def judged(self, fit: Fit, design: Design) -> _Trial | None:
        scenario = self.scenario
        try:
            plan = dispatch(scenario, fit, self.settings)
            scored = quick_score(plan, self.settings.hold_for(scenario, fit))
        except (InputError, SolverError) as error:
            self.failure = error
            return None
        penalty = self.scale * max(scored.temperature_violation_k - _TOLERATED_K, 0.0)
        bill = scenario.price_values @ plan.total_power * scenario.step_seconds / J_PER_MWH
        return _Trial(fit, design, plan.profit - penalty, scored.profit - penalty, float(bill))

    def merit(self, trial: _Trial | None) -> float:
        if trial is None:
            return -np.inf
        misjudged = abs(trial.claimed - trial.realised) - _FREE_ERROR * self.scale
        return trial.realised - _ERROR_WEIGHT * max(misjudged, 0.0)


class _Tuner:
    """Trials run on a sample of the prices, and each count's best is judged on them all.

    Where a demand makes every trial take HiGHS, a smaller sample stands for all.
    """

    def __init__(self, scenario: Scenario, settings: Settings) -> None:
        self.scenario, self.plant = scenario, stack_for_planes(scenario.plant)
        settings = replace(settings, engine="auto", constrain=None, time_limit=None)
        optimum = searched(sample_of(scenario, _VISITED_STEPS), COARSE)
        self.visits = Visits(optimum, settings.on(scenario).thermal_step)
        turnover = float(optimum.scenario.step_prices.hydrogen @ optimum.made_kg)
        per_step = (abs(optimum.profit) + 1e-3 * turnover) / optimum.scenario.steps + 1e-9
        is_slow = needs_hydrogen_values(scenario)
        if is_slow and settings.on(scenario).window == "all":
            settings = replace(settings, window="all")
        sample = sample_of(scenario, _DEMAND_STEPS if is_slow else _TRIAL_STEPS)
        self.quick = self.final = _Judge(sample, settings, per_step * sample.steps)
        if sample is not scenario and not is_slow:
            self.final = _Judge(scenario, settings, per_step * scenario.steps)

    def planes_of(self, trial: _Trial | None, total: int) -> Fit:
        if trial is None:
            raise self.final.failure or self.quick.failure or SolverError("No planes were found.")
        planes = list(trial.fit.planes)
        while len(planes) < total:  # Whole bands are cut in turn, so that a grid stays one.
            widest = max(
                planes, key=lambda p: (np.ptp(p.current_density_a_m2), p.current_density_a_m2)
            )
            (low, high), at = widest.current_density_a_m2, planes.index(widest)
            halves = ((low, (low + high) / 2), ((low + high) / 2, high))
            planes[at : at + 1] = (replace(widest, current_density_a_m2=half) for half in halves)
        return Fit(tuple(planes), TUNED, PricePeriod.of(self.scenario))

    def grown(self, fewer: _Trial | None, total: int, down: int | None) -> _Trial | None:
        """The best planes that realise no less than `fewer`. `down` fixes the bands of T."""
        final, side = self.final, math.isqrt(total)
        shapes = [(total // down, down)] if down else self._shapes(total, fewer)
        finalists = self._trials(total, shapes)
        if final is not self.quick and (best := max(finalists, key=self.quick.merit)):
            finalists = [final.judged(best.fit, best.design)]
        across, down = shapes[0] if down else (side, side)
        if across * down == total and max(across, down) <= _MOST_BANDS:
            papers = plane_fitting.fit(self.plant, f"{across}x{down}")
            finalists.append(final.judged(papers, Design.of(papers)))
        floor = fewer.realised - 1e-9 * final.scale if fewer else -np.inf
        return max([fewer, *(x for x in finalists if x and x.realised >= floor)], key=final.merit)

    def _shapes(self, total: int, fewer: _Trial | None) -> list[Shape]:
        """All for the first counts. Then the one most like the best so far; for a square, two."""
        shapes = [(total // down, down) for down in range(1, total + 1) if total % down == 0]
        if fewer is None or total in _SEARCH_TRIALS:
            return shapes
        ratio = fewer.design.shape[0] / fewer.design.shape[1]
        shapes.sort(key=lambda shape: abs(math.log(shape[0] / shape[1] / ratio)))
        return shapes[: 2 if math.isqrt(total) ** 2 == total else 1]

    def _trials(self, total: int, shapes: list[Shape]) -> list[_Trial | None]:
        """First guesses, a coordinate search from the best, and a scaling to remove its error."""
        merit = self.quick.merit
        trials = [self._tried(design) for shape in shapes for design in self.visits.designs(*shape)]
        if (centre := max(trials, key=merit)) is None:
            return trials

        def better(trial: _Trial, parameter: Parameter, strides: float) -> _Trial:
            trials.append(moved := self._tried(trial.design.moved(parameter, strides)))
            return moved if moved and merit(moved) > merit(trial) else trial

        moves = [(each, reach) for reach in (1.0, 0.4) for each in centre.design.parameters]
        budget = len(trials) + _SEARCH_TRIALS.get(total, 0)
        centre = coordinate_search(centre, moves, better, lambda: len(trials) < budget)
        error, design = centre.claimed - centre.realised, centre.design
        if _FREE_ERROR * self.quick.scale < abs(error) < 0.1 * abs(centre.bill):
            trials.append(self._tried(replace(design, scale=design.scale + error / centre.bill)))
        return trials

    def _tried(self, design: Design) -> _Trial | None:
        """Few visits leave planes free to go wild elsewhere. None may claim that power is free."""
        fit = self.visits.fit(design)
        powers = (
            plane.power(*corner)
            for plane in fit.planes
            for corner in product(plane.temperature_k, plane.current_density_a_m2)
        )
        return self.quick.judged(fit, design) if min(powers) > 0 else None
