"""A curve's breakpoints and heights, placed for one plant and its prices (docs/fits.md).

Curves are tuned one count after another. Each count can fall back on the last with one more
breakpoint on a chord, which is the same MILP, so more segments never realise less.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count, islice

import numpy as np

from fidelity.market.details import with_rules
from fidelity.market.scenario import Scenario
from fidelity.plants.states import PRODUCTION
from fidelity.support.progress import track
from fidelity.support.quantities import J_PER_MWH, MEGA, Floats
from fidelity.truth.score import quick_score
from milp.fits.curve_fit import Curve, even_curve
from milp.fits.fitting import TUNED_CURVE
from milp.fits.linearisation import PricePeriod
from milp.rolling.dispatch import dispatch
from milp.rolling.settings import Settings
from milp.tuning.search import coordinate_search

_MOST_SEARCHED = 16
"""A larger count keeps the curve below it, unless it is a square or even breakpoints do better."""

_FINE_SEGMENTS = 24
_TRIALS, _LATER_TRIALS, _FIRST_COUNTS = 16, 6, 4  # Fixed numbers give one result on any machine.
_MOST_ROUNDS = 8  # of those trials, for as long as the best curve misjudges its profit
_SETTLED = 2e-4  # of the profit: a curve this near to a fine one is searched no further
_ERROR_COSTS = ((1e-3, 0.05), (5e-3, 2.0))  # above this share of the profit, this much per unit
_POSITION_STRIDE = 0.3  # of the way to the next breakpoint
_HEIGHT_STRIDE = 0.015  # of the way to the nearer height beside it, or to zero
_POINTS = 129
_MOST_NODES, _MOST_NODES_WITH_A_DEMAND = 200, 10


@dataclass(frozen=True)
class _Trial:
    power: Floats
    hydrogen: Floats
    claimed: float
    realised: float
    revenue: float
    visits: tuple[Floats, Floats]  # load and realised hydrogen, in production


def tune_curves(scenario: Scenario, counts: Sequence[int], settings: Settings) -> list[Curve]:
    """The same as tuning each count by itself, for the work of the largest."""
    tuner, last = _Tuner(scenario, settings), max(counts)
    found = dict(enumerate(track(islice(tuner.in_turn(), last), "Tuning a curve", last), start=1))
    return [tuner.curve_of(found[n]) for n in counts]


def tuned_curves(scenario: Scenario, settings: Settings) -> Iterator[Curve]:
    """With 1, 2, … `_MOST_SEARCHED` segments, each tuned only when it is asked for."""
    tuner = _Tuner(scenario, settings)
    return map(tuner.curve_of, islice(tuner.in_turn(), _MOST_SEARCHED))


class _Tuner:
    def __init__(self, scenario: Scenario, settings: Settings) -> None:
        scenario = _with_few_modules(scenario)
        self.scenario, self.truth = scenario, scenario.plant.load_curve
        self.settings = replace(settings, engine="auto", constrain=None)
        self.fine = self._judged(*even_curve(scenario.plant, _FINE_SEGMENTS).points)
        self.scale = abs(self.fine.realised) + 1e-3 * self.fine.revenue + 1e-9
        self.tried: list[_Trial] = []

    def curve_of(self, trial: _Trial) -> Curve:
        return replace(_curve(trial.power, trial.hydrogen), tuned_on=PricePeriod.of(self.scenario))

    def in_turn(self) -> Iterator[_Trial]:
        best = None
        for segments in count(1):
            yield (best := self.grown(best, segments))

    def grown(self, fewer: _Trial | None, segments: int) -> _Trial:
        """The best curve that realises no less than even breakpoints, nor than `fewer`."""
        self.tried = [self._judged(*even_curve(self.scenario.plant, segments).points)]
        if fewer:
            self.tried.append(self._split(fewer))
        floor = max(trial.realised for trial in self.tried)
        is_searched = segments <= _MOST_SEARCHED or math.isqrt(segments) ** 2 == segments
        if not is_searched and self.tried[-1].realised == floor:
            return self.tried[-1]

        def best() -> _Trial:
            return max((x for x in self.tried if x.realised >= floor), key=self._merit)

        centre = best()
        if segments > 1:
            centre = self._better(centre, *self._moved(centre, self._by_visits(segments)))
        # A stack's steady curve is off throughout, so tuning can beat even a fine one.
        if self.scenario.has_stack:
            centre = self._better(centre, *self._refitted(centre))
            centre = max(centre, self._balanced(centre), key=self._lenient_merit)
        elif self._merit(best()) >= self.fine.realised - _SETTLED * self.scale:
            return best()
        moves, trials = _moves(segments), _TRIALS if segments <= _FIRST_COUNTS else _LATER_TRIALS
        for _ in range(_MOST_ROUNDS):
            centre = self._balanced(self._searched(centre, moves, trials))
            if self._error(best()) <= _ERROR_COSTS[1][0]:
                break
        return best()

    def _searched(self, centre: _Trial, moves: Iterator[tuple[int, float]], trials: int) -> _Trial:
        def better(trial: _Trial, parameter: int, strides: float) -> _Trial:
            return self._better(trial, *self._shifted(trial, parameter, strides))

        budget = len(self.tried) + trials
        return coordinate_search(centre, moves, better, lambda: len(self.tried) < budget)

    def _balanced(self, trial: _Trial) -> _Trial:
        """With the heights scaled until the curve claims about what it realises.

        A small error can be worth keeping, so the first step stops short and is a trial too.
        """
        for left in (0.8 * _ERROR_COSTS[1][0], 0.0, 0.0):
            if (error := self._error(trial)) > max(left, _ERROR_COSTS[0][0]):
                excess = (trial.claimed - trial.realised) * (1 - left / error)
                change = np.clip(excess / max(trial.revenue, 1e-9), -0.1, 0.1)
                self.tried.append(trial := self._judged(trial.power, trial.hydrogen * (1 - change)))
        return trial

    def _better(self, centre: _Trial, power: Floats, hydrogen: Floats) -> _Trial:
        if hydrogen[0] < 0 or (np.diff(hydrogen) <= 0).any():
            return centre
        self.tried.append(self._judged(power, hydrogen))
        return max(centre, self.tried[-1], key=self._lenient_merit)

    def _error(self, trial: _Trial) -> float:
        return abs(trial.claimed - trial.realised) / self.scale

    def _judged(self, power: Floats, hydrogen: Floats) -> _Trial:
        scenario = self.scenario
        plan = dispatch(scenario, _curve(power, hydrogen), self.settings)
        scored = quick_score(plan, self.settings.hold_for(scenario, plan.fit), scenario)
        running = (plan.state == PRODUCTION) & (scored.state == PRODUCTION)
        bill = np.abs(scenario.price_values) @ plan.total_power * scenario.step_seconds / J_PER_MWH
        revenue = float(max(scenario.step_prices.hydrogen @ plan.made_kg, bill))
        share = scored.commitment.producing[running] / scenario.plant.operation.modules
        load = scored.load if scenario.plant.operation.modules > 1 else plan.total_power
        visits = (load[running], scored.hydrogen_flow[running] / share)
        return _Trial(power, hydrogen, plan.profit, scored.profit, revenue, visits)

    def _merit(self, trial: _Trial, costs: int | None = None) -> float:
        return trial.realised - self.scale * sum(
            rate * max(self._error(trial) - share, 0.0) for share, rate in _ERROR_COSTS[:costs]
        )

    def _lenient_merit(self, trial: _Trial) -> float:
        """A large error costs little in the search, since balancing takes most of it away."""
        return self._merit(trial, costs=1)

    def _split(self, trial: _Trial) -> _Trial:
        """The same curve, with one more breakpoint on the chord that matters most."""
        at = int(np.diff(np.interp(trial.power, *self._importance())).argmax())
        power = np.insert(trial.power, at + 1, trial.power[at : at + 2].mean())
        return replace(trial, power=power, hydrogen=np.interp(power, trial.power, trial.hydrogen))

    def _by_visits(self, segments: int) -> Floats:
        grid, along = self._importance()
        points: Floats = np.interp(np.linspace(0, along[-1], segments + 1), along, grid)
        return points

    def _importance(self) -> tuple[Floats, Floats]:
        """Powers, and the running sum of ∛(visits · bend): equal shares of it lose least."""
        grid = np.linspace(*self.truth.power_range, _POINTS)
        visits = np.histogram(self.fine.visits[0], grid)[0].astype(float)
        visits[[0, -1]] = 0  # The range's ends are always breakpoints.
        visits = np.convolve(visits, np.hanning(15), "same")
        slopes = self.truth.spline(grid, 1)
        bend = np.convolve(np.abs(np.diff(slopes)), np.hanning(7), "same")
        weight = (visits + 0.02 * visits.mean() + 1e-9) * (bend + 1e-6 * slopes.mean())
        return grid, np.append(0.0, np.cumsum(np.cbrt(weight)))

    def _moved(self, trial: _Trial, power: Floats) -> tuple[Floats, Floats]:
        """Other breakpoints, as far above or below the plant's curve as the trial's are."""
        ratio = trial.hydrogen / self.truth.hydrogen_at(trial.power)
        return power, self.truth.hydrogen_at(power) * np.interp(power, trial.power, ratio)

    def _refitted(self, trial: _Trial) -> tuple[Floats, Floats]:
        """Heights by least squares through the hydrogen that the trial really made."""
        power, made = trial.visits
        hats = np.array([np.interp(power, trial.power, row) for row in np.eye(len(trial.power))])
        holding = (1 + 1e-3 * len(power)) * np.eye(len(hats))  # for heights that few steps visit
        change = np.linalg.solve(hats @ hats.T + holding, hats @ (made - trial.hydrogen @ hats))
        return trial.power, trial.hydrogen + change

    def _shifted(self, trial: _Trial, parameter: int, strides: float) -> tuple[Floats, Floats]:
        power, hydrogen = trial.power.copy(), trial.hydrogen.copy()
        if parameter < 0:
            rises = np.pad(np.diff(hydrogen), 1, mode="edge")
            hydrogen[parameter] += (
                strides
                * _HEIGHT_STRIDE
                * min(rises[parameter - 1], rises[parameter], hydrogen[parameter])
            )
            before, after = (
                np.interp(trial.visits[0], power, x).sum() for x in (trial.hydrogen, hydrogen)
            )
            # A long stride would upset the claim, so the other heights make up for it.
            return power, hydrogen * (before / after if after and abs(strides) > 1 else 1.0)
        room = power[parameter + (1 if strides > 0 else -1)] - power[parameter]
        power[parameter] += abs(strides) * _POSITION_STRIDE * room
        return self._moved(trial, power)


def _with_few_modules(scenario: Scenario) -> Scenario:
    """Trials must be quick, so fewer and larger modules stand in for too many."""
    most = _MOST_NODES_WITH_A_DEMAND if scenario.offtake else _MOST_NODES
    while (modules := scenario.plant.operation.modules) > 1:
        if (graph := scenario.plant_graph) and len(graph.members) <= most:
            break
        scenario = with_rules(scenario, modules=min(modules - 1, 16))
    return scenario


def _moves(segments: int) -> Iterator[tuple[int, float]]:
    """With their reach: inner breakpoints by position, and heights counted from the end."""
    positions, heights = range(1, segments), range(-segments - 1, 0)
    for reach, long_reach in ((1.0, 2.0), (0.5, 4.0), (0.25, 1.5)):
        yield from ((parameter, reach) for parameter in [*positions, *heights])
        yield from ((parameter, long_reach) for parameter in heights)


def _curve(power: Floats, hydrogen: Floats) -> Curve:
    return Curve(tuple(power / MEGA), tuple(hydrogen * 3600), TUNED_CURVE)
